"""Facilities as columns, so that one formula serves one row and a million."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np

from norms.book.rows import Facility
from norms.paise import Mask, Paise, Places, column_of, zeros

Value = TypeVar("Value")
Other = TypeVar("Other")

# The fields of a facility that are money.
AMOUNTS = (
    "outstanding", "sanctioned", "disbursed", "undrawn", "provision", "deducted", "cash_margin", "cover_amount",
    "bought", "sold",
)  # fmt: skip


class Coded(Generic[Value]):
    """A column of words, dates or flags. Each row is a place in `values`, so a question is asked once of each value.

    A value may be listed twice, or be used by no row.
    """

    __slots__ = ("codes", "values")

    def __init__(self, codes: Places, values: Sequence[Value]) -> None:
        self.codes, self.values = codes, values

    @staticmethod
    def of(cells: Sequence[Other]) -> "Coded[Other]":
        values = list(dict.fromkeys(cells))
        if len(values) == 1:
            return Coded.constant(values[0], len(cells))
        places = {value: place for place, value in enumerate(values)}
        return Coded(np.fromiter(map(places.__getitem__, cells), np.intp, len(cells)), values)

    @staticmethod
    def constant(value: Other, size: int) -> "Coded[Other]":
        return Coded(np.zeros(size, np.intp), [value])

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, row: int) -> Value:
        return self.values[self.codes[row]]  # type: ignore[no-any-return]

    def take(self, rows: Places | Mask) -> "Coded[Value]":
        return Coded(self.codes[rows], self.values)

    def map(self, meaning: Callable[[Value], Other]) -> "Coded[Other]":
        return Coded(self.codes, [meaning(value) for value in self.values])

    def where(self, holds: Callable[[Value], object]) -> Mask:
        return np.array([bool(holds(value)) for value in self.values], bool)[self.codes]

    def among(self, wanted: Container[object]) -> Mask:
        return np.array([value in wanted for value in self.values], bool)[self.codes]

    def equals(self, wanted: Value) -> Mask:
        return self.among((wanted,))

    @property
    def filled(self) -> Mask:
        """The rows whose value is true, or is not blank."""
        return self.where(bool)

    def distinct(self) -> "Coded[Value]":
        """The same column, with each value listed once and no value that is unused."""
        used = np.zeros(len(self.values), bool)
        used[self.codes] = True
        kept = Coded.of([self.values[place] for place in np.flatnonzero(used).tolist()])
        return Coded(kept.codes[(np.cumsum(used) - 1)[self.codes]], kept.values)

    def __add__(self, other: "Coded[Value]") -> "Coded[Value]":
        if other.values is self.values:
            return Coded(np.concatenate([self.codes, other.codes]), self.values)
        return Coded(np.concatenate([self.codes, other.codes + len(self.values)]), [*self.values, *other.values])


class Amounts(NamedTuple):
    """A column of money. A blank cell is zero in `paise`, and false in `given`."""

    paise: Paise
    given: Mask


class FacilityColumns(Sequence[Facility]):
    """A table of facilities, to be read by row or by column. Each column is made when it is first asked for."""

    counterparty_id: Coded[str]
    type: Coded[str]
    outstanding: Amounts
    sanctioned: Amounts
    disbursed: Amounts
    undrawn: Amounts
    commitment: Coded[str]
    provision: Amounts
    status: Coded[str]
    infrastructure: Coded[bool]
    infra_sector: Coded[str]
    sector: Coded[str]
    sensitive: Coded[str]
    rating: Coded[str]
    asset_class: Coded[str]
    deducted: Amounts
    cash_margin: Amounts
    cover: Coded[str]
    cover_amount: Amounts
    cover_provider: Coded[str]
    cover_until: Coded[date | None]
    recourse: Coded[bool]
    debtor_id: Coded[str]
    secondary_market: Coded[bool]
    maturity: Coded[date | None]

    def __init__(self, rows: Iterable[Facility] = ()) -> None:
        self._rows = list(rows)
        self._cells: dict[str, Sequence[Any]] = {}

    @staticmethod
    def of(facilities: Iterable[Facility]) -> "FacilityColumns":
        return facilities if isinstance(facilities, FacilityColumns) else FacilityColumns(facilities)

    def __getattr__(self, name: str) -> Any:
        if name not in Facility._fields:
            raise AttributeError(name)
        found = vars(self)[name] = self._column(name)
        return found

    def _column(self, name: str) -> Amounts | Coded[Any]:
        if not self._cells:
            self._cells = dict(zip(Facility._fields, zip(*self._rows, strict=True), strict=False))
        cells, size = self._cells.get(name, ()), len(self._rows)
        if name not in AMOUNTS:
            return Coded.of(cells)
        paise = column_of(cells) if any(cells) else zeros(size)
        return Amounts(paise, np.array([each is not None for each in cells], bool))

    def rows_at(self, places: Iterable[int]) -> list[Facility]:
        """The rows at these places. A place always gives the same object."""
        return [self._rows[place] for place in places]

    def take(self, places: Places) -> "FacilityColumns":
        return FacilityColumns(self.rows_at(places.tolist()))

    def where(self, wanted: Mask) -> "FacilityColumns":
        return self.take(np.flatnonzero(wanted))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Facility]:
        return iter(self._rows)

    @overload
    def __getitem__(self, place: int) -> Facility: ...
    @overload
    def __getitem__(self, place: slice) -> list[Facility]: ...
    def __getitem__(self, place: int | slice) -> Facility | list[Facility]:
        places = range(len(self))[place]
        return self.rows_at([places])[0] if isinstance(places, int) else self.rows_at(places)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} facilities>"
