"""The register by page and API. Tier 1 is 1,000 crore, so one party may have 250, or 200 in the upper layer."""

import csv
from datetime import date, timedelta

import pytest
from django.db import DatabaseError, transaction

from breaches.models import FollowUpVersion
from breaches.queries.register import register
from controls.models import AuditEntry
from controls.queries import settings_of
from norms.book.rows import Limit
from notation.dates import today_in_india
from tests.support.books import book, cr, edit, load, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text

TODAY = today_in_india()


@pytest.fixture
def lender(db):
    """A is 10 over from 10 June, 30 over from 1 July, 5 over from 20 July, and within from 15 August."""
    made = make_lender(book(loan("A", 100)), as_of=date(2025, 4, 1))
    for month, day, amount in ((6, 10, 260), (7, 1, 280), (7, 20, 255), (8, 15, 200)):
        load(made, book(loan("A", amount)), date(2025, month, day))
    return made


@pytest.fixture
def api(lender):
    return api_as(make_user("ravi", "risk", lender))


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2025-06-09", []),
        ("2025-06-10", [("open", None, 1, "100000000.00")]),
        ("2025-06-30", [("open", None, 21, "100000000.00")]),
        ("2025-08-14", [("open", None, 66, "300000000.00")]),
        ("2025-08-15", [("closed", "2025-08-15", 66, "300000000.00")]),
    ],
)
def test_the_register_of_a_past_date_knows_nothing_later(api, board, day, expected):
    found = api.get(f"/api/v1/breaches/?as_of={day}").json()["results"]
    assert [(each["state"], each["closed_on"], each["days"], each["peak_excess"]) for each in found] == expected
    exported = csv.DictReader(board.get(f"/breaches/?as_of={day}&export=csv").content.decode("utf-8-sig").splitlines())
    assert [(int(row["Days"]), row["Peak excess (₹)"]) for row in exported] == [each[2:] for each in expected]
    is_open = [each for each in expected if each[0] == "open"]
    assert len(board.get(f"/breaches/?as_of={day}&state=open&sort=-peak_excess").context["listing"].table.page) == len(
        is_open
    )


def test_a_period_has_its_own_peak_and_leaves_out_what_was_cured_before_it(lender):
    [entry] = register(lender, date(2025, 8, 1), TODAY)
    assert (entry.peak.start, entry.peak.amount) == (date(2025, 8, 1), cr(5))
    assert register(lender, date(2025, 8, 15), TODAY) == []


def test_a_follow_up_keeps_what_it_does_not_name_with_its_history_and_an_audit_entry(lender, api, board):
    breach = lender.breaches.get()
    url = f"/api/v1/breaches/{breach.pk}/"
    api.patch(url, {"owner": "<b>Credit</b>", "plan": "Sell down"})
    api.patch(url, {"plan": "Sell down"})
    shown = api.patch(url, {"plan": "Prepayment", "reason": "No buyer"}).json()
    assert (shown["follow_up"]["owner"], shown["follow_up"]["plan"]) == ("<b>Credit</b>", "Prepayment")
    assert [each["follow_up"]["plan"] for each in shown["history"]] == ["Sell down", "Prepayment"]
    entry = AuditEntry.objects.first()
    assert (entry.actor, entry.before["plan"], entry.after["plan"]) == ("ravi", "Sell down", "Prepayment")
    history = board.get(f"/breaches/{breach.pk}/?tab=history").text
    assert "<del>Sell down</del>" in history
    assert "&lt;b&gt;Credit" in history
    with pytest.raises(DatabaseError), transaction.atomic():
        FollowUpVersion.objects.update(plan="")


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        ({"closed_on": "2025-06-11"}, "closed_on"),
        ({"target_date": "2025-06-09"}, "target_date"),
        ({"rbi_reported_on": str(TODAY + timedelta(1))}, "rbi_reported_on"),
        ({"board_reference": "Item 4"}, "board_noted_on"),
    ],
)
def test_a_follow_up_that_cannot_be_true_names_its_field(lender, api, sent, field):
    response = api.patch(f"/api/v1/breaches/{lender.breaches.get().pk}/", sent)
    assert (response.status_code, list(response.json()["errors"])) == (400, [field])
    assert not FollowUpVersion.objects.exists()


