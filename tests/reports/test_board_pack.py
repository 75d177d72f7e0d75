from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO

import openpyxl
import pytest

from breaches.operations.follow_ups import record_follow_up
from controls.access import operator
from norms.book.asset_quality import is_non_performing, migration
from norms.book.rows import Counterparty, Limit
from norms.reports.ranking import Leaders, percent_used
from notation.dates import today_in_india
from notation.printing import long_date
from reports.content.building import build_report
from reports.formats.files import as_file
from tests.support.books import book, capital, cr, load, loan, make_lender
from tests.support.reports import money, pdf_pages, picked, report

MARKUP = '=1+1 #panic("no") *Mills* $x$ <b>'


@pytest.fixture
def lender(db):
    today = today_in_india()
    lapsing = {"cover": "central_guarantee", "cover_amount": 200, "cover_until": today + timedelta(30)}
    parties = [Counterparty("A", MARKUP), Counterparty("B", "Bhima"), Counterparty("C", "Chenab")]
    lender = make_lender(book(loan("A", 100), counterparties=parties), as_of=today - timedelta(400), rulebook="nbfc-ul")
    loans = [loan("A", 250), loan("B", 300, **lapsing), loan("C", 150, infrastructure=True)]
    extra = Limit("board_extra", "party", "A", Decimal(3), reason="Resolution 7")
    load(lender, book(*loans, counterparties=parties, limits=[extra]), today - timedelta(9))
    return lender


def test_the_first_page_says_where_we_stand_what_to_do_and_what_is_coming(lender):
    record_follow_up(operator(), lender.breaches.get(), {"owner": "Credit head", "plan": "Sell down"})
    pages = pdf_pages(as_file(build_report(lender, "board-pack", today_in_india()), "pdf"))
    for said in (
        "Not within limits: one breach",
        # 20% and the Board's 3% are 230.
        f"{MARKUP} is ₹20 crore over RBI’s limit",
        "RBI must be told at once",
        "Sell down",
        "Bhima goes ₹100 crore over",
        # Chenab's 150 is 25% of 600, and Bhima's 100 is 20% of 500.
        "can fall by ₹400 crore (40.0%)",
        "Rules for NBFC, Upper Layer",
        f"with balances as on {long_date(today_in_india() - timedelta(9))}",
        "Tier 1 ₹1,000 crore",
    ):
        assert said in pages[0]
    assert "1. The past twelve months At each" in pages[1]
    assert "Every other rule in this report was read" in pages[-1]


def test_its_figures(lender):
    sections = report(lender, "board-pack")["sections"]
    spread = dict(picked(sections["concentration"], "line", "value"))
    # Shares of 50, 30 and 20 percent.
    assert (spread["hhi"], spread["largest_percent"], spread["sector_hhi"]) == ("3800.00", "50.00", "not supplied")
    assert picked(sections["largest_parties"], "id", "of_base") == [("A", "25.00"), ("C", "15.00"), ("B", "10.00")]
    assert sections["trend"][-1]["party_name"] == MARKUP
    assert picked(sections["addon"], "id", "addon_used", "addon_headroom") == [("C", money(0), money(100))]
    assert picked(sections["breaches"], "id", "days", "peak_excess") == [("A", 10, money(20))]
    assert picked(sections["exemptions"], "id", "outcome", "amount") == [("B", "offset", money(200))]
    assert picked(sections["decisions"], "kind", "size", "reason") == [("board_extra", "3% of Tier 1", "Resolution 7")]
    assert [row["amount"] for row in sections["gross_to_exposure"]] == [money(700), money(-200), money(500)]
    assert picked(sections["trend"], "exposure", "party")[::11] == [(money(100), "50.00"), (money(500), "108.70")]


def test_a_workbook_has_numbers_in_crore_and_runs_nobodys_text(lender):
    file = as_file(build_report(lender, "large-exposures", today_in_india()), "xlsx")
    workbook = openpyxl.load_workbook(BytesIO(file))
    assert workbook.sheetnames == ["Basis", *(f"Section {name}" for name in "ABCD"), "Rules relied on"]
    first = next(row for row in workbook["Section B"].iter_rows() if row[0].value == 1)
    assert [cell.value for cell in first] == [1, MARKUP, "A", "Single", 250, 0.25]
    assert first[1].data_type == "s"


