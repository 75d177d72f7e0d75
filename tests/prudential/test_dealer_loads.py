"""A dealer's two tables from files, feeds, forms and the API, and back out again."""

import io
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.access import operator
from controls.models import Approval
from exposures.operations.consolidation import consolidate
from imports.exports import export_book
from imports.reader import BadBook, Layout, Options, read_book
from imports.reader.template import write_template
from norms.rulebook.files import load_rulebook
from tests.support.books import cr, load, make_lender, whole_ledger
from tests.support.dealer import day, dealer_book, position
from tests.support.story import ago, others

CAPITAL = [{"as_of": "2026-03-31", "item": "paid_up_equity", "amount": cr(4000)}]
TRADING = [{"position_id": n, "market_value": cr(500 - 900 * (n == 3)), "duration": 4} for n in (1, 2, 3)]
DAYS = [{"date": ago(3), "call_borrowed": cr(800), "var": cr(9)}]


def read(tmp_path, **tables):
    for name, content in {"facilities": "counterparty_id,type,outstanding\nA,bond,1\n", **tables}.items():
        (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
    return read_book(tmp_path, Options(Layout(unit="crore"), date(2026, 9, 30)), load_rulebook("spd"))


def test_a_treasurys_own_headings_are_read(tmp_path):
    reading = read(
        tmp_path,
        trading='Deal No,ISIN,Market Value,Mod Duration (years)\nD1,in001,"(1,250.50)",6.25\nTotal,,"(1,250.50)",\n',
        dealer_days="As on,Call Money Borrowing,ICD Borrowings,VaR\n16-Sep-2026,900,Nil,\n",
    )
    assert list(reading.book.trading) == [position("D1", "-1250.50", "6.25", isin="IN001")]
    assert list(reading.book.dealer_days) == [day(date(2026, 9, 16), call_borrowed=900, icd_borrowed=0)]
    assert reading.doubts == []


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"trading": "position_id,market_value,duration\n1,5,\n"}, "duration is needed"),
        ({"trading": "position_id,market_value,duration\n1,5,-2\n"}, "must be from 0 to 100 years"),
        ({"trading": "position_id,market_value,duration\n1,5,2\n1,6,2\n"}, "This id is repeated"),
        ({"dealer_days": "date,call_lent\n2026-09-01,-5\n"}, "call_lent cannot be negative"),
        ({"dealer_days": "date,call_lent\n2026-09-01,5\n01-09-2026,6\n"}, "date is repeated"),
        ({"dealer_days": "date,call_lent\n,5\n"}, "A value is needed"),
    ],
)
def test_faults(tmp_path, tables, said):
    with pytest.raises(BadBook) as refusal:
        read(tmp_path, **tables)
    assert said in " ".join(each.message for each in refusal.value.problems)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"trading": "position_id,market_value,duration,Side\n1,5,2,Long\n2,5,2,Short\n"}, "marks some positions"),
        ({"dealer_days": "date,call_borrowed\n2026-09-04,900\n2026-09-05,-\n"}, "a dash was read as zero"),
    ],
)
def test_what_could_be_misread_is_doubted(tmp_path, tables, said):
    assert said in " ".join(read(tmp_path, **tables).warnings)


def test_a_sheet_of_bonds_called_trading_is_not_taken_for_a_trading_book(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.title = "facilities"
    for row in (["counterparty_id", "type", "outstanding"], ["A", "bond", 1]):
        workbook.active.append(row)
    sheet = workbook.create_sheet("Trading")
    for row in (["Deal No", "Issuer", "Market Value"], ["D1", "Setuvar Highways Ltd", 70]):
        sheet.append(row)
    workbook.save(path := tmp_path / "book.xlsx")
    reading = read_book(path, Options(Layout(), date(2026, 9, 30)), load_rulebook("nbfc-ml"))
    assert list(reading.columns) == ["facilities"]
    assert "looks like facilities too" in " ".join(reading.warnings)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [("trading", "market_value,duration\n5,2\n", "position_id"), ("dealer_days", "call_lent,var\n5,2\n", "date")],
)
def test_a_file_on_its_own_that_lacks_a_column_is_told_which(tmp_path, name, content, said):
    (path := tmp_path / f"{name}.csv").write_text(content)
    with pytest.raises(BadBook) as refusal:
        read_book(path, Options(Layout(), date(2026, 9, 30), storing=True), load_rulebook("spd"))
    [problem] = refusal.value.problems
    assert f"no column for {said}" in problem.message


