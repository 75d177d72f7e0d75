import io
import re
from datetime import date
from decimal import Decimal
from zipfile import ZipFile

import openpyxl
import pytest

from imports.reader.containers import grid
from imports.reader.template import write_template
from tests.imports.reader import writers

HEADINGS = ["Loan A/c No", "Borrower Name", "Facility Type", "POS", "Maturity Date"]
ROWS = [HEADINGS, [1001, "गंगा टेक्सटाइल्स", "TL", 1234.5, date(2030, 2, 1)], ["007", "Sen, Das & Co", "NCD", 75, ""]]
SIMPLE = "counterparty_id,type,outstanding\n"


@pytest.mark.parametrize("kind", [*writers.WORKBOOKS, *writers.TEXTS])
def test_every_kind_of_file_is_told_by_its_content(read, kind):
    facilities = read((writers.WORKBOOKS | writers.TEXTS)[kind](ROWS)).book.facilities
    assert [(f.facility_id, f.counterparty_id, f.type, f.outstanding, f.maturity) for f in facilities] == [
        ("1001", "गंगा टेक्सटाइल्स", "term_loan", Decimal("1234.50"), date(2030, 2, 1)),
        ("007", "Sen, Das & Co", "bond", 75, None),
    ]


@pytest.mark.parametrize("kind", writers.WORKBOOKS)
def test_an_error_cell_is_never_blank(refusal, kind):
    rows = [["counterparty_id", "type", "outstanding", "undrawn"], ["A", "TL", 5, writers.Error()]]
    message = refusal(writers.WORKBOOKS[kind](rows))
    assert "row 2, column undrawn" in message
    assert "spreadsheet error" in message


def test_a_formula_needs_a_saved_value(read, refusal):
    workbook, out = openpyxl.Workbook(), io.BytesIO()
    for row in (["counterparty_id", "type", "outstanding", "undrawn"], ["A", "TL", 5, "=C2*2"]):
        workbook.active.append(row)
    workbook.save(out)
    assert "no saved value" in refusal(out.getvalue())
    rows = [["counterparty_id", "type", "outstanding"], ["A", "TL"]]
    assert "no saved value" in refusal(writers.xlsx(rows, lambda _, sheet: sheet.write_formula("C2", "=2+3")))
    saved = writers.xlsx(rows, lambda _, sheet: sheet.write_formula("C2", "=2+3", None, 5))
    assert read(saved).book.facilities[0].outstanding == 5


def test_formats_and_merges_that_carry_meaning(read):
    def touch_up(workbook, sheet):
        sheet.write("A2", 42, workbook.add_format({"num_format": "00000"}))
        sheet.write("D2", 0.51, workbook.add_format({"num_format": "0.0%"}))
        sheet.merge_range("E2:E3", "Tapti")

    rows = [["counterparty_id", "type", "outstanding", "stake_percent", "group"], ["", "equity", 5], ["B", "TL", 6]]
    book = read(writers.xlsx(rows, touch_up)).book
    assert (book.facilities[0].counterparty_id, book.facilities[0].stake_percent) == ("00042", 51)
    assert [each[:2] for each in book.memberships] == [("Tapti", "00042"), ("Tapti", "B")]


def test_windows_1252_is_read_and_another_code_page_is_a_question(read, refusal):
    assert read(f"{SIMPLE}Café – Añil,TL,5\n".encode("cp1252")).book.facilities[0].counterparty_id == "Café – Añil"
    assert "--encoding" in refusal(f"{SIMPLE}锋汗居逛锋汗居逛,TL,5\n".encode("gbk"))
    cyrillic = f"{SIMPLE}Подшипник,TL,5\n".encode("cp1251")
    assert "--encoding" in refusal(cyrillic)
    assert read(cyrillic, encoding="cp1251").book.facilities[0].counterparty_id == "Подшипник"


def test_two_sheets_of_loans_are_a_question(read, refusal):
    content = writers.xlsx(ROWS, August=ROWS[:2], Notes=[["Prepared by accounts"]])
    assert "'Sheet1', 'August'? Choose with --sheet" in refusal(content)
    assert len(read(content, sheet="august").book.facilities) == 1


