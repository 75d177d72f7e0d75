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
        return self.series.hash().n_unique() < len(self) and self.series.n_unique() < len(self)

    def take(self, rows: Places | Mask) -> "Texts":
        return Texts(self.series.filter(rows) if rows.dtype == bool else self.series.gather(rows))

    def unlike(self, pattern: str, words: Collection[str] = ()) -> list[str]:
        is_unlike = ~self.series.str.contains(f"^(?:{pattern})$")
        if words:
            is_unlike |= self.series.str.to_lowercase().is_in(list(words))
        return self.series.filter(is_unlike).unique(maintain_order=True).to_list()

    def containing(self, marks: str) -> Iterator[str]:
        return iter(self.series.filter(self.series.str.contains(f"[{marks}]")))

    def amounts(self, power: int, known: Mapping[str, Decimal | None]) -> Sequence[Decimal | None]:
        places = self.series.cast(pl.Enum(list(known)), strict=False).to_physical()
        digits = self.series.filter(places.is_null())
        has_fractions = any(each and each != each.quantize(PAISA, context=EXACT) for each in known.values())
        if has_fractions or digits.str.contains(rf"\.[0-9]{{{power + 2}}}0*[1-9]").any():
            return super().amounts(power, known)
        plain = paise_of(digits.str.replace_all(",", "", literal=True).cast(pl.Decimal(38, power + 2)).to_physical())
        others = Money.of([*known.values(), None]).take(places.cast(pl.Int64).fill_null(len(known)).to_numpy())
        return others.with_rows(places.is_null().to_numpy(), Money(plain, np.ones(len(plain), bool)))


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
