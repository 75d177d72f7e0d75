"""One file's or sheet's records of one table, by column, each knowing where it came from."""

from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, repeat
from typing import Any, Generic, TypeVar, overload

import numpy as np

from imports.reader import cells
from imports.reader.cells import Cells, Money, kept
from imports.reader.parsing.header_row import Header
from imports.reader.problems import Findings, Place, Problem
from imports.reader.schema import Table
from norms.book.columns import AMOUNTS, FacilityColumns
from norms.book.rows import Facility

Row = TypeVar("Row", bound=tuple[Any, ...])
# In paise. A frame cannot hold more, and validation will refuse it.
_ABSURD = 10**36


@dataclass(eq=False)
class Sheet:
    table: Table
    place: Place
    header: Header
    findings: Findings
    rows: Sequence[int]
    # What --set fills in.
    fixed: Mapping[str, str]
    values: dict[str, Sequence[Any]] = field(default_factory=dict)
    # The records that have a fault.
    bad: set[int] = field(default_factory=set)
    # The row number and column of each fault, so that a cell is reported only once.
    faulted: set[tuple[int, str]] = field(default_factory=set)
    # By their index, the cells of columns that are not read but bear on those that are.
    unread: dict[int, Sequence[str]] = field(default_factory=dict)
    # The row and headings of each other table on the sheet that may hold facilities.
    other_tables: list[tuple[int, list[str]]] = field(default_factory=list)
    # The facilities that --also makes of its rows.
    seconds: list["Sheet"] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> Sequence[Any]:
        return self.values.get(name) or Cells.constant(self.default(name), len(self))

    def cells(self, name: str) -> Cells[Any]:
        return Cells.of(self.column(name))

    def money(self, name: str) -> Money:
        return Money.of(self.column(name))

    def editable(self, name: str) -> list[Any]:
        """The column as a list, in which single cells can be changed."""
        if not isinstance(column := self.column(name), list):
            column = self.values[name] = list(column)
        return column

    def default(self, name: str) -> Any:
        column = self.table.columns[name]
        blank = "" if column.kind in ("id", "text", "code", "choice", "currency") else None
        return self.table.defaults.get(column.attribute, blank)

    def heading(self, name: str) -> str:
        if name not in self.header.taken:
            return name
        theirs = self.header.name_of(self.header.taken[name])
        return theirs if theirs == name or ":" in name else f"{theirs} ({name})"

    def fault(
        self, index: int, name: str, message: str, value: str | None = None, unknown: bool = False, remedy: str = ""
    ) -> None:
        self.bad.add(index)
        if (self.rows[index], name) in self.faulted:
            return
        if not self.findings.unlisted:
            self.faulted.add((self.rows[index], name))
        cell = self.header.taken.get(name)
        shown = None if cell is None and not value else value
        row, unknown_in = self.rows[index], name if unknown else ""
        self.findings.fault(Problem(message, self.place, row, self.heading(name), shown, cell, unknown_in, remedy))

    def drop(self, indexes: set[int]) -> None:
        if indexes:
            stay = np.ones(len(self), bool)
            stay[list(indexes)] = False
            self.bad = set((np.cumsum(stay) - 1)[list(self.bad - indexes)].tolist())
            self.rows = array("I", np.asarray(self.rows, "I")[stay].tobytes())
            self.values = {name: kept(values, stay) for name, values in self.values.items()}
            self.unread = {index: kept(unread, stay) for index, unread in self.unread.items()}


class Rows(Sequence[Row], Generic[Row]):
    """Sheets seen as rows of a norms type. Each row is made when it is asked for, so a large book stays small."""

    def __init__(self, kind: type[Row], sheets: Sequence[Sheet]) -> None:
        self.kind, self.sheets = kind, sheets

    def __len__(self) -> int:
        return sum(map(len, self.sheets))

    def _columns(self, sheet: Sheet, take: Callable[[Sequence[Any]], Any], fill: Callable[[Any], Any]) -> list[Any]:
        kind: Any = self.kind
        values = {sheet.table.columns[name].attribute: column for name, column in sheet.values.items()}
        return [take(values[n]) if n in values else fill(kind._field_defaults.get(n, "")) for n in kind._fields]

    def __iter__(self) -> Iterator[Row]:
        rows = (islice(zip(*self._columns(sheet, iter, repeat), strict=False), len(sheet)) for sheet in self.sheets)
        return map(tuple.__new__, repeat(self.kind), chain.from_iterable(rows))

    def locate(self, index: int) -> tuple[Sheet, int]:
        index += len(self) if index < 0 else 0
        for sheet in self.sheets:
            if 0 <= index < len(sheet):
                return sheet, index
            index -= len(sheet)
        raise IndexError(index)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[each] for each in range(*index.indices(len(self)))]
        sheet, at = self.locate(index)
        return tuple.__new__(self.kind, self._columns(sheet, lambda column: column[at], lambda default: default))


def facilities_of(sheets: Sequence[Sheet]) -> FacilityColumns:
    """A frame if there are many, so that no row need be made."""
    rows = Rows(Facility, sheets)
    names = [name for name in Facility._fields if any(name in sheet.values for sheet in sheets)]
    sizes = (np.abs(sheet.money(name).paise).max(initial=0) for sheet in sheets for name in AMOUNTS if name in names)
    if not rows or len(rows) < cells.BULK_ROWS or max(sizes) >= _ABSURD:
        return FacilityColumns(rows)
    from imports.reader.bulk.texts import facility_frame

    def column(sheet: Sheet, name: str) -> Sequence[Any]:
        return sheet.values.get(name) or Cells.constant(Facility._field_defaults.get(name, ""), len(sheet))

    return facility_frame({name: [column(sheet, name) for sheet in sheets] for name in names})
