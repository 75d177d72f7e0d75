"""A report as a workbook: a sheet for each part. Amounts are numbers in crore that keep their paise."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from io import BytesIO
from typing import Any

from notation.printing import CRORE
from notation.sheets import HEADING_STYLE, Workbook, indian_format
from reports.document import NOT_SUPPLIED, Document, Row, kind_of
from reports.formats.setting import NUMBERS, ROUNDINGS, text_of

WIDEST = 60


class _Sheet:
    def __init__(self, workbook: Workbook, name: str, title: str, document: Document) -> None:
        self._book, self._sheet, self._row = workbook, workbook.add_sheet(name), 0
        self._widths: dict[int, int] = {}
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(9)
        self._sheet.fit_to_pages(1, 0)
        self.line(title, bold=True, font_size=14)
        self.line(f"{document['head']['lender']} · {document['period']}")
        self.line(f"{document['line']} · Amounts in ₹ crore", font_color="#4B5866")

    def line(self, text: str, **style: object) -> None:
        if text:
            self._sheet.write_string(self._row, 0, text, self._book.style(**style))
            self._row += 1

    def pairs(self, pairs: Iterable[Sequence[str]]) -> None:
        self._row += 1
        self._widths |= {0: 28, 1: 2 * WIDEST}
        for name, *values in pairs:
            self._sheet.write_string(self._row, 0, name, self._book.style(bold=True, valign="top"))
            self._sheet.write_string(self._row, 1, ", ".join(values), self._book.style(text_wrap=True, valign="top"))
            self._row += 1

    def table(self, table: Document) -> None:
        self._row += 1
        self.line(table["title"], bold=True, font_size=12)
        columns = [each for each in table["columns"] if each["kind"] != "bar"]
        for place, column in enumerate(columns):
            style = self._book.style(**HEADING_STYLE, align="right" if column["kind"] in NUMBERS else "left")
            self._sheet.write_string(self._row, place, column["label"], style)
            self._widen(place, column["label"])
        self._row += 1
        for row in table["rows"]:
            for place, column in enumerate(columns):
                self._cell(place, column, row)
            self._row += 1
        self.line("" if table["rows"] else table["empty"])
        self.line(table["note"], italic=True)

    def _cell(self, place: int, column: Document, row: Row) -> None:
        value, kind, text = row.get(column["key"]), kind_of(column, row), text_of(column, row)
        style: dict[str, Any] = {"bold": True, "top": 1} if row.get("style") == "total" else {}
        self._widen(place, text)
        if value in (None, "", NOT_SUPPLIED) or kind not in (*NUMBERS, "date"):
            indent = {"indent": 1} if row.get("style") == "indent" and not place else {}
            style |= {"align": "right" if kind in NUMBERS else "left", **indent}
            self._sheet.write_string(
                self._row, place, text if value or column["words"] else "", self._book.style(**style)
            )
        elif kind == "date":
            self._book.write(self._sheet, self._row, place, date.fromisoformat(value))
        else:
            number = Decimal(value) / (CRORE if kind in ROUNDINGS else 100 if kind == "percent" else 1)
            pattern = "0.00%" if kind == "percent" else indian_format(number, 0 if kind == "count" else 2)
            self._sheet.write_number(self._row, place, float(number), self._book.style(num_format=pattern, **style))

    def _widen(self, place: int, text: str) -> None:
        self._widths[place] = max(self._widths.get(place, 0), min(len(text), WIDEST))

    def close(self) -> None:
        for place, width in self._widths.items():
            self._sheet.set_column(place, place, width + 3)


def as_xlsx(document: Document, stamp: Sequence[tuple[str, str]]) -> bytes:
    workbook = Workbook(out := BytesIO())
    cover = _Sheet(workbook, "Summary" if document["summary"] else "Basis", document["title"], document)
    if summary := document["summary"]:
        points = [(name, " ".join(lines)) for name, lines in summary["points"]]
        cover.pairs([("Position", f"{summary['headline']}. {summary['detail']}"), *summary["figures"], *points])
    cover.pairs([*document["basis"], *stamp, *(("Warning", each) for each in document["warnings"])])
    cover.close()
    first = (
        [{"sheet": "Nearest", "title": document["title"], "lede": "", "tables": [summary["table"]]}] if summary else []
    )
    last = {"sheet": "Rules relied on", "title": document["title"], "lede": "", "tables": [document["relied"]]}
    for part in [*first, *document["parts"], last]:
        sheet = _Sheet(workbook, part["sheet"], part["title"], document)
        sheet.line(part["lede"])
        for table in part["tables"]:
            sheet.table(table)
        sheet.close()
    workbook.close()
    return out.getvalue()
