"""What has arrived against a hold comes from the book as now known. A borrower may have 250."""

import pytest

from alerts.operations.raising import raise_alerts
from tests.support.books import cr
from tests.support.story import ago, loan, others, tier1


@pytest.fixture
def owes_150(story):
    story.load(5, facilities=[loan("F1", "A", 150), *others()], capital=tier1(1000))
    return story


def book(*loans):
    return {"facilities": [*loans, *others()]}


def test_a_top_up_counts_only_its_growth(owes_150, story):
    story.sanction("APP-1", "A", 80)
    story.load(0, **book(loan("F1", "A", 160, hold_reference="APP-1")))
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "sanctioned"})
    story.load(0, **book(loan("F1", "A", 230, hold_reference="APP-1")))
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "booked"})


def test_growth_that_a_late_book_shows_to_be_older_than_the_hold_is_not_its_arrival(owes_150, story):
    story.sanction("APP-1", "A", 40)
    story.load(0, **book(loan("F1", "A", 190, hold_reference="APP-1")))
    story.load(2, **book(loan("F1", "A", 180)))
    # Only 10 of the 40 has come.
    assert (story.room("A"), story.holds()) == (250 - 190 - 30, {"APP-1": "sanctioned"})


def test_a_person_can_match_a_top_up(owes_150, story):
    number = story.sanction("APP-1", "A", 80)
    story.load(0, **book(loan("F1", "A", 180)))
    story.edit(f"holds/{number}/match/", {"source": "main", "facility_id": "F1"})
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "sanctioned"})


def test_a_replaced_facility_counts_from_zero(owes_150, story):
    story.sanction("APP-1", "A", 200, replaces="F1")
    story.load(0, **book(loan("F1", "A", 200, hold_reference="APP-1")))
    assert (story.room("A"), story.holds()) == (50, {"APP-1": "booked"})


def test_a_check_refuses_a_second_replacement(owes_150, story):
    story.sanction("APP-1", "A", 200, replaces="F1")
    refused = story.check("A", 200, replaces="F1")
    assert (refused.status_code, "APP-1 already replaces F1" in str(refused.data)) == (409, True)


def test_a_facility_serves_one_hold(owes_150, story):
    first = story.sanction("APP-1", "A", 40)
    story.sanction("APP-2", "A", 40)
    story.load(0, **book(loan("F1", "A", 150), loan("F2", "A", 40)))
    story.edit(f"holds/{first}/match/", {"source": "main", "facility_id": "F2"})
    story.load(0, **book(loan("F1", "A", 150), loan("F2", "A", 40, hold_reference="APP-2")))
    assert (story.room("A"), sorted(story.holds().values())) == (20, ["booked", "sanctioned"])


def test_growth_that_served_one_hold_does_not_serve_the_next(owes_150, story, days_pass):
    story.sanction("APP-1", "A", 40)
    story.sanction("APP-2", "A", 40)
    story.load(0, **book(loan("F1", "A", 190, hold_reference="APP-1")))
    days_pass(1)
    story.load(0, **book(loan("F1", "A", 195, hold_reference="APP-2")))
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "booked", "APP-2": "sanctioned"})


@pytest.mark.parametrize("arrived", [100, 200])
def test_a_cash_backed_loan_frees_none_of_a_packages_unsecured_part(owes_150, story, arrived):
    item = {"counterparty_id": "A", "amount": cr(80)}
    story.sanction("APP-1", facilities=[item, item | {"amount": cr(100), "cash_margin": cr(100)}])
    story.load(0, "--partial", facilities=[loan("F2", "A", arrived, cash_margin=cr(arrived), hold_reference="APP-1")])
    assert story.room("A") == 20
    story.load(0, "--partial", facilities=[loan("F3", "A", 80, hold_reference="APP-1")])
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "booked"})


def test_a_later_repayment_does_not_revive_a_hold(owes_150, story, days_pass):
    story.sanction("APP-1", "A", 80)
    story.load(0, **book(loan("F1", "A", 150), loan("F2", "A", 80, hold_reference="APP-1")))
    days_pass(1)
    story.load(0, **book(loan("F1", "A", 150)))
    assert (story.room("A"), story.holds()) == (100, {"APP-1": "booked"})


@pytest.mark.parametrize("undoing", ["reload", "reversal", "correction"])
def test_a_hold_comes_back_if_its_loan_had_not_arrived_and_its_holder_is_told(owes_150, story, undoing):
    story.sanction("APP-1", "A", 80)
    story.load(0, "--partial", facilities=[loan("F2", "A", 80, hold_reference="APP-1")])
    assert story.holds() == {"APP-1": "booked"}
    if undoing == "reload":
        story.load(0, **book(loan("F1", "A", 150)))
    elif undoing == "reversal":
        story.reverse()
    else:
        story.edit("facilities/F2/", {"outstanding": cr(8), "effective": ago(0)}, "patch")
    assert (story.room("A"), story.holds()) == (20, {"APP-1": "sanctioned"})
    raise_alerts(story.lender)
    assert story.lender.alerts.get(kind="hold_restored").person.username == "asha"


def test_a_hold_stays_booked_until_the_last_load_with_its_loan_is_reversed(owes_150, story, days_pass):
    story.sanction("APP-1", "A", 80)
    numbers = []
    for _ in range(2):
        story.load(0, **book(loan("F1", "A", 150), loan("F2", "A", 80, hold_reference="APP-1")))
        numbers.append(story.last_load)
        days_pass(1)
    for number, state in zip(numbers, ("booked", "sanctioned"), strict=True):
        story.reverse(number)
        assert (story.room("A"), story.holds()) == (20, {"APP-1": state})


def test_a_match_does_not_claim_growth_that_is_older_than_the_hold(owes_150, story):
    number = story.sanction("APP-1", "A", 40)
    story.load(0, **book(loan("F1", "A", 190)))
    story.edit(f"holds/{number}/match/", {"source": "main", "facility_id": "F1"})
    story.load(2, **book(loan("F1", "A", 180)))
    assert (story.room("A"), story.holds()) == (250 - 190 - 30, {"APP-1": "sanctioned"})
