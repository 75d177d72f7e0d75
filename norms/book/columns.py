"""Facilities as columns, so that one formula serves one row and a million."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from math import lcm
from operator import attrgetter, itemgetter
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from norms.book.rows import Facility
from norms.paise import Mask, Paise, Places, column, column_of, to_rupees, zeros

Value = TypeVar("Value")
Other = TypeVar("Other")
# Gives the values to sort some rows by.
SortKey = Callable[[Places], NDArray[Any]]

_ROWS_AT_ONCE = 5000
_NOUGHT = bytes(8)
_CELL = {name: itemgetter(place) for place, name in enumerate(Facility._fields)}
# The fields of a facility that are money.
AMOUNTS = (
    "outstanding", "sanctioned", "disbursed", "undrawn", "provision", "deducted", "cash_margin", "cover_amount",
    "bought", "sold", "security_value", "asset_cost",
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
        places: defaultdict[Other, int] = defaultdict(count().__next__)
        return Coded(np.fromiter(map(places.__getitem__, cells), np.intp, len(cells)), list(places))

    @staticmethod
    def constant(value: Other, size: int) -> "Coded[Other]":
        return Coded(_noughts(size), [value])

    @staticmethod
    def flags(rows: Mask) -> "Coded[bool]":
        if rows.all() or not rows.any():
            return Coded.constant(bool(rows.any()), len(rows))
        return Coded(rows.astype(np.intp), [False, True])

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, row: int) -> Value:
        return self.values[self.codes[row]]  # type: ignore[no-any-return]

    def take(self, rows: Places | Mask | slice) -> "Coded[Value]":
        if len(self.values) == 1 and not isinstance(rows, slice):
            return Coded(_noughts(int(np.count_nonzero(rows)) if rows.dtype == bool else len(rows)), self.values)
        return Coded(self.codes[rows], self.values)

    def map(self, meaning: Callable[[Value], Other]) -> "Coded[Other]":
        return Coded(self.codes, list(map(meaning, self.values)))

    def field(self, name: str) -> "Coded[Any]":
        """One field of each value, with each of the results listed once."""
        found = Coded.of(list(map(attrgetter(name), self.values)))
        return found.take(self.codes)

    def where(self, holds: Callable[[Value], object]) -> Mask:
        answers = list(map(bool, map(holds, self.values)))
        if not any(answers) or all(answers):
            return np.ones(len(self.codes), bool) if any(answers) else np.zeros(len(self.codes), bool)
        return np.array(answers)[self.codes]

    def among(self, wanted: Container[object]) -> Mask:
        return self.where(wanted.__contains__)

    def equals(self, wanted: Value) -> Mask:
        return self.among((wanted,))

    @property
    def filled(self) -> Mask:
        """The rows whose value is true, or is not blank."""
        return self.where(bool)

    def blanked(self, rows: Mask, blank: Value) -> "Coded[Value]":
        return Coded(np.where(rows, len(self.values), self.codes), [*self.values, blank])

    def used(self) -> "Coded[Value]":
        """The same column, with no value that is unused."""
        used, codes = _renumbered(self.codes, len(self.values))
        if len(used) == len(self.values):
            return self
        return Coded(codes, picked(self.values, used.tolist()))

    def distinct(self) -> "Coded[Value]":
        """The same column, with each value listed once and no value that is unused."""
        if len(self.values) == 1 and len(self.codes):
            return self
        used = self.used()
        once = Coded.of(used.values)
        return used if len(once.values) == len(used.values) else once.take(used.codes)

    def __add__(self, other: "Coded[Value]") -> "Coded[Value]":
        if other.values is self.values:
            return Coded(np.concatenate([self.codes, other.codes]), self.values)
        return Coded(np.concatenate([self.codes, other.codes + len(self.values)]), [*self.values, *other.values])


def picked(cells: Sequence[Value], places: Sequence[int]) -> list[Value]:
    """The cells at these places. Where those are scattered, `itemgetter` is twice as fast as a loop."""
    return list(itemgetter(*places)(cells)) if len(places) > 1 else [cells[place] for place in places]


def _noughts(size: int) -> Places:
    """Codes that are all zero, and take no memory. They cannot be written to."""
    return np.ndarray(size, np.intp, _NOUGHT, strides=(0,))


def _renumbered(codes: Places, size: int) -> tuple[Places, Places]:
    """The codes that are in use, in order, and each row's place among them. Every code is below `size`."""
    if size > 4 * len(codes) + 1000:
        return np.unique(codes, return_inverse=True)
    is_used = np.zeros(size, bool)
    is_used[codes] = True
    if is_used.all():
        return np.arange(size), codes
    return is_used.nonzero()[0], (is_used.cumsum() - 1)[codes]


def together(*columns: Coded[Any]) -> Coded[tuple[Any, ...]]:
    """Each row's values as a tuple, so that a question about several columns is asked once of each combination."""
    if not (rows := len(columns[0])):
        return Coded(columns[0].codes, [])
    if rows == 1 or not (varied := [each for each in columns if len(each.values) > 1]):
        return Coded.constant(tuple(each.at(0) for each in columns), rows)
    codes, size = varied[0].codes.astype(np.intp), len(varied[0].values)
    for each in varied[1:]:
        if size * len(each.values) > 4 * rows + 1000:
            used, codes = _renumbered(codes, size)
            size = len(used)
        codes *= len(each.values)
        codes += each.codes
        size *= len(each.values)
    used, codes = _renumbered(codes, size)
    size = len(used)
    examples = np.zeros(size, np.intp)
    examples[codes] = np.arange(rows)
    cells = ([each.values[code] for code in each.codes[examples].tolist()] for each in columns)
    return Coded(codes, list(zip(*cells, strict=True)))


