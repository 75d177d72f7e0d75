"""Tier 1 is 1,000 crore: one party may have 250 and is near from 225, and a group may have 400."""

from datetime import timedelta
from decimal import Decimal

import pytest

from alerts.operations.raising import raise_alerts
from alerts.queries import Inbox
from controls.access import Actor, operator
from controls.edits import Edit
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from exposures.queries.positions import Figures
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Limit, Link, Membership
from notation.dates import today_in_india
from sanctions.operations.holds import extend_hold, place_hold, sanction_hold
from sanctions.queries.checks import answer_for
from tests.support.books import book, cr, edit, load, loan, make_lender, proposal
from tests.support.people import api_as, client_as, make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


def news(lender):
    """The alerts that two rounds now raise, but for returns that are due, which depend on the day of the month."""
    before = lender.alerts.count()
    raise_alerts(lender)
    raise_alerts(lender)
    return [each for each in lender.alerts.order_by("id")[before:] if each.kind != "report_due"]


def kinds(alerts):
    return [alert.kind for alert in alerts]


def test_each_change_of_status_gives_one_alert_and_staying_put_gives_none():
    lender = make_lender(book(loan("A", 100), limits=[Limit("policy", "party", amount=cr(240))]))
    story = [(220, ["near"]), (230, []), (245, ["over_policy"]), (260, ["breach"]), (270, []), (245, ["cured"])]
    story += [(220, ["cured"]), (100, []), (260, ["breach"]), (0, ["cured"])]
    for amount, expected in story:
        load(lender, book(loan("A", amount), limits=[Limit("policy", "party", amount=cr(240))]))
        assert kinds(news(lender)) == expected, amount


def test_a_breach_cured_between_two_rounds_is_still_told_and_with_no_figure_that_denies_it():
    lender = make_lender(book(loan("A", 210)), rulebook="nbfc-ul")
    load(lender, book(loan("A", 100)))
    breach, cured = news(lender)
    assert (breach.kind, cured.kind) == ("breach", "cured")
    assert "Exposure" not in breach.text
    assert "reported to RBI at once (Concentration Risk Management Directions, 2025, para 45)" in breach.text


def test_a_group_that_only_takes_a_new_id_is_neither_cured_nor_in_breach_again():
    parties = [Counterparty(id_) for id_ in "ABH"]
    contents = book(
        loan("A", 210), loan("B", 210), counterparties=parties, links=[Link("A", "votes", "B", Decimal(60))]
    )
    lender = make_lender(contents, as_of=TODAY - timedelta(3))
    assert [(each.kind, each.facts["id"]) for each in news(lender)] == [("breach", "auto:A")]
    edit(lender, None, Link("H", "control", "A"))
    assert lender.breaches.get().target.code == "auto:H"
    assert news(lender) == []


def test_changes_gather_while_the_worker_is_still_on_a_load():
    lender = make_lender(book(loan("A", 260)))
    store(operator(), lender, Delivery.of(book(loan("A", 260), loan("B", 260)), "main", TODAY))
    assert news(lender) == []
    catch_up(lender)
    assert kinds(news(lender)) == ["breach", "breach"]


def test_a_request_is_told_to_those_who_could_approve_it_and_a_hold_to_its_officer_and_risk(days_pass):
    lender = make_lender(book(loan("A", 10)), hold_days=5, stale_days=30)
    users = {
        name: make_user(name, name.rstrip("2"), lender) for name in ("risk", "risk2", "credit", "credit2", "board")
    }
    propose(Actor(users["risk"]), lender, [Edit(None, Limit("policy", "party", amount=cr(99)), TODAY)], "Resolved")
    officer = Actor(users["credit"])
    hold, _ = place_hold(officer, lender, proposal("A", 1))
    sanction_hold(officer, place_hold(officer, lender, proposal("A", 2))[0])
    days_pass(1)
    assert kinds(news(lender)) == ["approval_waiting"]
    days_pass(1)
    assert kinds(news(lender)) == ["hold_expiring"]
    assert {name: kinds(Inbox(user, lender).alerts()) for name, user in users.items()} == {
        "risk": ["hold_expiring"],
        "risk2": ["hold_expiring", "approval_waiting"],
        "credit": ["hold_expiring"],
        "credit2": [],
        "board": [],
    }
    extend_hold(officer, hold, TODAY + timedelta(6))
    assert news(lender) == []
    days_pass(1)
    assert kinds(news(lender)) == ["hold_expiring"]


def test_a_source_is_stale_once_until_it_has_been_current_again(days_pass):
    contents = book(loan("A", 10))
    lender = make_lender(contents, as_of=TODAY - timedelta(90))
    assert kinds(news(lender)) == ["book_stale"]
    load(lender, contents, TODAY - timedelta(60))
    assert news(lender) == []
    load(lender, contents, TODAY - timedelta(7))
    assert news(lender) == []
    # It uploads about every 30 days, and has a third more to do so.
    days_pass(33)
    assert news(lender) == []
    days_pass(1)
    assert kinds(news(lender)) == ["book_stale"]


