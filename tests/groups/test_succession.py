"""Tier 1 is 1,000 crore, so a party may have 250 and a group 400."""

from datetime import timedelta
from decimal import Decimal

import pytest

from alerts.operations.raising import raise_alerts
from breaches.models import Breach
from breaches.queries.register import excesses, register
from controls.access import operator
from controls.edits import Edit
from exposures.operations.changes import name_group
from exposures.queries.effects import effect_of_edits
from exposures.queries.trends import trend
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Limit, Link, Membership
from notation.dates import today_in_india
from outlook.queries.calendar import calendar
from sanctions.queries.checks import answer_for, answer_in_full
from tests.support.books import book, cr, edit, load, loan, make_lender, proposal
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text

pytestmark = pytest.mark.django_db
TODAY = today_in_india()
HEADS, BELOW = Link("H", "control", "A"), Link("A", "control", "B")


def ago(days):
    return TODAY - timedelta(days)


def house(each, links=(HEADS, BELOW), more=(), **tables):
    parties = [Counterparty(id_, id_) for id_ in "ABCDHXY"]
    return book(loan("A", each), loan("B", each), *more, links=list(links), counterparties=parties, **tables)


def standing():
    rows = Breach.objects.filter(voided_at=None).order_by("opened_on", "target__code")
    return list(rows.values_list("target__code", "opened_on", "closed_on"))


def warnings(lender, party, amount):
    return answer_in_full(lender, answer_for(lender, proposal(party, amount)))["warnings"]


def test_history_and_breach_outlast_the_head_and_the_name_does_not():
    lender = make_lender(house(210), as_of=ago(9))
    name_group(operator(), lender, "auto:H", "House of H")
    catch_up(lender)
    load(lender, house(210, [HEADS._replace(until=ago(3)), BELOW]), ago(3))
    assert standing() == [("auto:A", ago(9), None)]
    assert Breach.objects.get().name == "A group"
    assert trend(lender, "group", "auto:A", ago(30), TODAY)[0][0] == ago(9)


def test_a_company_sold_to_a_stranger_brings_no_history_with_it():
    lender = make_lender(house(410, [HEADS]), as_of=ago(9))
    load(lender, house(410, [Link("X", "control", "A")]), ago(3))
    assert [each for each in standing() if each[0].startswith("auto:")] == [
        ("auto:H", ago(9), ago(3)),
        ("auto:X", ago(3), None),
    ]


def test_a_group_that_only_takes_a_new_id_opens_and_closes_nothing_in_a_preview_or_the_calendar():
    lender = make_lender(house(210, [BELOW]), as_of=ago(9))
    [move] = effect_of_edits(lender, [Edit(None, HEADS, TODAY)]).moves
    assert (move.before.id, move.after.id, move.statuses) == ("auto:A", "auto:H", ("breach", "breach"))
    edit(lender, None, HEADS._replace(start=ago(-30)))
    assert calendar(lender, TODAY) == []


def test_a_breach_that_is_swallowed_is_not_shown_as_closed_or_cured():
    lender = make_lender(house(210, [BELOW], [loan("X", 1)], memberships=[Membership("G", "X")]), as_of=ago(9))
    buying = Link("X", "control", "A")
    moves = effect_of_edits(lender, [Edit(None, buying, TODAY)]).moves
    assert {each.id: (each.opens_breach, each.closes_breach) for each in moves} == {
        "G": (True, False),
        "auto:A": (False, False),
    }
    edit(lender, None, buying, ago(3))
    user = make_user("risk", "risk", lender)
    listed = api_as(user).get("/api/v1/breaches/").json()["results"]
    assert {each["target"]: each["ending"] for each in listed} == {"G": None, "auto:A": "merged"}
    shown = text(client_as(user).get(f"/breaches/{listed[1]['id']}/"))
    assert "it became part of G" in shown
    assert "Cured" not in shown + text(client_as(user).get("/breaches/"))


