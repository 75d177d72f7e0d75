from collections.abc import Mapping

from controls.views.record_form import RecordForm, text
from norms.book import Counterparty, Membership
from norms.vocabulary import PARTY_KINDS, RELATIONS
from ui.forms import DayField, PickerField, WordField


class CounterpartyForm(RecordForm):
    row_type = Counterparty
    identity = ("counterparty_id",)
    sections: Mapping[str, tuple[str, ...]] = {
        "Who it is": ("counterparty_id", "name", "kind", "relation"),
        "Identifiers": ("pan", "cin", "lei", "address"),
    }

    counterparty_id = text("Id", "As in your loan system, so that its next export matches.", required=True)
    name = text("Name", required=True)
    kind = WordField(
        PARTY_KINDS,
        label="Kind",
        help_text="A government’s company or board is a company. Only claims with a zero risk weight are exempt.",
    )
    relation = WordField(RELATIONS, "None", label="Relation to the lender")
    pan = text("PAN", "Ids that share a PAN count as one party.")
    cin = text("CIN")
    lei = text("LEI")
    address = text("Registered address", length=500)


class MembershipForm(RecordForm):
    row_type = Membership
    identity = ("group", "counterparty_id")
    sections = {"Membership": ("counterparty_id", "group", "start", "until", "reason")}

    counterparty_id = PickerField(label="Counterparty")
    group = PickerField("suggest-groups", label="Group", max_length=200, help_text="A new name starts a new group.")
    start = DayField(label="Member from", required=False)
    until = DayField(label="Until", required=False, help_text="The first day on which it is no longer a member.")
    reason = text("Ground", "Such as a common promoter.", length=1000)


class NewCounterpartyForm(CounterpartyForm):
    sections = {**CounterpartyForm.sections, "Group": ("group",)}

    group = PickerField("suggest-groups", label="The declared group that it joins", required=False, max_length=200)