def test_the_template_reads_once_it_is_filled_in(read):
    blank, filled = io.BytesIO(), io.BytesIO()
    write_template(blank)
    workbook = openpyxl.load_workbook(blank)
    sheet = workbook["facilities"]
    assert any("D2" in each.sqref and "Choices" in each.formula1 for each in sheet.data_validations.dataValidation)
    sheet.append(["F1", "A", None, "bond", 5])
    workbook.save(filled)
    reading = read(filled.getvalue())
    assert (list(reading.columns), reading.warnings, reading.book.facilities[0].type) == (["facilities"], [], "bond")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (SIMPLE, "no rows"),
        (SIMPLE + 'A,TL,"1,23', "never closed"),
        (SIMPLE + '"A,TL,5\nB,TL,6\nC",TL,7\n', "left open"),
        (SIMPLE + "A,TL,1,23,456\n", "5 cells and the headings 3"),
        ("counterparty_id,type,outstanding,sector\nA,TL,500,Steel\nB,TL,6", "cut off"),
        (SIMPLE + f"{'A' * 10_001},TL,5\n", "10,000 characters"),
        (SIMPLE[:-1] + ",x" * 998 + "\n", "1,000 columns"),
        (writers.xlsx(ROWS, lambda _, sheet: sheet.write("ALL1048576", "stray")), "stray cells"),
    ],
    ids=lambda each: each if len(each) < 30 else "",
)
def test_what_cannot_be_read_says_why(refusal, content, said):
    assert said in refusal(content)


@pytest.mark.parametrize(
    ("limit", "content", "said"),
    [
        ("MOST_LINES", SIMPLE + "A,TL,5\n" * 50, "5,000,000 rows"),
        ("MOST_TEXT", SIMPLE + "A,TL,5\n" * 50, "2 GB"),
        ("MOST_UNPACKED", writers.xlsx(ROWS), "500 MB"),
    ],
    ids=["rows", "text", "workbook"],
)
def test_limits_on_size(refusal, monkeypatch, limit, content, said):
    monkeypatch.setattr(grid, limit, 40)
    assert said in refusal(content)


def rewritten(content, part, change):
    with ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return writers.zipped(parts | {part: change(parts[part].decode())})


def test_cells_that_do_not_say_where_they_are_keep_their_formats(read):
    def formats(workbook, sheet):
        sheet.write(1, 0, 123, workbook.add_format({"num_format": "000000"}))
        sheet.write(1, 3, 0.51, workbook.add_format({"num_format": "0%"}))

    content = writers.xlsx([["counterparty_id", "type", "outstanding", "stake"], [0, "equity", 5, 0]], formats)
    content = rewritten(content, "xl/worksheets/sheet1.xml", lambda xml: re.sub(r' r="\w+"', "", xml))
    [facility] = read(content).book.facilities
    assert (facility.counterparty_id, facility.stake_percent) == ("000123", 51)


def test_a_hidden_ods_sheet_is_not_taken_for_the_book(read):
    def add_hidden(xml):
        table = re.search("<table:table .*</table:table>", xml)[0]
        style = '<s:style xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0" s:name="ta2">'
        style += '<s:table-properties table:display="false"/></s:style>'
        hidden = table.replace('table:name="Sheet1"', 'table:name="Old" table:style-name="ta2"')
        return xml.replace(table, hidden + table).replace("<office:body>", f"{style}<office:body>")

    reading = read(rewritten(writers.ods(ROWS), "content.xml", add_hidden))
    assert {origin.place.sheet for origin in reading.origins("facilities")} == {"Sheet1"}


def test_a_full_xls_sheet_was_probably_cut_off(read):
    def last_row(number):
        return writers.xls([*ROWS, *[[]] * (number - len(ROWS) - 1), ["Page 9"]])

    assert "probably cut off" in read(last_row(65_536)).doubts[0]
    assert not read(last_row(65_535)).doubts
