"""Tier 1 is 1,000 crore, so under nbfc-ml a party may have 250 and a group 400."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from controls.access import operator
from controls.errors import Invalid
from controls.models import Change, Settings
from exposures.operations.loading import Delivery, store
from exposures.queries.positions import Figures
from norms.assessment import assess
from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership
from norms.outlook.scenarios import Scenario
from notation.dates import today_in_india
from outlook.queries.calendar import calendar
from outlook.queries.what_if import cushion, what_if
from tests.support.books import book, capital, cr, edit, loan, make_lender, whole_ledger

pytestmark = pytest.mark.django_db

TODAY = today_in_india()


def after(days):
    return TODAY + timedelta(days)


@pytest.fixture
def figures(monkeypatch):
    monkeypatch.setattr("groups.queries.clusters.PARTIES_AT_ONCE", 1)
    names = ["A", "B", "C", "D", "E", "F", "H", "W"]
    contents = book(
        loan("A", 220),
        loan("B", 210, currency="USD", cash_margin=10),
        loan("C", 100, undrawn=160, commitment="cancellable"),
        loan("D", 300, cover="state_guarantee", cover_provider="TN", cover_amount=120),
        loan("E", 140),
        loan("F", 140),
        loan("H", 130),
        counterparties=[*(Counterparty(id_, id_) for id_ in names), Counterparty("TN", "TN", "state_government")],
        memberships=[Membership("G1", "E"), Membership("G1", "F"), Membership("G2", "H")],
        derivatives=[Derivative("T", "W", "fx", cr(1000), cr(90), after(800))],
    )
    return Figures(make_lender(contents), TODAY)


@pytest.mark.parametrize(
    ("scenario", "excesses"),
    [
        (Scenario(), {}),
        # The limit becomes 25% of 850.
        (Scenario(capital_percent=Decimal(-15)), {"A": "7.5"}),
        # B: 200 x 1.7. W: 90 + 10% of 1,700.
        (Scenario(currency_percent=Decimal(70)), {"B": 90, "W": 10}),
        (Scenario(fully_drawn=True), {"C": 10}),
        (Scenario(failed_provider="TN"), {"D": 50}),
        (Scenario(failed_cover="state_guarantee"), {"D": 50}),
        (Scenario(failed_cover="central_guarantee"), {}),
        (Scenario(merging=("G1", "G2")), {"G1 + G2": 10}),
        (Scenario(merging=("A", "G1")), {"A + G1": 100}),
        # The upper layer allows a party 20% and a group 25%. B is exactly at its limit.
        (Scenario(rulebook="nbfc-ul"), {"A": 20, "G1": 30}),
        (Scenario(capital_percent=Decimal(-10), fully_drawn=True), {"C": 35}),
    ],
)
def test_what_if(figures, scenario, excesses):
    changes = Change.objects.count()
    outcome = what_if(figures, scenario)
    assert {m.id: m.excess for m in outcome.moves if m.opens_breach} == {k: cr(v) for k, v in excesses.items()}
    assert outcome.number("breach") == outcome.number_new("breach") == len(excesses)
    assert Change.objects.count() == changes


@pytest.mark.parametrize(
    "scenario", [Scenario(merging=("G1", "Z")), Scenario(merging=("G1",)), Scenario(failed_provider="A")]
)
def test_a_scenario_about_nobody_is_refused_and_not_answered_with_no_breach(figures, scenario):
    with pytest.raises(Invalid):
        what_if(figures, scenario)


def test_the_cushion_is_exact_and_in_order():
    contents = book(
        loan("A", 200),
        loan("B", 270, infrastructure=True),
        loan("C", 260),
        loan("D", 150),
        loan("E", 150),
        loan("F", 60, sector="Steel"),
        loan("small", 20),
        memberships=[Membership("G", "D"), Membership("G", "E")],
        limits=[Limit("policy", "sector", "Steel", Decimal(7))],
    )
    found = cushion(Figures(make_lender(contents), TODAY))
    # Exposure over its percentage. B has the add-on, C is over already, and `small` outlasts a fall of 90%.
    assert [(each.what.id, each.least_base) for each in found] == [
        ("B", cr(900)),
        ("sector:steel", Decimal("8571428571.43")),
        ("A", cr(800)),
        ("G", cr(750)),
        ("D", cr(600)),
        ("E", cr(600)),
        ("F", cr(240)),
    ]
    assert found[0].fall == cr(100)


def test_the_calendar_names_each_cause():
    contents = book(
        loan("A", 270, cover="central_guarantee", cover_until=after(10)),
        loan("B", 260),
        loan("C", 210),
        loan("D", 200),
        loan("E", 240, cover="central_guarantee", cover_until=after(15)),
        links=[Link("C", "control", "D", start=after(30))],
        limits=[Limit("rbi_dispensation", "party", "B", Decimal(30), until=after(20), reason="Letter")],
    )
    lender = make_lender(contents)
    edit(lender, Settings(), Settings(rulebook="nbfc-ul"), after(40))
    events = [(each.day, each.move.id, each.move.excess, each.reasons) for each in calendar(lender, TODAY)]
    assert events == [
        (after(10), "A", cr(20), ["Government of India guarantee on F1 ends"]),
        (after(20), "B", cr(10), ["RBI dispensation for B ends"]),
        (after(30), "auto:C", cr(10), ["The control by C of D will begin"]),
        (after(40), "E", cr(40), ["The rules change (nbfc-ul)"]),
        (after(40), "C", cr(10), ["The rules change (nbfc-ul)"]),
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_calendar_equals_an_assessment_of_every_day(seed, monkeypatch):
    monkeypatch.setattr("groups.queries.clusters.PARTIES_AT_ONCE", 2)
    rng, ids = random.Random(seed), list("ABCDEFGHJK")

    def soon():
        return after(rng.randrange(1, 9))

    contents = book(
        *(loan(id_, rng.randrange(60, 200), sector="Steel") for id_ in ids),
        *(loan(id_, 110, cover="guarantee_scheme", cover_until=soon(), sector="Power") for id_ in rng.sample(ids, 5)),
        links=[Link(a, "control", b, start=soon()) for a, b in (rng.sample(ids, 2) for _ in range(3))],
        capital=[capital(), capital(800, TODAY)._replace(usable_from=soon())],
        limits=[
            Limit("policy", "sector", "Power", Decimal(30)),
            Limit("policy", "party", "A", Decimal(5), start=soon()),
        ],
    )
    lender = make_lender(contents if seed % 2 else None)
    if not seed % 2:
        # No worker has seen this book.
        store(operator(), lender, Delivery.of(contents, "main", TODAY))
    expected, was, earlier = set(), None, []
    for day in map(after, range(10)):
        ledger = whole_ledger(lender, day)
        found = assess(ledger.book, ledger.rulebook, day)
        now = {each.id: each.status for each in (*found.positions, *found.portfolio)}
        groups = [each for each in found.positions if each.scope == "group"]
        # A group that only takes a new head was what the largest of its forerunners was.
        for old in sorted((each for each in earlier if each.id not in now), key=lambda each: -each.sums.exposure):
            was.setdefault(next(new.id for new in groups if set(old.members) <= set(new.members)), old.status)
        over = {id_ for id_, status in now.items() if status in ("breach", "over_policy")}
        expected |= {(day, id_) for id_ in over if was and was.get(id_) not in (now[id_], "breach")}
        was, earlier = now, groups
    assert len(expected) > 2
    assert {(each.day, each.move.id) for each in calendar(lender, TODAY)} == expected
