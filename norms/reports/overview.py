"""What a Board wants to know of a day's positions, from one pass over them."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.exposure.sums import Exposure
from norms.limits.ceilings import STATUS_OF_RANK, Ceiling, Terms
from norms.limits.positions import Position, Positions, worst_first
from norms.paise import Mask, times, to_paise, to_rupees, total
from norms.reports.large_exposures import least_large
from norms.reports.ranking import Leaders, highest, percent_of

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


def herfindahl(squares: Decimal, whole: Decimal) -> Decimal | None:
    return round_paisa(WIDE.divide(squares, WIDE.multiply(whole, whole)) * HUNDRED * HUNDRED) if whole else None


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
        self.fullest_names: dict[str, str] = {}
        positions = Positions(exposures, terms)
        self.counts.update(map(STATUS_OF_RANK.__getitem__, positions.ranks.tolist()))
        amounts, is_party = positions.exposures.sums["exposure"], positions.exposures.are_parties
        for rank in range(len(STATUS_OF_RANK)):
            rows = ((amounts != 0) & (positions.ranks == rank)).nonzero()[0]
            self.worst.add_best(positions.utilisation, rows, positions.rows_at)
        listed = (amounts != 0) & ~positions.exposures.are_former
        for scope, rows in (("party", listed & is_party), ("group", listed & ~is_party)):
            self.largest[scope].add_best(amounts, rows.nonzero()[0], positions.rows_at)
            self._add_outer(positions, rows, top)
        of_parties = amounts[listed & is_party]
        self._exposure = to_rupees(total(of_parties))
        self._squares = WIDE.scaleb(total(times(of_parties, of_parties)), -4)
        large = of_parties[of_parties >= to_paise(least_large(terms))]
        self._large, self._large_exposure = len(large), to_rupees(total(large))

    def _add_outer(self, positions: Positions, wanted: Mask, top: int) -> None:
        """Finds the fullest outer ceiling of one scope, and its positions with least room for the add-on."""
        is_ruled, fullest, with_addon = np.zeros_like(wanted), set(), set()
        for each in positions.ceilings:
            rows = (wanted & each.bounds.filled & (~is_ruled | (each.source == "rule"))).nonzero()[0]
            is_ruled |= each.bounds.filled
            fullest.update(rows[highest(each.tightness[rows], 1)][:1].tolist())
            has_addon = each.bounds.where(lambda bounds: bounds and bounds.top > bounds.ordinary)
            rows = rows[has_addon[rows] & (each.addon_exposure[rows] != 0)]
            with_addon.update(rows[highest(-each.addon_headroom[rows], top)].tolist())
        for position in sorted(positions.rows_at(sorted(fullest)), key=lambda each: outer_ceiling(each).utilisation):
            self.fullest[position.scope] = outer_ceiling(position)
            self.fullest_names[position.scope] = position.name
        for position in positions.rows_at(sorted(with_addon)):
            if ceiling := addon_ceiling(position):
                self.addon.add((position, ceiling))

    @property
    def concentration(self) -> Concentration:
        amounts, whole = [each.sums.exposure for each in self.largest["party"].items], self._exposure
        top = sum(amounts, ZERO)
        return Concentration(
            self.largest["party"].seen,
            whole,
            percent_of(max(amounts, default=ZERO), whole),
            top,
            percent_of(top, whole),
            herfindahl(self._squares, whole),
            round(whole * whole / self._squares) if whole else None,
            self._large,
            self._large_exposure,
        )
