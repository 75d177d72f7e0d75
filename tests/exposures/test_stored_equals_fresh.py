"""Whatever is changed, in whatever order, the stored answers equal a fresh calculation of each date's book."""

import random
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest

from breaches.models import Breach
from controls.access import operator
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.queries import settings_of
from exposures.models import FacilityVersion, LimitVersion
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from exposures.queries.positions import Figures
from exposures.queries.totals import current_totals
from exposures.queries.verification import differences
from exposures.recompute.queue import catch_up
from groups.models import CounterpartyVersion, LinkVersion, MembershipVersion
from norms.arithmetic import add_years
from norms.assessment import assess
from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership
from norms.checks.verdict import check
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from sanctions.queries.checks import answer_for
from tests.support.books import book, capital, cr, loan, make_lender, proposal, whole_ledger

pytestmark = pytest.mark.django_db

TODAY = today_in_india()
DAYS = [TODAY - timedelta(back) for back in range(8, -1, -1)]
IDS = list("ABCDEFGH")
PARTIES = [*(Counterparty(id_, id_) for id_ in IDS), Counterparty("TN", "TN", "state_government")]


CUTS = [
    Limit("policy", "portfolio", "states", Decimal(30), each="tag.state", of="book"),
    Limit("policy", "party", "", Decimal(12), where="rating<A"),
    Limit("policy", "group", "", Decimal(15), where="years>1"),
    Limit("policy", "group", "G", Decimal(9), of="book"),
    Limit("policy", "portfolio", "long", Decimal(40), where="years>=1; sector!=Steel"),
    Limit("policy", "portfolio", "related", Decimal(10), where="related_party=yes"),
    Limit("policy", "party", "B", Decimal(5), where="type=term_loan"),
]


def some_facility(rng, id_):
    party, other = rng.sample(IDS, 2)
    columns = rng.choice(
        [
            {},
            {"infrastructure": True},
            {"undrawn": 60, "commitment": "up_to_1y"},
            {"cash_margin": 30},
            {"deducted": 50},
            {"type": "ipo_funding"},
            {"type": "partial_credit_enhancement"},
            {"sensitive": "land_acquisition"},
            {"cover": "guarantee_scheme", "cover_provider": other},
            {"cover": "central_guarantee", "cover_until": rng.choice(DAYS)},
            {"cover": "state_guarantee", "cover_provider": rng.choice(["TN", other]), "cover_amount": 40},
            {"type": "bond", "cover": "cds_current", "cover_provider": other},
            {"type": "factoring", "recourse": False, "debtor_id": other},
        ]
    )
    columns |= {"tags": rng.choice(["state=Goa", "state=goa", "state=Assam", ""]), "rating": rng.choice(["AA", "BB"])}
    columns["maturity"] = add_years(rng.choice(DAYS), 1)
    return loan(party, rng.randrange(20, 220), id_, sector=rng.choice(["Power", "power", "Steel"]), **columns)


def some_link(rng):
    one, other = rng.sample(IDS, 2)
    kind = rng.choice(["votes", "control", "depends_on"])
    return Link(one, kind, other, Decimal(rng.choice([30, 60])) if kind == "votes" else None)


def some_book(rng):
    ids = rng.sample(range(12), 9)
    return book(
        *(some_facility(random.Random(id_ * 7 + rng.randrange(2)), f"L{id_}") for id_ in ids),
        counterparties=PARTIES,
        # A party that is left out would stay in its group, so the others are given one of their own.
        memberships=[Membership("G" if n < 2 else f"K{id_}", id_) for n, id_ in enumerate(rng.sample(IDS, len(IDS)))],
        links=[some_link(rng)._replace(start=rng.choice([None, *DAYS]))],
        capital=[capital(group_deduction=60)],
        limits=[Limit("policy", "sector", "Steel", Decimal(40)), *rng.sample(CUTS, 2)],
    )


