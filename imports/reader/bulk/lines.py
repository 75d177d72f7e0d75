"""Splitting the plain lines of delimited text in bulk, while every other line is read as a row."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from io import StringIO
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from imports.reader.bulk.texts import Texts, categorical, coded
from imports.reader.cells import Cells
from imports.reader.containers.grid import MOST_IN_CELL
from norms.paise import Mask, Places

# In characters.
BLOCK = 4 * 1024**2


class Plain(NamedTuple):
    """The scanner's quick tests of a row, which a line must pass to be taken in bulk."""

    width: int
    # A pattern that the line does not match, in any case.
    alarming: str
    # Columns that start with a letter or a digit.
    worded: Sequence[int]
    # The column of amounts, if there is one, and how a figure starts.
    amount: int | None
    figure_starts: Sequence[str]
    # Otherwise a column, and the heading that it does not repeat.
    heading: tuple[int, str]
    # Each --where. A plain line that fails one is passed over.
    filters: Sequence[tuple[int, Callable[[str], bool]]]


class Lines(Iterator[str]):
    """A file's lines, for the `csv` module. Between two rows, `take_run` takes all the plain lines that come next."""

    # Of the block in hand: the next line, the lines that are not plain, those that pass every --where, and the row
    # number of each that was taken.
    _at: int
    _stops: list[int]
    _wanted: Mask
    _numbers: Places

    def __init__(self, text: IO[str], delimiter: str, plain: Plain, columns: Mapping[int, bool]) -> None:
        """`columns` are those to keep, each with whether most of its cells differ."""
        self._text, self._delimiter, self._plain = text, delimiter, plain
        self._types = pl.Schema({str(at): pl.String() if varied else categorical() for at, varied in columns.items()})
        self._taken: list[pl.DataFrame] = []
        self.passed = 0
        # What is left of a line that has a carriage return inside it, last first.
        self._pieces: list[str] = []
        self._read_block()

    def __next__(self) -> str:
        if not self._pieces:
            if self._at == len(self._lines):
                numbers = (self._numbers * self._wanted)[self._is_whole]
                self._taken.append(self._table.with_columns(row=numbers).filter(numbers > 0).cast(self._types))
                self._read_block()
            if self._lines.is_empty():
                raise StopIteration
            self._pieces = StringIO(self._lines[self._at], newline="").readlines()[::-1]
            self._at += 1
        return self._pieces.pop()

    def take_run(self, number: int) -> tuple[int, int]:
        """The next row has this number. Returns how many lines were passed, and how many of those were kept."""
        start, stop = self._at, self._stops[bisect_left(self._stops, self._at)]
        if start == stop or self._pieces:
            return 0, 0
        self._numbers[start:stop] = np.arange(number, number + stop - start)
        self._at, self.passed = stop, self.passed + stop - start
        return stop - start, int(np.count_nonzero(self._wanted[start:stop]))

    def _read_block(self) -> None:
        plain, block = self._plain, self._text.read(BLOCK) + self._text.readline()
        lines = pl.Series([block]).str.split("\n", inclusive=True).explode(empty_as_null=False)
        self._lines, self._at = lines, 0
        # Cells that the `csv` module and Polars are sure to split alike.
        mark = rf"\x{ord(self._delimiter):02x}"
        cell = rf'(?:"(?:[^"\r\n\x00]|"")*"|[^{mark}" \r\n\x00][^{mark}"\r\n\x00]*|)'
        is_whole = lines.str.contains(rf"^{cell}(?:{mark}{cell}){{{plain.width - 1}}}\r?\n$")
        is_whole &= lines.str.len_bytes() <= MOST_IN_CELL
        is_whole &= ~lines.str.contains(f"(?i){plain.alarming}")
        self._is_whole = is_whole.to_numpy()
        heading = self._delimiter.join(map(str, range(plain.width)))
        text = f"{heading}\n{block if is_whole.all() else lines.filter(is_whole).str.join('').item()}"
        table = pl.read_csv(text.encode(), separator=self._delimiter, infer_schema=False, empty_string_is_null=False)
        is_plain, self._wanted = self._is_whole.copy(), self._is_whole.copy()
        is_plain[self._is_whole] = self._are_plain(table).to_numpy()
        for index, matches in plain.filters:
            self._wanted[self._is_whole] &= coded(table[:, index]).coded.where(matches)
        self._stops = [*np.flatnonzero(~is_plain).tolist(), len(lines)]
        self._numbers = np.zeros(len(lines), np.intp)
        self._table = table.select(*self._types, filled=pl.sum_horizontal(pl.all().str.len_bytes() > 0))

    def _are_plain(self, table: pl.DataFrame) -> pl.Series:
        plain = self._plain
        if plain.amount is None:
            found = table[:, plain.heading[0]] != plain.heading[1]
        else:
            found = table[:, plain.amount].str.contains(f"^(?:{'|'.join(map(pl.escape_regex, plain.figure_starts))})")
        for index in plain.worded:
            starts = table[:, index].str.head(1)
            found &= starts.is_in([each for each in starts.unique() if each.isalnum()])
        return found

    def joined_with(self, rows: Sequence[int], filled: Sequence[int]) -> "Joined":
        """Once every line is read: the records that were taken, among those that were read as rows."""
        taken, self._taken = pl.concat(self._taken), []
        numbers = np.concatenate([taken["row"].to_numpy(), np.array(rows, np.intp)])
        order = np.argsort(numbers, kind="stable")
        counts = np.concatenate([taken["filled"].to_numpy(), np.array(filled, np.intp)])
        return Joined(taken, order, numbers[order], counts[order])


class Joined(NamedTuple):
    taken: pl.DataFrame
    order: Places
    rows: Places
    filled: Places

    def column(self, index: int, others: Sequence[str]) -> Cells[str]:
        """`others` are the column's cells in the records that were read as rows."""
        taken = self.taken.drop_in_place(str(index))
        series = pl.concat([taken, pl.Series(others, dtype=taken.dtype)], rechunk=True).gather(self.order)
        return Texts(series) if series.dtype == pl.String else coded(series)
