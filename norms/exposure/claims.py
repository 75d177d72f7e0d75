"""A claim is what one facility, trade or netting set comes to against one party."""

from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Derivative, Facility, Repo
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step

# Warnings about a claim, each worded to follow "3 facilities have".
CAUTIONS = {
    "no_disbursed": "a sanctioned limit but no disbursed figure, so the undrawn part may be overstated",
    "relief_too_large": "a provision, deduction, cash margin or cover larger than the facility",
    "standard_provision": "a provision on a standard asset, which is not netted",
    "deducted_scaled": "deducted amounts that add up to more than the capital's group deduction, and were scaled down",
    "deducted_ignored": "a deducted amount that does not count",
    "cover_ignored": "a cover that does not count; the working says why",
    "swap_unmatched": "a swap with an end date but no bond maturity to compare it with",
    "unlisted_sub_sector": "an infrastructure sub-sector that is not on the rulebook's list, and so earn no add-on",
}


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
