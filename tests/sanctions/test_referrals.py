"""A referral reaches the directors, and their decision reaches its officer. The Board allows A 210 crore."""

import pytest

from alerts.operations.raising import raise_alerts
from alerts.queries import Inbox
from controls import approvals
from controls.access import Actor
from controls.models import User
from norms.book.rows import Limit
from norms.reports.disclosures import last_quarter_end
from notation.dates import today_in_india
from reports.content.building import build_report
from reports.formats.data import as_data
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.queries.referrals import awaiting_the_board
from tests.support.books import cr, edit, proposal
from tests.support.reading import text


def actor(name):
    return Actor(User.objects.get(username=name))


@pytest.fixture
def referral(lender, credit, credit2, risk, risk2, board):
    edit(lender, None, Limit("policy", "party", "A", amount=cr(210)))
    return refer(actor("credit"), run_check(actor("credit"), lender, proposal("A", 30)), "A new mill")


def told(lender, name, kind):
    raise_alerts(lender)
    return [" ".join(each.title.split()) for each in Inbox.of(actor(name), lender).alerts().filter(kind=kind)]


def test_a_director_is_told_and_can_read_it_but_no_other_check(lender, referral, board):
    assert told(lender, "board", "referred") == ["₹30 crore to Arka Steel needs Board approval"]
    assert "Awaiting the Board's decision All referrals Arka Steel A new mill ₹30 crore" in text(
        board.get("/dashboard/")
    )
    assert "would be ₹20 crore over it" in text(board.get("/referrals/"))
    assert "approve a limit of ₹230 crore for Arka Steel" in text(
        board.get(f"/checks/{referral.referred_id}/", follow=True)
    )
    assert board.get(f"/checks/{run_check(actor('credit'), lender, proposal('A', 1)).pk}/").status_code == 403


def test_its_officer_is_told_of_an_approval_once_it_has_been_checked(lender, referral):
    rejected = record_resolution(actor("risk"), referral, "No. 6").approval
    assert not awaiting_the_board(lender).exists()
    approvals.reject(actor("risk2"), rejected, "The minutes say No. 7")
    assert list(awaiting_the_board(lender)) == [referral]
    waiting = record_resolution(actor("risk"), referral, "No. 7").approval
    assert told(lender, "credit", "referral_decided") == []
    approvals.approve(actor("risk2"), waiting, "")
    assert told(lender, "credit", "referral_decided") == ["The Board approved ₹30 crore to Arka Steel"]
    assert told(lender, "credit2", "referral_decided") == []


def test_its_officer_is_told_of_a_refusal(lender, referral):
    record_resolution(actor("risk"), referral, "No. 8", agreed=False)
    assert told(lender, "credit", "referral_decided") == ["The Board declined ₹30 crore to Arka Steel"]


def test_the_pack_has_it_even_if_it_was_referred_after_the_packs_date(lender, referral):
    pack = build_report(lender, "board-pack", last_quarter_end(today_in_india()))
    assert "A proposal of ₹30\xa0crore for Arka Steel awaits the Board’s decision." in pack["summary"]["points"][0][1]
    [row] = as_data(pack)["sections"]["referrals"]
    assert (row["note"], row["state"]) == ("A new mill", "open")
