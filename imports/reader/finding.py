"""Telling which file or sheet of a book holds which table."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from imports.reader import headings, spellings
from imports.reader.containers import File
from imports.reader.containers.grid import Grid
from imports.reader.findings import BadBook, Findings, Place, quoted, refusal, some
from imports.reader.options import Layout
from imports.reader.schema import EXPOSURE_TABLES, FACILITIES, TABLES, Table
from imports.reader.tables import header_of, layout_for
from imports.reader.values import close_to
from notation.names import plain

Found = list[tuple[Table, Grid]]
_NAMES = {plain(other): name for name, others in spellings.TABLE_NAMES.items() for other in (name, *others.split("|"))}
_DATA = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip")


def table_named(name: str) -> Table | None:
    """A number after the name makes it one part of a table: facilities-2."""
    return TABLES.get(_NAMES.get(re.sub(r"(?:part)?\d{1,3}$", "", plain(name)), ""))


def holds(grid: Grid, table: Table, layout: Layout) -> bool:
    """Whether it has the headings of that table, or all but one of them."""
    header = header_of(grid, table, layout)
    if header is None or not header.score:
        return False
    own = layout_for(table, layout)
    headings.match(header, table, own, grid.place, Findings())
    missing = headings.missing_columns(header, table, own)
    return not missing or (table is FACILITIES and len(missing) == 1 and header.score >= 2)


def find_tables(files: Sequence[File], book: Place, layout: Layout, findings: Findings) -> Found:
    named = [(table, file) for file in files if (table := table_named(PurePath(file.name).stem))]
    others = [file for file in files if not table_named(PurePath(file.name).stem)]
    if len(files) > 1 and not named:
        others = [file for file in others if file.name.lower().endswith(_DATA)]
    if len(files) == 1 or (not named and len(others) == 1):
        return _in_one_file((others or files)[0], layout, findings)
    if not named:
        raise refusal("No file in it is named for a table. Call them facilities.csv, capital.xlsx and so on.", book)
    for file in others:
        stem = PurePath(file.name).stem
        if (hint := close_to(stem, TABLES)) or file.name.lower().endswith(_DATA):
            findings.doubt(f"{file.name} was not read, as it is not named for a table.{hint}")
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
            chosen = own if own and not (table is FACILITIES and layout.sheet) else [choose(grids, table, layout)]
            _note_unread([grid for grid in grids if grid not in chosen], layout, findings)
            yield from ((table, grid) for grid in chosen)
        except BadBook as error:
            findings.problems += error.problems


def _in_one_file(file: File, layout: Layout, findings: Findings) -> Found:
    grids = file.grids(layout.encoding)
    by_name = table_named(PurePath(file.name).stem)
    alone = len(grids) == 1 and not layout.mapping and by_name is not FACILITIES
    if by_name and alone and holds(grids[0], by_name, layout) and not holds(grids[0], FACILITIES, layout):
        return [(by_name, grids[0])]
    chosen = [choose(grids, FACILITIES, layout)] if layout.sheet else []
    found = [(FACILITIES, grid) for grid in chosen]
    for grid in grids:
        table = table_named(grid.place.sheet)
        if table is None or grid in chosen or (chosen and table is FACILITIES) or not header_of(grid, table, layout):
            continue
        # A lender's own sheet called Borrowers or Limits may be its list of loans.
        ours = plain(grid.place.sheet) == table.name and not holds(grid, FACILITIES, layout)
        if table is FACILITIES or ours or (holds(grid, table, layout) and not holds(grid, FACILITIES, layout)):
            found.append((table, grid))
    rest = [grid for grid in grids if all(grid is not taken for _, taken in found)]
    has_exposures = any(table.name in EXPOSURE_TABLES for table, _ in found)
    if not found or (not has_exposures and any(holds(grid, FACILITIES, layout) for grid in rest)):
        found.append((FACILITIES, choose(rest, FACILITIES, layout)))
    _note_unread([grid for grid in rest if grid is not found[-1][1]], layout, findings)
    return found


def choose(grids: Sequence[Grid], table: Table, layout: Layout) -> Grid:
    """The sheet that holds a table, where its name does not say."""
    if not grids:
        raise refusal("The workbook has no sheet of cells.")
    place, names = Place(grids[0].place.file), [grid.place.sheet for grid in grids]
    if table is FACILITIES and layout.sheet and any(names):
        for form in (str, plain):
            if found := [grid for grid in grids if form(grid.place.sheet) == form(layout.sheet)]:
                return found[0]
        raise refusal(f"It has no sheet {quoted(layout.sheet)}. Its sheets are {some(map(quoted, names), 30)}.", place)
    filled = [grid for grid in grids if header_of(grid, table, layout)] if len(grids) > 1 else list(grids)
    likely = [grid for grid in filled if holds(grid, table, layout)] if len(filled) > 1 else filled
    shown = [grid for grid in likely if not grid.hidden] or likely
    if len(shown) == 1 or not filled:
        return (shown or grids)[0]
    listed = some((quoted(grid.place.sheet) for grid in shown or filled), 30)
    how = "Choose with --sheet." if table is FACILITIES else f"Call that sheet {table.name}."
    raise refusal(f"Which sheet holds the {table.name}: {listed}? {how}", place)


def _note_unread(grids: Sequence[Grid], layout: Layout, findings: Findings) -> None:
    for grid in grids:
        try:
            like_loans = not layout.sheet and holds(grid, FACILITIES, layout)
        except BadBook:
            like_loans = False
        if like_loans:
            findings.doubt(f"{grid.place} looks like facilities too, and was not read. See --sheet.")
        elif hint := close_to(grid.place.sheet, TABLES, 80) * (not table_named(grid.place.sheet)):
            findings.warnings.append(f"{grid.place} was not read, as it is not named for a table.{hint}")
        else:
            findings.notes.append(f"{grid.place} was not read.")
