"""Sheets, and other tables on a sheet, that look like facilities and were not read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from imports.reader import guesses
from imports.reader.containers.grid import Grid
from imports.reader.doubts.wording import about, borrowers, owed, ways_to_settle
from imports.reader.options import Layout
from imports.reader.parsing import column_matching
from imports.reader.problems import BadBook, Findings, quoted
from imports.reader.schema import FACILITIES
from imports.reader.sheet import Sheet
from imports.reader.tables import header_of, read_table
from norms.doubts import Doubt
from notation.names import plain


def doubt_sheet(grid: Grid, read: Sequence[Grid], layout: Layout, findings: Findings) -> None:
    name = grid.place.sheet
    evidence, unless = (
        f"{grid.place} looks like facilities too, and was not read.",
        f"the sheet {quoted(name)} counts too",
    )
    # A user who chose the sheets by name is warned, but not stopped.
    doubt = Doubt("left_unread", f"sheet:{name}", evidence, "To count it", unless, needs_answer=not layout.sheet)
    remedy = Layout(sheet=(*(each.place.sheet for each in read), name))
    _raise_priced(doubt, remedy, grid, replace(layout, heading_rows=()), findings)


def doubt_tables(read: Sequence[Sheet], grid: Grid, layout: Layout) -> None:
    """`read` are the tables that were read from this grid."""
    known = {row for sheet in read for row in range(sheet.header.row - 1, sheet.header.row + 1)}
    others = {row: cells for sheet in read for row, cells in sheet.other_tables if row not in known}
    starts = sorted({*(sheet.header.row for sheet in read), *others})
    for row, cells in others.items():
        key = f"table:{'/'.join([word for cell in cells if (word := plain(cell))][:3])}"
        evidence = f"{grid.place}, row {row}: another table seems to start here, and was not read."
        unless = f"the table at row {row} counts too"
        doubt = Doubt("left_unread", key, evidence, "To count this second table", unless, needs_answer=True)
        remedy = Layout(heading_rows=tuple(sorted({*(sheet.header.row for sheet in read), row})))
        own = replace(layout, heading_rows=tuple(starts[starts.index(row) :]))
        _raise_priced(doubt, remedy, grid, own, read[0].findings)


def _raise_priced(doubt: Doubt, remedy: Layout, grid: Grid, layout: Layout, findings: Findings) -> None:
    """Raises the doubt with the table's amounts, read by the layout or by its own headings. Skips an empty sheet."""
    bare = replace(layout, mapping={}, prefer={}, where=(), add=(), also=(), fill=(), skip="")
    guessed = _guessed_columns(grid, bare)
    for each in (layout, replace(bare, prefer=guessed)):
        trial = replace(each, fixed={"type": "term_loan", **each.fixed}, subtotals="skip")
        with suppress(BadBook):
            if (sheet := read_table(grid, FACILITIES, trial, Findings(), lambda *_: None)) is None:
                continue
            if not len(sheet) and not layout.heading_rows:
                return
            rows = zip(borrowers(sheet), sheet.column("type"), sheet.column("outstanding"), strict=True)
            amount, supposing = owed(rows)
            if amount:
                evidence = f"{doubt.evidence} It holds {about(amount)}."
                doubt = doubt._replace(evidence=evidence, amount=amount, supposing=supposing)
                break
    if not layout.mapping and layout.prefer.keys().isdisjoint(guessed):
        remedy = replace(remedy, prefer=guessed)
    findings.doubt(doubt._replace(settle=ways_to_settle(doubt.key, doubt.settle, remedy)), remedy.remedy())


def _guessed_columns(grid: Grid, layout: Layout) -> dict[str, str]:
    if (header := header_of(grid, FACILITIES, layout)) is None:
        return {}
    column_matching.match(header, FACILITIES, layout, grid.place, Findings())
    missing = (name.rpartition(" ")[2] for name in column_matching.missing_columns(header, FACILITIES, layout))
    answers = filter(None, (guesses.column_answer(name, header) for name in missing if name != "type"))
    return {ours: theirs for answer in answers for ours, theirs in answer.prefer.items()}
