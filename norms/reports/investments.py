"""The Board's review of debt securities other than a government's: turnover, ratings and what is not performing."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.asset_quality import MIGRATIONS, is_non_performing, migration
from norms.book.rows import Facility
from norms.exposure.book_totals import new_tally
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

    def add(self, facility: Facility, held: Decimal) -> None:
        self.held += held
        self.holdings += 1
        self.silent += facility.bought is None and facility.sold is None
        if facility.bought is not None:
            self.bought = (self.bought or ZERO) + facility.bought
        if facility.sold is not None:
            self.sold = (self.sold or ZERO) + facility.sold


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

    def add(self, facility: Facility, issuer: str) -> None:
        """A closed holding counts for its turnover alone."""
        held = ZERO if facility.status == "closed" else max(ZERO, facility.outstanding)
        self.by_type.setdefault(facility.type, Turnover()).add(facility, held)
        self.all.add(facility, held)
        if not held:
            return
        holding = Holding(issuer, facility, migration(facility.previous_rating, facility.rating))
        self._migrated[holding.migration] += held
        self._holdings[holding.migration] += 1
        if holding.migration in _MOVES:
            self.moved.add(holding)
        bad = is_non_performing(facility.asset_class)
        self.quality[bad] = self.quality.get(bad, ZERO) + held
        if bad:
            self.non_performing.add(holding)

    @property
    def migrations(self) -> list[tuple[str, int, Decimal]]:
        """Each move that some holding made, with how many did and the amount held."""
        return [(name, self._holdings[name], self._migrated[name]) for name in MIGRATIONS if self._holdings[name]]

    @property
    def not_performing(self) -> Decimal | None:
        return self.quality.get(True, ZERO) if self.quality.keys() - {None} else None
