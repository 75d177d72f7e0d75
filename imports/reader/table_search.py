"""Telling which file or sheet of a book holds which table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import PurePath

from imports.reader import accepted_headings, guesses
from imports.reader.containers import File
from imports.reader.containers.grid import Grid
from imports.reader.doubts import unread_tables
from imports.reader.options import Layout
from imports.reader.parsing import column_matching, header_row
from imports.reader.parsing.header_row import Header
from imports.reader.parsing.values import COMPANY, close_to, is_amount, type_named
from imports.reader.problems import BadBook, Findings, Place, quoted, refusal, some
from imports.reader.schema import EXPOSURE_TABLES, FACILITIES, MEMBERSHIPS, TABLES, TRADING, Table
from imports.reader.tables import header_of, layout_for
from norms.book.vocabulary import DAILY_FIGURES, DEALER_TABLES
from norms.doubts import Doubt
from notation.names import plain

Found = list[tuple[Table, Grid]]
_NAMES = {
    plain(other): name for name, others in accepted_headings.TABLE_NAMES.items() for other in (name, *others.split("|"))
}
_PERIOD = re.compile(
    r"(?i)(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?(?:ember)?|"
    r"oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|q[1-4]|fy)(?![a-z])|20\d\d"
)
_DATA = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip")


def table_named(name: str) -> Table | None:
    """A number after the name makes it one part of a table: facilities-2."""
    return TABLES.get(_NAMES.get(re.sub(r"(?:part)?\d{1,3}$", "", plain(name)), ""))


def _matched(grid: Grid, table: Table, layout: Layout) -> tuple[Header, list[str]] | None:
    """The grid's headings, and the required columns of the table that are missing from them."""
    header = header_of(grid, table, layout)
    if header is None or not header.score:
        return None
    own = layout_for(table, layout)
    column_matching.match(header, table, own, grid.place, Findings())
    return header, column_matching.missing_columns(header, table, own)


def holds(grid: Grid, table: Table, layout: Layout) -> bool:
    """Whether the grid has all the headings of that table, or all but one."""
    if (found := _matched(grid, table, layout)) is None:
        return False
    header, missing = found
    if table is FACILITIES and len(missing) == 1:
        return header.score >= 2 and not lists_groups(grid, layout)
    return not missing


def _plainly_loans(grid: Grid, layout: Layout) -> bool:
    """Judges by the usual headings only, since "Particulars", "ISIN" and "Market Value" appear in other tables too."""
    if (found := _matched(grid, FACILITIES, layout)) is None or found[0].is_loose:
        return False
    header, missing = found
    has_type = "type" in (*header.taken, *layout.fixed)
    return len({*missing, *["type"] * (not has_type)}) <= 1 and holds(grid, FACILITIES, layout)


def _is_meant_for(grid: Grid, table: Table, layout: Layout) -> bool:
    """Whether a grid that is named for this table holds it. One called Trading may be loans, or bonds held."""
    if table.name not in DEALER_TABLES:
        return holds(grid, table, layout)
    found = _matched(grid, table, layout)
    return found is not None and not {"duration", "flat", *DAILY_FIGURES}.isdisjoint(found[0].taken)


def lists_groups(grid: Grid, layout: Layout) -> bool:
    """A group-mapping sheet: borrowers and their groups, with no amounts."""
    found = None if layout.mapping else _matched(grid, MEMBERSHIPS, layout)
    if found is None or found[1]:
        return False
    named = {header_row.likely_column(heading, FACILITIES) for heading in found[0].headings}
    return not named & {"type", "outstanding", "facility_id", "sanctioned"} and not _has_amounts(found[0])


def _has_amounts(header: Header) -> bool:
    unread = (index for index in range(len(header.headings)) if index not in header.taken.values())
    return any(
        header_row.is_amount_heading(header.headings[index]) and any(map(is_amount, header.examples(index)))
        for index in unread
    )


