"""Splitting the plain lines of delimited text in bulk, while every other line is read as a row."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import compress
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from imports.reader.bulk.texts import Texts, coded
from imports.reader.cells import Cells
from imports.reader.containers.grid import MOST_IN_CELL
from norms.paise import Places

# In characters.
BLOCK = 4 * 1024**2


class Plain(NamedTuple):
    """The scanner's quick tests of a row, which a line must pass to be taken in bulk."""

    width: int
    # Words that no cell has, in any case.
    alarming: Sequence[str]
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

    def __init__(self, text: IO[str], delimiter: str, plain: Plain, columns: Collection[int]) -> None:
        self._text, self._delimiter, self._plain = text, delimiter, plain
        self._columns = [str(index) for index in sorted(columns)]
        self.passed = 0
        # The block in hand. `_numbers` has the row number of each line that was taken from it.
        self._lines: list[str] = []
        self._at = 0
        self._taken: list[pl.DataFrame] = []
        self._split()

    def __next__(self) -> str:
        if self._at == len(self._lines):
            self._next_block()
            if not self._lines:
                raise StopIteration
        self._at += 1
        return self._lines[self._at - 1]

    def take_run(self, number: int) -> tuple[int, int]:
        """The next row has this number. Returns how many lines were passed, and how many of those were kept."""
        start, stop = self._at, self._stops[bisect_left(self._stops, self._at)]
        if start == stop:
            return 0, 0
        self._numbers[start:stop] = np.arange(number, number + stop - start)
        self._at, self.passed = stop, self.passed + stop - start
        return stop - start, int(np.count_nonzero(self._wanted[start:stop]))

    def _next_block(self) -> None:
        numbers = (self._numbers * self._wanted)[self._is_whole]
        self._taken.append(self._table.with_columns(row=numbers).filter(numbers > 0))
        self._lines, self._at = self._text.readlines(BLOCK), 0
        self._split()

    def _split(self) -> None:
        plain, lines, mark = self._plain, pl.Series(self._lines, dtype=pl.String), rf"\x{ord(self._delimiter):02x}"
        # Cells that the `csv` module and Polars are sure to split alike.
        cell = rf'(?:"(?:[^"\r\n\x00]|"")*"|[^{mark}" \r\n\x00][^{mark}"\r\n\x00]*|)'
        is_whole = lines.str.contains(rf"^{cell}(?:{mark}{cell})*\r?\n$") & (lines.str.len_bytes() <= MOST_IN_CELL)
        is_whole &= ~lines.str.contains(f"(?i){'|'.join(map(pl.escape_regex, plain.alarming))}")
        unquoted = lines.str.replace_all('"[^"]*"', "") if lines.str.contains('"', literal=True).any() else lines
        is_whole &= unquoted.str.count_matches(self._delimiter, literal=True) == plain.width - 1
        self._is_whole = is_whole.to_numpy()
        heading = self._delimiter.join(map(str, range(plain.width))) + "\n"
        text = heading + "".join(compress(self._lines, self._is_whole.tolist()))
        table = pl.read_csv(text.encode(), separator=self._delimiter, infer_schema=False, empty_string_is_null=False)
        is_plain, self._wanted = self._is_whole.copy(), self._is_whole.copy()
        is_plain[self._is_whole] = self._are_plain(table).to_numpy()
        for index, matches in plain.filters:
            self._wanted[self._is_whole] &= coded(table[:, index]).coded.where(matches)
        self._stops = [*np.flatnonzero(~is_plain).tolist(), len(lines)]
        self._numbers = np.zeros(len(lines), np.intp)
        self._table = table.select(*self._columns, filled=pl.sum_horizontal(pl.all() != ""))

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

    def column(self, index: int, others: Sequence[str], mostly_distinct: bool = False) -> Cells[str]:
        """`others` are the column's cells in the records that were read as rows."""
        series = pl.concat([self.taken[str(index)], pl.Series(others, dtype=pl.String)], rechunk=True)
        series = series.gather(self.order) if others else series
        return Texts(series) if mostly_distinct else coded(series)
