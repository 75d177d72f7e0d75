"""Capital of 160 crore carries risk-weighted assets of 1,066.67. The lender states 1,000, with 100 in the book."""

import pytest

from controls.access import operator
from exposures.operations.consolidation import consolidate
from sanctions.operations.checks import run_check
from sanctions.operations.holds import place_hold
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, proposal
from tests.support.people import client_as
from tests.support.reading import text
from tests.support.story import ago

pytestmark = pytest.mark.django_db
LOANS = [loan(f"X{number}", 25) for number in range(4)]


def stated(days_ago):
    return capital(150, ago(days_ago), tier2=10, risk_weighted_assets=1000)


def doubts(lender, amount):
    answer = run_check(operator(), lender, proposal("X0", amount)).answer
    assert answer["verdict"] == "fits"
    return [(each["amount"], each["outcome"]) for each in answer["doubts"]]


@pytest.mark.parametrize("days_ago", [5, 60], ids=["stated after the first upload", "stated before it"])
def test_a_booked_reservation_does_not_give_its_capital_back_in_silence(as_role, days_ago):
    lender = make_lender(book(*LOANS, capital=[stated(days_ago)]), as_of=ago(9))
    assert doubts(lender, 1) == []
    for party in ("X1", "X2"):
        place_hold(as_role(lender, "credit", party), lender, proposal(party, 12), party)
        edit(lender, None, loan(party, 12, f"N{party}", hold_reference=party))
    edit(lender, None, loan("X3", 36, "N3"))
    assert [doubts(lender, amount) for amount in (6, 7)] == [[(str(cr(60)), "")], [(str(cr(60)), "exceeds")]]
    # 160 of 1,060.
    assert "CRAR would be 15.09%" in text(client_as(as_role(lender, "risk").user).get("/capital/"))


def test_only_what_is_lent_after_the_stated_total_and_not_repaid_is_growth():
    lender = make_lender(book(*LOANS[:2], capital=[stated(5)]), as_of=ago(9))
    load(lender, book(*LOANS, capital=[]), ago(5))
    assert doubts(lender, 1) == []
    load(lender, book(*LOANS[:3], loan("Y", 35), capital=[]))
    assert doubts(lender, 1) == [(str(cr(10)), "")]


def test_the_consolidated_books_stated_total_is_doubted_too():
    parent, member = (make_lender(book(*LOANS[at : at + 2]), f"Lender {at}", ago(9)) for at in (0, 2))
    edit(consolidate(operator(), parent, [member]), None, stated(5))
    edit(member, None, loan("X3", 60, "N3"))
    assert doubts(parent, 7) == [(str(cr(60)), "exceeds")]
