from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction

from controls import approvals
from controls.edits import Edit
from controls.errors import Conflict, Forbidden, Invalid
from exposures.operations.changes import propose
from exposures.tasks import sweep
from norms.book.rows import Counterparty, Limit, Link, Membership
from notation.dates import today_in_india
from sanctions.models import Hold
from sanctions.operations import holds
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.queries.checks import answer_for
from sanctions.queries.holds import likely_matches
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, proposal

TODAY = today_in_india()
GROUP = {"memberships": [Membership("G", "A"), Membership("G", "B")]}
ROWS = (loan("A", 100), loan("B", 200))


@pytest.fixture
def lender(db):
    return make_lender(book(*ROWS, **GROUP))


@pytest.fixture
def officer(lender, as_role):
    return as_role(lender, "credit")


@pytest.fixture
def hold(lender, officer):
    return holds.place_hold(officer, lender, proposal("A", 60), "H1")[0]


def room(lender):
    return answer_for(lender, proposal("A", 1)).max_amount / cr(1)


def state(hold):
    return Hold.objects.get(pk=hold.pk).state


def test_a_hold_takes_the_groups_room_until_it_is_released(lender, officer, hold):
    with pytest.raises(holds.DoesNotFit) as refusal:
        holds.place_hold(officer, lender, proposal("B", 41))
    assert refusal.value.check.answer["max_amount"] == "400000000.00"
    holds.reduce_hold(officer, hold, [cr(25)])
    assert room(lender) == 75
    holds.release_hold(officer, hold)
    assert room(lender) == 100


def test_a_retry_gives_the_same_hold_even_after_it_is_reduced(lender, officer, hold):
    holds.reduce_hold(officer, hold, [cr(25)])
    assert holds.place_hold(officer, lender, proposal("A", 60), "H1") == (hold, False)
    with pytest.raises(Conflict, match="belongs to another reservation"):
        holds.place_hold(officer, lender, proposal("A", 61), "H1")


def test_a_hold_is_counted_exactly_once_as_its_facilities_arrive(lender, hold):
    first, second = loan("A", 20, hold_reference="H1"), loan("A", 10, undrawn=30, hold_reference="H1")
    load(lender, book(*ROWS, first, **GROUP))
    assert (room(lender), state(hold)) == (40, "held")
    load(lender, book(*ROWS, first, second, **GROUP))
    assert (room(lender), state(hold)) == (40, "booked")
    load(lender, book(*ROWS, **GROUP))
    assert (room(lender), state(hold)) == (40, "held")


def test_a_person_matches_a_facility_that_names_no_hold(lender, officer, hold):
    load(lender, book(*ROWS, loan("A", 5, "SMALL"), loan("A", 60, "NEW"), loan("B", 1), **GROUP))
    assert [each.facility_id for each in likely_matches(hold)] == ["NEW", "SMALL"]
    with pytest.raises(Invalid, match="F1 cannot be matched"):
        holds.match_hold(officer, hold, "main", "F1")
    assert holds.match_hold(officer, hold, "main", "NEW").state == "booked"


def test_a_reference_that_the_book_already_names_would_reserve_nothing(lender, officer):
    edit(lender, None, loan("A", 5, "OLD", hold_reference="H1"))
    with pytest.raises(Conflict, match="reference H1 has already been uploaded"):
        holds.place_hold(officer, lender, proposal("A", 5), "H1")


def test_sanctioning_checks_again_without_the_hold_itself(lender, officer, hold):
    cut = capital(899, TODAY)
    edit(lender, None, cut)
    with pytest.raises(holds.DoesNotFit):
        holds.sanction_hold(officer, hold)
    edit(lender, cut, capital(900, TODAY))
    assert holds.sanction_hold(officer, hold).state == "sanctioned"


def test_a_held_one_expires_and_a_sanctioned_one_does_not(lender, officer, hold, days_pass):
    extended, sanctioned = (holds.place_hold(officer, lender, proposal("B", amount))[0] for amount in (10, 5))
    holds.extend_hold(officer, extended, TODAY + timedelta(31))
    holds.sanction_hold(officer, sanctioned)
    days_pass(29)
    assert room(lender) == 25
    days_pass(1)
    assert room(lender) == 85
    with pytest.raises(Conflict, match="expired on"):
        holds.sanction_hold(officer, hold)
    sweep()
    assert [state(each) for each in (hold, extended, sanctioned)] == ["expired", "held", "sanctioned"]


def test_only_its_officer_or_risk_may_end_a_hold_and_it_ends_once(lender, hold, as_role):
    with pytest.raises(Forbidden):
        holds.release_hold(as_role(lender, "credit", "other"), hold)
    holds.release_hold(risk := as_role(lender, "risk"), hold)
    with pytest.raises(Conflict, match="already released"):
        holds.release_hold(risk, hold)
    with pytest.raises(DatabaseError), transaction.atomic():
        Hold.objects.update(state="held", ended_at=None)


def test_a_referral_becomes_a_limit_and_then_it_can_be_held(lender, officer, as_role):
    edit(lender, None, Limit("policy", "party", "A", Decimal(12), start=TODAY - timedelta(9)))
    referral = refer(officer, run_check(officer, lender, proposal("A", 50)))
    referral = record_resolution(as_role(lender, "risk"), referral, "Resolution 14", until=TODAY + timedelta(400))
    assert (referral.state, room(lender)) == ("awaiting_approval", 20)
    approvals.approve(as_role(lender, "risk", "second"), referral.approval)
    assert room(lender) == 50
    assert holds.place_hold(officer, lender, proposal("A", 50))[1]


def test_a_check_warns_of_a_waiting_change_and_an_old_source(as_role):
    lender = make_lender(book(*ROWS, loan("C", 90), **GROUP), as_of=TODAY - timedelta(8))
    risk = as_role(lender, "risk")
    waiting = propose(risk, lender, [Edit(None, Membership("G", "C"), TODAY)])
    propose(risk, lender, [Edit(None, Counterparty("D"), TODAY)])
    warnings = run_check(risk, lender, proposal("A", 11)).answer["warnings"]
    assert f"Request {waiting.pk} (Add membership of C in G) is waiting" in warnings[1]
    assert "is approved, the group G would be ₹1 crore over RBI's limit." in warnings[1]
    assert "8 days ago. A newer upload is overdue" in warnings[-1]
    assert not any("request" in each for each in run_check(risk, lender, proposal("A", 10)).answer["warnings"])


def test_a_checks_queries_do_not_grow_with_the_book(officer, lender, django_assert_max_num_queries):
    load(lender, book(*(loan(f"P{n}", 1) for n in range(300))), source="other")
    with django_assert_max_num_queries(20):
        found = answer_for(lender, proposal("A", 1))
    assert len(found.tester.ledger.book.facilities) == 2


def test_a_derived_groups_tighter_policy_outlasts_its_being_declared(db):
    policy = Limit("policy", "group", target="auto:H", amount=cr(100))
    parties = [Counterparty("A"), Counterparty("H")]
    lender = make_lender(
        book(loan("A", 90), counterparties=parties, links=[Link("H", "control", "A")], limits=[policy])
    )
    edit(lender, None, Membership("House", "H"))
    assert answer_for(lender, proposal("A", 1)).max_amount == cr(10)
