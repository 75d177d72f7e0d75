"""Claims added up by party and by group, without reference to limits."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.vocabulary import FORMER_PREFIX
from norms.exposure.claims import Claim


class Sums(NamedTuple):
    gross: Decimal = ZERO
    exempt: Decimal = ZERO
    offset: Decimal = ZERO
    moved_out: Decimal = ZERO
    exposure: Decimal = ZERO
    addon_exposure: Decimal = ZERO
    credit: Decimal = ZERO
    credit_addon: Decimal = ZERO
    shares: Decimal = ZERO
    shares_addon: Decimal = ZERO
    # Equity in an insurer that RBI permitted. It counts in the groups' shares measure, but not in the party's own.
    permitted: Decimal = ZERO
    permitted_addon: Decimal = ZERO

    def within(self, measure: str, scope: str) -> tuple[Decimal, Decimal]:
        """The exposure in one measure, and the part of it that may use the add-on."""
        if measure == "total":
            return self.exposure, self.addon_exposure
        if measure == "credit":
            return self.credit, self.credit_addon
        if scope == "party":
            return self.shares - self.permitted, self.shares_addon - self.permitted_addon
        return self.shares, self.shares_addon


NOTHING = Sums()
_AT = {name: index for index, name in enumerate(Sums._fields)}
_GROSS, _EXPOSURE, _PERMITTED = _AT["gross"], _AT["exposure"], _AT["permitted"]


def add_claim(running: list[Decimal], claim: Claim) -> None:
    """Adds to a list laid out as Sums, where each add-on figure follows the one that it is part of."""
    running[_GROSS] += claim.gross
    running[_EXPOSURE] += claim.exposure
    measure = _AT.get(claim.measure)
    if measure:
        running[measure] += claim.exposure
    if claim.permitted:
        running[_PERMITTED] += claim.permitted
    if claim.addon:
        running[_EXPOSURE + 1] += claim.exposure
        running[_PERMITTED + 1] += claim.permitted
        if measure:
            running[measure + 1] += claim.exposure
    for relief in claim.reliefs:
        running[_AT[relief.outcome]] += relief.amount


def sum_claims(claims: Iterable[Claim]) -> Sums:
    running = list(NOTHING)
    for claim in claims:
        add_claim(running, claim)
    return Sums._make(running)


def add_sums(parts: Iterable[Sums]) -> Sums:
    return Sums._make(sum(column, ZERO) for column in zip(NOTHING, *parts, strict=True))


class Exposure(NamedTuple):
    """A party's or a group's exposure. A party's `members` are all its ids."""

    scope: str
    id: str
    name: str
    members: tuple[str, ...]
    sums: Sums


def is_former(exposure: tuple[str, str, *tuple[object, ...]]) -> bool:
    """Whether the exposure is of a vanished group. Only the Board tracks these; no return to RBI lists them."""
    return exposure[0] == "group" and exposure[1].startswith(FORMER_PREFIX)