def test_only_a_dealers_template_has_the_two_sheets():
    def sheets(**options):
        write_template(out := io.BytesIO(), **options)
        return set(openpyxl.load_workbook(out).sheetnames)

    assert sheets(for_dealer=True) - sheets() == {"trading", "dealer_days"}


@pytest.fixture
def dealer(story):
    story.load(3, "--rulebook", "spd", facilities=others(), capital=CAPITAL, trading=TRADING, dealer_days=DAYS)
    return story


def test_an_ordinary_day_asks_nothing_and_gives_control_totals(dealer):
    later = [*DAYS, {"date": ago(0), "call_borrowed": cr(300), "var": cr(8)}]
    said = dealer.load(0, trading=[*TRADING[1:], TRADING[0] | {"position_id": 9, "duration": 3}], dealer_days=later)
    assert "before, 3 with ₹6,00,00,00,000.00; after, 3 with ₹6,00,00,00,000.00" in said


@pytest.mark.parametrize(
    ("tables", "asked"),
    [
        ({"trading": TRADING[:1]}, "would fall from ₹1,400 crore to ₹500 crore"),
        ({"trading": [row | {"duration": 0.33} for row in TRADING]}, "weighted by duration"),
        ({"dealer_days": [DAYS[0] | {"call_borrowed": cr(80)}]}, "from ₹800 crore to ₹80 crore"),
        ({"dealer_days": [{"date": ago(0), "call_borrowed": cr(8)}]}, "Check the unit"),
        ({"dealer_days": [{"date": ago(0), "icd_borrowed": 950}]}, "Check the unit"),
        ({"dealer_days": [{"date": ago(-30), "call_borrowed": cr(900)}]}, "are dated ahead"),
    ],
)
def test_a_load_that_could_hide_a_breach_needs_a_person(dealer, tables, asked):
    assert asked in dealer.question(0, **tables)


def test_a_load_says_which_breach_it_opens(dealer):
    said = dealer.load(0, dealer_days=[{"date": ago(0), "icd_borrowed": cr(6001)}])
    assert "A breach opens" in said
    assert "Inter-corporate deposits taken" in said


def test_a_feed_brings_new_days_unattended_but_cannot_restate_one(dealer):
    def feed(when, amount):
        file = SimpleUploadedFile("dealer_days.csv", f"date,call_borrowed\n{when},{cr(amount)}\n".encode())
        sent = dealer.client(feed="main").post("/api/v1/imports/", {"file": file, "as_of": ago(0)}, "multipart")
        return sent.data["state"]

    assert (feed(ago(1), 700), Approval.objects.count()) == ("stored", 0)
    assert feed(ago(3), 100) == "waiting"


def test_another_lender_is_told_that_nothing_uses_them(story):
    assert "No limit uses trading" in story.load(0, facilities=others(), capital=CAPITAL, trading=TRADING)


@pytest.mark.django_db
@pytest.mark.parametrize("name", ["book.xlsx", "book.zip"])
def test_an_export_reads_back_the_same(tmp_path, name):
    trading = [position(1, -5, "6.125", isin="X"), position(2, 3, flat=True)]
    days = [day(ago(2), call_lent=0, rbi_borrowed=-4), day(ago(1), var="0.000000001")]
    lender = make_lender(dealer_book(trading=trading, dealer_days=days), rulebook="spd")
    export_book(lender, ago(0), path := tmp_path / name, zipped=name.endswith("zip"))
    book = read_book(path, Options(Layout(), ago(0)), load_rulebook("spd")).book
    assert (list(book.trading), list(book.dealer_days)) == (trading, days)


@pytest.mark.django_db
def test_a_consolidated_book_takes_neither_table_from_its_members_but_can_have_its_own():
    contents = dealer_book(trading=[position(1, 5, 2)], dealer_days=[day(ago(1), call_borrowed=5)])
    parent = make_lender(contents, rulebook="spd")
    whole = consolidate(operator(), parent, [make_lender(name="Child")])
    load(parent, replace(contents, trading=[position(1, 6, 2)]))
    assert (list((book := whole_ledger(whole, ago(0)).book).trading), list(book.dealer_days)) == ([], [])
    load(whole, replace(contents, facilities=[]), ago(0) - timedelta(1))
    assert list(whole_ledger(whole, ago(0)).book.trading) == [position(1, 5, 2)]
