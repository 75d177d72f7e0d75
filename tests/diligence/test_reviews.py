"""Under nbfc-ul with Tier 1 of 1,000 crore, a party above 50 crore needs a review."""

from datetime import date, timedelta

import pytest

from controls.access import operator
from diligence.models import Review
from diligence.operations.reviews import record_review
from diligence.queries.reviews import reviews_due
from exposures.queries.positions import Figures
from norms.arithmetic import add_years
from norms.book.rows import Counterparty
from norms.groups.interdependence import TESTS, Finding
from notation.dates import today_in_india
from tests.support.books import book, loan, make_lender
from tests.support.houses import approve_latest, members
from tests.support.people import api_as, make_user
from tests.support.reading import submit, text

TODAY = today_in_india()
NONE = dict.fromkeys(TESTS, "no")
PARTIES = [Counterparty(id_, f"Party {id_}") for id_ in "ABC"]
BOOK = book(loan("A", 180), loan("B", "50.000000001"), loan("C", 50), counterparties=PARTIES)


@pytest.fixture
def lender(db):
    return make_lender(BOOK, as_of=date(2025, 4, 1), rulebook="nbfc-ul")


def due(lender):
    return [each.position.id for each in reviews_due(Figures(lender, TODAY))]


def test_a_party_above_five_percent_is_due_until_it_has_a_review_of_the_last_year(lender, risk, monkeypatch):
    monkeypatch.setattr("diligence.queries.reviews.AT_ONCE", 1)
    assert due(lender) == ["A", "B"]
    for party, day in (("A", add_years(TODAY, -1) - timedelta(1)), ("B", add_years(TODAY, -1) + timedelta(2))):
        record_review(operator(), lender, party, day, [Finding(*each) for each in NONE.items()], "Its accounts")
    assert due(lender) == ["A"]
    assert "Party A 180.00 18.0%" in text(risk.get("/reviews/"))
    assert "Reviews of interdependence due" in text(risk.get("/work/"))
    assert "needs a review" in text(risk.get("/counterparties/A/?tab=connections"))
    assert "needs a review" not in text(risk.get("/counterparties/B/?tab=connections"))
    assert due(make_lender(BOOK, "Middle Layer")) == []


def test_a_yes_proposes_the_link_in_its_direction(lender, risk, risk2):
    answers = NONE | {"output": "depended_on", "trouble": "depended_on", "note": "Sales ledger"}
    form = risk.get("/reviews/new/?counterparty_id=A")
    assert "Name the other borrower" in text(submit(form, **answers))
    assert not Review.objects.exists()
    assert "which is waiting" in text(submit(form, **answers, output_party="Party C", trouble_party="C"))
    assert (due(lender), members(lender)) == (["B"], {})
    approve_latest(lender)
    assert members(lender) == {"auto:A": "AC"}
    assert "Party A" in text(risk.get("/reviews/?tab=recorded"))
    # Next year's review finds the same, and has nothing to propose.
    submit(form, **answers, output_party="C", trouble_party="C")
    assert (Review.objects.count(), lender.approvals.count()) == (2, 1)


def test_the_api_takes_several_parties_for_a_test_and_no_review_in_part(lender):
    api = api_as(make_user("ravi", "risk", lender))
    findings = [{"test": test, "answer": "no"} for test in TESTS if test != "funding"]
    review = {"counterparty_id": "A", "note": "Its bankers", "findings": findings}
    assert api.post("/api/v1/reviews/", review).json()["errors"] == {"funding": ["Every test needs an answer."]}
    findings += [{"test": "funding", "answer": "mutual", "other_id": id_} for id_ in "BC"]
    assert "reviewed_on" in api.post("/api/v1/reviews/", review | {"reviewed_on": "2150-01-01"}).json()["errors"]
    made = api.post("/api/v1/reviews/", review).json()
    links = [each["new"] for each in lender.approvals.get(pk=made["approval_id"]).payload]
    assert sorted(link["from_id"] + link["to_id"] for link in links) == ["AB", "AC", "BA", "CA"]
    assert [each["counterparty_id"] for each in api.get("/api/v1/reviews/due/").json()["results"]] == ["B"]
