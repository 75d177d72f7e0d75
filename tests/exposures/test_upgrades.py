"""An upgrade that corrects a rule. The old rule offset a guarantee scheme's cover, and the new one moves it.

Tier 1 is 1,000 crore in the upper layer, so one borrower may have 200.
"""

from datetime import timedelta

import pytest

from alerts.operations.raising import raise_alerts
from controls.access import operator
from controls.models import Lender
from exposures.operations.loading import Delivery, store
from exposures.operations.verification import verify_positions
from exposures.queries.positions import is_waiting
from exposures.recompute.queue import catch_up
from exposures.recompute.upgrades import notice_upgrade
from norms.book.rows import Counterparty, Derivative, Limit
from norms.rulebook.files import parse_rulebook
from notation.dates import today_in_india
from reports.operations import review, sign_off
from reports.queries.editions import faults_of, standing_of
from sanctions.queries.checks import answer_for
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, proposal
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text

pytestmark = pytest.mark.django_db
TODAY = today_in_india()
START = TODAY - timedelta(10)
OLD = """id = "old"
extends = "nbfc-ul"
relief.guarantee_scheme_moves = { value = false, cite = "A digest", mark = "S" }
relief.ccp = { value = false, cite = "A digest", mark = "S" }
factor.underwriting = { value = 10, cite = "A digest", mark = "S" }
"""


def contents(*more):
    covered = (loan(id_, 110, cover="guarantee_scheme", cover_provider="NCGTC") for id_ in "AB")
    return book(
        *covered,
        loan("U", 100, type="underwriting", sector="Power"),
        loan("X", 230),
        *more,
        counterparties=[Counterparty("CCP", kind="ccp")],
        derivatives=[Derivative("T", "CCP", "floating_floating", cr(1), cr(205), TODAY + timedelta(300))],
        limits=[Limit("policy", "sector", "Power", amount=cr(80))],
    )


@pytest.fixture
def stored(monkeypatch):
    """A lender as the earlier version left it, and a return that was signed then."""
    with monkeypatch.context() as patch:
        old = parse_rulebook(OLD, "old.toml")
        patch.setattr("controls.models.settings.load_shipped", lambda name: old)
        lender = make_lender(contents(), as_of=START, rulebook="nbfc-ul")
        signed = sign_off(operator(), lender, "large-exposures", START)
        raise_alerts(lender)
    Lender.objects.update(edition="1-earlier")
    return Lender.objects.get(), signed


def register(lender):
    return {
        each.target.code: (each.cause, bool(each.voided_at), bool(each.restated_at)) for each in lender.breaches.all()
    }


def test_the_register_names_the_corrected_rule_and_a_later_recompute_keeps_that(stored):
    lender, _ = stored
    assert register(lender) == {"X": ("opening", False, False), "CCP": ("opening", False, False)}
    catch_up(lender)
    wanted = {"X": ("opening", False, False), "CCP": ("opening", True, True), "NCGTC": ("corrected_rule", False, True)}
    assert register(lender) == wanted
    load(lender, contents(loan("A", 1)), START)
    assert register(lender) == wanted
    assert verify_positions(lender, every_load=True) == []


def test_a_check_never_uses_the_earlier_totals(stored):
    lender, _ = stored
    # Underwriting of 100 counts 50 and no longer 10, which leaves 30 of the sector's 80.
    for step in (lambda lender: None, notice_upgrade, catch_up):
        step(lender)
        assert answer_for(lender, proposal("U", 1, sector="Power")).max_amount == cr(30)


def test_risk_staff_are_told_once_what_moved(stored):
    lender, _ = stored
    notice_upgrade(lender)
    raise_alerts(lender)
    assert not lender.alerts.filter(kind="rules_corrected").exists()
    for _ in range(2):
        catch_up(Lender.objects.get())
        raise_alerts(lender)
    [alert] = lender.alerts.filter(kind="rules_corrected")
    assert "NCGTC was within limits, and is now in breach. CCP was in breach, and is now within limits." in alert.text
    assert (alert.facts["positions"], alert.facts["breaches"]) == (3, 2)
    assert lender.alerts.get(kind="cured").facts["ending"] == "corrected_rule"
    user = make_user("ravi", "risk", lender)
    rows = api_as(user).get("/api/v1/movements/corrected-rules/").json()["results"]
    assert [(each["id"], each["exposure_before"], each["exposure"]) for each in rows] == [
        ("NCGTC", None, "2200000000.00"),
        ("CCP", "2050000000.00", "0.00"),
        ("U", "100000000.00", "500000000.00"),
    ]
    risk = client_as(user)
    assert "NCGTC Borrower, was within" in text(risk.get(alert.path))
    assert "A corrected rule moved 3 positions" in text(risk.get(f"/changes/?since={START}"))


def test_a_signed_report_stays_as_signed_and_is_flagged(stored):
    lender, signed = stored
    catch_up(lender)
    review(signed)
    assert (standing_of(signed), list(faults_of(signed))) == ("changed", [])
    assert any(each["what"] == "NCGTC" and each["now"] == "listed" for each in signed.review.differences)


def test_lending_during_the_recalculation_is_not_put_down_to_the_rule(stored):
    lender, _ = stored
    notice_upgrade(lender)
    store(operator(), lender, Delivery.of(contents(loan("N", 201)), "main", TODAY))
    catch_up(lender)
    assert (register(lender)["N"], register(lender)["NCGTC"][0]) == (("lending", False, False), "corrected_rule")
    assert not lender.recalculations.get().restatements.filter(code="N").exists()


def test_an_upgrade_that_moves_nothing_tells_nobody():
    lender = make_lender(contents(), as_of=START, rulebook="nbfc-ul")
    signed, before = sign_off(operator(), lender, "large-exposures", START), register(lender)
    for _ in range(2):
        Lender.objects.update(edition="1-earlier")
        notice_upgrade(Lender.objects.get())
    assert is_waiting(lender)
    catch_up(lender)
    raise_alerts(lender)
    review(signed)
    assert (register(lender), standing_of(signed)) == (before, "stands")
    assert not lender.alerts.filter(kind="rules_corrected").exists()


def test_a_stand_in_returns_when_the_accounts_that_ended_it_no_longer_count(monkeypatch):
    text = 'extends = "spd"\ncapital.statuses = { value = ["certified"], cite = "A digest", mark = "S" }'
    with monkeypatch.context() as patch:
        patch.setattr("controls.models.settings.load_shipped", lambda name: parse_rulebook(text, "old.toml"))
        lender = make_lender(book(loan("A", 100)), as_of=START, rulebook="spd")
        edit(lender, None, capital(2000, START, "certified"))
    Lender.objects.update(edition="1-earlier")
    catch_up(lender := Lender.objects.get())
    # A dealer's limit is 25%: of 2,000 before, and of the stand-in's 1,000 after.
    [moved] = lender.recalculations.get().restatements.all()
    assert (moved.headroom_before, moved.headroom) == (cr(400), cr(150))
