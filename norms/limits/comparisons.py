"""Positions before and after: of a change, a scenario, or the passing of a day."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import Coded
from norms.exposure.book_totals import Totals, add_up, negated
from norms.exposure.sums import Exposure
from norms.limits.ceilings import Ceiling, Terms
from norms.limits.ledger import Ledger
from norms.limits.portfolio import PortfolioPosition, assess_portfolio
from norms.limits.positions import STATUS_RANK, Position, judge
from norms.limits.succession import heirs, successions

OVER = ("breach", "over_policy")


def deciding_ceiling(position: Position | PortfolioPosition | None) -> Ceiling | None:
    """The ceiling that sets the status: the most exceeded regulatory one, else the Board's, else the tightest."""
    if not isinstance(position, Position):
        return position.ceiling if position else None
    exceeded = (each for each in position.ceilings if each.is_exceeded)
    return min(exceeded, key=lambda each: (each.source != "rule", each.headroom), default=position.tightest)


class Move(NamedTuple):
    """A party, group or portfolio limit before and after; None where it has no position. A derived group that takes a
    new id is one move, under that id."""

    scope: str
    id: str
    name: str
    before: Position | PortfolioPosition | None
    after: Position | PortfolioPosition | None
    # True if the party or group has no position afterwards because it became part of another.
    absorbed: bool = False

    @property
    def statuses(self) -> tuple[str, str]:
        return self.before.status if self.before else "within", self.after.status if self.after else "within"

    @property
    def is_minimum(self) -> bool:
        either = self.after or self.before
        return isinstance(either, PortfolioPosition) and either.is_minimum

    @property
    def opens_breach(self) -> bool:
        return self.statuses[0] != "breach" == self.statuses[1]

    @property
    def closes_breach(self) -> bool:
        return self.statuses[0] == "breach" != self.statuses[1] and not self.absorbed

    @property
    def goes_over(self) -> bool:
        """Whether the position now exceeds a rule or a policy that it was within before."""
        before, after = self.statuses
        return after in OVER and before not in (after, "breach")

    @property
    def is_change(self) -> bool:
        return _outcome(self.before) != _outcome(self.after)

    @property
    def ceilings(self) -> tuple[Ceiling | None, Ceiling | None]:
        """The before and after figures of the ceiling that decides the status after the change."""
        after = deciding_ceiling(self.after)
        if after is None or not isinstance(self.before, Position):
            return deciding_ceiling(self.before), after
        return next((each for each in self.before.ceilings if each.bounds[:2] == after.bounds[:2]), None), after

    @property
    def excess(self) -> Decimal:
        """The amount by which the deciding ceiling is exceeded after the change."""
        ceiling = deciding_ceiling(self.after)
        return -ceiling.headroom if ceiling and ceiling.is_exceeded else ZERO

    @property
    def exposure_change(self) -> Decimal:
        before, after = (
            each.sums.exposure if isinstance(each, Position) else each.exposure if each else ZERO
            for each in (self.before, self.after)
        )
        return after - before

    @property
    def members(self) -> set[str]:
        return {member for each in (self.before, self.after) if isinstance(each, Position) for member in each.members}


def worst_after(move: Move) -> tuple[int, Decimal, str, str]:
    ceiling = deciding_ceiling(move.after)
    return STATUS_RANK.get(move.statuses[1], 1), ceiling.headroom if ceiling else ZERO, move.scope, move.id


class Comparison:
    """Compares two states of a book, one part at a time. A side whose terms are None has no positions."""

    def __init__(self, was: Terms | None, now: Terms | None) -> None:
        self._was, self._now = was, now
        # How the book-wide totals differ, over the ledgers given so far.
        self.moved: Totals = {}
        self._targeted: dict[str, Decimal] = {}

    def of_ledgers(self, before: Ledger, after: Ledger, ids: Collection[str], least: Decimal = ZERO) -> Iterator[Move]:
        """Leaves out a party or group whose exposure is below `least` both before and after."""
        old, new = before.measure(), after.measure()
        self.moved = add_up([self.moved, negated(old.totals(ids)), new.totals(ids)])
        self._targeted |= add_up([old.tallies.targeted.totals(ids)])
        sides = before.exposures(old.sums, ids), after.exposures(new.sums, ids)
        wanted = {id_ for side in sides for id_ in side.at_least(least).ids}
        was, now = (
            {each[:2]: each for each in side.take(np.flatnonzero(~side.are_parties | Coded.of(side.ids).among(wanted)))}
            for side in sides
        )
        for id_, succession in successions(was.values(), now.values(), after.parties.id_of).items():
            was["group", id_] = was.pop(succession.earlier[:2])
        pairs = ((was.get(key), now.get(key)) for key in was.keys() | now.keys())
        moves = self._judged(pair for pair in pairs if any(each and each.sums.exposure >= least for each in pair))
        return (each if each.after else each._replace(absorbed=bool(heirs(*each[:2], after))) for each in moves)

    def of_unmoved(self, exposures: Iterable[Exposure]) -> Iterator[Move]:
        """The moves of exposures that are the same before and after, so that only the terms differ."""
        return self._judged((each, each) for each in exposures)

    def of_portfolio(self, totals: Totals) -> Iterator[Move]:
        """The moves of portfolio limits, from the whole book's `totals` before. Call it last: it needs `moved`."""
        # Stored totals leave out the smaller parties and groups, whose figures the ledgers have given.
        totals = {**totals, **self._targeted}
        was, now = (
            {each.id: each for each in assess_portfolio(figures, terms)} if terms else {}
            for figures, terms in ((totals, self._was), (add_up([totals, self.moved]), self._now))
        )
        return (Move("portfolio", id_, shown.title, was.get(id_), now.get(id_)) for id_, shown in (was | now).items())

    def _judged(self, pairs: Iterable[tuple[Exposure | None, Exposure | None]]) -> Iterator[Move]:
        for old, new in pairs:
            before = judge(old, self._was) if old and self._was else None
            after = judge(new, self._now) if new and self._now else None
            if shown := after or before:
                yield Move(*shown[:3], before, after)


def _outcome(position: Position | PortfolioPosition | None) -> object:
    if isinstance(position, Position):
        limits = [(each.limit, each.bounds.top) for each in position.ceilings]
        return position.status, position.members, position.sums, limits
    return position and (position.status, position.exposure, position.ceiling and position.ceiling.limit)
