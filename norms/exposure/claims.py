"""A claim is what one facility, trade or netting set comes to against one party."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import Amounts, Coded, FacilityColumns
from norms.book.parties import Parties
from norms.book.rows import Counterparty, Derivative, Facility, Repo
from norms.paise import Mask, Paise, Places, column_of
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step

NO_FACILITY = -1

# Warnings about a claim, each worded to follow "3 facilities have".
CAUTIONS = {
    "no_disbursed": "a sanctioned limit but no disbursed figure, so the undrawn part may be overstated",
    "relief_too_large": "a provision, deduction, cash margin or cover larger than the facility",
    "standard_provision": "a provision on a standard asset, which is not netted",
    "deducted_scaled": "deducted amounts that add up to more than the capital's group deduction, and were scaled down",
    "deducted_ignored": "a deducted amount that does not count against exposure",
    "cover_ignored": "a cover that does not count; the working says why",
    "swap_unmatched": "a swap with an end date but no bond maturity to compare it with",
    "unlisted_sub_sector": "an infrastructure sub-sector that is not on RBI's list, and so cannot use the extra",
    "collateral_unsaid": "collateral of no stated kind, which is taken to be cash; securities would not be netted",
}
TRADE_CAUTIONS = frozenset({"collateral_unsaid"})


class Relief(NamedTuple):
    """`amount` of the gross is exempt, offset or moved out (its `outcome`) for a reason in vocabulary.RELIEFS."""

    outcome: str
    reason: str
    amount: Decimal
    rule: Rule
    moved_to: str = ""


class Claim(NamedTuple):
    party_id: str
    # A facility type, "derivative", "repo", or "protection" for an amount moved here by a cover.
    type: str
    measure: str
    gross: Decimal
    exposure: Decimal
    reliefs: tuple[Relief, ...] = ()
    addon: bool = False
    # The part of `exposure` that stays out of the party's own shares measure.
    permitted: Decimal = ZERO
    facility: Facility | None = None
    trades: tuple[Derivative | Repo, ...] = ()
    cautions: tuple[str, ...] = ()
    working: tuple[Step, ...] = ()

    @property
    def reference(self) -> str:
        if self.facility:
            return self.facility.facility_id
        return self.trades[0].netting_set or self.trades[0].trade_id

    def relieved(self, outcome: str) -> Decimal:
        return sum((relief.amount for relief in self.reliefs if relief.outcome == outcome), ZERO)


class RelievedColumns(NamedTuple):
    """One kind of relief, with the claims that have it and the amount for each."""

    outcome: str
    reason: str
    rule: Rule
    rows: Places
    amounts: Paise


@dataclass(frozen=True)
class ClaimColumns:
    """Many claims, with a column for each field of `Claim`."""

    party: Coded[Counterparty]
    type: Coded[str]
    measure: Coded[str]
    gross: Paise
    exposure: Paise
    addon: Mask
    permitted: Paise
    reliefs: Sequence[RelievedColumns]
    # The claims that have each caution.
    cautions: Mapping[str, Places]
    facilities: FacilityColumns
    # Each claim's place in `facilities`, or NO_FACILITY for a trade or an amount moved in by a cover.
    place: Places

    @classmethod
    def of(cls, claims: Sequence[Claim], parties: Parties) -> "ClaimColumns":
        own = {row: each.facility for row, each in enumerate(claims) if each.facility and each.type != "protection"}
        place = np.full(len(claims), NO_FACILITY)
        place[list(own)] = range(len(own))
        reliefs: defaultdict[tuple[str, str, Rule], dict[int, Decimal]] = defaultdict(dict)
        cautions = defaultdict(list)
        for row, claim in enumerate(claims):
            for each in claim.reliefs:
                reliefs[each.outcome, each.reason, each.rule][row] = each.amount
            for caution in claim.cautions:
                cautions[caution].append(row)
        return cls(
            Coded.of([each.party_id for each in claims]).map(parties.__getitem__),
            Coded.of([each.type for each in claims]),
            Coded.of([each.measure for each in claims]),
            column_of(each.gross for each in claims),
            column_of(each.exposure for each in claims),
            np.array([each.addon for each in claims], bool),
            column_of(each.permitted for each in claims),
            [RelievedColumns(*kind, np.array(list(rows)), column_of(rows.values())) for kind, rows in reliefs.items()],
            {caution: np.array(rows) for caution, rows in cautions.items()},
            FacilityColumns(own.values()),
            place,
        )

    def __len__(self) -> int:
        return len(self.gross)

    def followed_by(self, more: "ClaimColumns") -> "ClaimColumns":
        """These claims and then `more`, which must be trades or amounts moved in."""
        if not len(more):
            return self
        return ClaimColumns(
            self.party + more.party,
            self.type + more.type,
            self.measure + more.measure,
            np.concatenate([self.gross, more.gross]),
            np.concatenate([self.exposure, more.exposure]),
            np.concatenate([self.addon, more.addon]),
            np.concatenate([self.permitted, more.permitted]),
            [*self.reliefs, *(each._replace(rows=each.rows + len(self)) for each in more.reliefs)],
            {**self.cautions, **{caution: rows + len(self) for caution, rows in more.cautions.items()}},
            self.facilities,
            np.concatenate([self.place, more.place]),
        )

    @cached_property
    def party_id(self) -> Coded[str]:
        """Its values are the parties that have a claim, each listed once."""
        return self.party.map(attrgetter("counterparty_id")).distinct()

    def of_party(self, field: str) -> Coded[Any]:
        return self.party.field(field)

    def of_facility(self, field: str) -> Coded[Any]:
        """A field of each claim's own facility, or its default for a claim that has none."""
        cells: Coded[Any] = getattr(self.facilities, field)
        default = Facility._field_defaults[field]
        if len(cells.values) == 1 and cells.values[0] is default:
            return cells.take(self.place)
        # NO_FACILITY is -1, so it picks the default that is put at the end.
        return (cells + Coded.constant(default, 1)).take(self.place)

    def amount_of_facility(self, field: str) -> Amounts:
        paise, given = getattr(self.facilities, field)
        return Amounts(np.append(paise, 0)[self.place], np.append(given, False)[self.place])

    def relieved(self, outcome: str) -> Paise:
        amounts = np.zeros_like(self.gross)
        for each in (each for each in self.reliefs if each.outcome == outcome):
            amounts[each.rows] += each.amounts.astype(amounts.dtype)
        return amounts
