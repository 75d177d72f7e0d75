import hashlib
import json
from datetime import date, timedelta

import pytest
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from breaches.operations.follow_ups import record_follow_up
from controls.access import Actor, operator
from controls.errors import Conflict, Invalid
from controls.models import AuditEntry
from notation.dates import today_in_india
from reports import operations, tasks
from reports.document import KINDS
from reports.models import Draft, SignedReport
from reports.operations import sign_off
from reports.queries import editions
from tests.support.books import book, capital, load, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.processes import eventually
from tests.support.reports import money, pdf_pages

QUARTER = date(2025, 9, 30)
PAGE = f"/reports/large-exposures/?as_of={QUARTER}"


@pytest.fixture
def lender(db):
    return make_lender(book(loan("A", 260), loan("B", 90)), as_of=QUARTER)


def standing(signed):
    tasks.sweep()
    return editions.standing_of(editions.signed_reports().get(pk=signed.pk))


def test_a_signed_report_is_frozen_and_flagged_when_a_correction_would_change_it(lender):
    risk = client_as(make_user("meera", "risk", lender))
    seen = risk.get(PAGE).context["sha256"]
    page = risk.post(PAGE, {"seen": seen, "note": "Filed"}).url
    files = {format_: risk.get(page, {"format": format_}).content for format_ in ("json", "xlsx", "pdf")}
    signed, hashes = SignedReport.objects.get(), {name: hashlib.sha256(f).hexdigest() for name, f in files.items()}
    assert hashes["json"] == seen
    assert AuditEntry.objects.get(action="report.signed", actor="meera").after["hashes"] == hashes
    assert "Signed off by meera" in pdf_pages(files["pdf"])[0]

    load(lender, book(loan("A", 260), loan("B", 100)), QUARTER)
    assert "checking whether it alters" in risk.get(page).text
    assert standing(signed) == "changed"
    shown = risk.get(page).context["signed"].review.differences
    assert [(each["where"][0], each["what"], each["signed"], each["now"]) for each in shown] == [
        ("A", "B: Exposure", "₹90,00,00,000.00", "₹1,00,00,00,000.00"),
        ("A", "B: % of Tier 1", "9.00%", "10.00%"),
        ("B", "B", "not listed", "listed"),
    ]
    assert "A correction would change it" in risk.get("/work/").text
    assert {format_: risk.get(page, {"format": format_}).content for format_ in files} == files

    load(lender, book(loan("A", 260), loan("B", 90)), QUARTER)
    assert standing(signed) == "stands"
    assert [each.action for each in AuditEntry.objects.filter(action__startswith="report.")] == [
        *("report.cleared", "report.flagged", "report.signed")
    ]


def test_later_months_new_capital_and_follow_ups_are_not_corrections(lender):
    signed = [sign_off(operator(), lender, kind, QUARTER) for kind in KINDS]
    record_follow_up(operator(), lender.breaches.get(), {"plan": "Sell down"})
    snapshots = [capital(), capital(1200, date(2025, 12, 31))]
    load(lender, book(loan("A", 100), loan("NEW", 300), capital=snapshots), date(2025, 12, 31))
    # Loading the quarter again reaches back to it, so each is made afresh.
    load(lender, book(loan("A", 260), loan("B", 90, isin="INE002A01018")), QUARTER)
    assert {editions.standing_of(each) for each in signed} == {"checking"}
    assert {standing(each) for each in signed} == {"stands"}
    load(lender, book(loan("A", 260), loan("B", 90), capital=[capital(999)]), date(2025, 12, 31))
    assert {standing(each) for each in signed} == {"changed"}


def test_one_signed_as_known_then_is_flagged_by_the_corrections_that_it_left_out(lender):
    then = timezone.now()
    load(lender, book(loan("A", 200)), QUARTER)
    assert standing(sign_off(operator(), lender, "notes", QUARTER, then)) == "changed"


def test_only_what_was_read_is_signed_and_only_once(lender):
    api, url = api_as(make_user("meera", "risk", lender)), "/api/v1/reports/"

    def read():
        seen = hashlib.sha256(api.get(f"{url}notes/?as_of={QUARTER}").content).hexdigest()
        return {"report": "notes", "as_of": QUARTER, "sha256": seen}

    stale = read()
    load(lender, book(loan("A", 261)), QUARTER)
    assert "changed since you read it" in api.post(f"{url}signed/", stale).json()["detail"]
    made, again = (api.post(f"{url}signed/", read()) for _ in range(2))
    assert (made.status_code, made.json()["standing"], again.status_code) == (201, "stands", 409)
    pdf = api.get(f"{url}signed/{made.json()['id']}/file/?format=pdf").content
    assert hashlib.sha256(pdf).hexdigest() == made.json()["hashes"]["pdf"]
    assert api.get(f"{url}notes/?format=docx").json()["errors"].keys() == {"format"}
    with pytest.raises(Invalid, match="future"):
        sign_off(operator(), lender, "notes", today_in_india() + timedelta(1))


def test_the_database_refuses_to_alter_one_and_tampering_shows(lender):
    signed = sign_off(operator(), lender, "large-exposures", QUARTER)
    for statement in ("UPDATE reports_signedreport SET note = 'x'", "DELETE FROM reports_signedreport"):
        with pytest.raises(DatabaseError, match="Cannot"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
    assert not list(editions.faults_of(signed))
    signed.pdf_file = b"another"
    signed.hashes["pdf"] = hashlib.sha256(b"another").hexdigest()
    assert list(editions.faults_of(signed)) == [f"The PDF of signed report {signed.pk} does not match its hash."]


@pytest.mark.django_db(transaction=True)
def test_a_worker_prepares_a_large_books_report(lender, worker, monkeypatch):
    monkeypatch.setattr(editions, "LARGE_BOOK", 1)
    monkeypatch.setattr(operations, "build_report", None)
    user = make_user("meera", "risk", lender)
    api, url = api_as(user), f"/api/v1/reports/large-exposures/?as_of={QUARTER}"
    assert client_as(user).get(PAGE).status_code == 202
    eventually(lambda: api.get(url).status_code == 200)
    load(lender, book(loan("A", 10)), QUARTER + timedelta(31))
    assert (api.get(url).status_code, Draft.objects.count()) == (200, 1)
    load(lender, book(loan("A", 270)), QUARTER)
    with pytest.raises(Conflict, match="prepared again"):
        sign_off(Actor(user), lender, "large-exposures", QUARTER)
    eventually(lambda: api.get(url).status_code == 200)
    signed = sign_off(Actor(user), lender, "large-exposures", QUARTER, seen=api.get(url)["ETag"][3:-1])
    assert json.loads(signed.file("json"))["sections"]["B"][0]["amount"] == money(270)
    eventually(lambda: "no book" in api.get("/api/v1/reports/notes/?as_of=2025-01-01").text)


@pytest.mark.django_db(transaction=True)
def test_the_command(lender, attached, tmp_path):
    file = tmp_path / "return.pdf"
    printed = attached.run("report", "large-exposures", "--as-of", "30/09/2025", "--format", "json").stdout
    assert json.loads(printed)["sections"]["B"][0]["percent"] == "26.00"
    attached.run("report", "large-exposures", "--as-of", "2025-09-30", "--sign-off", "--output", str(file))
    signed = SignedReport.objects.get()
    assert (file.read_bytes(), signed.file("json").decode()) == (signed.file("pdf"), printed)
    load(lender, book(loan("A", 200)), QUARTER)
    assert "A correction would change it" in attached.run("report", "signed").stdout
