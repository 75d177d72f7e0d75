"""R is a related party with 20 crore. The threshold is 5, and RBI's limit 250."""

from datetime import date, timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection

from controls import approvals
from controls.access import operator
from controls.errors import Conflict, Forbidden
from controls.models import Approval, AuditEntry
from controls.operations import set_second_approval
from norms.arithmetic import add_months
from norms.book.rows import Counterparty, Limit
from norms.checks.verdict import check
from notation.dates import today_in_india
from sanctions.models import Hold, Referral
from sanctions.operations import holds
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.queries.checks import answer_for, answer_in_full
from tests.support.books import book, cr, edit, loan, make_lender, proposal, whole_ledger
from tests.support.people import api_as, client_as
from tests.support.reading import submit, text

PARTIES = [Counterparty("R", "Rao Holdings", related_party="yes"), Counterparty("U", "Usha Mills")]
FIFTY = proposal("R", 50)


@pytest.fixture
def lender(db):
    return make_lender(book(loan("R", 20), loan("U", 20), counterparties=PARTIES))


@pytest.fixture
def officer(lender, as_role):
    return as_role(lender, "credit")


@pytest.fixture
def maker(lender, as_role):
    return as_role(lender, "risk", "maker")


@pytest.fixture
def resolve(lender, officer, maker, as_role):
    checker = as_role(lender, "risk", "checker")

    def recorded(kept=None, resolution="Resolution 9", approved=True, until=None):
        referred = refer(officer, kept or run_check(officer, lender, FIFTY))
        referral = record_resolution(maker, referred, resolution, until=until)
        if approved:
            approvals.approve(checker, referral.approval)
        return referral

    return recorded


@pytest.fixture
def is_held(lender, officer):
    def place(asked=FIFTY, reference=""):
        try:
            return holds.place_hold(officer, lender, asked, reference)[0]
        except holds.DoesNotFit as refusal:
            verdict = refusal.check.verdict
        assert verdict == "needs_board"
        return None

    return place


def test_a_check_may_state_a_resolution_and_a_hold_may_not(lender, officer):
    api, body = api_as(officer.user), {"counterparty_id": "R", "amount": cr(50)}
    asked = api.post("/api/v1/checks/", body).json()
    assert [asked[name] for name in ("verdict", "max_amount", "max_with_board")] == [
        "needs_board",
        "50000000.00",
        "2300000000.00",
    ]
    body["board_resolution"] = "Resolution 9"
    stated = api.post("/api/v1/checks/", body).json()
    assert stated["verdict"] == "fits"
    assert "“Resolution 9” as stated" in stated["warnings"][-1]
    refused = api.post("/api/v1/holds/", body | {"reference": "H1"})
    assert (refused.status_code, refused.json()["verdict"]) == (409, "needs_board")
    assert "have the resolution recorded" in refused.json()["detail"]
    small = api.post("/api/v1/holds/", body | {"reference": "H1", "amount": cr(5)}).json()
    assert "board_resolution" not in small["items"][0]


def test_a_resolution_counts_only_once_another_person_approves_it(lender, officer, maker, resolve, is_held, as_role):
    referral = resolve(approved=False)
    assert (referral.state, is_held()) == ("awaiting_approval", None)
    assert not run_check(officer, lender, proposal("R", 1)).answer["doubts"]
    with pytest.raises(Forbidden):
        approvals.approve(maker, referral.approval)
    approvals.reject(as_role(lender, "risk", "third"), referral.approval, "Not in the minutes")
    assert is_held() is None
    resolve(referral.referred)
    assert is_held().referral == referral


def test_with_second_approval_off_it_counts_at_once(lender, resolve, is_held):
    set_second_approval(operator(), lender, False, "A one-person risk team")
    assert resolve(approved=False).state == "resolved"
    assert is_held()


def test_it_serves_no_larger_or_different_proposal_and_is_not_spent_on_a_small_one(resolve, is_held):
    resolve()
    others = (proposal("R", "50.000000001"), proposal("R", 50, type="guarantee"), FIFTY.with_resolution("No. 10"))
    assert [is_held(each) for each in others] == [None] * 3
    assert is_held(proposal("R", 5)).referral is None
    assert is_held(proposal("R", 40).with_resolution("resolution 9"))


def test_it_stays_on_the_hold_and_in_the_audit_trail(officer, resolve, is_held):
    resolve()
    hold = is_held(reference="H1")
    assert is_held(reference="H1") == hold
    hold = holds.sanction_hold(officer, holds.reduce_hold(officer, hold, [cr(30)]))
    for kept in (Hold.objects.get(), hold.sanction_check):
        assert kept.proposal == proposal("R", 30).with_resolution("Resolution 9")
    entries = AuditEntry.objects.filter(action__in=("hold.placed", "hold.sanctioned"))
    assert [each.after["board_resolution"] for each in entries] == ["Resolution 9"] * 2


