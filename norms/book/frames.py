"""Facilities held in a Polars frame, as a large file or a large query gives them.

Import this module only where it is needed: Polars is slow to start, and its threads do not survive a fork.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, get_args, get_type_hints

import numpy as np
import polars as pl

from norms.book.columns import AMOUNTS, Amounts, Coded, FacilityColumns
from norms.book.rows import Facility
from norms.paise import Paise, Places, column, widened, zeros

MONEY = pl.Decimal(38, 2)
_ROWS_AT_ONCE = 20_000


def _type_of(name: str, hint: Any) -> pl.DataType:
    kinds: dict[object, pl.DataType] = {bool: pl.Boolean(), date: pl.Date()}
    return MONEY if name in AMOUNTS else kinds.get((*get_args(hint), hint)[0], pl.String())


SCHEMA = {name: _type_of(name, hint) for name, hint in get_type_hints(Facility).items()}
# Rates and percentages may have any number of decimals, so a frame holds them as text.
_RATES = [
    name
    for name, hint in get_type_hints(Facility).items()
    if name not in AMOUNTS and Decimal in (hint, *get_args(hint))
]


def paise_in(money: pl.Series) -> Paise:
    """A series of MONEY as a column of paise, with zero for a blank."""
    return paise_of(money.cast(MONEY).to_physical().fill_null(0))


def paise_of(paise: pl.Series) -> Paise:
    narrow = paise.cast(pl.Int64, strict=False)
    return column(paise.to_list()) if narrow.has_nulls() else widened(narrow.to_numpy())


def money_of(paise: Paise, name: str = "") -> pl.Series:
    whole = pl.Series(name, paise.tolist() if paise.dtype == object else paise, pl.Int128)
    return (whole.cast(pl.Decimal(38, 0)) * Decimal("0.01")).cast(MONEY)


def coded(cells: pl.Series) -> Coded[Any]:
    values = cells.unique(maintain_order=True)
    if len(values) == 1:
        return Coded.constant(values[0], len(cells))
    places = cells.replace_strict(values, pl.int_range(len(values), eager=True), return_dtype=pl.Int64)
    return Coded(places.to_numpy().astype(np.intp, copy=False), values.to_list())


def with_defaults(frame: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """The frame with each of these fields that it lacks, holding its default."""
    defaults = Facility._field_defaults | {name: _text(Facility._field_defaults[name]) for name in _RATES}
    return frame.with_columns(
        pl.lit(defaults.get(name), SCHEMA[name]).alias(name) for name in names if name not in frame
    )


def _text(rate: Decimal | None) -> str | None:
    return None if rate is None else str(rate)


class FacilityFrame(FacilityColumns):
    """The frame's columns are fields of a facility, typed as in SCHEMA. Text may also be categorical, and is "" where
    blank. A field that the frame lacks has its default in every row, and any further column is ignored."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame
        self._made: dict[int, Facility] = {}

    def _column(self, name: str) -> Amounts | Coded[Any]:
        if (cells := self.series(name)) is None:
            default = Facility._field_defaults[name]
            if name in AMOUNTS:
                return Amounts(zeros(len(self)), np.full(len(self), default is not None))
            return Coded.constant(default, len(self))
        if name in AMOUNTS:
            return Amounts(paise_in(cells), cells.is_not_null().to_numpy())
        return coded(cells).map(lambda rate: rate and Decimal(rate)) if name in _RATES else coded(cells)

    def series(self, name: str) -> pl.Series | None:
        return self.frame[name] if name in self.frame.columns else None

    def rows_at(self, places: Iterable[int]) -> list[Facility]:
        places = list(places)
        if new := [place for place in places if place not in self._made]:
            self._made.update(zip(new, self.take(np.array(new, np.intp)), strict=True))
        return [self._made[place] for place in places]

    def take(self, places: Places) -> "FacilityFrame":
        return FacilityFrame(self.frame[places])

    def __len__(self) -> int:
        return self.frame.height

    def __iter__(self) -> Iterator[Facility]:
        for part in self.frame.iter_slices(_ROWS_AT_ONCE):
            yield from _rows(part)


class FrameOfColumns(FacilityFrame):
    """Facilities that came as columns. The calculation needs no more, so the frame is made only if it is asked for."""

    def __init__(self, columns: Mapping[str, Amounts | Coded[Any] | pl.Series]) -> None:
        self._columns = columns
        self._made = {}
        vars(self).update({name: each for name, each in columns.items() if not isinstance(each, pl.Series)})

    @cached_property
    def frame(self) -> pl.DataFrame:  # type: ignore[override]
        return pl.DataFrame({name: self.series(name) for name in self._columns})

    def series(self, name: str) -> pl.Series | None:
        cells = self._columns.get(name)
        if isinstance(cells, Amounts):
            return pl.select(pl.when(pl.Series(cells.given)).then(money_of(cells.paise))).to_series()
        if isinstance(cells, Coded):
            cells = cells.map(_text) if name in _RATES else cells
            return pl.Series(name, cells.values, SCHEMA[name]).gather(cells.codes)
        return cells

    def take(self, places: Places) -> "FrameOfColumns":
        def part(cells: Amounts | Coded[Any] | pl.Series) -> Amounts | Coded[Any] | pl.Series:
            if isinstance(cells, Amounts):
                return Amounts(cells.paise[places], cells.given[places])
            return cells.take(places).used() if isinstance(cells, Coded) else cells[places]

        return FrameOfColumns({name: part(cells) for name, cells in self._columns.items()})

    def __len__(self) -> int:
        return len(self.outstanding.paise)


def _rows(frame: pl.DataFrame) -> Iterator[Facility]:
    def cells(name: str) -> list[Any]:
        if name not in frame:
            return [Facility._field_defaults[name]] * frame.height
        found = frame[name].to_list()
        return [rate and Decimal(rate) for rate in found] if name in _RATES else found

    return map(Facility._make, zip(*map(cells, Facility._fields), strict=True))
