"""The capital adequacy statement. Amounts are crore."""

from datetime import date

import pytest

from norms.book.rows import Counterparty
from reports.content.building import build_report
from reports.formats.files import as_file
from reports.queries.duties import offers
from tests.support.books import book, capital, loan, make_lender
from tests.support.dealer import accounts, day, dealer_book, position
from tests.support.reports import money, pdf_pages, picked, report

pytestmark = pytest.mark.django_db
DAY = date(2026, 9, 30)


def dealer(**tables):
    contents = dealer_book(
        loan("GOI", 2000, type="bond"),
        counterparties=[Counterparty("GOI", "India", "central_government")],
        capital=[accounts(380, general_provisions=40, other_assets_100=2000, other_regulators_capital="13.2875")],
        **tables,
    )
    return make_lender(contents, as_of=DAY, rulebook="spd")


def is_offered(lender):
    return "capital-adequacy" in [each.report for each in offers(lender, DAY)]


def test_a_dealers_follows_annex_ii_and_counts_capital_once():
    lender = dealer(trading=[position(1, 2000, "6.25")], dealer_days=[day(date(2026, 9, 29), var=20)])
    found = report(lender, "capital-adequacy", DAY)
    # The charge is 2,000 x 6.25 x 0.8%. General provisions count up to 1.25% of 2,667.
    crore = [2000, 380, "33.3375", "413.3375", 300, "113.3375", 100, "113.3375", 2000, 100]
    then = [667, 2667, "400.05", "413.3375", "13.2875", "400.05"]
    assert [row["amount"] for row in found["rows"]] == [*map(money, crore), "6.67", *map(money, then), "15.00"]
    assert picked(found["sections"]["minima"], "id", "status") == [("crar", "near"), ("net_owned_fund", "within")]
    assert picked([row for row in found["sections"]["ladder"] if row["net"]], "name", "net") == [
        ("5 to 7 years", money(100))
    ]
    assert found["sections"]["var"][-1]["amount"] == money(66)
    first = pdf_pages(as_file(build_report(lender, "capital-adequacy", DAY), "pdf"))[0]
    assert "(viii) Capital to risk-weighted assets ratio (CRAR) 15.00%" in first
    assert is_offered(lender)


def test_with_no_trading_book_a_dealers_gives_credit_risk_and_no_ratio():
    rows = dict(picked(report(dealer(), "capital-adequacy", DAY)["rows"], "id", "amount"))
    assert (rows["credit_capital"], rows["charge"], rows["crar"]) == (money(300), "not supplied", "not supplied")


def test_an_nbfcs_gives_its_ratios():
    lender = make_lender(book(loan("A", 10), capital=[capital(tier2=100, risk_weighted_assets=8000)]), as_of=DAY)
    found = report(lender, "capital-adequacy", DAY)
    assert picked(found["rows"], "id", "amount")[-2:] == [("tier1_ratio", "12.50"), ("crar", "13.75")]
    assert picked(found["sections"]["minima"], "id", "surplus")[:2] == [("crar", money(-100)), ("tier1", money(200))]
    assert "ladder" not in found["sections"]
    assert is_offered(lender)


def test_a_lender_with_no_risk_weighted_assets_is_not_offered_it():
    lender = make_lender(book(loan("A", 10)), as_of=DAY)
    assert not is_offered(lender)
    assert report(lender, "capital-adequacy", DAY)["rows"][-1]["amount"] == "not supplied"
