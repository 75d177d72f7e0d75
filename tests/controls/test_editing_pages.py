from datetime import date

import pytest

from controls.models import Approval
from controls.queries import settings_of
from exposures.models import FacilityVersion
from exposures.recompute.queue import catch_up
from norms.book.rows import CapitalLine, Snapshot
from notation.dates import today_in_india
from tests.support.books import cr, edit
from tests.support.reading import confirm, submit, text


def outstanding(lender, ref):
    return FacilityVersion.objects.on(lender, today_in_india()).get(ref=ref).outstanding


def approve(client):
    return client.post(f"/approvals/{Approval.objects.first().pk}/", {"decision": "approve"}, follow=True)


def test_a_change_shows_its_effect_then_waits_for_a_second_user(lender, risk, risk2, board):
    preview = submit(risk.get("/change/facilities/F1/"), outstanding="255.5 cr", why="Drawn down")
    assert "It opens 1 breach: Arka Steel" in text(preview)
    assert "Within Breach 200.00 255.50 50.00 -5.50" in text(preview)
    assert not Approval.objects.exists()
    assert "Sent to a checker" in text(confirm(preview))
    assert approve(risk).status_code == 403
    assert outstanding(lender, "F1") == cr(200)
    assert "Arka Steel [A] Outstanding" in text(preview)
    assert "It opens 1 breach" in text(risk2.get(f"/approvals/{Approval.objects.get().pk}/"))
    assert "has been approved" in text(approve(risk2))
    assert "Figures are being updated" in text(board.get("/dashboard/"))
    catch_up(lender)
    assert "two breaches" in text(board.get("/dashboard/"))
    assert "by risk, approved by risk2 Drawn down" in text(risk.get("/facilities/F1/?tab=history"))


def test_what_is_confirmed_is_what_was_shown(risk):
    preview = submit(risk.get("/change/facilities/F1/"), outstanding="210 cr", why="Drawn down")
    assert "It opens 2 breaches" in text(confirm(preview, outstanding="900 cr"))
    assert not Approval.objects.exists()


def test_a_form_opened_before_anothers_change_does_not_undo_it(lender, risk):
    form, old = risk.get("/change/facilities/F1/"), FacilityVersion.objects.get(ref="F1").row
    edit(lender, old, old._replace(outstanding=cr(220)), source="main")
    assert "is not as you saw it" in text(submit(form, rating="AA", why="Rated"))


def test_errors_name_their_fields_and_keep_what_was_typed(risk):
    refused = submit(
        risk.get("/add/facilities/"), counterparty_id="Nobody", facility_id="N1", outstanding="lots", why="x"
    )
    assert list(refused.context["form"].errors) == ["outstanding"]
    assert 'value="lots"' in refused.content.decode()
    assert list(submit(refused, outstanding="1 cr").context["form"].errors) == ["counterparty_id"]


RECORDS = ["facilities/F1", "derivatives/T1", "repos/R1", "counterparties/A", "capital/2024-03-31"]
RECORDS += ["limits/policy|party|D|", "memberships/G|A||memberships"]


def test_a_form_saved_untouched_changes_nothing(risk):
    for url in [*(f"/change/{record}/" for record in RECORDS), "/settings/change/"]:
        assert "Nothing was changed" in text(submit(risk.get(url), why="No reason")), url


TRADE = {"counterparty_id": "Bhima Cement", "trade_id": "N1", "maturity": "2149-01-01"}
SECURITY = {"security_id": "GS", "security_value": "9 cr", "security_maturity": "2150-01-01"}


@pytest.mark.parametrize(
    ("url", "typed", "effect"),
    [
        ("add/facilities", {"counterparty_id": "B", "facility_id": "N1", "outstanding": "40 lakh"}, "100.00 100.40"),
        # 3% of the notional, and the mark to market.
        ("add/derivatives", {**TRADE, "notional": "100 cr", "mtm": "2 cr"}, "100.00 105.00"),
        ("add/repos", {**TRADE, **SECURITY, "cash": "8 cr"}, "100.00 108.00"),
        ("add/memberships", {"counterparty_id": "Chenab Power [C]", "group": "G"}, "300.00 560.00"),
        ("add/limits", {"percent": "15"}, "Within Over Board limit 200.00 200.00 50.00 -50.00"),
        ("add/capital", {"as_of": "2025-03-31", "paid_up_equity": "1100 cr"}, "It closes 1 breach: Chenab Power"),
        ("end/facilities/F3", {}, "It closes 1 breach: Chenab Power"),
        ("end/memberships/G|B||memberships", {}, "300.00 200.00"),
        ("settings/change", {"rulebook": "nbfc-ul"}, "It opens 1 breach: G"),
    ],
)
def test_each_form_shows_its_effect_and_can_be_approved(lender, risk, risk2, url, typed, effect):
    preview = submit(risk.get(f"/{url}/"), why="A reason", **typed)
    assert effect in text(preview)
    confirm(preview)
    done = approve(risk2)
    assert Approval.objects.get().state == "approved"
    assert risk.get(done.context["record_url"]).status_code == 200
    assert settings_of(lender).rulebook == typed.get("rulebook", "nbfc-ml")


def test_accounts_take_over_from_a_given_figure_unless_they_do_not_count(lender, risk, risk2):
    accounts = {"as_of": "2025-09-30", "paid_up_equity": "900 cr", "why": "Half year"}
    given = date(2025, 10, 31)
    edit(lender, None, Snapshot(given, "given", given, (CapitalLine("tier1", cr(1000)),)), given)
    preview = submit(risk.get("/add/capital/"), **accounts, status="provisional")
    for shown in (text(preview), text(risk2.get(confirm(preview).wsgi_request.path))):
        assert "will not use these figures" in shown
        assert "the capital as on 31 October 2025" in shown
    taking_over = submit(risk.get("/add/capital/"), **accounts)
    # A quarter of 900 crore is 225, which leaves A, at 200, with 25.
    assert "200.00 200.00 50.00 25.00" in text(taking_over)


def test_a_request_for_a_limit_is_named_in_words(risk):
    confirm(submit(risk.get("/add/limits/"), percent="15", why="Policy"))
    assert Approval.objects.get().title == "Add Board limit for every borrower"


def test_editing_a_request_voids_it_and_a_rejection_needs_a_reason(risk, risk2):
    asked = confirm(submit(risk.get("/change/facilities/F1/"), outstanding="210 cr", why="Drawn down"))
    again = risk.get(asked.context["edit_url"])
    assert "Two hundred ten crore rupees" in again.content.decode()
    url = confirm(submit(again, outstanding="205 cr")).wsgi_request.path
    assert [each.state for each in Approval.objects.all()] == ["waiting", "void"]
    assert "Say why" in text(risk2.post(url, {"decision": "reject"}))
    assert "Rejected: No papers" in text(risk2.post(url, {"decision": "reject", "note": "No papers"}, follow=True))


def test_the_audit_trail_shows_who_what_before_and_after(lender, auditor):
    old = FacilityVersion.objects.get(ref="F1").row
    edit(lender, old, old._replace(rating="AA"), source="main")
    (row,) = auditor.get("/audit/", {"q": "facilities.changed"}).context["listing"].table.rows
    assert "Before and after Rating AA" in text(auditor.get(f"/audit/{row.record.number}/"))


def test_a_form_and_its_request_are_titled_with_the_borrowers_name(risk, risk2):
    form = risk.get("/change/counterparties/A/")
    assert form.context["title"] == "Change borrower Arka Steel"
    confirm(submit(form, related_party="yes", why="A director's company"))
    assert Approval.objects.get().title == "Change borrower Arka Steel"
