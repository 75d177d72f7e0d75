"""Whichever of the holds that were granted are in the end lent, in full, no ceiling is exceeded."""

import random
from dataclasses import replace
from decimal import Decimal
from itertools import combinations

import pytest

from norms.assessment import assess
from norms.book.rows import Limit, Link, Membership
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.verdict import check
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, loan

IDS = "ABCD"


def some_loan(rng, amount, id_=""):
    party, other = rng.sample(IDS, 2)
    cover = {"type": "bond", "cover": "cds_current", "cover_provider": other}
    columns = rng.choice([{}, {}, {"infrastructure": True}, {"cash_margin": 10}, {"type": "equity"}, cover])
    return loan(party, amount, id_, sector=rng.choice(["Power", "Steel"]), **columns)


def granted(rng, start, rulebook):
    """Each takes all that fits. As when holds are placed, a facility is replaced by one hold at most."""
    holds, unreplaced = [], [each.facility_id for each in start.facilities]
    for number in range(6):
        replaces = unreplaced.pop() if unreplaced and rng.random() < 0.5 else ""
        items = (Item(some_loan(rng, 1), replaces), *[Item(some_loan(rng, 15))] * rng.randrange(2))
        if most := check(Proposal(items), start, rulebook, DAY, holds).max_amount:
            holds.append(Hold(f"H{number}", (items[0].at(most), *items[1:])))
    return holds


@pytest.mark.parametrize("name", ["nbfc-ml", "nbfc-ul", "nbfc-2007"])
@pytest.mark.parametrize("seed", range(4))
def test_holds_never_promise_more_than_there_is(seed, name):
    rng, rulebook = random.Random(seed), load_rulebook(name)
    start = book(
        *(some_loan(rng, rng.randrange(10, 35)) for _ in range(4)),
        memberships=[Membership("G", "A"), Membership("G", "B")],
        links=[Link("B", "depends_on", "C")],
        limits=[Limit("policy", "sector", "Steel", Decimal(35), addon_percent=Decimal(5))],
    )
    holds = granted(rng, start, rulebook)
    assert holds
    for size in range(1, len(holds) + 1):
        for lent in combinations(holds, size):
            items = [item for hold in lent for item in hold.items]
            kept = [each for each in start.facilities if each.facility_id not in {item.replaces for item in items}]
            found = assess(replace(start, facilities=[*kept, *(item.row for item in items)]), rulebook, DAY)
            assert {each.status for each in (*found.positions, *found.portfolio)} <= {"within", "near"}
