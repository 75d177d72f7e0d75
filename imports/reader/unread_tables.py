"""Sheets, and other tables on a sheet, that look like facilities and were not read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from imports.reader.containers.grid import Grid
from imports.reader.file_doubts import about, borrowers, owed, ways_to_settle
from imports.reader.findings import BadBook, Findings, quoted
from imports.reader.options import Layout
from imports.reader.schema import FACILITIES
from imports.reader.sheet import Sheet
from imports.reader.tables import read_table
from norms.doubts import Doubt
from notation.names import plain


def doubt_sheet(grid: Grid, read: Sequence[Grid], layout: Layout, findings: Findings) -> None:
    name = grid.place.sheet
    key, remedy = f"sheet:{name}", Layout(sheet=(*(each.place.sheet for each in read), name))
    evidence = f"{grid.place} looks like facilities too, and was not read."
    unless = f"the sheet {quoted(name)} counts too"
    # Whoever named the sheets is warned, but not stopped.
    doubt = Doubt("left_unread", key, evidence, ways_to_settle(key, "To count it", remedy), unless)
    if priced := _priced(doubt._replace(needs_answer=not layout.sheet), grid, replace(layout, heading_rows=())):
        findings.doubt(priced, remedy.remedy())


def doubt_tables(read: Sequence[Sheet], grid: Grid, layout: Layout) -> None:
    """`read` are the tables that were read from this grid."""
    known = {row for sheet in read for row in range(sheet.header.row - 1, sheet.header.row + 1)}
    others = {row: cells for sheet in read for row, cells in sheet.other_tables if row not in known}
    starts = sorted({*(sheet.header.row for sheet in read), *others})
    for row, cells in others.items():
        key = f"table:{'/'.join([word for cell in cells if (word := plain(cell))][:3])}"
        remedy = Layout(heading_rows=tuple(sorted({*(sheet.header.row for sheet in read), row})))
        evidence = f"{grid.place}, row {row}: another table seems to start here, and was not read."
        settle = ways_to_settle(key, "To count this second table too", remedy)
        doubt = Doubt("left_unread", key, evidence, settle, f"the table at row {row} counts too", needs_answer=True)
        if priced := _priced(doubt, grid, replace(layout, heading_rows=tuple(starts[starts.index(row) :]))):
            read[0].findings.doubt(priced, remedy.remedy())


def _priced(doubt: Doubt, grid: Grid, layout: Layout) -> Doubt | None:
    """With what the table holds, if it can be read as the others were or by its own headings. None if it is empty."""
    bare = replace(layout, mapping={}, prefer={}, where=(), add=(), also=(), fill=(), skip="")
    for each in (layout, bare):
        trial = replace(each, fixed={"type": "term_loan", **each.fixed}, subtotals="skip")
        with suppress(BadBook):
            if (sheet := read_table(grid, FACILITIES, trial, Findings(), lambda *_: None)) is None:
                continue
            if not len(sheet):
                return None
            amount, supposing = owed(
                zip(borrowers(sheet), sheet.column("type"), sheet.column("outstanding"), strict=True)
            )
            if amount:
                evidence = f"{doubt.evidence} It holds {about(amount)}."
                return doubt._replace(evidence=evidence, amount=amount, supposing=supposing)
    return doubt