def sorted_rows(size: int, keys: Iterable[tuple[SortKey, bool]]) -> Places:
    """Sorts by each key, which is reversed if its flag is set. A key is asked only about the rows that still tie."""
    order, tied, runs = np.arange(size), np.arange(size), np.zeros(size, np.intp)
    for key, is_reversed in keys:
        values, ranks = np.unique(key(order[tied]), return_inverse=True)
        runs = runs * len(values) + (len(values) - 1 - ranks if is_reversed else ranks)
        by = runs.argsort(kind="stable")
        order[tied], runs = order[tied[by]], runs[by]
        starts = np.diff(runs, prepend=-1, append=-1) != 0
        still = ~(starts[:-1] & starts[1:])
        if not still.any():
            break
        tied, runs = tied[still], starts[:-1].cumsum()[still]
    return order


def over_one_denominator(shares: Coded[Sequence[Decimal]]) -> tuple[list[Paise], int]:
    """Each row has several exact shares. Gives a column of numerators for each of them, and their denominator."""
    ratios = [[each.as_integer_ratio() for each in own] for own in shares.values]
    whole = lcm(*(below for own in ratios for _, below in own))
    parts = zip(*ratios, strict=True)
    return [column([above * whole // below for above, below in part])[shares.codes] for part in parts], whole


class Rows(Sequence[Value]):
    """A table that is kept in columns, and makes each row only when it is asked for."""

    @abstractmethod
    def rows_at(self, places: Sequence[int]) -> list[Value]: ...

    def __iter__(self) -> Iterator[Value]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self[start : start + _ROWS_AT_ONCE]

    @overload
    def __getitem__(self, place: int) -> Value: ...
    @overload
    def __getitem__(self, place: slice) -> list[Value]: ...
    def __getitem__(self, place: int | slice) -> Value | list[Value]:
        places = range(len(self))[place]
        return self.rows_at([places])[0] if isinstance(places, int) else self.rows_at(places)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


class Amounts(NamedTuple):
    """A column of money. A blank cell is zero in `paise`, and false in `given`."""

    paise: Paise
    given: Mask

    def at(self, row: int) -> Any:
        return to_rupees(self.paise[row]) if self.given[row] else None


class FacilityColumns(Rows[Facility]):
    """A table of facilities, to be read by row or by column. Each column is made when it is first asked for."""

    counterparty_id: Coded[str]
    facility_id: Coded[str]
    currency: Coded[str]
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
    hold_reference: Coded[str]
    bought: Amounts
    sold: Amounts
    previous_rating: Coded[str]
    unlisted: Coded[bool]
    capital_instrument: Coded[bool]
    overdue_since: Coded[date | None]
    npa_since: Coded[date | None]
    restructured_on: Coded[date | None]
    security_value: Amounts
    loan_category: Coded[str]
    project_phase: Coded[str]
    operating_lease: Coded[bool]
    asset_cost: Amounts
    asset_date: Coded[date | None]
    project_repaid_percent: Coded[Decimal | None]
    risk_weight: Coded[Decimal | None]
    issue_date: Coded[date | None]
    insurance_stake: Coded[str]

    @property
    def is_on_debtor(self) -> Mask:
        return self.type.equals("factoring") & ~self.recourse.filled

    @property
    def obligor_id(self) -> Coded[str]:
        """The party that each exposure counts against: for factoring without recourse, the debtor."""
        if not (on_debtor := self.is_on_debtor).any():
            return self.counterparty_id
        return (self.counterparty_id + self.debtor_id).take(np.arange(len(self)) + len(self) * on_debtor)

    def __init__(self, rows: Iterable[Facility] = ()) -> None:
        self._rows = list(rows)

    @staticmethod
    def of(facilities: Iterable[Facility]) -> "FacilityColumns":
        return facilities if isinstance(facilities, FacilityColumns) else FacilityColumns(facilities)

    def __getattr__(self, name: str) -> Any:
        if name not in _CELL:
            raise AttributeError(name)
        found = vars(self)[name] = self._column(name)
        return found

    def _column(self, name: str) -> Amounts | Coded[Any]:
        cells, size = list(map(_CELL[name], self._rows)), len(self._rows)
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

    def __repr__(self) -> str:
        return f"<{len(self):,} facilities>"


class AlteredFacilities(FacilityColumns):
    """Facilities with some of their columns replaced."""

    def __init__(self, original: FacilityColumns, columns: Mapping[str, Amounts | Coded[Any]]) -> None:
        self._original, self._replaced = original, columns
        self._made: dict[int, Facility] = {}

    def _column(self, name: str) -> Amounts | Coded[Any]:
        return self._replaced[name] if name in self._replaced else getattr(self._original, name)

    def rows_at(self, places: Iterable[int]) -> list[Facility]:
        places = list(places)
        for place, row in zip(places, self._original.rows_at(places), strict=True):
            if place not in self._made:
                self._made[place] = row._replace(**{name: each.at(place) for name, each in self._replaced.items()})
        return [self._made[place] for place in places]

    def __len__(self) -> int:
        return len(self._original)

    __iter__ = Rows.__iter__
