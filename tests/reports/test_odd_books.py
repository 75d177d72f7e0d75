"""Every report can be set in every format, whatever the book."""

from datetime import date
from decimal import Decimal

import pytest

from norms.book.rows import Counterparty, Derivative, Limit, Membership
from norms.rulebook.files import load_shipped
from notation.dates import today_in_india
from reports.content.building import build_report
from reports.document import KINDS
from reports.formats.files import as_file
from tests.support.books import book, capital, cr, loan, make_lender
from tests.support.people import client_as, make_user
from tests.support.reports import pdf_pages

LONG = "Shri Venkateswara Integrated Infrastructure and Allied Industrial Development Corporation Limited"
POLICY = [Limit("policy", scope, percent=Decimal(10)) for scope in ("party", "group")]
SWAP = Derivative("S1", "A/1", "fx", cr(100), cr(-1), date(2099, 1, 1), netting_set="N")
CROWD = [Counterparty(f"P{n}", f"{LONG} {n}") for n in range(30)]
# Each with its rulebook, and its pack's headline.
BOOKS = {
    "no exposure": ("nbfc-ml", book(loan("A", 5, status="closed")), "Within all limits"),
    "no capital left": ("nbfc-ml", book(loan("A", 5), capital=[capital(-20)]), "one breach"),
    "only the Board's limits": ("nbfc-bl", book(loan("A", 150), limits=POLICY), "over a Board limit"),
    "only a trade": ("nbfc-2007", book(derivatives=[SWAP]), "Within all limits"),
    "long names, all in breach": (
        "nbfc-ul",
        book(
            *(loan(each.counterparty_id, 300) for each in CROWD),
            loan("P0", 2, type="ipo_funding"),
            counterparties=CROWD,
            memberships=[Membership("G", "P1"), Membership("G", "P2")],
            limits=POLICY,
        ),
        "32 breaches",
    ),
}


@pytest.mark.parametrize(("rulebook", "contents", "headline"), BOOKS.values(), ids=BOOKS)
def test_it_is_set_and_the_packs_first_page_stays_one_page(db, rulebook, contents, headline):
    lender = make_lender(contents, as_of=date(2025, 6, 30), rulebook=rulebook)
    director = client_as(make_user("dev", "board", lender))
    for kind in KINDS:
        document = build_report(lender, kind, today_in_india())
        pages = pdf_pages(as_file(document, "pdf"))
        assert as_file(document, "xlsx").startswith(b"PK")
        assert f"Rules for {load_shipped(rulebook).title}" in pages[0]
    assert headline in pages[0]
    assert "1. The past twelve months At each" in pages[1]
    assert headline in director.get("/reports/board-pack/").text
