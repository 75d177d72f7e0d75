from datetime import date
from decimal import Decimal

import pytest

from exposures.queries.positions import Figures
from norms.book.rows import Limit, Link, Membership
from outlook.queries.movement import movements, notable_movements
from tests.support.books import book, capital, cr, load, loan, make_lender

pytestmark = pytest.mark.django_db

MAY, JULY = date(2026, 5, 31), date(2026, 7, 31)


def split(first, second, scope, id_, **settings):
    lender = make_lender(first, as_of=MAY, **settings)
    load(lender, second, JULY)
    (moved,) = movements(lender, MAY, JULY, [(scope, id_)])
    assert sum(moved.parts.values()) == moved.change
    return moved.before.headroom, {part: amount / cr(1) for part, amount in moved.parts.items() if amount}


def members(*ids):
    return [Membership("G", id_) for id_ in ids]


def test_all_five_parts():
    may = book(loan("A", 100), loan("B", 80), loan("C", 50), loan("D", 20), memberships=members("A", "B", "D"))
    july = book(
        *(loan("A", 130), loan("B", 70), loan("C", 55), loan("D", 12), loan("N", 9)),
        memberships=[*members("A", "B", "C", "N"), Membership("G", "D", until=JULY)],
        capital=[capital(), capital(1200, date(2026, 6, 30))],
    )
    # The group's 35% became 45% on 24 June. C joins with 50, and D leaves with 12.
    assert split(may, july, "group", "G", rulebook="nbfc-ul-ifc") == (
        cr(150),
        {"lending": -(30 + 5 + 9), "repayment": 10 + 8, "regrouping": -50 + 12, "capital": 70, "rules": 120},
    )


def test_lending_within_the_add_on_costs_no_headroom_and_a_new_policy_counts_as_rules():
    july = book(loan("A", 100), loan("A", 40, infrastructure=True))
    policy = Limit("policy", "party", percent=Decimal(20), addon_percent=Decimal(5))
    assert split(book(loan("A", 100)), july, "party", "A") == (cr(150), {})
    july = book(*july.facilities, limits=[policy])
    assert split(book(loan("A", 100)), july, "party", "A", name="Other") == (cr(150), {"rules": -50})


def test_a_derived_group_is_followed_to_its_new_head():
    loans = [loan("A", 100), loan("B", 80), loan("H", 30)]
    may = book(*loans, links=[Link("A", "control", "B")])
    lender = make_lender(may, as_of=MAY)
    load(lender, book(*loans, links=[*may.links, Link("H", "control", "A")]), JULY)
    (moved,) = notable_movements(Figures(lender, MAY), Figures(lender, JULY))
    assert (moved.before.id, moved.after.id, moved.joined) == ("auto:A", "auto:H", ["H"])
    assert moved.parts["regrouping"] == moved.change == cr(-30)
