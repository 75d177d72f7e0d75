"""Splitting the plain lines of delimited text in bulk, while every other line is read as a row."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from io import StringIO
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from imports.reader.bulk.texts import Texts, categorical, coded
from imports.reader.cells import Cells
from imports.reader.containers.grid import MOST_IN_CELL
from norms.paise import Places

# In characters.
BLOCK = 2 * 1024**2
# Polars searches one series on one core, so this many blocks, or columns, are worked on side by side.
SIDE_BY_SIDE = 2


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


class _Block:
    """Some lines, with the cells of those that are whole, and which of them are plain."""

    def __init__(self, text: str, delimiter: str, plain: Plain, types: pl.Schema) -> None:
        self.lines = lines = pl.Series([text]).str.split("\n", inclusive=True).explode(empty_as_null=False)
        # Cells that the `csv` module and Polars are sure to split alike.
        mark = rf"\x{ord(delimiter):02x}"
        cell = rf'(?:"(?:[^"\r\n\x00]|"")*"|[^{mark}" \r\n\x00][^{mark}"\r\n\x00]*|)'
        is_whole = lines.str.contains(rf"^{cell}(?:{mark}{cell}){{{plain.width - 1}}}\r?\n$")
        is_whole &= lines.str.len_bytes() <= MOST_IN_CELL
        is_whole &= ~lines.str.contains(f"(?i){plain.alarming}")
        self._is_whole = is_whole.to_numpy()
        heading = delimiter.join(map(str, range(plain.width)))
        text = f"{heading}\n{text if is_whole.all() else lines.filter(is_whole).str.join('').item()}"
        table = pl.read_csv(text.encode(), separator=delimiter, infer_schema=False, empty_string_is_null=False)
        # `wanted` are the lines that pass every --where.
        is_plain, self.wanted = self._is_whole.copy(), self._is_whole.copy()
        is_plain[self._is_whole] = _are_plain(table, plain).to_numpy()
        for index, matches in plain.filters:
            self.wanted[self._is_whole] &= coded(table[:, index]).coded.where(matches)
        self.stops: list[int] = [*np.flatnonzero(~is_plain).tolist(), len(lines)]
        # The row number of each line that has been taken.
        self.numbers = np.zeros(len(lines), np.intp)
        kept = (pl.col(name).cast(kind) for name, kind in types.items())
        self._table = table.select(*kept, filled=pl.sum_horizontal(pl.all().str.len_bytes() > 0))

    def taken(self) -> pl.DataFrame:
        numbers = (self.numbers * self.wanted)[self._is_whole]
        return self._table.with_columns(row=numbers).filter(numbers > 0)


def _are_plain(table: pl.DataFrame, plain: Plain) -> pl.Series:
    if plain.amount is None:
        found = table[:, plain.heading[0]] != plain.heading[1]
    else:
        found = table[:, plain.amount].str.contains(f"^(?:{'|'.join(map(pl.escape_regex, plain.figure_starts))})")
    for index in plain.worded:
        starts = table[:, index].str.head(1)
        if others := [each for each in starts.unique() if not each.isalnum()]:
            found &= ~starts.is_in(others)
    return found


def _blocks(text: IO[str], delimiter: str, plain: Plain, types: pl.Schema) -> Iterator[_Block]:
    """The last has no lines."""
    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
        ahead, block = deque[Future[_Block]](), "start"
        while block:
            block = text.read(BLOCK) + text.readline()
            ahead.append(pool.submit(_Block, block, delimiter, plain, types))
            if len(ahead) > SIDE_BY_SIDE:
                yield ahead.popleft().result()
    yield from (each.result() for each in ahead)


class Lines(Iterator[str]):
    """A file's lines, for the `csv` module. Between two rows, `take_run` takes the plain lines that come next."""

    def __init__(self, text: IO[str], delimiter: str, plain: Plain, columns: Mapping[int, bool]) -> None:
        """`columns` are those to keep, each with whether most of its cells differ."""
        types = pl.Schema({str(at): pl.String() if varied else categorical() for at, varied in columns.items()})
        self._blocks = _blocks(text, delimiter, plain, types)
        # The block in hand, and the place of its next line.
        self._block, self._at = next(self._blocks), 0
        self._taken: list[pl.DataFrame] = []
        self.passed = 0
        # What is left of a line that has a carriage return inside it, last first.
        self._pieces: list[str] = []

    def __next__(self) -> str:
        if not self._pieces:
            self._turn()
            if self._block.lines.is_empty():
                raise StopIteration
            self._pieces = StringIO(self._block.lines[self._at], newline="").readlines()[::-1]
            self._at += 1
        return self._pieces.pop()

    def _turn(self) -> None:
        """Goes on to the next block, if this one is used up."""
        if self._at and self._at == len(self._block.lines):
            self._taken.append(self._block.taken())
            self._block, self._at = next(self._blocks), 0

    def take_run(self, number: int) -> tuple[int, int]:
        """The next row has this number. Returns how many lines were passed, and how many of those were kept."""
        if self._pieces:
            return 0, 0
        self._turn()
        block = self._block
        start, stop = self._at, block.stops[bisect_left(block.stops, self._at)]
        if start == stop:
            return 0, 0
        block.numbers[start:stop] = np.arange(number, number + stop - start)
        self._at, self.passed = stop, self.passed + stop - start
        return stop - start, int(np.count_nonzero(block.wanted[start:stop]))

    def joined_with(self, rows: Sequence[int], filled: Sequence[int], cells: Mapping[int, Sequence[str]]) -> "Joined":
        """Once every line is read: the records that were taken, among these that were read as rows."""
        whole, self._taken = pl.concat(self._taken), []
        numbers = np.concatenate([whole["row"].to_numpy(), np.array(rows, np.intp)])
        order = np.argsort(numbers, kind="stable")
        counts = np.concatenate([whole["filled"].to_numpy(), np.array(filled, np.intp)])
        taken, places = {index: whole.drop_in_place(str(index)) for index in cells}, pl.Series(order, dtype=pl.UInt32)

        def column(index: int) -> Cells[str]:
            series = taken.pop(index)
            if rows:
                series = series.append(pl.Series(cells[index], dtype=series.dtype)).gather(places)
            return Texts(series) if series.dtype == pl.String else coded(series)

        with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
            return Joined(numbers[order], counts[order], dict(zip(cells, pool.map(column, cells), strict=True)))


class Joined(NamedTuple):
    rows: Places
    filled: Places
    columns: Mapping[int, Cells[str]]
