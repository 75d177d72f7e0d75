"""A table's columns. Each reads like a list, and can also be asked a question once for each distinct value."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from itertools import chain, compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from norms.book.columns import Coded, together
from norms.paise import Mask, Paise, Places, column_of, to_rupees, total
from notation.amounts import EXACT, PAISA

Value = TypeVar("Value")
Other = TypeVar("Other")

# A table of about this many rows repays the time that Polars takes to start.
BULK_ROWS = 20_000
_AT_ONCE = 20_000


class Cells(Sequence[Value]):
    """Each row is a place in `values`. Those are all used, and one may be listed twice."""

    def __init__(self, codes: Places, values: Sequence[Value]) -> None:
        self.codes, self.values = codes, values

    @staticmethod
    def of(cells: Sequence[Other]) -> "Cells[Other]":
        if isinstance(cells, Cells):
            return cells
        coded = Coded.of(cells)
        return Cells(coded.codes, coded.values)

    @staticmethod
    def constant(value: Other, size: int) -> "Cells[Other]":
        return Cells(Coded.constant(value, size).codes, [value] if size else [])

    @staticmethod
    def zipped(*columns: Sequence[Any]) -> "Cells[tuple[Any, ...]]":
        """The columns' rows, as tuples."""
        rows = together(*(Cells.of(column).coded for column in columns))
        codes, firsts = in_order(rows.codes, len(rows.values))
        return Cells(codes, [rows.values[code] for code in rows.codes[firsts].tolist()])

    @property
    def coded(self) -> Coded[Value]:
        return Coded(self.codes, self.values)

    @cached_property
    def _objects(self) -> NDArray[Any]:
        return np.fromiter(self.values, object, len(self.values))

    def at(self, rows: Places | slice) -> list[Value]:
        return self._objects[self.codes[rows]].tolist()  # type: ignore[no-any-return]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Any:
        return self.at(row) if isinstance(row, slice) else self.values[self.codes[row]]

    def __iter__(self) -> Iterator[Value]:
        return _in_parts(self)

    def __contains__(self, value: object) -> bool:
        return value in self.values

    def count(self, value: Any) -> int:
        return int(self.coded.equals(value).sum()) if value in self else 0

    def distinct(self) -> list[Value]:
        return list(dict.fromkeys(self.values))

    def has_repeats(self) -> bool:
        return len(set(self.values)) < len(self)

    def rows_with(self, wanted: Collection[Value]) -> list[int]:
        return np.flatnonzero(self.coded.among(wanted)).tolist() if wanted else []

    def map(self, meaning: Callable[[Value], Other]) -> "Cells[Other]":
        return Cells(self.codes, list(map(meaning, self.values)))

    def replaced(self, changes: Mapping[Value, Any]) -> "Cells[Any]":
        return Cells(self.codes, list(map(changes.get, self.values, self.values))) if changes else self

    def take(self, rows: Places | Mask) -> "Cells[Value]":
        chosen = self.codes[rows]
        codes, firsts = in_order(chosen, len(self.values))
        return Cells(codes, self._objects[chosen[firsts]].tolist())

    def unlike(self: "Cells[str]", pattern: str, words: Collection[str] = ()) -> list[str]:
        """The distinct cells that do not match the pattern, or that are one of these words in any case."""
        matches = re.compile(pattern).fullmatch
        return [*dict.fromkeys(cell for cell in self.values if not matches(cell) or cell.lower() in words)]

    def containing(self: "Cells[str]", marks: str) -> Iterator[str]:
        """Each cell that has one of these characters, row by row."""
        return filter(re.compile(f"[{marks}]").search, self)

    def amounts(self: "Cells[str]", power: int, known: Mapping[str, Decimal | None]) -> Sequence[Decimal | None]:
        """Reads each cell that is not `known` as plain digits times ten to the power. Nothing is rounded."""
        return self.map(lambda cell: known[cell] if cell in known else Decimal(f"{cell.replace(',', '')}E{power}"))


class Money(Sequence[Any]):
    """Amounts in whole paise, which read as rupees. A blank is zero in `paise` and false in `given`."""

    def __init__(self, paise: Paise, given: Mask) -> None:
        self.paise, self.given = paise, given

    @staticmethod
    def of(amounts: Sequence[Decimal | None]) -> "Money":
        """Rounds them to the paisa."""
        if isinstance(amounts, Money):
            return amounts
        values, rows = (amounts.values, amounts.codes) if isinstance(amounts, Cells) else (amounts, slice(None))
        paise = column_of(each and each.quantize(PAISA, ROUND_HALF_UP, EXACT) for each in values)
        return Money(paise[rows], np.array([each is not None for each in values], bool)[rows])

    def __len__(self) -> int:
        return len(self.paise)

    def __getitem__(self, row: Any) -> Any:
        if not isinstance(row, slice):
            return to_rupees(self.paise[row]) if self.given[row] else None
        pairs = zip(self.paise[row].tolist(), self.given[row].tolist(), strict=True)
        return [to_rupees(paise) if is_given else None for paise, is_given in pairs]

    def __iter__(self) -> Iterator[Any]:
        return _in_parts(self)

    def total(self) -> Decimal:
        return to_rupees(total(self.paise))

    def take(self, rows: Places | Mask) -> "Money":
        return Money(self.paise[rows], self.given[rows])

    def with_rows(self, rows: Mask | list[int], new: "Money") -> "Money":
        if not len(new):
            return self
        paise, given = self.paise.astype(np.result_type(self.paise, new.paise)), self.given.copy()
        paise[rows], given[rows] = new.paise, new.given
        return Money(paise, given)


def in_order(codes: Places, size: int) -> tuple[Places, Places]:
    """Numbers codes that are below `size` by their first rows. Returns the new codes, and each one's first row."""
    first = np.full(size, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    firsts = np.sort(first[first < len(codes)])
    numbers = np.zeros(size, np.intp)
    numbers[codes[firsts]] = np.arange(len(firsts))
    return numbers[codes], firsts


def _in_parts(column: Sequence[Value]) -> Iterator[Value]:
    return chain.from_iterable(column[start : start + _AT_ONCE] for start in range(0, len(column), _AT_ONCE))


def kept(column: Sequence[Value], rows: Mask) -> Sequence[Value]:
    return column.take(rows) if isinstance(column, Cells | Money) else list(compress(column, rows.tolist()))
