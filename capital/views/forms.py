from collections import Counter
from typing import Any

from controls.views.record_form import RecordForm
from norms.book.rows import CapitalLine, Snapshot
from norms.book.vocabulary import ADEQUACY_ITEMS, CAPITAL_CODES, CAPITAL_ITEMS, CAPITAL_STATUSES
from notation.printing import CRORE
from ui.forms import AmountField, DayField, WordField

DEBT = "subordinated_debt"
SPARE_DEBT_ROWS = 3
CODES = {item: code for code, item in CAPITAL_CODES.items()}
_REALISED = "Leave out unrealised Ind AS gains."
CONDITIONS = {
    **dict.fromkeys(("general_reserve", "profit_and_loss_credit", "other_free_reserves"), _REALISED),
    "convertible_preference": "Only if compulsorily convertible into equity.",
    "capital_reserve": "From selling assets, not from revaluing them.",
    "current_year_profit": "Counts only if audited or reviewed, less a share of the average dividend. It never counts "
    "for a Middle Layer housing finance company.",
    "loans_to_group_companies": "A dealer leaves out loans made in the course of business.",
    "deferred_tax_asset": "Net of the deferred tax liability, except the asset that arises from losses.",
    "other_deductions": "In the Upper Layer, include pension fund assets and own shares.",
    "perpetual_debt": "Only for a lender that takes no deposits. Under the 2007 directions it must also be "
    "systemically important.",
    "previous_tier1": "Caps the perpetual debt that counts in Tier 1. It may be taken before deducting investments.",
    "other_preference": "A dealer’s must be cumulative, and not redeemable by the holder.",
    "revaluation_reserve": "Counted in Tier 2, although the Upper Layer may count 45% of a property’s in Tier 1.",
    "undisclosed_reserves": "Counts for a dealer only.",
    "risk_weighted_assets": "Caps general provisions, and gives the capital ratio.",
    "other_assets_0": "Cash, bank balances and other assets that carry no weight and are not in the book.",
    "other_assets_100": "Premises and all else that is not in the book. Enter it, even as 0, to have risk-weighted "
    "assets worked out from the book. That declares that the book and these assets are all that you have.",
    "cet1": "Upper Layer only.",
    "outside_liabilities": "Base Layer only, for the leverage limit.",
    "other_regulators_capital": "For a dealer. It does not count in CRAR.",
    "tier1": "Or leave it blank, and fill in the worksheet below. If you do both, they must agree.",
    "net_worth": "For limits that are a share of net worth. Only that in audited accounts of a 31 March is used.",
}
STATUS_CONDITION = (
    "Provisional figures never count. Choose Certified for new capital once the auditor’s certificate has been filed. "
    "For that, a housing finance company adds it to last March’s figures. A dealer cannot use Certified."
)
DEBT_CONDITION = "Unsecured, and not redeemable at the holder’s wish. A dealer’s ran at least five years at issue."


def _items(first: str, last: str) -> tuple[str, ...]:
    names = list(CAPITAL_ITEMS)
    return tuple(name for name in names[names.index(first) : names.index(last) + 1] if name != DEBT)


def _usual(item: str) -> dict[str, Any]:
    """No lender's total is under a crore, and its assets are many times its Tier 1."""
    totals = {"least": CRORE} if item in ("tier1", "owned_fund", "net_worth", "risk_weighted_assets") else {}
    return {"times_tier1": 20 if item in ("risk_weighted_assets", *ADEQUACY_ITEMS) else 3, **totals}


class SnapshotForm(RecordForm):
    row_type = Snapshot
    identity = ("as_of",)
    adding = "Add capital figures"

    as_of = DayField(label="Accounts as on")
    status = WordField(CAPITAL_STATUSES, label="Status", help_text=STATUS_CONDITION)
    usable_from = DayField(
        label="Usable from",
        required=False,
        help_text="The date of the audit or review. Leave blank to use the accounts’ date.",
    )

    def prepare(self) -> None:
        if not self.old or self.old.status != "given":
            self.fields["status"] = WordField(
                {word: label for word, label in CAPITAL_STATUSES.items() if word != "given"},
                label="Status",
                help_text=self.fields["status"].help_text,
            )
        for item, name in CAPITAL_ITEMS.items():
            if item != DEBT:
                label, condition = f"{CODES.get(item, '')} {name}".strip(), CONDITIONS.get(item, "")
                signed = item in ("tier1", "owned_fund", "net_worth", "cet1")
                self.fields[item] = AmountField(
                    label=label, required=False, signed=signed, help_text=condition, **_usual(item)
                )
        self.issues = range(1, sum(line.item == DEBT for line in getattr(self.old, "lines", ())) + SPARE_DEBT_ROWS + 1)
        for n in self.issues:
            condition = DEBT_CONDITION if n == 1 else ""
            self.fields[f"debt_{n}"] = AmountField(label=f"Issue {n}", required=False, help_text=condition)
            self.fields[f"maturity_{n}"] = DayField(label=f"Issue {n} matures", required=False)
        self.sections = {
            "The accounts": ("as_of", "status", "usable_from"),
            "Enter Tier 1 directly": ("tier1",),
            "Other totals: Tier 2, owned fund and net worth": (
                *(item for item in _items("owned_fund", "tier2") if item != "tier1"),
                "net_worth",
            ),
            "Worksheet: capital and free reserves (110)": _items("paid_up_equity", "average_dividend"),
            "Worksheet: losses and intangibles (120)": _items("accumulated_loss", "current_year_loss"),
            "Worksheet: group companies and other NBFCs (140)": _items(
                "shares_in_subsidiaries", "loans_to_group_companies"
            ),
            "Worksheet: from net owned fund to Tier 1": _items("deferred_tax_asset", "previous_tier1"),
            "Worksheet: Tier 2 and risk-weighted assets": _items("other_preference", "risk_weighted_assets"),
            "Worksheet: subordinated debt": tuple(f"{part}_{n}" for n in self.issues for part in ("debt", "maturity")),
            "Capital adequacy": ADEQUACY_ITEMS,
        }
        self.folded = tuple(self.sections)[2:]

    @classmethod
    def values_of(cls, row: Snapshot) -> dict[str, Any]:
        values = row._asdict() | {line.item: line.amount for line in row.lines}
        for n, line in enumerate((line for line in row.lines if line.item == DEBT), 1):
            values |= {f"debt_{n}": line.amount, f"maturity_{n}": line.maturity}
        return values

    def clean(self) -> None:
        for n in self.issues:
            if self.cleaned_data.get(f"debt_{n}") and not self.data.get(f"maturity_{n}"):
                self.add_error(f"maturity_{n}", "Enter the date. It decides how much of the issue counts.")

    def row(self) -> Snapshot:
        typed = self.cleaned_data
        lines = [CapitalLine(item, typed[item]) for item in CAPITAL_ITEMS if typed.get(item) is not None]
        lines += [
            CapitalLine(DEBT, typed[f"debt_{n}"], typed[f"maturity_{n}"]) for n in self.issues if typed[f"debt_{n}"]
        ]
        if self.old and Counter(lines) == Counter(self.old.lines):
            # The form may order the items differently from the file, which must not count as a change.
            lines = list(self.old.lines)
        return Snapshot(typed["as_of"], typed["status"], typed["usable_from"] or typed["as_of"], tuple(lines))
