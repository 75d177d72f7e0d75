"""The Board's review of debt securities other than a government's: turnover, ratings and what is not performing."""

from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.asset_quality import MIGRATIONS, is_non_performing, migration
from norms.book.columns import FacilityColumns, together
from norms.book.rows import Facility
from norms.exposure.book_totals import new_tally
from norms.paise import Mask, Paise, to_rupees, total
from norms.reports.ranking import Leaders

_MOVES = ("downgraded", "withdrawn", "upgraded")


class Holding(NamedTuple):
    issuer: str
    facility: Facility
    migration: str


class Turnover:
    """The turnover of one type of security. A figure is None if no holding gives it."""

    def __init__(self) -> None:
        self.held = ZERO
        self.bought: Decimal | None = None
        self.sold: Decimal | None = None
        self.holdings = self.silent = 0

    def add(self, facilities: FacilityColumns, held: Paise, rows: Mask) -> None:
        bought, sold = facilities.bought, facilities.sold
        self.held += to_rupees(total(held[rows]))
        self.holdings += int(rows.sum())
        self.silent += int((rows & ~bought.given & ~sold.given).sum())
        if bought.given[rows].any():
            self.bought = (self.bought or ZERO) + to_rupees(total(bought.paise[rows]))
        if sold.given[rows].any():
            self.sold = (self.sold or ZERO) + to_rupees(total(sold.paise[rows]))


def _largest_first(each: Holding) -> tuple[Decimal, str, str]:
    return -each.facility.outstanding, each.facility.facility_id, each.facility.source


class Investments:
    def __init__(self, listed: int) -> None:
        self.by_type: dict[str, Turnover] = {}
        self.all = Turnover()
        self._migrated, self._holdings = new_tally(), Counter[str]()
        self.moved: Leaders[Holding] = Leaders(listed, lambda h: (_MOVES.index(h.migration), _largest_first(h)))
        self.non_performing = Leaders(listed, _largest_first)
        # Amounts held, by whether they are non-performing; under None, those with no asset class that is known.
        self.quality: dict[bool | None, Decimal] = {}

    def add(self, facilities: FacilityColumns, wanted: Mask, name_of: Callable[[str], str]) -> None:
        """A closed holding counts for its turnover alone."""
        held = np.maximum(facilities.outstanding.paise, 0) * (wanted & ~facilities.status.equals("closed"))
        for name in facilities.type.take(wanted).distinct().values:
            self.by_type.setdefault(name, Turnover()).add(facilities, held, wanted & facilities.type.equals(name))
        self.all.add(facilities, held, wanted)
        moves = together(facilities.previous_rating, facilities.rating).map(lambda pair: migration(*pair))
        quality, is_held = facilities.asset_class.map(is_non_performing), held != 0

        def holdings(rows: list[int]) -> Iterator[Holding]:
            for row, facility in zip(rows, facilities.rows_at(rows), strict=True):
                yield Holding(name_of(facility.obligor_id), facility, moves.at(row))

        for move in moves.take(is_held).distinct().values:
            rows = (is_held & moves.equals(move)).nonzero()[0]
            self._migrated[move] += to_rupees(total(held[rows]))
            self._holdings[move] += len(rows)
            if move in _MOVES:
                self.moved.add_best(held, rows, holdings)
        for bad in quality.take(is_held).distinct().values:
            self.quality[bad] = self.quality.get(bad, ZERO) + to_rupees(total(held[quality.equals(bad)]))
        self.non_performing.add_best(held, (is_held & quality.filled).nonzero()[0], holdings)

    @property
    def migrations(self) -> list[tuple[str, int, Decimal]]:
        """Each move that some holding made, with how many did and the amount held."""
        return [(name, self._holdings[name], self._migrated[name]) for name in MIGRATIONS if self._holdings[name]]

    @property
    def not_performing(self) -> Decimal | None:
        return self.quality.get(True, ZERO) if self.quality.keys() - {None} else None
