"""A merger that is left unpriced must be one that pricing would have dropped."""

import random
from datetime import date
from decimal import Decimal

import pytest

from norms.book.rows import Counterparty, Facility, Limit, Link, Membership
from norms.doubts import Doubt, Supposition, detection
from norms.doubts.mergers import Mergers
from norms.doubts.pricing import Pricing, gravest_first
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_rulebook, shipped_ids
from tests.support.books import book, capital

IDS = [f"P{number}" for number in range(40)]


def ledger_and_doubts(seed):
    chance = random.Random(seed)

    def rarely(*others):
        return chance.choice(others[1:]) if chance.random() < 0.06 else others[0]

    parties = [
        Counterparty(id_, "", rarely("company", "state_government", "bank"), rarely("", "subsidiary"), rarely("", "X"))
        for id_ in IDS
    ]
    facilities = [
        Facility(id_, chance.choice(["term_loan", "equity"]), Decimal(int(chance.lognormvariate(18.5, 1.4))))
        for id_ in chance.choices(IDS, k=50)
    ]
    # Some have a gross but no exposure.
    facilities = [each._replace(cash_margin=each.outstanding * (chance.random() < 0.2)) for each in facilities]
    links = [
        Link(one, chance.choice(["votes", "votes", "control", "depends_on"]), other, Decimal(chance.choice([30, 60])))
        for one, other in (chance.sample(IDS, 2) for _ in range(chance.choice([0, 6, 14])))
    ]
    limits = [Limit("policy", scope, percent=Decimal(chance.choice([10, 22]))) for scope in ("party", "group")]
    named = [("party", "P1"), ("party", "P2"), ("group", "G1"), ("group", "Gone")]
    for scope, target in chance.sample(named, chance.randint(0, 3)):
        members = ("P3", "P4") * (target == "Gone")
        limits.append(Limit("policy", scope, target, Decimal(chance.choice([1, 5])), members=members))
    memberships = [Membership(f"G{chance.randrange(5)}", id_) for id_ in chance.sample(IDS, 14)]
    whole = book(
        *facilities, counterparties=parties, links=links, memberships=memberships, limits=limits, capital=[capital()]
    )
    sets = [tuple(chance.sample(IDS, chance.randint(2, 4))) for _ in range(30)]
    doubts = [Doubt("identity", str(n), "", supposing=Supposition(same=(ids,))) for n, ids in enumerate(sets)]
    return Ledger(whole, load_rulebook(chance.choice(shipped_ids())), date(2026, 9, 30)), doubts


@pytest.mark.parametrize("seed", range(25))
def test_leaving_small_mergers_unpriced_changes_nothing(seed, monkeypatch):
    ledger, doubts = ledger_and_doubts(seed)
    every = list(map(Pricing(ledger, ledger.sums()).price, doubts))
    mergers = Mergers(ledger, ledger.sums())
    for doubt in every:
        if (most := mergers.most_at_stake(doubt.supposing)) is not None:
            assert (doubt.material, doubt.at_stake <= most) == (False, True)
    monkeypatch.setattr(detection, "MOST_IMMATERIAL", 3)
    wanted = gravest_first(every)[: sum(each.material for each in every) + 3]
    assert detection.priced(doubts, ledger, ledger.sums()) == wanted


@pytest.mark.parametrize(("margin", "at_stake"), [(0, 50), (25, 25), (50, 700)])
def test_a_small_group_that_takes_in_a_large_borrower(margin, at_stake):
    owed = [
        Facility("A", "term_loan", Decimal(700)),
        Facility("C", "term_loan", Decimal(50), cash_margin=Decimal(margin)),
    ]
    whole = book(*owed, memberships=[Membership("G", "B"), Membership("G", "C")], capital=[capital()])
    ledger, merger = Ledger(whole, load_rulebook("nbfc-ml"), date(2026, 9, 30)), Supposition(same=(("A", "B"),))
    assert Mergers(ledger, ledger.sums()).most_at_stake(merger) == at_stake
    assert Pricing(ledger, ledger.sums()).price(Doubt("identity", "", "", supposing=merger)).at_stake == at_stake


def test_two_small_borrowers_put_no_more_at_stake_than_the_smaller_owes():
    owed = [Facility("A", "term_loan", Decimal(700)), Facility("B", "term_loan", Decimal(200))]
    ledger = Ledger(book(*owed, capital=[capital()]), load_rulebook("nbfc-ml"), date(2026, 9, 30))
    assert Mergers(ledger, ledger.sums()).most_at_stake(Supposition(same=(("A", "B"),))) == 200