def test_a_dealers_review_of_investments_and_central_counterparties(db):
    kinds = {"GOI": "central_government", "CCP": "qccp", "A": "company", "B": "company"}
    holdings = [
        loan("GOI", 900, type="bond", bought=cr(500)),
        loan("A", 300, type="bond", rating="CRISIL AAA", previous_rating="AA+", bought=cr(40), sold=cr(5)),
        loan("B", 20, type="bond", rating="D", previous_rating="BBB", asset_class="NPI"),
        loan("B", 0, type="bond", status="closed", sold=cr(25)),
        loan("B", 10, type="commercial_paper", rating="A1"),
        loan("CCP", 70, type="default_fund"),
        loan("CCP", 6, type="equity"),
    ]
    parties = [Counterparty(id_, kind=kind) for id_, kind in kinds.items()]
    contents = book(*holdings, counterparties=parties, capital=[capital(as_of=date(2026, 3, 31))])
    found = report(make_lender(contents, rulebook="spd"), "board-pack")
    sections = found["sections"]
    assert picked(sections["turnover"], "bought", "sold", "held") == [
        (money(40), money(30), money(320)),
        ("not supplied", "not supplied", money(10)),
        (money(40), money(30), money(330)),
    ]
    assert picked(sections["ratings_moved"], "name", "migration") == [("B", "downgraded"), ("A", "upgraded")]
    assert sections["non_performing"][-1]["outstanding"] == money(20)
    assert "not supplied for ₹310\xa0crore" in found["remarks"]["non_performing"]
    assert picked(sections["central_counterparties"], "exempt", "exposure") == [(money(70), money(6))]
    assert picked(sections["addon"], "id", "addon_used", "addon_headroom") == [("A", money(50), money(200))]


@pytest.mark.parametrize(
    ("before", "now", "move"),
    [
        ("CRISIL AA", "CRISIL AA-", "downgraded"),
        ("[ICRA]AA-(Stable)", "CARE AA; Positive", "upgraded"),
        ("AA - Stable", "IND AA/Negative", "unchanged"),
        ("AA+", "AAA (CE)", "upgraded"),
        ("AA+", "CRISIL AA+, ICRA AA", "downgraded"),
        ("A1+", "A1", "downgraded"),
        ("A2", "A2+", "upgraded"),
        ("AA", "A1+", "not_comparable"),
        ("AA", "AA (withdrawn)", "withdrawn"),
        ("AA", "", "not_supplied"),
        ("", "AA", "not_supplied"),
    ],
)
def test_rating_migration(before, now, move):
    assert migration(before, now) == move


def test_an_asset_class_that_is_not_known_is_never_taken_for_standard():
    assert {is_non_performing(each) for each in ("Sub-Standard", "DOUBTFUL 2", "Loss asset", "Stage 3", "NPA")} == {
        True
    }
    assert {is_non_performing(each) for each in ("Standard Assets", "SMA 2", "Non-NPA", "Stage II")} == {False}
    assert {is_non_performing(each) for each in ("", "Restructured", "Standard (restructured)")} == {None}


def test_a_paisa_either_side_of_a_limit_never_reads_as_all_of_it():
    paisa = Decimal("0.01")
    assert [str(percent_used(cr(250) + each, cr(250))) for each in (-paisa, 0, paisa)] == ["99.99", "100.00", "100.01"]


def test_the_largest_are_kept_however_many_pass():
    leaders = Leaders(3, lambda number: -number)
    for number in range(5000):
        leaders.add(number * 7 % 5000)
    assert leaders.items == [4999, 4998, 4997]


def test_a_breachs_cause_is_put_right_when_an_earlier_month_is_loaded_later(db):
    lender = make_lender(book(loan("A", 260)), as_of=date(2025, 6, 30))
    load(lender, book(loan("A", 200)), date(2025, 5, 31))
    assert picked(report(lender, "board-pack")["sections"]["breaches"], "cause") == [("Exposure grew",)]
