"""A workbook of a book's faults: a list, and the faulty rows themselves with their cells marked."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

from xlsxwriter.utility import xl_col_to_name

from imports.reader.containers import open_files
from imports.reader.containers.grid import Grid
from imports.reader.problems import BadBook, Place, Problem
from notation.sheets import Workbook

# A small file is copied whole, so it can be fixed in place. For a larger file, only its top and faulty rows are copied.
COPIED_WHOLE = 20_000
TOP_ROWS = 20
MARKED = {"bg_color": "#FFC7CE", "font_color": "#9C0006", "bold": True}


def write_faults(error: BadBook, path: Path, out: IO[bytes] | Path, name: str = "", encoding: str = "") -> None:
    workbook = Workbook(out)
    listed = (
        (*(p.place or ("", "")), p.row, "" if p.cell is None else xl_col_to_name(p.cell), p.column, p.value, p.message)
        for p in error.problems
    )
    workbook.add_table("Faults", ("File", "Sheet", "Row", "Cell", "Column", "Value", "What is wrong"), listed)
    by_place: defaultdict[Place, defaultdict[int, list[Problem]]] = defaultdict(lambda: defaultdict(list))
    for problem in error.problems:
        if problem.place and problem.row:
            by_place[problem.place][problem.row].append(problem)
    for grid in _grids(path, name, encoding, set(by_place)):
        # What stopped the file being read is in the list already.
        with suppress(BadBook):
            _copy(grid, by_place[grid.place], workbook)
    workbook.close()


def _grids(path: Path, name: str, encoding: str, places: set[Place]) -> Iterator[Grid]:
    with suppress(BadBook), open_files(path, name) as files:
        for file in (file for file in files if any(place.file == file.name for place in places)):
            yield from (grid for grid in file.grids(encoding) if grid.place in places)


def _copy(grid: Grid, faulty: dict[int, list[Problem]], workbook: Workbook) -> None:
    sheet = workbook.add_sheet(grid.place.sheet or Path(grid.place.file).stem)
    width = max(map(len, islice(grid.rows(), 100)), default=0)
    sheet.set_column(0, width, 18)
    whole = not any(True for _ in islice(grid.rows(), COPIED_WHOLE, None))
    kept = (each for each in enumerate(grid.rows(), 1) if whole or each[0] <= TOP_ROWS or each[0] in faulty)
    for at, (number, cells) in enumerate(kept):
        problems = faulty.get(number, [])
        marked = {problem.cell for problem in problems}
        for column, cell in enumerate([*cells, *[""] * (width - len(cells))]):
            if cell or column in marked:
                sheet.write_string(at, column, cell, workbook.style(**MARKED) if column in marked else None)
        if problems:
            said = " ".join(f"{p.column}: {p.message}" if p.column else p.message for p in problems)
            sheet.write_string(
                at, max(width, len(cells)), f"Row {number}. {said}", workbook.style(font_color="#9C0006")
            )
