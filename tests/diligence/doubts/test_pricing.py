"""Doubts in a book held in memory. A borrower may have 250 crore, and a group 400."""

import pytest

from norms.assessment import assess
from norms.book.rows import Counterparty, Membership
from norms.checks.verdict import check
from norms.doubts import Doubt, Supposition
from norms.doubts.verdicts import check_doubts
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, cr, loan, proposal

ML = load_rulebook("nbfc-ml")


def named(*rows, **tables):
    """Each row is a name and an amount, and may have a record's other columns."""
    parties = [Counterparty(f"P{n}", row[0], **(row[2] if row[2:] else {})) for n, row in enumerate(rows)]
    return book(*(loan(f"P{n}", row[1]) for n, row in enumerate(rows)), counterparties=parties, **tables)


def material(contents, *given):
    return [each for each in assess(contents, ML, DAY, given).doubts if each.material]


@pytest.mark.parametrize(
    "other",
    ["Kaveri Mills Ltd", "Kaveri Mills", "Kaveri Mills Ltd - TL 2", "Kavery Mills Ltd", "Kaveri Mils Limited"],
)
def test_a_look_alike_is_priced_and_never_merged(other):
    result = assess(named(("Kaveri Mills Ltd", 200), (other, 110)), ML, DAY)
    [doubt] = result.doubts
    assert (doubt.material, doubt.amount, doubt.parties) == (True, cr(110), ("P0", "P1"))
    assert doubt.consequence == "Kaveri Mills Ltd is ₹60 crore over RBI's limit"
    assert (doubt.message in result.warnings, result.has_breach) == (True, False)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Kaveri Mills Ltd", "Kaveri Power Ltd"),
        ("Kaveri Solar 1 Pvt Ltd", "Kaveri Solar 2 Pvt Ltd"),
        ("Kaveri Solar II Ltd", "Kaveri Solar III Ltd"),
        ("ABC Power Ltd", "ABD Power Ltd"),
    ],
)
def test_unlike_firms_raise_nothing(one, other):
    assert assess(named((one, 200), (other, 110)), ML, DAY).doubts == []


def test_one_that_changes_no_status_is_listed_and_quiet():
    result = assess(named(("Kaveri Mills Ltd", 20), ("Kaveri Mills", 11)), ML, DAY)
    assert [each.material for each in result.doubts] == [False]
    assert not any("Kaveri" in each for each in result.warnings)


def test_many_parts_are_one_doubt_though_no_two_would_breach():
    [doubt] = material(named(*((f"Kaveri Mills Ltd - TL {n}", 30) for n in range(10))))
    assert (len(doubt.parties), doubt.consequence.endswith("₹50 crore over RBI's limit")) == (10, True)


def test_borrowers_that_a_pan_tells_apart_are_never_in_one_doubt():
    rows = [("Kaveri Mills Ltd", 130, {"pan": pan}) for pan in ("AAACA1111A", "AAACB2222B")]
    assert material(named(*rows)) == []
    assert [len(each.parties) for each in material(named(*rows, ("Kaveri Mills", 125)))] == [2, 2]


def test_a_crowd_of_namesakes_is_quiet_but_for_its_large_ones():
    crowd = [("Ramesh Kumar", 3)] * 200
    assert assess(named(*crowd), ML, DAY).doubts == []
    [doubt] = material(named(("Ramesh Kumar", 150), ("Ramesh Kumar", 140), *crowd))
    assert doubt.parties == ("P0", "P1")


def test_twins_in_two_groups_count_in_both():
    rows = named(
        ("Ombra Ltd", 1), ("Ombra", 200), ("Zenra Ltd", 210), memberships=[Membership("G", "P0"), Membership("G", "P2")]
    )
    assert material(rows)[0].consequence == "the group G is ₹11 crore over RBI's limit"


@pytest.mark.parametrize(
    ("name", "isin", "kind"),
    [
        ("Government Securities", "", "central_government"),
        ("Karnataka SDL", "", "state_government"),
        ("Odd Paper", "IN2220240435", "state_government"),
        ("Government of India Printing Ltd", "", None),
    ],
)
def test_a_company_that_looks_like_a_government(name, isin, kind):
    rows = book(loan("G", 700, type="bond", isin=isin), counterparties=[Counterparty("G", name)])
    assert [each.supposing.kinds for each in assess(rows, ML, DAY).doubts] == [(("G", kind),)] * bool(kind)


def test_a_files_doubt_is_priced_on_what_it_supposes_or_else_on_its_amount():
    rows, unread = book(loan("A", 200), loan("B", 10)), Doubt("left_unread", "column", "Not read.", about_file=True)
    owed = unread._replace(supposing=Supposition((loan("A", 60), loan("B", 5))))
    assert material(rows, owed)[0].consequence == "A is ₹10 crore over RBI's limit"
    assert [len(material(rows, unread._replace(amount=each))) for each in (cr(50), cr(51), None)] == [0, 1, 1]
    for party, follows in (("A", ["A would be ₹11 crore over RBI's limit"]), ("B", [])):
        doubts = check_doubts(check(proposal(party, 1), rows, ML, DAY), [owed])
        assert [each.consequence for each in doubts if each.material] == follows
