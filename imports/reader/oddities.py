"""Signs that a table which reads without a fault does not mean what was read."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from imports.reader import headings, titles
from imports.reader.figures import Amounts
from imports.reader.findings import quoted
from imports.reader.options import Layout
from imports.reader.sheet import Sheet
from imports.reader.values import tidy

SAMPLE = 1000
_FOREIGN = re.compile(r"USD|EUR|GBP|JPY|CHF|SGD|AED")
_COMMITMENT = re.compile(r"(?i)sanction|undrawn|undisbursed|unutili[sz]ed|unavailed")
_NOT_MONEY = re.compile(r"(?i)\b(?:date|dt|on|by|authority|no|ref|letter|tenor|rate)\b")


def look_over(sheet: Sheet, amounts: Amounts, layout: Layout, rows: Iterator[list[str]]) -> None:
    """`rows` are those below the headings."""
    if not amounts.units:
        return
    sample = list(islice(rows, SAMPLE))
    for doubt in (*_table_above(sheet), *_unit_in_title(sheet, amounts, layout), *_signs(sheet)):
        sheet.findings.doubt(doubt)
    # With --map, a person has said which columns count.
    for index, heading in enumerate(() if layout.mapping else sheet.header.headings):
        if index not in sheet.header.taken.values():
            _unread_column(sheet, amounts, heading, [tidy(row[index]) for row in sample if len(row) > index])


def _table_above(sheet: Sheet) -> Iterator[str]:
    """The row with the most headings is taken, and all above it for titles."""
    for number, row in enumerate(sheet.header.titles[:-1], 1):
        found = {headings.column_for(tidy(cell), sheet.table) for cell in row}
        if sheet.table.amount in found and found & {"counterparty_id", "counterparty_name"}:
            yield (
                f"{sheet.place}, row {number}: another table seems to start here, and was not read. Only the one "
                f"under row {sheet.header.row} was. Give each a sheet or a file of its own."
            )
            return


def _unit_in_title(sheet: Sheet, amounts: Amounts, layout: Layout) -> Iterator[str]:
    if layout.unit or set(amounts.units.values()) != {"rupee"}:
        return
    headed = (sheet.header.headings[index] for name, index in sheet.header.taken.items() if name in amounts.units)
    for text in (*sheet.header.title_texts, *headed):
        if titles.hints_at_unit(text):
            yield f"{sheet.place}: {quoted(text)} may give a unit, but amounts were read in rupees. See --unit."
            return


def _signs(sheet: Sheet) -> Iterator[str]:
    """Some loan systems show what a borrower owes as a negative balance."""
    balances = sheet.values.get("outstanding", ())
    below = sum(1 for each in balances if each and each < 0)
    if below > 1 and below * 2 > sum(map(bool, balances)):
        yield (
            f"{sheet.place}: most balances in {sheet.heading('outstanding')} are negative, and a negative balance "
            "counts as nothing. If they are what borrowers owe, export them without the sign."
        )


def _unread_column(sheet: Sheet, amounts: Amounts, heading: str, cells: Sequence[str]) -> None:
    said, values = f"{sheet.place}: the column {quoted(heading)} was not read", set(cells) - {""}
    units = {titles.heading_unit(each) for each in values if len(each) < 25 and titles.is_only_unit(each)}
    # "Cr" beside "Dr" is a side of the ledger.
    is_ledger = any(each.casefold() in ("dr", "dr.") for each in values)
    if not is_ledger and (other := units - {"", *amounts.units.values()}) and len(values) <= 5:
        sheet.findings.doubt(f"{said}, though it speaks of {min(other)}. Give one unit to a column, or see --unit.")
    elif "currency" in sheet.table.columns.keys() - sheet.values.keys() and any(map(_FOREIGN.fullmatch, values)):
        sheet.findings.doubt(f"{said}, though it names foreign currencies. Every amount was taken to be in rupees.")
    elif (
        sheet.table.name == "facilities"
        and sheet.values.keys().isdisjoint(("sanctioned", "undrawn"))
        and _COMMITMENT.search(heading)
        and not _NOT_MONEY.search(heading.replace("_", " "))
    ):
        sheet.findings.warnings.append(f"{said}, so no undrawn part counts. Is it sanctioned or undrawn?")
