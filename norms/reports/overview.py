"""What a Board wants to know of a day's positions, from one pass over them."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.exposure.sums import Exposure, is_former
from norms.limits.ceilings import Ceiling, Terms
from norms.limits.positions import Position, judge, worst_first
from norms.reports.large_exposures import is_large
from norms.reports.ranking import Leaders, percent_of

SCOPES = ("party", "group")


class Concentration(NamedTuple):
    """Concentration among parties only. Groups can overlap, so their shares would not add up to a whole."""

    borrowers: int
    exposure: Decimal
    largest_percent: Decimal | None
    top: Decimal
    top_percent: Decimal | None
    # The sum of squared percentage shares, from near 0 to 10,000; and how many equal borrowers would give the same.
    hhi: Decimal | None
    equivalent: int | None
    large: int
    large_exposure: Decimal


def herfindahl(squares: Decimal, total: Decimal) -> Decimal | None:
    return round_paisa(WIDE.divide(squares, WIDE.multiply(total, total)) * HUNDRED * HUNDRED) if total else None


def index_of(amounts: Iterable[Decimal]) -> Decimal | None:
    found = list(amounts)
    return herfindahl(sum((each * each for each in found), ZERO), sum(found, ZERO))


def outer_ceiling(position: Position) -> Ceiling:
    """The tightest regulatory ceiling, or the Board's if the rulebook sets none."""
    ruled = [each for each in position.ceilings if each.source == "rule"] or position.ceilings
    return max(ruled, key=lambda each: each.utilisation)


def addon_ceiling(position: Position) -> Ceiling | None:
    """Of the outer ceilings that have an add-on, the one with least room for more exposure that qualifies."""
    source = outer_ceiling(position).source
    found = (each for each in position.ceilings if each.source == source and each.bounds.top > each.bounds.ordinary)
    return min((each for each in found if each.addon_exposure), key=lambda each: each.addon_headroom, default=None)


def _by_exposure(position: Position) -> tuple[Decimal, str]:
    return -position.sums.exposure, position.id


class Overview:
    def __init__(self, exposures: Iterable[Exposure], terms: Terms) -> None:
        self.terms, top = terms, terms.rules["report.top"].value
        self.counts: Counter[str] = Counter()
        self.worst = Leaders(top, worst_first)
        self.largest = {scope: Leaders(top, _by_exposure) for scope in SCOPES}
        self.addon: Leaders[tuple[Position, Ceiling]] = Leaders(top, lambda pair: (pair[1].addon_headroom, pair[0][:2]))
        # By scope, the outer ceiling of which the greatest share is used.
        self.fullest: dict[str, Ceiling] = {}
        self._exposure = self._squares = self._large_exposure = ZERO
        self._large = 0
        for exposure in exposures:
            self._add(judge(exposure, terms))

    def _add(self, position: Position) -> None:
        self.counts[position.status] += 1
        if not (amount := position.sums.exposure):
            return
        self.worst.add(position)
        if is_former(position):
            return
        self.largest[position.scope].add(position)
        outer = outer_ceiling(position)
        if outer.utilisation >= self.fullest.get(position.scope, outer).utilisation:
            self.fullest[position.scope] = outer
        if position.sums.addon_exposure and (ceiling := addon_ceiling(position)):
            self.addon.add((position, ceiling))
        if position.scope == "party":
            self._exposure += amount
            self._squares = WIDE.fma(amount, amount, self._squares)
            if is_large(amount, self.terms):
                self._large += 1
                self._large_exposure += amount

    @property
    def concentration(self) -> Concentration:
        amounts, total = [each.sums.exposure for each in self.largest["party"].items], self._exposure
        top = sum(amounts, ZERO)
        return Concentration(
            self.largest["party"].seen,
            total,
            percent_of(max(amounts, default=ZERO), total),
            top,
            percent_of(top, total),
            herfindahl(self._squares, total),
            round(total * total / self._squares) if total else None,
            self._large,
            self._large_exposure,
        )
