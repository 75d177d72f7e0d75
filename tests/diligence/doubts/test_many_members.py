"""A borrower with 100 asks for 10. Its group's twelve other members have 10 each, and the limit is 400."""

import pytest

from norms.book.rows import Counterparty, Membership
from norms.checks.verdict import check
from norms.doubts.verdicts import check_doubts
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from sanctions.queries import check_doubts as stored
from sanctions.queries.checks import answer_for
from tests.support.books import book, cr, loan, make_lender, proposal

NAMES = [
    "Kaveri",
    "Ombra",
    "Zenra",
    "Velmora",
    "Tarsil",
    "Dhanvik",
    "Pellucar",
    "Norvexa",
    "Quorvane",
    "Suryavel",
    "Marundi",
    "Halvric",
]


@pytest.fixture(params=["in memory", "stored"])
def doubts(request, db):
    def with_lookalikes(*amounts):
        parties = [Counterparty(f"{side}{n}", f"{name} Mills Ltd") for n, name in enumerate(NAMES) for side in "ML"]
        loans = [loan(f"M{n}", 10) for n in range(12)] + [loan(f"L{n}", each) for n, each in enumerate(amounts)]
        members = [Membership("G", id_) for id_ in ("A", *(f"M{n}" for n in range(12)))]
        rows = book(loan("A", 100), *loans, counterparties=parties, memberships=members)
        if request.param == "stored":
            lender = make_lender(rows)
            return stored.check_doubts(lender, answer_for(lender, proposal("A", 10)))
        return check_doubts(check(proposal("A", 10), rows, load_rulebook("nbfc-ml"), today_in_india()))

    return with_lookalikes


def test_look_alikes_that_cannot_matter_are_one_doubt(doubts):
    [doubt] = doubts(*[10] * 12)
    assert (doubt.material, doubt.at_stake, len(doubt.parties)) == (False, cr(120), 24)


def test_look_alikes_that_matter_only_together_are_a_material_doubt(doubts):
    first, *others = doubts(*[20] * 12)
    assert first.material
    assert "₹70 crore over RBI's limit" in first.consequence
    assert [(each.material, each.at_stake) for each in others] == [(False, cr(20))] * 12


def test_the_one_look_alike_that_matters_is_named(doubts):
    [doubt] = [each for each in doubts(200, *[1] * 11) if each.material]
    assert set(doubt.parties) == {"M0", "L0"}
    assert "₹30 crore over RBI's limit" in doubt.consequence