def test_reading_and_choosing_are_one_users_and_one_lenders():
    named = [Counterparty("A", "<img src=x> & Sons"), Counterparty("B")]
    lender = make_lender(book(loan("A", 260), loan("B", 10), counterparties=named))
    other = make_lender(book(loan("A", 260)), "Other Finance")
    user, colleague = make_user("dev", "board", lender, other), make_user("devi", "board", lender)
    [first], [others] = news(lender), news(other)
    browser, api = client_as(user), api_as(user)
    shown = browser.get("/alerts/").text
    assert "&lt;img src=x&gt; &amp; Sons is in breach" in shown
    assert 'Alerts <span class="badge">1<' in shown
    load(lender, book(loan("A", 260), loan("B", 260), counterparties=named))
    news(lender)
    browser.post("/alerts/", {"up_to": first.pk})
    unread = api.get(f"/api/v1/alerts/?state=unread&lender={lender.pk}").json()["results"]
    assert [each["facts"]["id"] for each in unread] == ["B"]
    assert (Inbox(user, other).unread().count(), Inbox(colleague, lender).unread().count()) == (1, 2)

    refused = api.patch("/api/v1/alerts/choices/", {"lender": lender.name, "mailed": ["hold_expiring"]})
    assert list(refused.json()["errors"]) == ["mailed"]
    assert "valid email" in browser.post("/alerts/choices/", {"address": "dev"}).text
    browser.post("/alerts/choices/", {"shown": ["near"], "address": "dev@lender.example"})
    assert (Inbox(user, lender).alerts().count(), Inbox(user, other).alerts().count()) == (0, 1)
    chosen = api.get(f"/api/v1/alerts/choices/?lender={lender.pk}").json()
    assert chosen == {"shown": ["near"], "mailed": [], "address": "dev@lender.example"}
    assert browser.get(f"/alerts/{others.pk}/", follow=True).context["viewer"].lender == other


def test_a_portfolio_limit_and_an_id_with_no_page_are_alerted_too():
    lender = make_lender(book(loan("A\nB", 260), loan("C", 2, type="ipo_funding")))
    party, portfolio = news(lender)
    assert (party.path, portfolio.path) == ("/positions/", "/portfolio/ipo_funding:C/")
    assert (portfolio.kind, portfolio.facts["headroom"]) == ("breach", "-10000000.00")


def test_nothing_is_called_cured_because_limits_can_no_longer_be_calculated():
    policy = [Limit("policy", scope, amount=cr(100)) for scope in ("party", "group")]
    lender = make_lender(book(loan("A", 120), limits=policy), as_of=TODAY - timedelta(3), rulebook="nbfc-bl")
    assert kinds(news(lender)) == ["over_policy"]
    edit(lender, policy[0], policy[0]._replace(until=TODAY), source="main")
    assert kinds(news(lender)) == ["no_limits"]


@pytest.mark.parametrize("how", [{"merged_into": "G"}, {"pan": "AAACG1234K"}])
def test_a_group_whose_head_becomes_another_id_keeps_its_policy_and_its_breach(how):
    head = Counterparty("H")
    contents = book(
        loan("A", 60),
        loan("H", 60),
        counterparties=[Counterparty("A"), Counterparty("G", pan="AAACG1234K"), head],
        links=[Link("H", "control", "A")],
        limits=[Limit("policy", "group", target="auto:H", amount=cr(100))],
    )
    lender = make_lender(contents, as_of=TODAY - timedelta(3))
    assert kinds(news(lender)) == ["over_policy"]
    edit(lender, head, head._replace(**how), source="")
    assert answer_for(lender, proposal("A", 1)).verdict == "needs_board"
    assert [(each.id, each.status) for each in Figures(lender, TODAY).positions("group")] == [("auto:G", "over_policy")]
    assert [(each.target.code, each.closed_on) for each in lender.breaches.all()] == [("auto:G", None)]
    assert news(lender) == []


def test_a_breach_that_is_only_swallowed_by_another_is_not_cured():
    parties = [Counterparty(id_) for id_ in "ABC"]
    contents = book(loan("A", 260), loan("B", 200), counterparties=parties, links=[Link("A", "control", "B")])
    lender = make_lender(contents, as_of=TODAY - timedelta(3))
    assert kinds(news(lender)) == ["breach", "breach"]
    edit(lender, None, Membership("House", "A"))
    assert [(each.kind, each.facts["id"]) for each in news(lender)] == [("breach", "House")]
    edit(lender, parties[0], parties[0]._replace(merged_into="C"), source="")
    assert [(each.kind, each.facts["id"]) for each in news(lender)] == [("breach", "C")]
