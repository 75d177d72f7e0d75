"""Columns whose heading may mean something else in a lender's file, such as "Loan Category" or "DPD"."""

from collections.abc import Callable, Sequence

from imports.reader.cells import Cells
from imports.reader.options import Layout
from imports.reader.parsing.arrears import MOST_DAYS
from imports.reader.parsing.columns import date_reader
from imports.reader.parsing.values import content, text_reader
from imports.reader.problems import quoted
from imports.reader.schema import Column
from imports.reader.sheet import Sheet
from notation.amounts import split_amount

_PLAIN_AMOUNT = r"[0-9][0-9,]*(?:\.[0-9]+)?"


def give_up_unreadable(sheet: Sheet, cells: dict[str, Sequence[str]], layout: Layout) -> None:
    """Leaves such a column unread, with a warning, unless the user chose it or headed it with our own name."""
    for name in [name for name in cells if sheet.table.columns[name].is_tentative]:
        heading, column = sheet.header.name_of(sheet.header.taken[name]), sheet.table.columns[name]
        if heading == name or name in (*layout.prefer, *layout.mapping, *layout.meanings):
            continue
        read, own = _reader(column, layout), Cells.of(cells[name])
        for cell in own.unlike(_PLAIN_AMOUNT) if column.kind == "amount" else own.distinct():
            try:
                if text := content(cell):
                    read(text)
            except ValueError:
                del cells[name], sheet.header.taken[name]
                sheet.findings.warnings.append(
                    f"{sheet.place}: the column {quoted(heading)} was not read as {name}, because it holds "
                    f"{quoted(cell)}. If that is what it is, give {Layout(prefer={name: heading}).flags()}."
                )
                break


def _reader(column: Column, layout: Layout) -> Callable[[str], object]:
    def figure(text: str) -> None:
        written = split_amount(text.removesuffix("%") if column.kind == "number" else text)
        value = written.value("rupee", "." if "." in written.decimal_marks else ",")
        if value < 0 or (column.kind == "count" and (value != int(value) or value > MOST_DAYS)):
            raise ValueError(text)

    if column.kind in ("amount", "number", "count"):
        return figure
    return date_reader(layout.dates or "dmy") if column.kind == "date" else text_reader(column, {})
