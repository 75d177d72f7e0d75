"""Writes one table in each kind of file. A cell is text, a number, a date or an Error."""

import csv
import io
import struct
from datetime import date
from html import escape
from zipfile import ZipFile

import xlsxwriter
import xlwt

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Error:
    def __str__(self):
        return "#DIV/0!"


def text(rows, delimiter=",", encoding="utf-8", end="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=end).writerows(rows)
    return out.getvalue().encode(encoding)


def xlsx(rows, touch_up=None, **other_sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy", "strings_to_formulas": False}) as workbook:
        for name, table in {"Sheet1": rows, **other_sheets}.items():
            sheet = workbook.add_worksheet(name)
            sheet.add_write_handler(
                Error, lambda on, row, column, *_: on.write_formula(row, column, "=1/0", None, "#DIV/0!")
            )
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        if touch_up:
            touch_up(workbook, workbook.worksheets()[0])
    return out.getvalue()


def xls(rows):
    workbook, out = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Sheet1")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, Error):
                sheet.row(number).set_cell_error(column, 0x07)
            else:
                sheet.write(
                    number, column, cell, xlwt.easyxf(num_format_str="D/M/YY" if isinstance(cell, date) else None)
                )
    workbook.save(out)
    return out.getvalue()


def zipped(files):
    out = io.BytesIO()
    with ZipFile(out, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def ods(rows):
    def cell(value):
        kind = 'office:value-type="string"'
        if isinstance(value, int | float):
            kind = f'office:value-type="float" office:value="{value}"'
        elif isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value}"'
        return f"<table:table-cell {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}{padding}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = f'<office:spreadsheet><table:table table:name="Sheet1">{body}</table:table></office:spreadsheet>'
    content = f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def html(rows):
    body = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
    return f"<html><head><style>td {{ }}</style></head><body><table>{body}</table></body></html>".encode()


def excel_2003(rows):
    body = "".join(f"<Row>{''.join(f'<Cell><Data>{escape(str(c))}</Data></Cell>' for c in row)}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="A"><Table>{body}</Table></Worksheet></Workbook>'.encode()
    )


def xlsb(rows):
    """The fewest records of [MS-XLSB] that make a workbook."""

    def record(kind, body=b""):
        numbers = (bytes([n]) if n < 128 else bytes([n & 127 | 128, n >> 7]) for n in (kind, len(body)))
        return b"".join(numbers) + body

    def wide(words):
        return struct.pack("<I", len(words.encode("utf-16-le")) // 2) + words.encode("utf-16-le")

    def cell(column, value):
        at = struct.pack("<II", column, 0)
        if isinstance(value, Error):
            return record(3, at + b"\x07")
        value = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
        return record(6, at + wide(value)) if isinstance(value, str) else record(5, at + struct.pack("<d", value))

    cells = b"".join(
        record(0, struct.pack("<I", number) + bytes(21)) + b"".join(cell(*each) for each in enumerate(row))
        for number, row in enumerate(rows)
    )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
    sheet = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Sheet1"))
    link = f'<Relationship Id="rId1" Type="{RELATIONS}/worksheet" Target="worksheets/sheet1.bin"/>'
    root = f'<Relationship Id="rId1" Type="{RELATIONS}/officeDocument" Target="xl/workbook.bin"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.bin": record(131) + record(143) + sheet + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": record(129) + extent + record(145) + cells + record(146) + record(130),
        }
    )


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods, "html": html, "excel 2003": excel_2003}
TEXTS = {
    "csv": text,
    "marked utf-8": lambda rows: text(rows, encoding="utf-8-sig", end="\r\n"),
    "utf-16 tabs": lambda rows: text(rows, "\t", "utf-16"),
    "unmarked utf-16": lambda rows: text(rows, "\t", "utf-16-be"),
    "semicolons": lambda rows: text(rows, ";"),
    "pipes, old line ends": lambda rows: text(rows, "|", end="\r"),
    "zip": lambda rows: zipped({"book/facilities.csv": text(rows), "__MACOSX/._facilities.csv": b"\0"}),
}
