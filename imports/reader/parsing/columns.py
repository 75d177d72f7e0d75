"""Reading a column of words, ids or dates. A value that repeats is read once."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from imports.reader.cells import Cells
from imports.reader.options import Layout
from imports.reader.parsing.values import NOTHING, Mendable, UnknownWord, content, is_ditto, text_reader, tidy
from imports.reader.problems import Problem
from imports.reader.schema import PROPOSALS, Column
from imports.reader.sheet import Sheet
from notation.dates import ORDERS, from_serial, parse_date

# Text that needs no tidying.
_PLAIN_TEXT = "[0-9]+|[A-Za-z][A-Za-z0-9_/&.,()-]*(?: [!-~]+)*"
_NO_NAME = NOTHING | {"do", "do.", "ditto", "same as above"}
# A ditto mark here would make a party or a group of that name.
_NAMING = ("counterparty_id", "counterparty_name", "group")
DASHES = "[-\u2013\u2014]+"
_PLAIN_ID = "[A-Za-z0-9][A-Za-z0-9_/-]*"


def read_distinct(
    sheet: Sheet, column: Column, cells: Cells[str], distinct: Iterable[str], read: Callable[[str], Any]
) -> dict[str, Any]:
    """Parses each distinct cell once. An unreadable value is a fault on every row that has it."""
    blank = sheet.default(column.name)
    if column.name in sheet.fixed:
        try:
            given = content(sheet.fixed[column.name])
            blank = blank if not given or (value := read(given)) is None else value
        except ValueError as error:
            sheet.findings.fault(Problem(f"--set {column.name}={sheet.fixed[column.name]}: {error}"))
            sheet.bad.update(range(len(sheet)))
    needed = column.required and blank in (None, "") and column.name not in sheet.fixed
    found: dict[str, Any] = {}
    errors: dict[str, ValueError] = {}
    for cell in distinct:
        try:
            text = content(cell)
            if column.kind == "amount" and re.fullmatch(f"(?i)nil|{DASHES}", tidy(cell)):
                text = "0"
            if column.name in _NAMING and is_ditto(text) and text != "DO":
                raise _ditto(sheet, column)
            value = read(text) if text else None
            if value is None and (needed or (column.required and column.kind == "amount" and tidy(cell))):
                raise ValueError(_needed(column))
            found[cell] = blank if value is None else value
        except ValueError as error:
            found[cell], errors[cell] = sheet.default(column.name), error
    report_errors(sheet, column, cells, errors)
    return found


def _ditto(sheet: Sheet, column: Column) -> ValueError:
    message = "A ditto mark is not read. Repeat the value above."
    if sheet.table.name == "facilities":
        return Mendable(f"{message} Or give --fill {column.name}.", fill=[column.name])
    return ValueError(message)


def _needed(column: Column) -> str:
    if column is PROPOSALS.columns["amount"]:
        return "Give the amount proposed."
    return "An amount is needed. If there is none, write 0 or Nil." if column.kind == "amount" else "A value is needed."


def report_errors(sheet: Sheet, column: Column, cells: Cells[str], errors: Mapping[str, ValueError]) -> None:
    for index in cells.rows_with(errors):
        error = errors[cell := cells[index]]
        remedy = error.remedy if isinstance(error, Mendable) else ""
        sheet.fault(index, column.name, str(error), cell, isinstance(error, UnknownWord), remedy)


def read_column(sheet: Sheet, column: Column, texts: Sequence[str], layout: Layout) -> Cells[Any]:
    cells = Cells.of(texts)
    if column.name == sheet.table.key and not cells.unlike(_PLAIN_ID, NOTHING):
        return cells
    read = date_reader(layout.dates or "dmy") if column.kind == "date" else None
    read = read or text_reader(column, layout.meanings.get(column.name, {}))
    is_free = column.kind in ("id", "text") and column.name != "group"
    found = read_distinct(
        sheet, column, cells, cells.unlike(_PLAIN_TEXT, _NO_NAME) if is_free else cells.distinct(), read
    )
    return cells if all(cell == value for cell, value in found.items()) else cells.replaced(found)


def date_reader(order: str) -> Callable[[str], Any]:
    other = next(each for each in ORDERS if each != order)

    def read(text: str) -> date:
        if re.fullmatch(r"\d{5,6}(\.\d+)?", text):
            return from_serial(float(text))
        try:
            return parse_date(text, order)
        except ValueError:
            parse_date(text, other)
        message = f"This is a date only if read {ORDERS[other]}. If the file's dates are so, give --dates {other}."
        raise Mendable(message, dates=other)

    return read
