"""The form of a check: one item, or a package of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

from django import forms

from controls.views.record_form import flag, text
from exposures.views.forms import COVER_FIELDS, NETTING, SECURITY_FIELDS, DerivativeTerms, FacilityTerms, RepoTerms
from norms.book.rows import Counterparty, Derivative, Facility, Repo
from norms.book.vocabulary import PARTY_KINDS, RELATIONS
from norms.checks.proposals import PROPOSED_CLASSES, Item
from norms.limits.ceilings import Terms
from norms.limits.portfolio import columns_tested
from norms.rulebook.rules import Rules
from ui.forms import AmountField, PickerField, SectionedForm, WordField

NEWCOMER = {"A borrower who is not on the books yet": ("is_new", "new_group", "new_kind", "new_relation", "new_pan")}


class ItemForm(SectionedForm):
    row_type: ClassVar[Any]
    noun: ClassVar[str]

    counterparty_id = PickerField(label="Borrower", max_length=200, help_text="Type part of a name, an id or a PAN.")
    is_new = flag("This is a new borrower, and none of those with a similar name")
    new_group = PickerField("suggest-groups", label="The group it would join", required=False, max_length=200)
    new_kind = WordField(PARTY_KINDS, label="Kind", initial="company", required=False)
    new_relation = WordField(RELATIONS, "None", label="Relation to the lender")
    new_pan = text("PAN")

    # Filled in when the typed name matches no party on the books.
    similar: list[tuple[str, Counterparty]] | None = None

    def item(self) -> Item:
        typed = self.cleaned_data | {"outstanding": self.cleaned_data.get("amount")}
        given = {name: typed[name] for name in self.row_type._fields if typed.get(name) not in (None, "")}
        return Item(
            self.row_type(**self.unnamed() | given), typed.get("replaces") or "", typed.get("replaces_source") or ""
        ).with_class_read()

    def unnamed(self) -> dict[str, str]:
        return {"trade_id": "proposed"}

    def fit(self, terms: Terms) -> None:
        """Adapts the form's fields to the lender's rules."""


class FacilityItem(ItemForm, FacilityTerms):
    row_type, noun = Facility, "facility"
    sections: Mapping[str, tuple[str, ...]] = {
        "": ("counterparty_id", "amount", "type", "sector", "rating", "infrastructure"),
        **NEWCOMER,
        "It renews or replaces a facility": ("replaces", "replaces_source"),
        "Cash margin or cover": COVER_FIELDS,
        "Other details": ("infra_sector", "sensitive", "maturity", "debtor_id", "recourse", *SECURITY_FIELDS),
    }
    folded = tuple(sections)[1:]

    amount = AmountField(label="Amount", positive=True, help_text="Such as 12.5 cr or 40 lakh.")
    sector = forms.CharField(
        required=False,
        max_length=200,
        help_text="Blank for that of its other facilities.",
        widget=forms.TextInput({"list": "sectors", "autocomplete": "off"}),
    )
    sensitive = WordField(PROPOSED_CLASSES, "Not given", label="Sensitive class")
    replaces = PickerField("suggest-facilities", label="Facility replaced", required=False, max_length=200)
    replaces_source = text("Its source", "Only if two sources use that id.")

    def unnamed(self) -> dict[str, str]:
        return {}

    def fit(self, terms: Terms) -> None:
        """Keeps visible every field that a limit depends on, since a hidden default could give a wrong answer."""
        self.fit_addon(terms.rules)
        if usual := usual_terms(terms.rules):
            self.fields["type"].initial = usual["type"]
        else:
            self.fields["infra_sector"].widget.attrs |= {"list": "sub-sectors", "autocomplete": "off"}
        tested = columns_tested(terms)
        sections = {legend: tuple(n for n in names if n not in tested) for legend, names in self.sections.items()}
        self.sections = sections | {"": (*sections[""], *tested)}


def _dealt_with() -> PickerField:
    return PickerField(label="Counterparty", max_length=200, help_text="Type part of a name, an id or a PAN.")


def _netting_set() -> PickerField:
    return PickerField("suggest-netting-sets", label="Netting set", required=False, max_length=200, help_text=NETTING)


class DerivativeItem(ItemForm, DerivativeTerms):
    row_type, noun = Derivative, "derivative"
    sections = {
        "": ("counterparty_id", "kind", "notional", "mtm", "maturity", "netting_set"),
        **NEWCOMER,
        "Other terms": ("next_reset", "leverage", "exchanges", "collateral", "collateral_kind", "sold_option"),
    }
    folded = tuple(sections)[1:]

    counterparty_id, netting_set = _dealt_with(), _netting_set()


class RepoItem(ItemForm, RepoTerms):
    row_type, noun = Repo, "repo"
    sections = {
        "": ("counterparty_id", "side", "cash", "maturity", "remargin_days", "netting_set"),
        "The security": ("security_id", "security_value", "security_class", "security_maturity"),
        **NEWCOMER,
    }
    folded = tuple(NEWCOMER)

    counterparty_id, netting_set = _dealt_with(), _netting_set()


def usual_terms(rules: Rules) -> dict[str, Any]:
    """A lender whose add-on depends on ratings is a dealer, which buys rated bonds and makes no term loans."""
    return {"type": "bond", "rating": "AA"} if rules.applying("addon.rating") else {}


ITEM_FORMS: Mapping[str, type[ItemForm]] = {form.noun: form for form in (FacilityItem, DerivativeItem, RepoItem)}
