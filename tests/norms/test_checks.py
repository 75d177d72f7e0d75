from datetime import timedelta
from decimal import Decimal

import pytest

from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership, Profile
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.remedies import board_limits, remedies
from norms.checks.verdict import check, most_with_and_without_addon
from norms.doubts.verdicts import verdict_warnings
from norms.errors import CannotCalculate
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, cr, loan, proposal

GROUP = [Membership("G", "A"), Membership("G", "B")]


def answer(asked, held, *holds, rulebook="nbfc-ml"):
    return check(asked, held, load_rulebook(rulebook), DAY, holds)


def hold(*args, expires_in=30, reference="H", **columns):
    return Hold(reference, proposal(*args, **columns).items, DAY + timedelta(expires_in), "officer")


def room(held, *holds):
    return answer(proposal("A", 1), held, *holds).max_amount / cr(1)


def test_a_hold_counts_until_its_day():
    held = book(loan("B", 200), memberships=GROUP)
    assert [room(held, hold("B", 40, expires_in=days)) for days in (1, 0)] == [160, 200]


@pytest.mark.parametrize(
    ("drawn", "undrawn", "left"), [(0, 0, 150), (30, 0, 150), (30, 20, 150), (100, 0, 150), (120, 0, 130)]
)
def test_a_hold_gives_way_as_its_facility_arrives(drawn, undrawn, left):
    assert room(book(loan("A", drawn, undrawn=undrawn, hold_reference="H")), hold("A", 100)) == left


def test_another_borrowers_facility_does_not_take_a_holds_place():
    assert room(book(loan("B", 100, hold_reference="H")), hold("A", 100)) == 150


def test_a_margin_that_has_arrived_no_longer_relieves_the_hold():
    arrived = loan("A", 50, cash_margin=40, hold_reference="H")
    assert room(book(arrived), hold("A", 100, cash_margin=40)) == 250 - 60


def test_a_held_renewal_counts_once_and_never_makes_room():
    old = loan("A", 100, "F1")
    assert [room(book(old), hold("A", amount, replaces="F1")) for amount in (130, 60)] == [120, 150]
    assert room(book(old._replace(outstanding=cr(110), hold_reference="H")), hold("A", 130, replaces="F1")) == 120


def test_one_facility_makes_room_for_only_one_replacement():
    asked = proposal("A", 1, replaces="F1")
    assert answer(asked, book(loan("A", 100)), hold("A", 130, replaces="F1")).max_amount == cr(120)


def test_turning_infrastructure_into_ordinary_exposure_is_tested():
    found = answer(proposal("A", 50, replaces="F2"), book(loan("A", 240), loan("A", 50, infrastructure=True)))
    assert (found.verdict, found.max_amount) == ("exceeds", cr(10))


def test_a_package_is_tested_whole():
    package = Proposal((*proposal("A", 200).items, *proposal("B", 210).items))
    found = answer(package, book(memberships=GROUP))
    assert (found.verdict, found.max_amounts, found.binding.target.id) == ("exceeds", [cr(190), cr(200)], "G")


def test_a_new_borrower_counts_in_the_group_that_it_would_join():
    asked = Proposal(proposal("NEW", 10).items, (Counterparty("NEW"),), (Membership("G", "NEW"),))
    found = answer(asked, book(loan("A", 200), loan("B", 150), memberships=GROUP))
    assert (found.binding.target.id, most_with_and_without_addon(found)) == ("G", (cr(50), cr(150)))


def test_and_in_a_group_that_links_make():
    asked = Proposal(proposal("NEW", 51).items, (Counterparty("NEW"),), (Membership("auto:A", "NEW"),))
    found = answer(asked, book(loan("A", 200), loan("B", 150), links=[Link("A", "control", "B")]))
    assert (found.verdict, found.binding.target.id, found.max_amount) == ("exceeds", "auto:A", cr(50))


def test_the_board_may_switch_checks_to_the_regulatory_measure():
    rows = [loan("A", 0, undrawn=200)]
    [test] = answer(proposal("A", 1), book(*rows)).tests
    assert (test.before.exposure, test.regulatory) == (cr(200), cr(100))
    assert room(book(*rows, profile=Profile(check_fully_drawn=False))) == 150


def test_each_remedy_of_a_proposal_that_needs_the_board():
    found = answer(proposal("A", 50), book(loan("A", 140)), hold("A", 30, expires_in=9), rulebook="nbfc-ul")
    assert [(each.kind, each.amount, each.day) for each in remedies(found)] == [
        ("amount", cr(30), None),
        ("cash_margin", cr(20), None),
        ("board", None, None),
        ("hold_expiry", None, DAY + timedelta(9)),
    ]
    assert board_limits(found) == [Limit("board_extra", "party", "A", Decimal(2))]


def test_warnings_of_what_would_alter_the_verdict():
    covered = loan("A", 200, cover="central_guarantee", cover_until=DAY + timedelta(5))
    held = book(
        covered,
        loan("B", 240),
        loan("C", 100),
        links=[Link("B", "control", "C"), Link("B", "control", "A", status="suspected")],
    )
    assert list(verdict_warnings(answer(proposal("A", 50), held))) == []
    assert [each.partition(". ")[0] for each in verdict_warnings(answer(proposal("A", 61), held))] == [
        "If the suspected link (B controls A) is confirmed, B group would be ₹1 crore over RBI's limit",
        "From 5 October 2026, a facility, cover, limit, link, capital figure or rule changes",
    ]


def test_a_trade_is_checked_inside_its_netting_set():
    # The set's net is zero, so 40% of the 10% add-on counts: 4 for each 100 of notional, against 250.
    swap = Derivative("T1", "A", "fx", cr(0), cr(5), DAY + timedelta(800), netting_set="ISDA")
    held = book(derivatives=[swap, swap._replace(trade_id="T2", mtm=cr(-5))])
    new = swap._replace(trade_id="T3", notional=cr(3000), mtm=cr(0))
    verdicts = [answer(Proposal((Item(row),)), held, rulebook="spd") for row in (new, new._replace(netting_set=""))]
    assert [(each.verdict, round(each.max_amount / cr(1))) for each in verdicts] == [("fits", 6250), ("exceeds", 2500)]


@pytest.mark.parametrize(
    ("asked", "column"),
    [
        (proposal("A", 0), "amount"),
        (proposal("A", 5, replaces="F9"), "replaces"),
        (proposal("A", 5, provision=5), "provision"),
        (proposal("A", 5, deducted=5), "deducted"),
        (proposal("A", 5, status="closed"), "status"),
        (proposal("A", 5, cash_margin=-1), "cash_margin"),
        (proposal("A", 5, cover="state_guarantee"), "cover_provider"),
        (Proposal(proposal("A", 5, replaces="F1").items * 2), "replaces"),
    ],
)
def test_a_proposal_that_cannot_be_checked_names_the_column(asked, column):
    with pytest.raises(CannotCalculate) as refusal:
        answer(asked, book(loan("A", 100)))
    assert refusal.value.column == column
