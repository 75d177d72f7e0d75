"""The samples tell their story whichever day they are made on."""

from datetime import date, timedelta

import pytest

from demo.books import dealer, nbfc
from demo.books.common import MONTHS, book_date, cr
from norms.assessment import assess
from norms.exposure.book_totals import of_kind
from norms.limits.ledger import Ledger
from norms.prudential.funding import fortnight_under
from norms.prudential.market_risk import market_risk
from norms.rulebook.files import load_rulebook
from norms.validation import book_faults

DAYS = [date(2026, 12, 21), date(2027, 3, 31), date(2027, 5, 1), date(2028, 2, 29)]


def assessed(sample, today, months_ago=0, day=None):
    return assess(sample.book(today, months_ago), load_rulebook(sample.RULEBOOK), day or book_date(today, months_ago))


def flagged(assessment):
    return {each.id: each.status for each in assessment.positions if each.status != "within"}


@pytest.mark.parametrize("today", DAYS)
def test_the_nbfc_has_a_breach_a_policy_excess_and_a_near_miss(today):
    now = assessed(nbfc, today)
    assert now.terms.capital.tier1 == cr(1200)
    assert flagged(now) == {"Velmora": "breach", "C008": "over_policy", "C009": "near"}
    positions = {each.id: each for each in now.positions}
    # Steel 150 + 50 + 20% of 20 undrawn + 20 - 5 of margin, cement 156, alloys 128: 503 against 40% of 1,200.
    assert positions["Velmora"].ceilings[0].headroom == cr(-23)
    assert positions["C005"].ceilings[0].addon_used == cr(12)
    assert {reason for outcome in ("exempt", "offset", "moved_out") for reason in of_kind(now.totals, outcome)} == {
        *("central_government", "state_government", "central_guarantee", "rbi_permission", "deducted"),
        *("cash_margin", "guarantee_scheme", "state_guarantee", "cds_current", "cds_permanent"),
    }
    assert flagged(assessed(nbfc, today, day=today + timedelta(40)))["C011"] == "breach"


@pytest.mark.parametrize("today", DAYS[:2])
def test_the_year_holds_one_cured_breach_and_one_from_a_takeover(today):
    year = {ago: flagged(assessed(nbfc, today, ago)) for ago in range(MONTHS + 1)}
    breaches = {(id_, ago) for ago, found in year.items() for id_, status in found.items() if status == "breach"}
    assert breaches == {("C010", 7), ("C010", 6), ("C010", 5), ("Velmora", 2), ("Velmora", 1), ("Velmora", 0)}


@pytest.mark.parametrize("today", DAYS)
def test_the_dealer_is_within_its_limits_by_the_aaa_add_on(today):
    now = assessed(dealer, today)
    assert not now.has_breach
    assert next(each for each in now.positions if each.id == "D004").ceilings[0].addon_used == cr(135)
    assert of_kind(now.totals, "exempt")["qccp"] > cr(425)


@pytest.mark.parametrize("first", [date(2027, 1, 16), date(2027, 5, 1), date(2028, 2, 16)])
def test_the_dealers_call_money_is_heading_over_on_every_day_of_a_fortnight_but_its_last(first):
    for today in (first + timedelta(later) for later in range(16)):
        terms = Ledger(dealer.book(today), load_rulebook(dealer.RULEBOOK), today).terms
        fortnight = fortnight_under("call_borrowing", terms)
        assert fortnight.used <= fortnight.limit
        assert fortnight.is_heading_over == bool(fortnight.days_left)
        assert market_risk(terms).warnings == []


@pytest.mark.parametrize("sample", [nbfc, dealer])
def test_the_books_have_no_faults(sample):
    assert book_faults(sample.book(DAYS[0]), load_rulebook(sample.RULEBOOK)) == []
