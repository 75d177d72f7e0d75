"""Reading one grid as one table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from imports.reader.cells import Cells
from imports.reader.containers import grid as limits
from imports.reader.containers.grid import Grid
from imports.reader.doubts import contradictions, given_once, oddities, unread_columns
from imports.reader.options import Layout
from imports.reader.parsing import balances, column_matching, figures, header_row, securities, tentative, totals
from imports.reader.parsing.columns import read_column
from imports.reader.parsing.filling import Filler
from imports.reader.parsing.header_row import Header
from imports.reader.parsing.rows import Progress, Records, Scanner, amount_columns
from imports.reader.problems import Findings, name_rows, refusal
from imports.reader.schema import FACILITIES, Column, Table
from imports.reader.sheet import Sheet
from norms.book.tags import PREFIX, tags_text


def layout_for(table: Table, layout: Layout) -> Layout:
    """Most options apply to facilities only. Options about rows also apply to the table that --table names."""
    if table.name in ("facilities", "proposals"):
        return layout
    layout = replace(layout, mapping={}, prefer={}, fixed={}, add=(), also=(), fill=(), sign="")
    return layout if layout.table == table.name else replace(layout, where=(), heading_rows=(), skip="")


def layouts_by_table(grids: Sequence[Grid], layout: Layout) -> dict[Grid, list[Layout]]:
    """A layout for each facilities table on each sheet. --prefer, --add and --also apply where their heading is."""
    if len(grids) > 1 and layout.skip:
        raise refusal("Rows can be skipped by number where only one sheet is read. Leave them out with --where.")
    starts = layout.heading_rows
    layouts = [replace(layout, heading_rows=starts[at:]) for at in range(len(starts) or 1)]
    if len(grids) * len(layouts) < 2 or not (layout.prefer or layout.add or layout.also):
        return dict.fromkeys(grids, layouts)
    headers = {grid: [header_of(grid, FACILITIES, each) for each in layouts] for grid in grids}
    found = [header for each in headers.values() for header in each if header]

    def own(header: Header | None, pairs: Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
        return tuple(
            (ours, theirs)
            for ours, theirs in pairs
            if (header and header.find(theirs)) or not any(other.find(theirs) for other in found)
        )

    def fitted(each: Layout, header: Header | None) -> Layout:
        prefer = dict(own(header, each.prefer.items()))
        return replace(each, prefer=prefer, add=own(header, each.add), also=own(header, each.also))

    return {grid: list(map(fitted, layouts, headers[grid])) for grid in grids}


def top_rows(grid: Grid, count: int = header_row.SEARCHED_ROWS) -> list[list[str]]:
    rows = list(islice(grid.rows(), count))
    for number, row in enumerate(rows, 1):
        if len(row) > limits.MOST_COLUMNS:
            raise limits.too_many_columns(grid.place, number)
        if any(len(cell) > limits.MOST_IN_CELL for cell in row):
            raise limits.cell_too_long(grid.place, number)
    return rows


def header_of(grid: Grid, table: Table, layout: Layout) -> Header | None:
    layout = layout_for(table, layout)
    rows = top_rows(grid, max([header_row.SEARCHED_ROWS, *layout.heading_rows[:1]]) + header_row.SEARCHED_ROWS)
    return header_row.find_header(rows, table, layout)


def read_table(grid: Grid, table: Table, layout: Layout, findings: Findings, progress: Progress) -> Sheet | None:
    """None where its headings do not let it be read; `findings` then says why.

    Of several `layout.heading_rows`, the first starts this table and the second ends it.
    """
    layout, place = layout_for(table, layout), grid.place
    findings.warnings += [each for each in grid.warnings if each not in findings.warnings]
    header = header_of(grid, table, layout)
    if header is None:
        raise refusal("It is empty.", place)
    matched = column_matching.match(header, table, layout, place, findings)
    where = column_matching.where_columns(header, layout, place, findings)
    if not matched or len(where) < len(layout.where):
        return None
    if not header.taken:
        raise refusal("None of its columns is read. Name them with --map.", place)
    column_matching.report(header, table, layout, place, findings)
    is_loans, fixed = table.name == "facilities", layout.fixed
    if header.titled_type and "type" not in (*header.taken, *fixed, *layout.fill):
        fixed = {**fixed, "type": header.titled_type}
        findings.notes.append(f"{place}: the type is {header.titled_type}, as the sheet's name or title says.")
    side, credit = balances.side_column(header), balances.credit_column(header)
    roles = unread_columns.watch(header, layout) if is_loans else {}
    roles = {index: role for index, role in roles.items() if index not in (side, credit)}
    watched = [*roles, *(index for index in (side, credit) if index is not None)]
    table = balances.with_added_columns(table, layout).with_tags((*header.taken, *fixed, *layout.fill))
    records = _scan(Scanner(grid, header, table, layout, findings, watched), where, progress)
    sheet = Sheet(table, place, header, findings, records.rows, fixed, unread=records.unread)
    progress(f"Checking {place}", len(sheet))
    amounts = _read_cells(sheet, records, grid, layout)
    if side is not None:
        balances.apply_sides(sheet, side)
    _drop_totals(sheet, records, amounts, layout)
    oddities.doubt_ends(sheet, grid, records)
    if is_loans:
        _look_over_facilities(
            sheet, records, roles, amounts, layout, side is not None or "outstanding" in amounts.ledgers
        )
    return sheet


def _scan(scanner: Scanner, where: list[int], progress: Progress) -> Records:
    grid, header, layout = scanner.grid, scanner.header, scanner.layout
    end = layout.heading_rows[1] - 1 if layout.heading_rows[1:] else None
    # With one column, an empty line would look like an empty cell.
    if grid.open_large and scanner.width > 1 and not (end or layout.skipped_rows or layout.fill):
        with grid.open_large() as text:
            return scanner.scan_in_bulk(text, where, progress)
    rows: Iterator[list[str]] = islice(grid.rows(), header.row, end)
    if skipped := layout.skipped_rows:
        rows = ([] if number in skipped else row for number, row in enumerate(rows, header.row + 1))
        scanner.findings.notes.append(f"{grid.place}: skipped {name_rows(list(skipped))}, as asked.")
    if layout.fill:
        rows = Filler(header, layout.fill, amount_columns(header, scanner.table)).rows(rows)
        scanner = Scanner(grid, header, scanner.table, layout, scanner.findings, scanner.watched)
    return scanner.scan(rows, where, progress)


def _read_cells(sheet: Sheet, records: Records, grid: Grid, layout: Layout) -> figures.Amounts:
    cells, columns = records.cells, sheet.table.columns
    tentative.give_up_unreadable(sheet, cells, layout)
    cells.update({name: Cells.constant("", len(sheet)) for name in sheet.fixed.keys() - cells.keys()})
    for name in [name for name in cells if columns[name].kind not in figures.KINDS]:
        sheet.values[name] = read_column(sheet, columns[name], cells.pop(name), layout)
    _gather_tags(sheet)
    if sheet.table.name == "facilities" and "type" not in sheet.values:
        securities.type_by_isin(sheet)
    if sheet.table.name == "memberships":
        sheet.values.setdefault("counterparty_id", sheet.column("counterparty_name"))
    balances.excuse_blanks(sheet, cells, layout)
    if not grid.delimiter:
        contradictions.cell_formats(sheet, cells)
    amounts = figures.read_figures(sheet, cells, layout, grid.delimiter)
    amounts.heed(records.remarks)
    oddities.look_over(sheet, amounts, layout, islice(grid.rows(), sheet.header.row, None))
    return amounts


def _gather_tags(sheet: Sheet) -> None:
    """A facility keeps all its tags in one field."""
    if columns := [name for name in sheet.values if name.startswith(PREFIX)]:
        names, rows = [each.removeprefix(PREFIX) for each in columns], Cells.zipped(*map(sheet.values.pop, columns))
        sheet.values["tags"] = rows.map(lambda cells: tags_text(dict(zip(names, cells, strict=True))))
        sheet.table = sheet.table.with_columns(Column("tags", "text", ""))


def _drop_totals(sheet: Sheet, records: Records, amounts: figures.Amounts, layout: Layout) -> None:
    has_amount = sheet.table.amount in sheet.header.taken
    dropped = totals.find_subtotals(sheet, records, amounts, layout.subtotals) if has_amount else set()
    _forgive(sheet, dropped)
    totals.reconcile(sheet, records, amounts, dropped)
    if sheet.table.name == "facilities":
        securities.ask_about_other_rows(sheet, records.subtotals, layout)
    sheet.bad |= dropped
    amounts.to_rupees()
    _forgive(sheet, dropped)
    sheet.drop(dropped)


def _look_over_facilities(
    sheet: Sheet, records: Records, roles: dict[int, str], amounts: figures.Amounts, layout: Layout, is_sided: bool
) -> None:
    header = sheet.header
    above = {row: header.titles[row - 1] for row in header.tables_above}
    sheet.other_tables = sorted((above | records.other_tables).items())
    if layout.sign == "reversed":
        balances.reverse_signs(sheet, layout, is_sided)
    sheet.seconds = balances.fold_added(sheet, layout)
    if not len(sheet):
        return
    given_once.ask_about_blank_borrowers(sheet, records)
    for index in (index for index, role in roles.items() if role == "as_on"):
        contradictions.several_dates(sheet, index, layout)
    if sheet.bad:
        return
    contradictions.negative_balances(sheet, layout, is_sided)
    contradictions.several_titled_dates(sheet, records.dates, layout)
    contradictions.closed_with_balance(sheet)
    contradictions.repeated_tranches(sheet)
    unread_columns.look_over(sheet, roles, amounts.units["outstanding"], layout)
    if "group" not in layout.fill:
        given_once.doubt_groups(sheet, records)
    sheet.unread = {}


def _forgive(sheet: Sheet, dropped: set[int]) -> None:
    """Drops the faults of rows that turned out to be totals."""
    if rows := {sheet.rows[index] for index in dropped}:
        problems = sheet.findings.problems
        problems[:] = [problem for problem in problems if problem.place != sheet.place or problem.row not in rows]
        sheet.bad -= dropped
