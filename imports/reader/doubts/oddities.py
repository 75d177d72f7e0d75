"""Signs that a table which reads without a fault does not mean what was read."""

import re
from collections.abc import Iterator
from itertools import islice

from imports.reader.containers.grid import XLS_ROWS, Grid
from imports.reader.doubts.wording import ways_to_settle
from imports.reader.options import Layout
from imports.reader.parsing import titles
from imports.reader.parsing.figures import Amounts
from imports.reader.parsing.rows import Records
from imports.reader.parsing.values import tidy
from imports.reader.problems import name_rows, quoted, some
from imports.reader.sheet import Sheet
from norms.doubts import Doubt

SAMPLE = 1000
_FOREIGN = re.compile(r"USD|EUR|GBP|JPY|CHF|SGD|AED")
_SHORT = {"short", "sell", "sold"}


def look_over(sheet: Sheet, amounts: Amounts, layout: Layout, rows: Iterator[list[str]]) -> None:
    """`rows` are those below the headings."""
    if not amounts.units:
        return
    sample = list(islice(rows, SAMPLE))
    for said in _unit_in_title(sheet, amounts, layout):
        sheet.findings.doubt(
            Doubt("contradiction", "unit", said, "", "the amounts are in that unit", needs_answer=True)
        )
    for index, heading in enumerate(sheet.header.headings):
        if index not in sheet.header.taken.values():
            _unread_column(sheet, amounts, heading, {tidy(row[index]) for row in sample if len(row) > index}, layout)


def _unit_in_title(sheet: Sheet, amounts: Amounts, layout: Layout) -> Iterator[str]:
    if layout.unit or set(amounts.units.values()) != {"rupee"}:
        return
    headed = (sheet.header.headings[index] for name, index in sheet.header.taken.items() if name in amounts.units)
    for text in (*sheet.header.title_texts, *headed):
        if titles.hints_at_unit(text):
            yield f"{sheet.place}: {quoted(text)} may give a unit, but amounts were read in rupees. See --unit."
            return


def _unread_column(sheet: Sheet, amounts: Amounts, heading: str, cells: set[str], layout: Layout) -> None:
    said, values = f"{sheet.place}: the column {quoted(heading)} was not read", cells - {""}
    few = values if len(values) <= 5 else ()
    units = {titles.heading_unit(each) for each in few if len(each) < 25 and titles.is_only_unit(each)}
    # "Cr" beside "Dr" is a side of the ledger.
    is_ledger = any(each.casefold() in ("dr", "dr.") for each in values) or "dr" in heading.casefold()
    if not is_ledger and (other := units - {"", *amounts.units.values()}):
        said, unless = f"{said}, though it speaks of {min(other)}.", f"the amounts are in {min(other)}"
        how = "Give one unit to a column."
    elif "currency" in sheet.table.columns.keys() - sheet.values.keys() and any(map(_FOREIGN.fullmatch, values)):
        said, unless = f"{said}, though it names foreign currencies.", "some amounts are in foreign currency"
        how = "Every amount was taken to be in rupees."
    elif sheet.table.name == "trading" and {each.casefold() for each in values} & _SHORT:
        said, unless = f"{said}, though it marks some positions as short.", "those positions are short"
        how = "Only a negative market value makes a position short."
    else:
        return
    key = f"column:{heading.casefold()}"
    # With --map, a person has chosen the columns, and is warned but not stopped.
    sheet.findings.doubt(
        Doubt("left_unread", key, said, ways_to_settle(key, how), unless, needs_answer=not layout.mapping)
    )


def doubt_ends(sheet: Sheet, grid: Grid, records: Records) -> None:
    """Raises doubts about data that may lie beyond the last row that was read."""
    if grid.is_full:
        said = f"{sheet.place} has {XLS_ROWS:,} rows, the most that an .xls file can hold, so it was probably cut off."
        how = "Export it again as CSV or XLSX."
        sheet.findings.doubt(
            Doubt("left_unread", "cut_off", said, how, "rows are missing from the file", needs_answer=True)
        )
    if strays := records.strays:
        key, named = "below_total", some(map(quoted, strays.values()), 4)
        said = f"{sheet.place}, {name_rows(list(strays), 8)}: amounts below the total were taken as notes ({named})."
        how = ways_to_settle(key, "If they are facilities, complete their rows.")
        sheet.findings.doubt(Doubt("left_unread", key, said, how, "the amounts below the total are owed too"))
