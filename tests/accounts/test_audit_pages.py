import re

import pgtrigger
import pytest

from controls.access import Actor
from controls.models import AuditEntry
from sanctions.operations.holds import place_hold, reduce_hold
from tests.support.books import cr, make_lender, proposal
from tests.support.people import client_as, make_user
from tests.support.reading import text
from tests.support.sample import sample_lender


@pytest.fixture
def lender(db):
    return sample_lender()


@pytest.fixture
def auditor(lender):
    return client_as(make_user("iyer", "auditor", lender))


def test_the_page_finds_an_altered_entry_and_a_trail_that_lacks_an_earlier_seal(auditor):
    passed = auditor.get("/audit/check/")
    assert "Tamper check passed" in passed.text
    seal = re.search(r'id="seal">([^<]+)', passed.text)[1]
    assert "still matches your earlier seal" in auditor.get("/audit/check/", {"seal": seal}).text
    assert "Tamper check failed" in auditor.get("/audit/check/", {"seal": f"1:{'0' * 64}"}).text
    assert "was not checked" in auditor.get("/audit/check/", {"seal": seal[:-1]}).text
    with pgtrigger.ignore(*(f"controls.AuditEntry:{each.name}" for each in AuditEntry._meta.triggers)):
        AuditEntry.objects.filter(number=1).update(reason="Nothing to see")
    assert "Audit entry 1 has been altered" in auditor.get("/audit/check/").text


def test_actions_and_amounts_are_in_words_but_an_export_keeps_its_codes(lender, auditor):
    officer = Actor(make_user("kiran", "credit", lender))
    reduce_hold(officer, place_hold(officer, lender, proposal("B", 40))[0], [cr(30)])
    assert "Reservation reduced" in text(auditor.get("/audit/", {"action": "hold.reduced"}))
    assert "hold.reduced" in auditor.get("/audit/?export=csv").text
    shown = text(auditor.get(f"/audit/{AuditEntry.objects.get(action='hold.reduced').number}/"))
    assert re.search(r"Amount ₹40,00,00,000.00 \(₹40 crore\) .*₹30,00,00,000.00 \(₹30 crore\)", shown)


def test_another_lenders_entries_explain_the_gaps_and_its_users_are_not_listed(lender, auditor):
    assert "numbers skip" not in auditor.get("/audit/").text
    make_user("stranger", "risk", make_lender(name="Other Finance"))
    make_user("asha", "risk board", lender)
    assert "Why the numbers skip" in auditor.get("/audit/").text
    shown = text(auditor.get("/audit/roles/"))
    assert "Risk, Director" in shown
    assert "stranger" not in shown