def test_it_serves_one_hold_and_comes_back_only_if_nothing_was_lent(lender, officer, resolve, is_held):
    resolve()
    first = is_held()
    assert is_held() is None
    with pytest.raises(Conflict, match="already recorded for this proposal"):
        resolve(resolution="RESOLUTION 9")
    holds.release_hold(officer, first)
    Hold.objects.filter(pk=is_held().pk).update(expires_on=today_in_india() - timedelta(1))
    third = is_held(reference="H3")
    edit(lender, None, loan("R", 10, "N1", hold_reference="H3"))
    holds.release_hold(officer, third)
    assert is_held() is None


@pytest.mark.parametrize(("given", "lasts"), [(None, None), (400, None), (20, 20)])
def test_it_lapses_after_six_months_or_on_an_earlier_date(officer, resolve, is_held, days_pass, given, lasts):
    today = today_in_india()
    referral = resolve(until=given and today + timedelta(given))
    days_pass((lasts or (add_months(today, 6) - today).days) - 1)
    holds.release_hold(officer, is_held())
    days_pass(1)
    assert is_held() is None
    shown = text(client_as(officer.user).get(f"/checks/{referral.referred_id}/"))
    assert ("The resolution lapsed on" in shown, "Reserve headroom" in shown) == (True, False)
    resolve(resolution="Resolution 10")
    assert is_held()


def test_a_booked_hold_has_spent_it(lender, resolve, is_held):
    resolve()
    is_held(reference="H1")
    edit(lender, None, loan("R", 50, "N1", hold_reference="H1"))
    assert (Hold.objects.get().state, is_held()) == ("booked", None)


def test_one_approval_covers_a_higher_limit_and_the_threshold(lender, resolve, is_held):
    edit(lender, None, Limit("policy", "party", amount=cr(60), where="related_party=yes"))
    referral = resolve()
    assert "would rise for every borrower" in referral.approval.reason
    assert is_held().referral == referral


def test_a_resolution_on_the_threshold_raises_no_limit_that_came_later(lender, officer, resolve):
    kept = run_check(officer, lender, FIFTY)
    edit(lender, None, Limit("policy", "party", amount=cr(60)))
    with pytest.raises(Conflict, match="not asked to raise"):
        resolve(kept)


def test_a_hold_whose_borrower_becomes_related_goes_to_the_board_before_its_sanction(lender, officer, resolve, is_held):
    hold = is_held(proposal("U", 200))
    edit(lender, PARTIES[1], PARTIES[1]._replace(related_party="yes"), source="")
    with pytest.raises(holds.DoesNotFit) as refusal:
        holds.sanction_hold(officer, hold)
    # The hold must not count twice: 20 + 200 + 200 would exceed 250.
    referral = resolve(refusal.value.check)
    assert holds.sanction_hold(officer, hold).referral == referral


def test_a_new_borrower_can_be_related_and_a_stored_one_cannot_be_redescribed(officer):
    api, related = api_as(officer.user), {"amount": cr(6), "new_counterparty": {"related_party": "yes"}}
    assert api.post("/api/v1/checks/", related | {"counterparty_id": "N"}).json()["verdict"] == "needs_board"
    assert api.post("/api/v1/checks/", related | {"counterparty_id": "U"}).status_code == 400
    typed = {"counterparty_id": "Zenith Agro", "amount": "6 cr", "is_new": "on", "new_related_party": "yes"}
    page = submit(client_as(officer.user).get("/check/"), **{f"i1-{name}": each for name, each in typed.items()})
    assert "Needs Board approval: related party Zenith Agro is a related party" in text(page)
    assert "related_party=yes" in page.context["newcomers"][0][1]


def test_a_plain_answer_can_be_given_in_full(lender):
    ledger = whole_ledger(lender, today_in_india())
    plain = check(FIFTY, ledger.book, ledger.rulebook, ledger.day)
    assert answer_in_full(lender, plain) == answer_in_full(lender, answer_for(lender, FIFTY))


def test_a_resolution_recorded_before_they_lapsed_gets_six_months_from_its_approval(resolve):
    referral = resolve()
    Referral.objects.update(lapses_on=None)
    Approval.objects.create(**Approval.objects.values().get() | {"id": None, "decided_at": "2026-04-30T19:00Z"})
    Referral.objects.update(approval=Approval.objects.exclude(pk=referral.approval_id).get())
    with connection.cursor() as cursor:
        import_module("sanctions.migrations.0004_resolutions_lapse").backfill(apps, cursor)
    # That was 1 May in India.
    assert Referral.objects.get().lapses_on == date(2026, 11, 1)