def _like_loans(grid: Grid, layout: Layout) -> bool:
    own = replace(layout, heading_rows=())
    bare = replace(own, mapping={}, prefer={}, add=(), also=(), fill=())
    try:
        header = header_of(grid, FACILITIES, bare)
        if header is None or not any(map(is_amount, chain.from_iterable(header.sample))):
            return False
        if (layout.mapping or layout.prefer) and holds(grid, FACILITIES, own):
            return True
        firsts = [next(filter(None, row), "") for row in header.sample]
        has_firms = any(COMPANY.search(cell) for row in header.sample for cell in row if len(cell) < 100)
        is_summary = not has_firms and any(map(type_named, firsts)) and not _plainly_loans(grid, bare)
        return (
            any(map(header_row.is_amount_heading, header.headings))
            and not is_summary
            and bool(
                has_firms
                or type_named(grid.place.sheet)
                or header_row.starts_table(header.cells)
                or holds(grid, FACILITIES, bare)
            )
        )
    except BadBook:
        return False


def find_tables(files: Sequence[File], book: Place, layout: Layout, findings: Findings) -> Found:
    named = [(table, file) for file in files if (table := table_named(PurePath(file.name).stem))]
    others = [file for file in files if not table_named(PurePath(file.name).stem)]
    if len(files) > 1 and not named:
        others = [file for file in others if file.name.lower().endswith(_DATA)]
    if len(files) == 1 or (not named and len(others) == 1):
        return _in_one_file((others or files)[0], layout, findings)
    if layout.table:
        raise refusal("It has several files, which their names tell apart. Give --table only with one file.", book)
    if not named:
        raise refusal("No file in it is named for a table. Call them facilities.csv, capital.xlsx and so on.", book)
    for file in others:
        stem = PurePath(file.name).stem
        if (hint := close_to(stem, TABLES)) or file.name.lower().endswith(_DATA):
            said = f"{file.name} was not read, as it is not named for a table.{hint}"
            findings.doubt(Doubt("left_unread", f"file:{stem}", said, "", f"{file.name} counts too", needs_answer=True))
    stems = [plain(PurePath(file.name).stem) for _, file in named]
    if twice := [file.name for (_, file), stem in zip(named, stems, strict=True) if stems.count(stem) > 1]:
        raise refusal(f"It has the same table more than once: {', '.join(twice)}. Keep one of each.", book)
    return list(_in_named_files(named, layout, findings))


def _in_named_files(
    named: list[tuple[Table, File]], layout: Layout, findings: Findings
) -> Iterator[tuple[Table, Grid]]:
    for table, file in named:
        try:
            grids = file.grids(layout.encoding)
            own = [grid for grid in grids if table_named(grid.place.sheet) is table]
            chosen = own if own and not (table is FACILITIES and layout.sheet) else chosen_sheets(grids, table, layout)
            _note_unread([grid for grid in grids if grid not in chosen], chosen, layout, findings)
            yield from ((table, grid) for grid in chosen)
        except BadBook as error:
            findings.problems += error.problems