def test_how_each_breach_ended():
    policies = [Limit("policy", scope, amount=cr(100), until=ago(2)) for scope in ("party", "group")]
    parties = [Counterparty(id_) for id_ in "ABCD"]
    rows = [loan("A", 110), loan("B", 110), loan("C", 110), loan("D", 1)]
    lender = make_lender(book(*rows, limits=policies, counterparties=parties), as_of=ago(9), rulebook="nbfc-bl")
    load(lender, book(loan("A", 90), *rows[1:], limits=policies), ago(6))
    edit(lender, parties[1], parties[1]._replace(merged_into="D"), ago(4), source="main")
    found = register(lender, ago(30), TODAY)
    assert {each.breach.target.code: (each.closed_on, each.ending.label) for each in found} == {
        "A": (ago(6), "Cured"),
        "B": (ago(4), "Merged into D"),
        "C": (ago(2), "No limit known"),
        "D": (ago(2), "No limit known"),
    }


def test_two_ids_of_one_line_that_are_groups_again_each_have_their_own_breach_and_alert():
    others = [Link("H", "control", "C"), Link("H", "control", "D")]
    lender = make_lender(house(10, [BELOW]), as_of=ago(9))
    load(lender, house(10), ago(6))
    load(lender, house(210, [BELOW, *others], [loan("C", 220), loan("D", 220)]), ago(3))
    breaches = list(Breach.objects.select_related("target"))
    courses = excesses(breaches, ago(30), TODAY)
    assert {each.target.code: [step.amount for step in courses[each.pk]] for each in breaches} == {
        "auto:A": [cr(20)],
        "auto:H": [cr(40)],
    }
    raise_alerts(lender)
    assert sorted(each.facts["id"] for each in lender.alerts.filter(kind="breach")) == ["auto:A", "auto:H"]


@pytest.mark.parametrize("target", ["auto:H", "G"])
def test_a_policy_whose_group_goes_binds_its_members_and_says_so_before_and_after(target):
    tie = HEADS if target == "auto:H" else Membership("G", "A")
    tables = {"links": [BELOW, Link("X", "control", "Y")], "memberships": []}
    lender = make_lender(house(60, more=[loan("X", 140)], **tables), as_of=ago(9))
    edit(lender, None, tie, ago(8))
    edit(lender, None, Limit("policy", "group", target, amount=cr(150)), ago(8))
    risk = client_as(make_user("risk", "risk", lender))
    assert answer_for(lender, proposal("B", 31)).verdict == "needs_board"
    assert "no effect" not in text(risk.get("/work/")) + text(risk.get("/limits/")).lower()
    assert f"Group: {'H group' if target == 'auto:H' else 'G'} " in text(risk.get("/limits/"))
    ending = Edit(tie._replace(start=ago(8)), None, TODAY)
    [sentence] = effect_of_edits(lender, [ending]).lapsing
    assert target in sentence
    edit(lender, ending.old, None)
    for page in ("/work/", "/limits/"):
        assert f"Board limit for the group {target} now binds that group" in text(risk.get(page))
    # 120 and 30 are just within it, and X was never in it.
    verdicts = [answer_for(lender, proposal(*each)).verdict for each in (("B", 31), ("B", 30), ("X", 31))]
    assert verdicts == ["needs_board", "fits", "fits"]


def test_a_preview_says_that_a_dispensation_does_not_pass_to_the_grown_group():
    lender = make_lender(house(210, [BELOW]), as_of=ago(9))
    edit(lender, None, Limit("rbi_dispensation", "group", "auto:A", percent=Decimal(50)))
    assert effect_of_edits(lender, [Edit(None, Link("B", "control", "C"), TODAY)]).lapsing == [
        "RBI dispensation for A group (auto:A) stops applying: the group takes in other members."
    ]
    assert effect_of_edits(lender, [Edit(None, Link("X", "control", "Y"), TODAY)]).lapsing == []


def test_a_check_warns_of_a_policy_that_was_set_after_its_group_had_gone():
    lender = make_lender(house(60), as_of=ago(9))
    load(lender, house(60, [BELOW]), ago(6))
    edit(lender, None, Limit("policy", "group", "auto:H", amount=cr(150)))
    [warning] = [each for each in warnings(lender, "B", 31) if "policy" in each]
    assert "₹150 crore for the group auto:H" in warning
    assert not [each for each in warnings(lender, "B", 30) if "policy" in each]
