"""Writing tables as CSV and XLSX: real numbers in Indian formats, and text that no spreadsheet will run."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, Protocol

from notation.dates import INDIA

Rows = Iterable[Sequence[object]]
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
SHEET_ROWS = 1_048_576
HEADING_STYLE = {"bold": True, "bg_color": "#E9EDF2", "bottom": 1, "valign": "top"}
DATE_FORMAT = "dd-mmm-yyyy"

_FORMULA = re.compile(r"'*\s*[-=+@\t\r]")
_ODD_START = re.compile(r"\x00\W")
_QUOTED = re.compile('[,"\r\n]')


class TextOut(Protocol):
    def write(self, text: str, /) -> object: ...


def guarded(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(headings: Sequence[str], rows: Rows, out: TextOut) -> None:
    """`out` takes text: an HttpResponse, or a file opened with newline=""."""
    writer = csv.writer(out)
    writer.writerow(map(guarded, map(str, headings)))
    writer.writerows(map(_csv_cell, row) for row in rows)


def csv_cells(texts: Sequence[str]) -> Sequence[str]:
    """Each text as `write_csv` would write it. One look at the whole column spares most columns any more."""
    whole = "\0".join(["", *texts])
    if not any(mark in whole for mark in ',"\r\n') and not _ODD_START.search(whole):
        return texts
    return ['"' + text.replace('"', '""') + '"' if _QUOTED.search(text) else text for text in map(guarded, texts)]


def _csv_cell(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, str):
        return guarded(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return _in_india(value).isoformat(" ", "seconds")
    return str(value) if isinstance(value, int | float | date) else guarded(str(value))


def _in_india(moment: datetime) -> datetime:
    return moment.astimezone(INDIA).replace(tzinfo=None) if moment.tzinfo else moment


def indian_format(number: Decimal | float, places: int = 2) -> str:
    """Excel groups by threes only, so each size of number has a format with its own commas."""
    digits = len(f"{abs(number):.{places}f}".partition(".")[0])
    whole = "##\\," * ((digits - 2) // 2) + "##0" if digits > 5 else "#,##0"
    return whole + ("." + "0" * places if places else "")


class Workbook:
    """An XLSX file being written, a row at a time and in order."""

    def __init__(self, out: IO[bytes] | Path) -> None:
        # Slow to import, and most commands write no workbook.
        import xlsxwriter

        self.file = xlsxwriter.Workbook(out, {"constant_memory": True, "use_zip64": True})
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self.file.add_format(properties)
        return self._styles[key]

    def add_sheet(self, name: str, headings: Sequence[str] = ()) -> Any:
        stem = re.sub(r"[\[\]:*?/\\]", " ", name)[:31].strip("' ") or "Sheet"
        taken = {sheet.name.lower() for sheet in self.file.worksheets()}
        names = (stem if count == 1 else f"{stem[:26]} ({count})" for count in range(1, len(taken) + 2))
        sheet = self.file.add_worksheet(next(name for name in names if name.lower() not in taken))
        for column, heading in enumerate(headings):
            sheet.write_string(0, column, str(heading), self.style(**HEADING_STYLE))
        if headings:
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
        return sheet

    def write(self, sheet: Any, row: int, column: int, value: object) -> int:
        """Writes one cell, and gives the width that it needs."""
        if value is None or value == "":
            return 0
        if isinstance(value, datetime):
            sheet.write_datetime(row, column, _in_india(value), self.style(num_format=f"{DATE_FORMAT} hh:mm"))
            return 17
        if isinstance(value, date):
            sheet.write_datetime(row, column, value, self.style(num_format=DATE_FORMAT))
            return 11
        if isinstance(value, bool) or not isinstance(value, Decimal | int | float):
            text = _csv_cell(value) if isinstance(value, bool) else str(value)
            sheet.write_string(row, column, text)
            return len(text)
        number = Decimal(str(value))
        places = 2 if isinstance(value, float) else len(f"{number:f}".partition(".")[2])
        if not isinstance(value, float) and Decimal(f"{float(number):.15g}") != number:
            # A numeric cell holds only fifteen digits, so a longer amount is written as text to keep its paise.
            sheet.write_string(row, column, f"{number:f}", self.style(align="right"))
        else:
            sheet.write_number(row, column, float(number), self.style(num_format=indian_format(number, places)))
        return len(f"{number:.{places}f}") * 4 // 3

    def add_table(self, name: str, headings: Sequence[str], rows: Rows) -> None:
        """A table too long for one sheet goes on in another."""
        widths = [len(str(heading)) + 2 for heading in headings]
        sheets, last = [self.add_sheet(name, headings)], 0
        for row in rows:
            if last == SHEET_ROWS - 1:
                sheets.append(self.add_sheet(name, headings))
                last = 0
            last += 1
            for column, value in enumerate(row):
                widths[column] = max(widths[column], self.write(sheets[-1], last, column, value))
        for sheet in sheets:
            sheet.autofilter(0, 0, last if sheet is sheets[-1] else SHEET_ROWS - 1, max(len(headings) - 1, 0))
            for column, width in enumerate(widths):
                sheet.set_column(column, column, min(width + 2, 60))

    def close(self) -> None:
        self.file.close()


def write_xlsx(sheets: Mapping[str, tuple[Sequence[str], Rows]], out: IO[bytes] | Path) -> None:
    """Decimals keep their places. `out` is a path, or a binary file such as BytesIO."""
    workbook = Workbook(out)
    for name, (headings, rows) in sheets.items():
        workbook.add_table(name, headings, rows)
    workbook.close()