def some_edit(rng, lender):
    day = rng.choice(DAYS)
    model = rng.choice([FacilityVersion, MembershipVersion, LinkVersion, LimitVersion])
    stored = list(model.objects.on(lender, day).order_by("id"))
    party = CounterpartyVersion.objects.on(lender, day).filter(ref=rng.choice(IDS)).first()
    choice = rng.randrange(10)
    if choice < 2 and stored:
        version = rng.choice(stored)
        grown = version.row._replace(outstanding=cr(270)) if model is FacilityVersion and choice else None
        return Edit(version.row, grown, day, version.source)
    if choice < 4 and party:
        columns = rng.choice(
            [{"pan": "AAACZ1234K"}, {"pan": ""}, {"relation": "subsidiary"}, {"kind": "state_government"}]
        )
        return Edit(party.row, party.row._replace(**columns), day)
    new = [
        some_facility(rng, f"H{rng.randrange(99)}"),
        Membership(rng.choice("GK"), rng.choice(IDS), until=rng.choice([None, day + timedelta(2)])),
        some_link(rng),
        capital(rng.choice([700, 1200]), day, group_deduction=rng.choice([0, 80])),
        Limit("policy", *rng.choice([("party", ""), ("party", "A"), ("group", "G"), ("sector", "Power")]), Decimal(20)),
        rng.choice(CUTS)._replace(until=rng.choice([None, day + timedelta(2)])),
        Derivative(f"T{rng.randrange(99)}", rng.choice(IDS), "fx", cr(500), cr(90), rng.choice(DAYS)),
    ]
    return Edit(None, rng.choice(new), day)


@pytest.mark.parametrize("seed", range(8))
def test_any_sequence_of_changes(seed, monkeypatch):
    monkeypatch.setattr("groups.queries.clusters.PARTIES_AT_ONCE", 3)
    if seed % 2:
        monkeypatch.setattr("exposures.operations.carried_totals.FEW_PARTIES", 1)
    if seed % 4 > 1:
        monkeypatch.setattr("exposures.queries.book.FEW_PARTIES", 0)
    rng, lender = random.Random(seed), make_lender(rulebook=["nbfc-ml", "hfc-ml", "nbfc-ul"][seed % 3])
    store(operator(), lender, Delivery.of(some_book(rng), "main", DAYS[0]))
    for _ in range(22):
        if rng.random() < 0.2:
            store(operator(), lender, Delivery.of(some_book(rng), rng.choice(["main", "treasury"]), rng.choice(DAYS)))
        else:
            with suppress(Invalid, Conflict):
                propose(operator(), lender, [some_edit(rng, lender)])
        if rng.random() < 0.6:
            assert_checks_are_not_stale(lender, rng)
        if rng.random() < 0.35:
            catch_up(lender)
    catch_up(lender)

    assert lender.changes.count() > 12
    assert Breach.objects.exists()
    assert [fault for day in DAYS for fault in differences(lender, day)] == []
    for day in (DAYS[3], TODAY):
        fresh = assess(whole_ledger(lender, day).book, settings_of(lender).load_rulebook(), day)
        assert list(Figures(lender, day).positions()) == fresh.positions
        assert Figures(lender, day).portfolio == fresh.portfolio


def assert_checks_are_not_stale(lender, rng):
    whole = whole_ledger(lender, TODAY)
    assert current_totals(lender, TODAY) == whole.measure(if_drawn=True).book_wide()
    asked = proposal(rng.choice(IDS), 40, sector="Power", rating="BB", tags="state=Goa", maturity=add_years(TODAY, 2))
    stored, fresh = answer_for(lender, asked), check(asked, whole.book, whole.rulebook, TODAY)
    assert (stored.verdict, stored.max_amount, stored.tests) == (fresh.verdict, fresh.max_amount, fresh.tests)


@pytest.mark.parametrize("seed", range(4))
def test_dated_loads_in_any_order(seed):
    rng, lender = random.Random(seed), make_lender()
    books = {day: some_book(rng) for day in DAYS[::2]}
    for day in rng.sample(list(books), len(books)):
        # A wrong book first, so that the right one is a correction.
        for contents in (some_book(rng), books[day]):
            store(operator(), lender, Delivery.of(contents, "main", day))
            catch_up(lender)

    days_over = {}
    for day in DAYS:
        fresh = assess(books[max(each for each in books if each <= day)], load_rulebook("nbfc-ml"), day)
        assert list(Figures(lender, day).positions()) == fresh.positions
        for position in fresh.positions:
            if position.status == "breach" and not position.id.startswith("auto:"):
                days_over.setdefault((position.scope, position.id), {})[day] = -position.headroom
    runs = set()
    for key, over in days_over.items():
        for first in (day for day in over if day - timedelta(1) not in over):
            closed = next((day for day in DAYS if day > first and day not in over), None)
            runs.add((*key, first, closed, max(over[day] for day in over if first <= day < (closed or day.max))))
    register = Breach.objects.filter(voided_at=None, target__head=None).exclude(target__scope="portfolio")
    assert runs
    assert set(register.values_list("target__scope", "target__code", "opened_on", "closed_on", "peak_excess")) == runs
