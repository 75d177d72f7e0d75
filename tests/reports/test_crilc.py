"""The list for CRILC, which has every borrower with a total of 5 crore or more."""

from datetime import date
from decimal import Decimal

import pytest

from norms.book.asset_quality import severity
from norms.book.rows import Counterparty, Derivative
from tests.support.books import book, cr, loan, make_lender
from tests.support.reports import money, picked, report

pytestmark = pytest.mark.django_db
AMOUNTS = ("funded", "non_funded", "undrawn", "total")


def test_exactly_five_crore_is_listed_and_a_paisa_less_is_not():
    rows = [loan("EXACT", 3), loan("EXACT", 2, type="guarantee"), loan("SHORT", Decimal("4.999999999"))]
    found = report(make_lender(book(*rows, loan("SHUT", 9, status="closed"))), "crilc")
    assert picked(found["rows"], "id", *AMOUNTS) == [("EXACT", money(3), money(2), money(0), money(5))]
    assert "The book gives no PAN for one listed borrower, such as EXACT." in found["warnings"]


@pytest.mark.parametrize("few_parties", [1000, 0], ids=["as rows", "as a frame"])
def test_no_factor_provision_or_relief_applies(few_parties, monkeypatch):
    parties = [
        Counterparty("A", "Asha Steel", pan="AAACA1234A"),
        Counterparty("A2", "Asha Steel", pan="AAACA1234A"),
        *(Counterparty(id_) for id_ in ("SELLER", "DEBTOR", "B")),
        Counterparty("TN", kind="state_government"),
    ]
    rows = [
        loan("A", 40, provision=10, cash_margin=5, asset_class="Doubtful 1", sanctioned=70, disbursed=50),
        loan("A2", -3, type="working_capital", sanctioned=8, commitment="cancellable", asset_class="SMA-2"),
        loan("A", 12, type="underwriting"),
        loan("A", 99, status="closed", asset_class="Loss"),
        loan("B", 30, cover="state_guarantee", cover_provider="TN", asset_class="Standard"),
        loan("SELLER", 6, type="factoring", recourse=False, debtor_id="DEBTOR"),
    ]
    # 1 of value, and 15% of 100 for over five years.
    swap = Derivative("S1", "A", "fx", cr(100), cr(1), date(2099, 1, 1))
    lender = make_lender(book(*rows, counterparties=parties, derivatives=[swap]))
    monkeypatch.setattr("exposures.queries.book.FEW_PARTIES", few_parties)
    assert picked(report(lender, "crilc")["rows"], "id", "pan", "asset_class", *AMOUNTS) == [
        ("A", "AAACA1234A", "Doubtful 1", money(40), money(12 + 16), money(20 + 8), money(96)),
        ("B", "", "Standard", money(30), money(0), money(0), money(30)),
        ("DEBTOR", "", "", money(6), money(0), money(0), money(6)),
    ]


def test_with_no_large_borrower_it_says_nil():
    found = report(make_lender(book(loan("A", 1))), "crilc")
    assert (found["rows"], found["remarks"]["rows"][:4]) == ([], "Nil.")


def test_the_order_of_asset_classes():
    classes = ",Standard,Watch,SMA-0,sma1,SMA 2,Sub-standard,Doubtful,D2,Doubtful III,Loss"
    ranks = list(map(severity, classes.split(",")))
    assert ranks == sorted(set(ranks))
