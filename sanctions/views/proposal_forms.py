"""The form of a check: one item, or a package of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

from django import forms

from controls.models import Lender
from controls.views.record_form import flag, text
from exposures.queries.facility_columns import values_of_column
from exposures.views.forms import (
    COVER_FIELDS,
    NETTING,
    PROHIBITION_FIELDS,
    SECURITY_FIELDS,
    WEIGHT_FIELDS,
    DerivativeTerms,
    FacilityTerms,
    RepoTerms,
    suggesting,
)
from groups.views.forms import related_party_field
from norms.book.ratings import GRADES
from norms.book.rows import Counterparty, Derivative, Facility, Repo
from norms.book.tags import with_tags
from norms.book.vocabulary import PARTY_KINDS, RELATIONS
from norms.checks.proposals import PROPOSED_CLASSES, Item
from norms.limits.ceilings import Terms
from norms.prudential.adequacy import has_rwa
from norms.rulebook.rules import Rules
from notation.dates import today_in_india
from sanctions.queries.checks import columns_required
from ui.forms import AmountField, DayField, PickerField, SectionedForm, WordField

NEWCOMER = {
    "A borrower who is not on the books yet": (
        "is_new",
        "new_group",
        "new_kind",
        "new_relation",
        "new_pan",
        "new_related_party",
    )
}
SANCTIONED = "The Board has already sanctioned this lending to a related party"


def detail_field(lender: Lender, column: str) -> forms.Field:
    """The field for a column that a limit turns on, with the answers that it expects."""
    if column == "sensitive":
        return WordField(PROPOSED_CLASSES, "Not given", label="Sensitive class")
    if column == "maturity":
        return DayField(label="Maturity", required=False)
    if column == "rating":
        field = suggesting(column, (*GRADES, "Unrated"))
        field.help_text = "Such as CRISIL AA, or Unrated. Of several, the lowest counts."
        return field
    values = values_of_column(lender, today_in_india(), column)
    if column != "currency":
        return suggesting(column, values)
    codes = {code: code for code in ("INR", *map(str.upper, values), "USD", "EUR", "GBP", "JPY")}
    return WordField(codes, label="Currency", help_text="Convert the amounts to Indian currency first.")


class ApplicationForm(forms.Form):
    reference = text("Application number", "Optional. It is printed on the certificate.", length=100)


class ItemForm(SectionedForm):
    row_type: ClassVar[Any]
    noun: ClassVar[str]

    counterparty_id = PickerField(label="Borrower", max_length=200, help_text="Type part of a name, an id or a PAN.")
    is_new = flag("This is a new borrower")
    new_group = PickerField("suggest-groups", label="Group", required=False, max_length=200)
    new_kind = WordField(PARTY_KINDS, label="Kind of borrower", initial="company", required=False)
    new_relation = WordField(RELATIONS, "None", label="Relation to the lender")
    new_pan = text("PAN")
    new_related_party = related_party_field()
    board_resolution = text(
        "Board resolution",
        "Its number and date. Before you can reserve headroom, the resolution must be recorded on a referral.",
        length=1000,
    )

    # Filled in when the typed name matches no party on the books.
    similar: list[tuple[str, Counterparty]] | None = None

    def item(self) -> Item:
        typed = self.cleaned_data | {"outstanding": self.cleaned_data.get("amount")}
        given = {name: typed[name] for name in self.row_type._fields if typed.get(name) not in (None, "")}
        given |= {"tags": with_tags("", typed)} if self.row_type is Facility else {}
        beside: dict[str, Any] = {
            name: typed.get(name) or "" for name in ("replaces", "replaces_source", "board_resolution")
        }
        return Item(self.row_type(**self.unnamed() | given), **beside).with_class_read()

    def unnamed(self) -> dict[str, str]:
        return {"trade_id": "proposed"}

    def fit(self, lender: Lender, terms: Terms) -> None:
        """Adapts the form's fields to the lender's rules."""
        if terms.rules.applying("related.threshold"):
            self.sections = {**self.sections, SANCTIONED: ("board_resolution",)}
            self.folded = (*self.folded, SANCTIONED)
        else:
            del self.fields["board_resolution"]


class FacilityItem(ItemForm, FacilityTerms):
    row_type, noun = Facility, "facility"
    sections: Mapping[str, tuple[str, ...]] = {
        "": ("counterparty_id", "amount", "type", "sector", "rating", "infrastructure"),
        **NEWCOMER,
        "It renews or replaces a facility": ("replaces", "replaces_source"),
        "Cash margin or cover": COVER_FIELDS,
        "Other details": (
            "infra_sector",
            "sensitive",
            "maturity",
            "debtor_id",
            "recourse",
            *SECURITY_FIELDS,
            *PROHIBITION_FIELDS,
        ),
        "Risk weight": WEIGHT_FIELDS,
    }
    folded = tuple(sections)[1:]

    amount = AmountField(label="Amount", positive=True)
    sector = forms.CharField(
        required=False,
        max_length=200,
        help_text="Leave blank to use the borrower’s sector.",
        widget=forms.TextInput({"list": "sectors", "autocomplete": "off"}),
    )
    sensitive = WordField(PROPOSED_CLASSES, "Not given", label="Sensitive class")
    replaces = PickerField(
        "suggest-facilities",
        label="Facility replaced",
        required=False,
        max_length=200,
        help_text="Choose one of the borrower’s facilities.",
    )
    replaces_source = text("Its source", "Needed only if two of your systems use that account number.")

    def unnamed(self) -> dict[str, str]:
        return {}

    def fit(self, lender: Lender, terms: Terms) -> None:
        """Keeps visible every field that a limit depends on, since a hidden default could give a wrong answer."""
        super().fit(lender, terms)
        self.fit_prudential(terms.rules)
        if not has_rwa(terms):
            self.fields = {name: each for name, each in self.fields.items() if name not in WEIGHT_FIELDS}
        self.fields["replaces"].widget.attrs["data-party"] = self["counterparty_id"].auto_id
        tested = columns_required(lender, terms)
        if "infrastructure" not in tested:
            self.fit_addon(terms.rules)
        self.fields |= {
            name: detail_field(lender, name) for name in tested if name not in self.fields or name == "rating"
        }
        if usual := usual_terms(terms.rules):
            self.fields["type"].initial = usual["type"]
        else:
            self.fields["infra_sector"].widget.attrs |= {"list": "sub-sectors", "autocomplete": "off"}
        sections = {legend: tuple(n for n in names if n not in tested) for legend, names in self.sections.items()}
        self.sections = sections | {"": tuple(dict.fromkeys((*self.sections[""], *tested)))}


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
