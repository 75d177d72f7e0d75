"""The forms for facilities, trades and the Board's limits."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from controls.models import Lender
from controls.views.record_form import RecordForm, flag, percentage, text
from controls.views.rows import label_of
from exposures.queries.facility_columns import tags_in_use, values_of_column
from exposures.views.cut_form import CutForm
from norms.book import vocabulary as words
from norms.book.rows import Derivative, Facility, Limit, Repo
from norms.book.tags import spelt_once, tag_called, tag_column, tag_columns, with_tags
from norms.rulebook.rules import Rules
from ui.forms import AmountField, DayField, PickerField, SectionedForm, Suggesting, WordField

NETTING = "Only under a legally enforceable agreement with no walkaway clause."


USUAL_TYPES = ("term_loan", "working_capital", "guarantee", "bridge_loan", "bill", "lease", "bond", "commercial_paper")
TYPE_CHOICES = {
    "Usual types": {name: words.FACILITY_TYPES[name] for name in USUAL_TYPES},
    "Other types": dict(
        sorted((each for each in words.FACILITY_TYPES.items() if each[0] not in USUAL_TYPES), key=lambda each: each[1])
    ),
}


class FacilityTerms(SectionedForm):
    """What a facility and a proposal for one have in common."""

    type = forms.ChoiceField(choices=TYPE_CHOICES, label="Type")
    infrastructure = flag("Infrastructure lending")
    infra_sector = text(
        "Infrastructure sub-sector", "If filled in, it must be on the rulebook’s list to earn the extra limit."
    )
    sector = text("Sector")
    sensitive = WordField(words.SENSITIVE_CLASSES, "None", label="Sensitive class")
    rating = text("Rating", "Such as CRISIL AAA. Of several, the lowest counts.")
    cash_margin = AmountField(label="Cash margin", required=False, help_text="Only with a right of set-off.")
    cover = WordField(
        words.COVERS,
        "None",
        label="Cover",
        help_text="Only a direct, explicit, irrevocable and unconditional guarantee that is not in default, "
        "or a swap that matches its bond.",
    )
    cover_amount = AmountField(
        label="Amount covered",
        required=False,
        help_text="Leave blank for all of it. Under a scheme, enter the most that can be claimed, and for ECLGS 5.0 "
        "three quarters of that.",
    )
    cover_provider = PickerField(
        label="Cover provider",
        required=False,
        help_text="For a state guarantee or a swap. In the Upper Layer, also a guarantee scheme’s trust or company.",
    )
    cover_until = DayField(label="Cover until", required=False)
    recourse = flag("Factoring is with recourse to the assignor", initial=True)
    debtor_id = PickerField(
        label="Debtor", required=False, help_text="Factoring without recourse counts on the debtor."
    )
    secondary_market = flag("Bought on the secondary market")
    unlisted = flag("Unlisted")
    capital_instrument = flag("Counts as the issuer’s regulatory capital")
    stake_percent = percentage("Stake in the issuer, %", most=100)
    maturity = DayField(label="Maturity", required=False)
    loan_category = WordField(words.LOAN_CATEGORIES, "Go by its sensitive class", label="Loan category")
    project_repaid_percent = percentage("Project debt repaid, %", words.PROJECT_REPAID, most=100)
    risk_weight = percentage("Risk weight, %", words.OWN_WEIGHT, most=words.MOST_WEIGHT)
    issue_date = DayField(label="Date of issue", required=False)
    short_ncd = flag("A short-term NCD that RBI’s directions allow")
    insurance_stake = WordField(
        words.INSURANCE_STAKES, "None", label="Stake in an insurer", help_text=words.INSURANCE_STAKE
    )
    group_stake_percent = percentage("The rest of our group’s stake in that insurer, %", most=100)
    against_own_shares = flag("Lent against our own shares")

    def fit_prudential(self, rules: Rules) -> None:
        """Removes the fields that this rulebook has no use for."""
        for key, names in _USED_BY.items():
            for name in () if rules.applying(key) else names:
                self.fields.pop(name, None)

    def fit_addon(self, rules: Rules) -> None:
        """Removes the infrastructure fields if the rulebook gives the add-on for a rating instead."""
        if rules.applying("addon.rating"):
            del self.fields["infrastructure"], self.fields["infra_sector"]
            self.fields["rating"].help_text += f" {rules.addon_name} qualify for a higher limit."


SECTOR_FIELDS = ("sector", "sub_sector", "sector_head", "infra_sector", "sensitive", "sensitive_line")
COVER_FIELDS = ("cash_margin", "cover", "cover_amount", "cover_provider", "cover_until")
SECURITY_FIELDS = ("stake_percent", "secondary_market", "unlisted", "capital_instrument")

WEIGHT_FIELDS = ("loan_category", "project_repaid_percent", "risk_weight")
PROHIBITION_FIELDS = ("against_own_shares", "issue_date", "short_ncd", "insurance_stake", "group_stake_percent")
_CLASS_FIELDS = (
    "overdue_since", "npa_since", "restructured_on", "security_value", "project_phase", "operating_lease", "asset_cost",
    "asset_date",
)  # fmt: skip
_USED_BY = {
    "asset.advances": _CLASS_FIELDS,
    "weight.other": WEIGHT_FIELDS,
    "weight.project": ("project_repaid_percent",),
    "portfolio.own_shares": ("against_own_shares",),
    "portfolio.original_maturity": ("issue_date", "short_ncd"),
    "portfolio.insurance_venture": ("insurance_stake", "group_stake_percent"),
}

OWN_COLUMNS = "Your own columns"


def suggesting(column: str, values: Iterable[str]) -> forms.CharField:
    """A field for a tag, or for another column that has no fixed list."""
    return forms.CharField(label=label_of(column), required=False, max_length=200, widget=Suggesting(values))


class FacilityForm(FacilityTerms, RecordForm):
    row_type = Facility
    identity = ("facility_id",)
    sections: Mapping[str, tuple[str, ...]] = {
        "The facility": (
            "counterparty_id",
            "facility_id",
            "type",
            "status",
            "sanctioned_on",
            "maturity",
            "infrastructure",
        ),
        "Amounts": ("outstanding", "sanctioned", "disbursed", "undrawn", "commitment", "provision"),
        "Sector and rating": (*SECTOR_FIELDS, "rating", "asset_class"),
        OWN_COLUMNS: ("new_tag", "new_tag_value"),
        "Margin, cover and deduction": (*COVER_FIELDS, "deducted"),
        "Securities": ("isin", "previous_rating", "bought", "sold", *SECURITY_FIELDS),
        "Arrears and provisions": _CLASS_FIELDS,
        "Risk weight and prohibitions": (*WEIGHT_FIELDS, *PROHIBITION_FIELDS),
        "Factoring, currency and reservation": ("recourse", "debtor_id", "currency", "fx_rate", "hold_reference"),
    }
    folded = tuple(sections)[2:]

    counterparty_id = PickerField(label="Borrower")
    facility_id = text("Loan account number", required=True)
    status = WordField(words.FACILITY_STATUSES, label="Status")
    outstanding = AmountField(label="Outstanding", signed=True)
    sanctioned = AmountField(label="Sanctioned", required=False)
    disbursed = AmountField(label="Disbursed", required=False)
    undrawn = AmountField(label="Undrawn", required=False, help_text="Leave blank to work it out from the sanction.")
    commitment = WordField(words.COMMITMENTS, label="Commitment", help_text="Sets the factor on the undrawn part.")
    provision = AmountField(label="Provision", required=False, help_text="Leave out provisions for standard assets.")
    sub_sector = text("Sub-sector")
    sensitive_line = WordField(
        words.SENSITIVE_LINES, "None", label="Line in the notes", help_text="For capital market or mortgage-backed."
    )
    asset_class = text("Asset class")
    deducted = AmountField(label="Deducted from owned fund", required=False, help_text="For our own group’s companies.")
    isin = text("ISIN")
    previous_rating = text("Rating at the start of the year")
    bought = AmountField(label="Bought this year", required=False)
    sold = AmountField(label="Sold this year", required=False)
    currency = forms.RegexField("^[A-Z]{3}$", label="Currency", initial="INR", required=False)
    fx_rate = forms.DecimalField(
        label="Rupees to one unit",
        initial=Decimal(1),
        required=False,
        min_value=Decimal("0.000001"),
        max_digits=14,
        help_text="The rate at which you converted the amounts above.",
    )
    hold_reference = text("Reservation reference", "That reservation ends when this loan is saved.")
    sanctioned_on = DayField(label="Sanctioned on", required=False)
    sector_head = WordField(words.SECTOR_HEADS, "Not stated", label="RBI’s sector head", help_text="For the notes.")
    overdue_since = DayField(label="Overdue since", required=False, help_text="The oldest due date that is unpaid.")
    npa_since = DayField(
        label="NPA since", required=False, help_text="It counts until the borrower’s arrears are paid."
    )
    restructured_on = DayField(label="Restructured on", required=False, help_text=words.RESTRUCTURED)
    security_value = AmountField(label="Realisable value of security", required=False)
    project_phase = WordField(words.PROJECT_PHASES, "Not stated", label="Project phase", help_text=words.PROJECT_PHASE)
    operating_lease = flag("An operating lease")
    asset_cost = AmountField(label="Cost of the leased asset", required=False)
    asset_date = DayField(label="Leased asset acquired on", required=False)
    new_tag = text("Another column", "Its name, such as State or Branch.", length=60)
    new_tag_value = text("Its value")

    @classmethod
    def values_of(cls, row: Facility) -> dict[str, Any]:
        return row._asdict() | tag_columns(row.tags)

    def add_tags(self, lender: Lender, day: date) -> None:
        """Adds a field for each tag that this facility, the book or a limit has."""
        own = (name for name in self.initial if tag_column(name) == name)
        columns = sorted(spelt_once((*own, *tags_in_use(lender, day))))
        self.fields |= {column: suggesting(column, values_of_column(lender, day, column)) for column in columns}
        self.sections = {**self.sections, OWN_COLUMNS: (*columns, *self.sections[OWN_COLUMNS])}

    def clean(self) -> None:
        name, value = (self.cleaned_data.get(each, "") for each in ("new_tag", "new_tag_value"))
        if value and not tag_called(name):
            self.add_error("new_tag", "Give the column a name.")
        elif name and not value:
            self.add_error("new_tag_value", "Give its value, or leave its name blank.")

    def row(self) -> Facility:
        row: Facility = super().row()
        typed = self.cleaned_data
        added = {tag_called(typed["new_tag"]): typed["new_tag_value"]}
        return row._replace(tags=with_tags(with_tags(row.tags, typed), added))


class DerivativeTerms(SectionedForm):
    kind = WordField(words.DERIVATIVE_KINDS, label="Kind", help_text="Floating for floating must be in one currency.")
    notional = AmountField(label="Notional", positive=True)
    mtm = AmountField(label="Mark to market", signed=True, help_text="Negative when we owe.")
    maturity = DayField(label="Maturity")
    next_reset = DayField(label="Next reset", required=False, help_text="If its value resets to zero on set dates.")
    leverage = forms.DecimalField(label="Leverage", initial=Decimal(1), min_value=1, max_value=1000, decimal_places=4)
    exchanges = forms.IntegerField(label="Exchanges of principal left", initial=1, min_value=1, max_value=1000)
    collateral = AmountField(label="Collateral", required=False, help_text="After haircuts.")
    collateral_kind = WordField(
        words.COLLATERAL_KINDS, "Not stated", label="Kind of collateral", help_text="Only a dealer nets securities."
    )
    netting_set = text("Netting set", NETTING)
    sold_option = flag(
        "A sold option whose premium we have received",
        "Only if it is under no margin agreement. Only a dealer leaves it out.",
    )


class DerivativeForm(DerivativeTerms, RecordForm):
    row_type = Derivative
    identity = ("trade_id",)
    sections = {
        "The trade": ("counterparty_id", "trade_id", "kind", "notional", "mtm", "maturity", "next_reset"),
        "Terms": (
            "leverage",
            "exchanges",
            "collateral",
            "collateral_kind",
            "netting_set",
            "hold_reference",
            "sold_option",
        ),
    }

    counterparty_id = PickerField(label="Counterparty")
    trade_id = text("Trade id", required=True)
    hold_reference = text("Reservation reference")


class RepoTerms(SectionedForm):
    side = WordField(words.REPO_SIDES, label="Side")
    cash = AmountField(label="Cash", positive=True, help_text="Neither leg may be in a foreign currency.")
    maturity = DayField(label="Maturity", required=False)
    security_id = text("Security", "Its ISIN, or any id of yours.", required=True)
    security_value = AmountField(label="Market value")
    security_class = WordField(words.SECURITY_CLASSES, label="Class")
    security_maturity = DayField(label="Security’s maturity")
    remargin_days = forms.IntegerField(label="Days between remargining", initial=1, min_value=1, max_value=3660)
    netting_set = text("Netting set", NETTING)


class RepoForm(RepoTerms, RecordForm):
    row_type = Repo
    identity = ("trade_id",)
    sections = {
        "The trade": ("counterparty_id", "trade_id", "side", "cash", "maturity"),
        "The security": ("security_id", "security_value", "security_class", "security_maturity"),
        "Terms": ("remargin_days", "netting_set", "hold_reference"),
    }

    counterparty_id = PickerField(label="Counterparty")
    trade_id = text("Trade id", required=True)
    hold_reference = text("Reservation reference")


class LimitForm(RecordForm):
    row_type = Limit
    identity = ("kind", "scope", "target", "start")
    sections = {
        "What it applies to": ("kind", "scope", "target"),
        "How much": ("percent", "of", "amount", "addon_percent"),
        "When, and on whose authority": ("start", "until", "reason"),
    }

    kind = WordField(
        words.LIMIT_KINDS,
        label="Kind",
        help_text="A Board limit never loosens RBI’s limits. A related-party threshold needs only an amount. "
        "If you follow the Upper Layer’s rules only because you are in a bank’s group, set your own layer’s "
        "threshold here.",
    )
    scope = WordField({scope: words.LIMIT_SCOPES[scope] for scope in ("party", "group", "sector")}, label="Scope")
    target = PickerField(
        "suggest-targets",
        label="Borrower, group or sector",
        required=False,
        help_text="Leave blank for a limit on every borrower, or on every group.",
    )
    percent = percentage("Percent")
    of = WordField(
        {word: label[0].upper() + label[1:] for word, label in words.LIMIT_BASES.items()}, label="Of", required=False
    )
    amount = AmountField(label="Amount", required=False, help_text="If you give both, the lower applies.")
    addon_percent = percentage("Extra for infrastructure, %", "For a Board limit. For a dealer, it is for AAA bonds.")
    start = DayField(label="From", required=False)
    until = DayField(label="Until", required=False, help_text="The first day on which it no longer applies.")
    reason = text("Resolution or letter", length=1000)

    @classmethod
    def for_row(cls, row: Limit) -> type[RecordForm]:
        return CutForm if row.is_cut else cls