def _in_one_file(file: File, layout: Layout, findings: Findings) -> Found:
    grids = file.grids(layout.encoding)
    if (told := TABLES.get(layout.table, FACILITIES)) is not FACILITIES:
        chosen = chosen_sheets(grids, told, layout)
        findings.notes += [f"{grid.place} was not read." for grid in grids if grid not in chosen]
        return [(told, grid) for grid in chosen]
    by_name = table_named(PurePath(file.name).stem)
    alone = len(grids) == 1 and not layout.mapping and not layout.table and by_name is not FACILITIES
    if by_name and alone and _is_meant_for(grids[0], by_name, layout) and not _plainly_loans(grids[0], layout):
        return [(by_name, grids[0])]
    chosen = chosen_sheets(grids, FACILITIES, layout) if layout.sheet else []
    found = [(FACILITIES, grid) for grid in chosen]
    for grid in grids:
        table = table_named(grid.place.sheet)
        if table is None or grid in chosen or (chosen and table is FACILITIES) or not header_of(grid, table, layout):
            continue
        if table is TRADING and not _is_meant_for(grid, table, layout):
            continue
        # A lender's own sheet called Borrowers or Limits may be its list of loans.
        ours = plain(grid.place.sheet) == table.name and not _plainly_loans(grid, layout)
        if table is FACILITIES or ours or (holds(grid, table, layout) and not _plainly_loans(grid, layout)):
            found.append((table, grid))
    rest = [grid for grid in grids if all(grid is not taken for _, taken in found)]
    # If the book already has a table of groups, a separate list of groups is ignored, as it may be older.
    if not layout.table and not {"memberships", "counterparties"} & {table.name for table, _ in found}:
        for grid in [grid for grid in rest if not grid.hidden and lists_groups(grid, layout)]:
            findings.notes.append(f"{grid.place} lists borrowers and their groups, and was read as memberships.")
            found.append((MEMBERSHIPS, grid))
            rest.remove(grid)
    has_exposures = any(table.name in EXPOSURE_TABLES for table, _ in found)
    if not found or (not has_exposures and any(holds(grid, FACILITIES, layout) for grid in rest)):
        found.append((FACILITIES, choose(rest, FACILITIES, layout)))
    read = [grid for table, grid in found if table is FACILITIES]
    _note_unread([grid for grid in rest if grid not in read], read, layout, findings)
    return found


def chosen_sheets(grids: Sequence[Grid], table: Table, layout: Layout) -> list[Grid]:
    if not layout.sheets or table.name not in ("facilities", layout.table):
        return [choose(grids, table, replace(layout, sheet=""))]
    return list(dict.fromkeys(choose(grids, table, replace(layout, sheet=name)) for name in layout.sheets))


def choose(grids: Sequence[Grid], table: Table, layout: Layout) -> Grid:
    """Chooses the sheet that holds a table, when no sheet's name identifies it."""
    if not grids:
        raise refusal("The workbook has no sheet of cells.")
    place, names = Place(grids[0].place.file), [grid.place.sheet for grid in grids]
    may_name = table.name in ("facilities", layout.table)
    if may_name and layout.sheets and any(names):
        wanted = layout.sheets[0]
        for form in (str, plain):
            if found := [grid for grid in grids if form(grid.place.sheet) == form(wanted)]:
                return found[0]
        raise refusal(f"It has no sheet {quoted(wanted)}. Its sheets are {some(map(quoted, names), 30)}.", place)
    filled = [grid for grid in grids if header_of(grid, table, layout)] if len(grids) > 1 else list(grids)
    likely = [grid for grid in filled if holds(grid, table, layout)] if len(filled) > 1 else filled
    shown = [grid for grid in likely if not grid.hidden] or likely
    if len(shown) > 1:
        shown = [grid for grid in shown if (m := _matched(grid, table, layout)) and not m[0].is_loose] or shown
    if len(shown) == 1 or not filled:
        return (shown or grids)[0]
    names = [grid.place.sheet for grid in shown or filled]
    asked = f"Which sheet holds the {table.name}: {some(map(quoted, names), 30)}?"
    if not may_name:
        raise refusal(f"{asked} Call that sheet {table.name}.", place)
    # Sheets named after months are copies of the same book at different dates.
    is_series = any(_PERIOD.search(name) for name in names)
    remedy = (
        Layout(sheet=guesses.latest(names, layout.dates or "dmy") if is_series else tuple(names)).remedy()
        if shown
        else ""
    )
    raise refusal(f"{asked} Choose with --sheet, once for each sheet that counts.", place, remedy=remedy)


def _note_unread(grids: Sequence[Grid], read: Sequence[Grid], layout: Layout, findings: Findings) -> None:
    for grid in grids:
        if _like_loans(grid, layout):
            unread_tables.doubt_sheet(grid, read, layout, findings)
        elif hint := close_to(grid.place.sheet, TABLES, 80) * (not table_named(grid.place.sheet)):
            findings.warnings.append(f"{grid.place} was not read, as it is not named for a table.{hint}")
        else:
            findings.notes.append(f"{grid.place} was not read.")
