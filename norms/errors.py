from collections.abc import Iterable, Mapping
from typing import NamedTuple


class CannotCalculate(Exception):
    """A figure has no answer: no usable capital, no rule in force, a proposal that lacks something."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column


class ItemFault(CannotCalculate):
    """What is wrong with a proposal's item, counted from 0: a message for each column."""

    def __init__(self, item: int, columns: Mapping[str, str]) -> None:
        super().__init__(" ".join(columns.values()), next(iter(columns)))
        self.item, self.columns = item, columns


class ColumnsMissing(ItemFault):
    """The item lacks columns that a limit depends on."""


class Fault(NamedTuple):
    """What is wrong with one row of a book: `row` indexes the book's table.

    In `capital`, `row` is the snapshot and `line` the line within it.
    """

    table: str
    row: int
    column: str
    message: str
    line: int | None = None


class RulebookError(Exception):
    """A rulebook that cannot be loaded, with every fault as "file, line N: what is wrong"."""

    def __init__(self, faults: Iterable[str]) -> None:
        self.faults = list(faults)
        super().__init__("\n".join(self.faults))
