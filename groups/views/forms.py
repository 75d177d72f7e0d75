from collections.abc import Mapping

from django import forms
from django.utils.html import format_html, format_html_join

from controls.views.record_form import RecordForm, percentage, text
from norms.book.rows import Associate, Counterparty, Link, Membership
from norms.book.vocabulary import ASSOCIATE_ROLES, LINK_KINDS, LINK_STATUSES, PARTY_KINDS, RELATIONS, YES_OR_NO
from ui.forms import DayField, PickerField, WordField

RELATED_PARTY_TESTS = (
    "A related person, which is: your promoter, director or key manager; anyone who holds over 5% of your shares or "
    "votes, can nominate one of your directors by agreement, or controls you; or a relative of any of them.",
    "An entity of which a related person is a partner, manager, key manager, director, promoter, guarantor or surety.",
    "An entity in which a related person holds over 10% of the shares or 20% of the votes, has control, can nominate a "
    "director, or gives advice or directions that it usually follows.",
    "A private trust of which a related person is a trustee, author or beneficiary.",
    "A related person’s parent, subsidiary, associate or joint venture.",
)


def related_party_field() -> WordField:
    tests = format_html_join("", "<br>• {}", ([each] for each in RELATED_PARTY_TESTS))
    rest = (
        "A lender’s nominee director, professional advice and common government ownership do not count. Unless you "
        "say no, your subsidiaries, group companies, promoter group and NOFHC are taken as related."
    )
    help_text = format_html("Choose Yes for any of these:{}<br>{}", tests, rest)
    widget = forms.Select({"class": "explained"})
    return WordField(YES_OR_NO, "As its relation implies", label="Related party", help_text=help_text, widget=widget)


class CounterpartyForm(RecordForm):
    row_type = Counterparty
    identity = ("counterparty_id",)
    sections: Mapping[str, tuple[str, ...]] = {
        "Who it is": ("name", "counterparty_id", "kind", "relation", "public_sector"),
        "Is it a related party?": ("related_party",),
        "Identifiers": ("pan", "cin", "lei", "address"),
    }

    counterparty_id = text("Customer id", "As in your loan system. Leave it blank if the borrower has none yet.")
    name = text("Borrower name", required=True)
    kind = WordField(
        PARTY_KINDS,
        label="Kind",
        help_text="Choose Company for a government company or board. Only claims with a zero risk weight are exempt.",
    )
    relation = WordField(
        RELATIONS,
        "None",
        label="Relation to the lender",
        help_text="20% of equity, a joint venture or a common brand makes a group company.",
    )
    related_party = related_party_field()
    public_sector = WordField(YES_OR_NO, "Not stated", label="Public sector bank", help_text="For its risk weight.")
    pan = text("PAN", "Ids that share a PAN count as one borrower.")
    cin = text("CIN")
    lei = text("LEI")
    address = text("Registered address", length=500)


class MembershipForm(RecordForm):
    row_type = Membership
    identity = ("group", "counterparty_id")
    sections = {"Membership": ("counterparty_id", "group", "start", "until", "reason")}

    counterparty_id = PickerField(label="Borrower")
    group = PickerField("suggest-groups", label="Group", max_length=200, help_text="A new name starts a new group.")
    start = DayField(label="Member from", required=False)
    until = DayField(label="Until", required=False, help_text="The first day on which it is no longer a member.")
    reason = text("Basis", "Such as a common promoter.", length=1000)


class NewCounterpartyForm(CounterpartyForm):
    sections = {**CounterpartyForm.sections, "Group": ("group",)}

    group = PickerField("suggest-groups", label="Group that it joins (optional)", required=False, max_length=200)

    def row(self) -> Counterparty:
        """With no id it is known by its name, until a file gives that name an id."""
        party: Counterparty = super().row()
        return party._replace(counterparty_id=party.counterparty_id or party.name)


def _rbi_acceptance() -> forms.CharField:
    return text("Reference of RBI’s acceptance", "An Upper Layer lender needs it for a link that was once confirmed.")


class LinkForm(RecordForm):
    row_type = Link
    identity = ("from_id", "kind", "to_id")
    sections = {
        "Link": ("from_id", "kind", "to_id", "percent"),
        "What is known of it": ("status", "start", "until", "reason", "rbi_reference"),
    }

    from_id = PickerField(
        label="Borrower", help_text="For a parent or promoter with no loan, add it as a borrower first."
    )
    kind = WordField(
        LINK_KINDS, label="Kind", help_text="Control is by agreement, by appointing the board, or by common management."
    )
    to_id = PickerField(label="Other borrower")
    percent = percentage("Percent of the votes", "Only for a link by votes.", most=100)
    status = WordField(LINK_STATUSES, label="Status", help_text="Only a confirmed link makes a group.")
    start = DayField(label="In force from", required=False, help_text="For a new link, leave blank to use today.")
    until = DayField(label="Until", required=False, help_text="The first day on which it no longer applies.")
    reason = text("Evidence", "Such as the annual return that shows it.", length=1000)
    rbi_reference = _rbi_acceptance()

    def clean(self) -> None:
        if self.cleaned_data.get("percent") is not None and self.cleaned_data.get("kind", "votes") != "votes":
            self.add_error("percent", "Only votes have a percentage. Leave it blank, or change the kind.")


class AssociateForm(RecordForm):
    row_type = Associate
    identity = ("counterparty_id",)
    sections = {"Associate": ("counterparty_id", "role", "name", "identifier")}

    counterparty_id = PickerField(label="Borrower")
    role = WordField(ASSOCIATE_ROLES, label="Role")
    name = text("Name", required=True)
    identifier = text("DIN or PAN", "To tell apart two people with the same name.")


class FindingForm(RecordForm):
    """Only a date and a reason: the page says what is decided."""

    row_type = None


class RebuttalForm(FindingForm):
    rbi_reference = _rbi_acceptance()


class MergeForm(FindingForm):
    merged_into = PickerField(label="It is the same borrower as", help_text="Both then count under that one’s name.")
