"""Excel workbooks. Calamine reads XLSX and XLSB, after `cell_formats` has found what calamine leaves out."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from imports.reader.containers import cell_formats, grid
from imports.reader.problems import BadBook, Place, refusal


@contextmanager
def opening(place: Place) -> Iterator[None]:
    """A damaged workbook can make its parser fail in any way, even by a Rust panic, which is no Exception."""
    try:
        yield
    except (BadBook, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise grid.damaged(place) from error


def _once(read: Callable[[], list[list[str]]]) -> Callable[[], Iterator[list[str]]]:
    kept = cache(read)
    return lambda: iter(kept())


def zipped_grids(path: Path, place: Place) -> list[grid.Grid]:
    with opening(place), path.open("rb") as file:
        sheets = CalamineWorkbook.from_filelike(file).sheets_metadata
    return [
        grid.Grid(
            place._replace(sheet=sheet.name),
            _once(partial(_zipped_rows, path, place._replace(sheet=sheet.name))),
            hidden=sheet.visible != SheetVisibleEnum.Visible,
        )
        for sheet in sheets
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _zipped_rows(path: Path, place: Place) -> list[list[str]]:
    with opening(place), ZipFile(path) as archive, path.open("rb") as file:
        binary = "xl/workbook.bin" in archive.namelist()
        found = (cell_formats.of_xlsb if binary else cell_formats.of_xlsx)(archive, place.sheet)
        grid.check_extent(place, found.height, found.width)
        sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(place.sheet)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for (row, column), number_format in found.formats.items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = grid.cell_text(rows[row][column], number_format)
        for cells in rows:
            cells[:] = [cell if type(cell) is str else grid.cell_text(cell) for cell in cells]
        for (row, column), text in found.faulty.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        grid.fill_merged(rows, ((top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()))
    return rows


def xls_grids(path: Path, place: Place) -> list[grid.Grid]:
    """Reads with xlrd, which unlike calamine can tell an error cell from an empty one."""
    if path.stat().st_size > grid.MOST_UNPACKED:
        raise refusal("It is more than 500 MB of workbook, which is the limit. Save it as CSV.", place)
    content = path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise refusal("The workbook has a password. Save a copy without one.", place)
    with opening(place):
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)
    return [
        grid.Grid(
            place._replace(sheet=sheet.name),
            _once(partial(_xls_rows, sheet, place)),
            hidden=bool(sheet.visibility),
            is_full=sheet.nrows >= grid.XLS_ROWS,
        )
        for sheet in book.sheets()
    ]


def _xls_rows(sheet: Any, place: Place) -> list[list[str]]:
    book = sheet.book

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
            return grid.cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return grid.cell_text(bool(cell.value))
        return grid.cell_text(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")

    with opening(place):
        rows = [[text(cell) for cell in row] for row in sheet.get_rows()]
    grid.fill_merged(rows, ((top, bottom - 1, left) for top, bottom, left, _ in sheet.merged_cells))
    return rows
