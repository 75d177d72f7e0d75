"""Columns of text in Polars, and a book's facilities as a frame."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
import polars as pl

from imports.reader.cells import Cells, Money, in_order
from norms.book.columns import AMOUNTS, Amounts, Coded
from norms.book.frames import FacilityFrame, FrameOfColumns, paise_of
from norms.paise import Mask, Places
from notation.amounts import EXACT, PAISA

_AT_ONCE = 20_000
_CELL = pl.first()


class Texts(Cells[str]):
    """A column in which most cells differ, such as ids or amounts. Few of them need become Python's strings."""

    def __init__(self, series: pl.Series) -> None:
        self.series = series

    @cached_property
    def codes(self) -> Places:  # type: ignore[override]
        return np.arange(len(self))

    @cached_property
    def values(self) -> Sequence[str]:  # type: ignore[override]
        return self.series.to_list()

    def at(self, rows: Places | slice) -> list[str]:
        return self.series[rows].to_list()

    def __len__(self) -> int:
        return len(self.series)

    def __contains__(self, value: object) -> bool:
        return bool(self.count(value))

    def count(self, value: Any) -> int:
        return int((self.series == value).sum())

    def has_repeats(self) -> bool:
        hashes = np.sort(self.series.hash().to_numpy())
        return bool((hashes[1:] == hashes[:-1]).any()) and self.series.n_unique() < len(self)

    def take(self, rows: Places | Mask) -> "Texts":
        return Texts(self.series.filter(rows) if rows.dtype == bool else self.series.gather(rows))

    @cached_property
    def _is_filled(self) -> pl.Series:
        return self.series != ""

    @cached_property
    def _filled(self) -> pl.Series:
        """Most columns of amounts are mostly blank."""
        return self.series.filter(self._is_filled)

    def unlike(self, pattern: str, words: Collection[str] = ()) -> list[str]:
        is_unlike = ~_CELL.str.contains(f"^(?:{pattern})$")
        if words:
            is_unlike |= _CELL.str.contains(f"(?i)^(?:{'|'.join(map(pl.escape_regex, sorted(words)))})$")
        blank = Cells.constant("", int(len(self._filled) < len(self))).unlike(pattern, words)
        return [*blank, *self._filled.filter(_streamed(self._filled, is_unlike)).unique(maintain_order=True)]

    def containing(self, marks: str) -> Iterator[str]:
        for start in range(0, len(self._filled), _AT_ONCE):
            part = self._filled.slice(start, _AT_ONCE)
            yield from part.filter(part.str.contains(f"[{marks}]"))

    def amounts(self, power: int, known: Mapping[str, Decimal | None]) -> Sequence[Decimal | None]:
        places = self._filled.cast(pl.Enum(list(known)), strict=False).to_physical()
        digits = self._filled.filter(is_plain := places.is_null())
        has_fractions = any(each and each != each.quantize(PAISA, context=EXACT) for each in known.values())
        if has_fractions or _streamed(digits, _CELL.str.contains(rf"\.[0-9]{{{power + 2},}}[1-9]0*$")).any():
            return super().amounts(power, known)
        exact = _CELL.str.replace_all(",", "", literal=True).cast(pl.Decimal(38, power + 2))
        plain = paise_of(_streamed(digits, exact.to_physical()))
        others = Money.of([*known.values(), known.get("")])
        paise = np.full(len(self), others.paise[-1], np.result_type(others.paise, plain))
        given = np.full(len(self), others.given[-1])
        rows, is_digits, codes = (
            np.flatnonzero(self._is_filled.to_numpy()),
            is_plain.to_numpy(),
            places.drop_nulls().to_numpy(),
        )
        plain_rows, other_rows = rows[is_digits], rows[~is_digits]
        paise[plain_rows], given[plain_rows] = plain, True
        paise[other_rows], given[other_rows] = others.paise[codes], others.given[codes]
        return Money(paise, given)


def _streamed(cells: pl.Series, of_each: pl.Expr) -> pl.Series:
    """A series' own methods use one core, and this uses them all."""
    return cells.to_frame().lazy().select(of_each).collect(engine="streaming").to_series()


def categorical() -> pl.DataType:
    """Each such type has a dictionary of its own, which goes when its last series does."""
    return pl.Categorical(pl.Categories.random())


def coded(series: pl.Series) -> Cells[str]:
    numbers = (series.cast(categorical()) if series.dtype == pl.String else series).to_physical().to_numpy()
    codes, firsts = in_order(numbers, int(numbers.max(initial=0)) + 1)
    return Cells(codes, series.gather(firsts).to_list())


def facility_frame(parts: Mapping[str, Sequence[Sequence[Any]]]) -> FacilityFrame:
    """`parts` has, for each field, the column of each sheet."""
    made: dict[str, Amounts | Coded[Any] | pl.Series] = {}
    for name, columns in parts.items():
        if len(texts := [each.series for each in columns if isinstance(each, Texts)]) == len(columns):
            made[name] = pl.concat(texts)
        elif name in AMOUNTS:
            money = (Amounts(each.paise, each.given) for each in map(Money.of, columns))
            made[name] = reduce(lambda a, b: Amounts(*map(np.concatenate, zip(a, b, strict=True))), money)
        else:
            made[name] = reduce(add, (Cells.of(each).coded for each in columns))
    return FrameOfColumns(made)