def test_a_form_opened_earlier_does_not_silently_undo_anothers_entry(lender, risk, risk2):
    url = f"/breaches/{lender.breaches.get().pk}/follow-up/"
    assert risk.post(url, {"owner": "Treasury", "seen": 0}).status_code == 302
    refused = risk2.post(url, {"plan": "Sell down", "seen": 0})
    assert all(text in refused.text for text in ("risk has changed this", "Treasury", "Sell down", 'value="1"'))
    assert risk2.post(url, {"owner": "Treasury", "plan": "Sell down", "seen": 1}).status_code == 302


def test_the_duty_to_report_follows_the_rulebook_of_the_days_in_breach_and_outlasts_the_cure(lender, api, risk):
    edit(lender, None, Limit("policy", "party", amount=cr(150), start=date(2025, 9, 1)), date(2025, 9, 1))
    load(lender, book(loan("A", 210)), date(2025, 9, 1))
    settings = settings_of(lender)
    edit(lender, settings, settings._replace(rulebook="nbfc-ul"), date(2025, 10, 1), "")
    load(lender, book(loan("A", 100)), date(2025, 11, 1))
    found = {each["opened_on"]: each for each in api.get("/api/v1/breaches/").json()["results"]}
    due = {"2025-06-10": False, "2025-09-01": False, "2025-10-01": True}
    assert {day: each["report_due"] for day, each in found.items()} == due
    pk = found["2025-10-01"]["id"]
    work = risk.get("/work/").text
    assert work.index("Report to RBI now") < work.index("Waiting for approval")
    assert "must be reported to RBI at once" in risk.get(f"/breaches/{pk}/").text
    assert not api.patch(f"/api/v1/breaches/{pk}/", {"rbi_reported_on": "2025-10-03"}).json()["report_due"]
    assert api.get(f"/api/v1/breaches/{pk}/?as_of=2025-10-02").json()["report_due"]
    assert "Report to RBI now" not in risk.get("/work/").text


def test_a_breach_that_never_happened_stays_marked_with_its_follow_up(lender, api, board):
    pk = lender.breaches.get().pk
    api.patch(f"/api/v1/breaches/{pk}/", {"owner": "Treasury"})
    for month, day in ((6, 10), (7, 1), (7, 20)):
        load(lender, book(loan("A", 100)), date(2025, month, day))
    assert api.get("/api/v1/breaches/").json()["results"] == register(lender, date.min, TODAY) == []
    [void] = api.get("/api/v1/breaches/?state=void").json()["results"]
    assert (void["id"], void["follow_up"]["owner"]) == (pk, "Treasury")
    assert "never happened, or was part" in board.get(f"/breaches/{pk}/").text
    assert all('"status plain">Void<' in board.get(url).text for url in ("/breaches/", "/counterparties/A/"))


def test_an_excess_is_rounded_up_wherever_it_is_read(db):
    lender = make_lender(book(loan("A", "260.001")))
    risk, number = client_as(make_user("asha", "risk", lender)), lender.breaches.get().pk
    assert "10.01" in text(risk.get("/breaches/"))
    shown = text(risk.get(f"/breaches/{number}/"))
    assert "Peak excess ₹10.01 crore" in shown
    assert "260.00 250.00 10.01" in shown


@pytest.mark.parametrize(
    ("government", "first_day", "as_of", "expected"),
    [
        (True, 24, "2026-06-24", (True, False)),
        (True, 20, "2026-06-23", (False, True)),
        (True, 25, "2026-06-30", (False, True)),
        (True, 20, "2026-08-01", (False, False)),
        (False, 20, "2026-06-30", (False, True)),
    ],
)
def test_a_government_companys_breach_of_24_june_2026_runs_off_unreported(db, government, first_day, as_of, expected):
    settings = {"rulebook": "nbfc-ul", "government_company": government}
    lender = make_lender(book(loan("A", 210)), as_of=date(2026, 6, first_day), **settings)
    load(lender, book(loan("A", 200)), date(2026, 8, 1))
    user = make_user("ravi", "risk", lender)
    [found] = api_as(user).get(f"/api/v1/breaches/?as_of={as_of}").json()["results"]
    assert (found["running_off"], found["report_due"]) == expected
    for url in ("/breaches/", f"/breaches/{found['id']}/"):
        assert ("Running off" in text(client_as(user).get(f"{url}?as_of={as_of}"))) == expected[0]
