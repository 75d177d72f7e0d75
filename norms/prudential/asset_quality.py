"""The whole book's asset quality, from the book-wide totals: advances by class, NPAs and provisions."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ONE, ZERO, percent_rounded_down
from norms.book.columns import Coded
from norms.exposure.book_totals import Entries, Totals, facility_entries, of_kind, party_entries
from norms.exposure.claims import Claim
from norms.paise import to_paise
from norms.prudential.classification import CLASSES, NO_CLASS, NPI, SUBSTANDARD, Classification
from norms.prudential.provisions import Provisions, on_derivatives
from norms.prudential.requirements import Unmonitored
from norms.rulebook.rules import Rules
from notation.names import plain
from notation.printing import in_words

NPA_CLASSES = CLASSES[SUBSTANDARD:NPI]
SWITCH = "count:classed"
# Each is worded to follow "3 advances have".
_CAUTIONS = {
    "npa_lapsed": "an NPA date but no arrears, here or on the borrower's other advances, so that date was ignored",
    "npa_understated": "a better asset class in your records than RBI's rules allow for an NPA of that age",
    "sma_undated": "a special mention class in your records, but no overdue date that old. Reports keep your class, "
    "but such a loan cannot age into an NPA on time until its days past due are uploaded",
    "class_unknown": "an asset class in your records that is not understood, and no other sign of being an NPA",
    "lease_asset_unknown": "no asset cost or date, so the leased asset is taken to be worth nothing",
}


class AssetQuality(NamedTuple):
    # Outstanding, provision required and provision held, each by class. `by_class` has only advances.
    by_class: Mapping[str, Decimal]
    required: Mapping[str, Decimal]
    held: Mapping[str, Decimal]
    investments: Decimal
    # The provisions held against NPAs, each only up to its outstanding.
    netted: Decimal
    shortfall: Decimal

    @property
    def advances(self) -> Decimal:
        return sum(self.by_class.values(), ZERO)

    @property
    def lacks_provisions(self) -> bool:
        """Whether the shortfall may only mean that the loan file has no column of provisions."""
        return bool(self.shortfall) and not any(self.held.values())

    @property
    def gross_npa(self) -> Decimal:
        return sum((self.by_class.get(name, ZERO) for name in NPA_CLASSES), ZERO)

    @property
    def net_npa(self) -> Decimal:
        return self.gross_npa - self.netted

    @property
    def gross_npa_percent(self) -> Decimal | None:
        return percent_rounded_down(self.gross_npa, self.advances)

    @property
    def net_npa_percent(self) -> Decimal | None:
        return percent_rounded_down(self.net_npa, self.advances - self.netted)

    @property
    def npa_provision(self) -> Decimal:
        return sum((self.required.get(name, ZERO) for name in NPA_CLASSES), ZERO)

    @property
    def standard_provision(self) -> Decimal:
        return sum(self.required.values(), ZERO) - self.npa_provision


def class_entries(classes: Classification, trades: Sequence[Claim]) -> Iterator[Entries]:
    """Every advance is tallied, since a part of the book cannot tell whether another part switches monitoring on."""
    if not classes.rules.applying("asset.advances"):
        return
    measured, provisions, is_npa = classes.measured, Provisions(classes), classes.is_npa
    ones, short = np.broadcast_to(to_paise(ONE), len(is_npa)), provisions.shortfall
    is_unknown = classes.facilities.asset_class.where(plain) & (classes.stated == NO_CLASS)
    by_class = {"advances:": provisions.outstanding, "required:": provisions.required, "held:": provisions.held}
    for start, amounts in by_class.items():
        yield facility_entries(measured, amounts != 0, classes.classes.map(start.__add__), amounts)
    for key, rows, amounts in (
        ("npa:investments", classes.rank == NPI, np.maximum(classes.facilities.outstanding.paise, 0)),
        ("npa:netted", is_npa, np.minimum(provisions.held, provisions.outstanding)),
        ("npa:shortfall", short != 0, short),
        ("count:npa_short", short != 0, ones),
        (SWITCH, classes.switches_on, ones),
        ("count:npa_lapsed", classes.has_lapsed, ones),
        ("count:npa_understated", is_npa & (classes.stated < classes.rank), ones),
        ("count:sma_undated", classes.lacks_arrears, ones),
        ("count:class_unknown", is_unknown & classes.is_advance & ~is_npa, ones),
        ("count:lease_asset_unknown", provisions.lacks_asset, ones),
    ):
        yield facility_entries(measured, rows, Coded.constant(key, len(rows)), amounts)
    yield party_entries("required:derivatives", on_derivatives(trades, classes.rules))


def is_classed(totals: Totals) -> bool:
    """Whether asset classes are monitored."""
    return bool(totals.get(SWITCH))


def asset_quality(totals: Totals) -> AssetQuality | None:
    if not is_classed(totals):
        return None
    advances = of_kind(totals, "advances")
    return AssetQuality(
        {name: advances[name] for name in CLASSES if name in advances},
        of_kind(totals, "required"),
        of_kind(totals, "held"),
        *(totals.get(f"npa:{name}", ZERO) for name in ("investments", "netted", "shortfall")),
    )


def classes_unmonitored(totals: Totals, rules: Rules) -> Iterator[Unmonitored]:
    if (rule := rules.applying("asset.advances")) and not is_classed(totals):
        needs = (
            "Add the oldest unpaid due date (overdue_since) or the days past due (DPD) to the loan file. "
            "Add the realisable value of security (security_value) for provisions on doubtful loans."
        )
        cited = rules.by_key.get("asset.by_borrower", rule)
        yield Unmonitored("asset_quality", "Asset classes and provisions", cited, needs, "facilities")


def class_warnings(totals: Totals, with_shortfall: bool = True) -> Iterator[str]:
    if not is_classed(totals):
        return
    if with_shortfall and (count := int(totals.get("count:npa_short", 0))):
        which = "1 NPA has" if count == 1 else f"{count:,} NPAs have"
        yield f"{which} less provision than is required, by {in_words(totals['npa:shortfall'])}."
    for name, words in _CAUTIONS.items():
        if count := int(totals.get(f"count:{name}", 0)):
            yield f"{'1 advance has' if count == 1 else f'{count:,} advances have'} {words}."
