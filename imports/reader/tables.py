"""Reading one grid as one table."""

from dataclasses import replace
from itertools import islice

from imports.reader import figures, headings, oddities, totals
from imports.reader.columns import read_column
from imports.reader.containers import grid as limits
from imports.reader.containers.grid import Grid
from imports.reader.findings import Findings, refusal
from imports.reader.headings import Header
from imports.reader.options import Layout
from imports.reader.rows import Progress, Scanner
from imports.reader.schema import Table
from imports.reader.sheet import Sheet


def layout_for(table: Table, layout: Layout) -> Layout:
    """--map, --prefer, --set and --where speak of the facilities alone."""
    if table.name == "facilities":
        return layout
    return replace(layout, mapping={}, prefer={}, fixed={}, where=())


def top_rows(grid: Grid, count: int = headings.SEARCHED_ROWS) -> list[list[str]]:
    rows = list(islice(grid.rows(), count))
    for number, row in enumerate(rows, 1):
        if len(row) > limits.MOST_COLUMNS:
            raise limits.too_many_columns(grid.place, number)
        if any(len(cell) > limits.MOST_IN_CELL for cell in row):
            raise limits.cell_too_long(grid.place, number)
    return rows


def header_of(grid: Grid, table: Table, layout: Layout) -> Header | None:
    return headings.find_header(top_rows(grid), table, layout_for(table, layout))


def read_table(grid: Grid, table: Table, layout: Layout, findings: Findings, progress: Progress) -> Sheet | None:
    """None where its headings do not let it be read; `findings` then says why."""
    layout, place = layout_for(table, layout), grid.place
    findings.warnings += grid.warnings
    header = header_of(grid, table, layout)
    if header is None:
        raise refusal("It is empty.", place)
    matched = headings.match(header, table, layout, place, findings)
    where = headings.where_columns(header, layout, place, findings)
    if not matched or len(where) < len(layout.where):
        return None
    if not header.taken:
        raise refusal("None of its columns is read. Name them with --map.", place)
    headings.report(header, table, layout, place, findings)
    records = Scanner(grid, header, table, layout, findings).scan(
        islice(grid.rows(), header.row, None), where, progress
    )
    sheet = Sheet(table, place, header, findings, records.rows, layout.fixed)
    cells = records.cells
    cells.update({name: [""] * len(sheet) for name in layout.fixed.keys() - cells.keys()})
    progress(f"Checking {place}", len(sheet))
    for name in [name for name in cells if table.columns[name].kind not in figures.KINDS]:
        sheet.values[name] = read_column(sheet, table.columns[name], cells.pop(name), layout)
    amounts = figures.read_figures(sheet, cells, layout, grid.delimiter)
    amounts.heed(records.remarks)
    oddities.look_over(sheet, amounts, layout, islice(grid.rows(), header.row, None))
    dropped = (
        totals.find_subtotals(sheet, records, amounts, layout.subtotals) if table.amount in header.taken else set()
    )
    _forgive(sheet, dropped)
    totals.reconcile(sheet, records, amounts, dropped)
    sheet.bad |= dropped
    amounts.to_rupees()
    _forgive(sheet, dropped)
    sheet.drop(dropped)
    return sheet


def _forgive(sheet: Sheet, dropped: set[int]) -> None:
    """A row that turns out to be a total has no faults."""
    if rows := {sheet.rows[index] for index in dropped}:
        problems = sheet.findings.problems
        problems[:] = [problem for problem in problems if problem.place != sheet.place or problem.row not in rows]
        sheet.bad -= dropped
