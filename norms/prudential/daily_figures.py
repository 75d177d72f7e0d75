"""Reading a dealer's daily figures. Each stands until the next one in its column, so holidays count."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import DealerDay


class Figure(NamedTuple):
    day: date
    amount: Decimal


class DailyFigures:
    def __init__(self, rows: Iterable[DealerDay]) -> None:
        self._rows = sorted(rows, key=lambda row: row.date)

    def latest(self, column: str, day: date, most: int = 1) -> list[Figure]:
        """The column's last figures up to and including that day, latest first."""
        found: list[Figure] = []
        for row in reversed(self._rows[: bisect_right(self._rows, day, key=lambda row: row.date)]):
            if (amount := getattr(row, column)) is not None:
                found.append(Figure(row.date, amount))
                if len(found) == most:
                    break
        return found

    def standing(self, column: str, day: date) -> Figure | None:
        return next(iter(self.latest(column, day)), None)

    def amount(self, column: str, day: date) -> Decimal:
        """A column is zero until it has a figure."""
        return figure.amount if (figure := self.standing(column, day)) else ZERO
