"""One file's or sheet's records of one table, by column, each knowing where it came from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice, repeat
from typing import Any, Generic, TypeVar, overload

from imports.reader.parsing.header_row import Header
from imports.reader.problems import Findings, Place, Problem
from imports.reader.schema import Table

Row = TypeVar("Row", bound=tuple[Any, ...])


@dataclass(eq=False)
class Sheet:
    table: Table
    place: Place
    header: Header
    findings: Findings
    rows: Sequence[int]
    # What --set fills in.
    fixed: Mapping[str, str]
    values: dict[str, list[Any]] = field(default_factory=dict)
    # The records that have a fault.
    bad: set[int] = field(default_factory=set)
    # The row number and column of each fault, so that a cell is reported only once.
    faulted: set[tuple[int, str]] = field(default_factory=set)
    # By their index, the cells of columns that are not read but bear on those that are.
    unread: dict[int, list[str]] = field(default_factory=dict)
    # The row and headings of each other table on the sheet that may hold facilities.
    other_tables: list[tuple[int, list[str]]] = field(default_factory=list)
    # The facilities that --also makes of its rows.
    seconds: list["Sheet"] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> Iterable[Any]:
        return self.values.get(name) or repeat(self.default(name), len(self))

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
            kept = [index not in indexes for index in range(len(self))]
            self.bad = {new for new, old in enumerate(compress(range(len(self)), kept)) if old in self.bad}
            self.rows = list(compress(self.rows, kept))
            self.values = {name: list(compress(values, kept)) for name, values in self.values.items()}
            self.unread = {index: list(compress(cells, kept)) for index, cells in self.unread.items()}


class Rows(Sequence[Row], Generic[Row]):
    """Sheets seen as rows of a norms type. Each row is made when it is asked for, so a large book stays small."""

    def __init__(self, kind: type[Row], sheets: Sequence[Sheet]) -> None:
        self.kind, self.sheets = kind, sheets

    def __len__(self) -> int:
        return sum(map(len, self.sheets))

    def _columns(self, sheet: Sheet, take: Callable[[list[Any]], Any], fill: Callable[[Any], Any]) -> list[Any]:
        kind: Any = self.kind
        values = {sheet.table.columns[name].attribute: column for name, column in sheet.values.items()}
        return [take(values[n]) if n in values else fill(kind._field_defaults.get(n, "")) for n in kind._fields]

    def __iter__(self) -> Iterator[Row]:
        cells = (islice(zip(*self._columns(sheet, iter, repeat), strict=False), len(sheet)) for sheet in self.sheets)
        return map(tuple.__new__, repeat(self.kind), chain.from_iterable(cells))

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
