"""A blank workbook to fill in: a sheet for each table, with drop-downs and a note on each heading."""

from pathlib import Path
from typing import IO, Any

from xlsxwriter.utility import xl_col_to_name

from imports.reader.schema import FACILITIES, TABLES, Column
from norms.book.vocabulary import DEALER_TABLES
from notation.sheets import DATE_FORMAT, HEADING_STYLE, Workbook

ROWS = 20_000
# Excel allows two conditions in a format, which is enough for crores. Ids are text, to keep their leading zeros.
FORMATS = {"amount": r"[>=10000000]##\,##\,##\,##0.00;[>=100000]##\,##\,##0.00;#,##0.00", "date": DATE_FORMAT}
FORMATS |= dict.fromkeys(("id", "code"), "@")
GUIDE = (
    "Fill in the facilities, and any other sheet that you need. A sheet left empty is ignored.",
    "Dark headings are required. For a facility, give the counterparty's id or its name. Point at a heading for help.",
    "Amounts are rupees, unless the cell says otherwise (12.5 cr, 40 lakh) or you choose a unit when you upload it.",
    "Dates are day first. Leave out total rows. Ids must stay the same from one month to the next.",
    "Once the counterparties sheet has any rows, it must list every party that the other sheets name.",
)


def write_template(out: IO[bytes] | Path, for_dealer: bool = False) -> None:
    workbook = Workbook(out)
    workbook.add_table("Read me", ("How to use this workbook",), ([line] for line in GUIDE))
    workbook.file.worksheets()[0].set_column(0, 0, 110)
    lists: list[list[str]] = []
    for table in (each for each in TABLES.values() if for_dealer or each.name not in DEALER_TABLES):
        table = table.with_tags(("tag.state", "tag.product", "tag.branch")) if table is FACILITIES else table
        sheet = workbook.add_sheet(table.name)
        sheet.freeze_panes(1, 0)
        for index, column in enumerate(table.columns.values()):
            _heading(workbook, sheet, index, column)
            if words := [word for word in column.words if word != "given"]:
                letter = xl_col_to_name(len(lists))
                lists.append(words)
                source = f"=Choices!${letter}$1:${letter}${len(words)}"
                sheet.data_validation(1, index, ROWS, index, {"validate": "list", "source": source})
    choices = workbook.add_sheet("Choices")
    choices.hide()
    for row in range(max(map(len, lists))):
        choices.write_row(row, 0, [words[row] if row < len(words) else None for words in lists])
    workbook.close()


def _heading(workbook: Workbook, sheet: Any, index: int, column: Column) -> None:
    needed = column.required or column.name == "facility_id"
    style = HEADING_STYLE | ({"bg_color": "#1F3550", "font_color": "#FFFFFF"} if needed else {})
    cells = workbook.style(num_format=FORMATS[column.kind]) if column.kind in FORMATS else None
    sheet.set_column(index, index, max(len(column.name) + 4, 18), cells)
    sheet.write_string(0, index, column.name, workbook.style(**style))
    sheet.data_validation(
        0, index, 0, index, {"validate": "any", "input_title": column.name, "input_message": column.note}
    )
    sheet.write_comment(0, index, column.note)
