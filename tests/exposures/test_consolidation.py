import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.db import connection

from controls.access import operator
from controls.edits import Edit
from controls.errors import Conflict
from diligence.operations.searching import search
from diligence.queries.suggestions import suggestions_of
from exposures.operations.changes import propose
from exposures.operations.consolidation import consolidate, deconsolidate
from exposures.operations.verification import verify_positions
from exposures.queries.positions import Figures
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Limit, Link, Membership
from norms.checks.proposals import Proposal
from norms.errors import CannotCalculate
from notation.dates import today_in_india
from sanctions.operations import holds
from sanctions.operations.checks import run_check
from sanctions.queries.checks import answer_for
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, proposal

TODAY = today_in_india()
EARLIER = TODAY - timedelta(9)
PARENTS = [
    Counterparty("P1", "Acme", pan="AAACZ1234K"),
    Counterparty("P2", "Beta Limited"),
    Counterparty("P3", "Child Finance Ltd"),
]
CHILDS = [
    Counterparty("C1", "Acme Mills", pan="AAACZ1234K"),
    Counterparty("C2", "BETA LTD."),
    Counterparty("P3", "Secret Co"),
]


def childs_book(*more):
    rows = (loan("C1", 120, "SECRET"), loan("C2", 7), loan("P3", 3), *more)
    return book(*rows, counterparties=CHILDS, links=[Link("P3", "control", "C1")])


@pytest.fixture
def family(db):
    """Each has Tier 1 of 1,000, and together 1,200: so 250 to a party for each, and 300 in all."""
    parent = make_lender(
        book(loan("P1", 150), loan("P2", 5), loan("P3", 80), counterparties=PARENTS), "Parent Finance", EARLIER
    )
    child = make_lender(childs_book(), "Child Finance Limited", EARLIER)
    whole = consolidate(operator(), parent, [child])
    edit(whole, None, capital(1200))
    return parent, child, whole


def exposures(whole, day=TODAY):
    catch_up(whole)
    return sorted(each.sums.exposure / cr(1) for each in Figures(whole, day).positions("party"))


def test_one_book_of_recognised_borrowers_less_what_members_owe_each_other(family):
    _, child, whole = family
    assert exposures(whole) == [3, 12, 270]
    load(child, childs_book(loan("C2", 1)), TODAY - timedelta(2))
    assert (exposures(whole, EARLIER), exposures(whole)) == ([3, 12, 270], [3, 13, 270])
    deconsolidate(operator(), child)
    # The parent's 80 to the child counts from the day that the child leaves.
    assert (exposures(whole, EARLIER), exposures(whole)) == ([3, 12, 270], [5, 80, 150])
    assert verify_positions(whole, every_load=True) == []


def test_a_members_check_must_fit_both_and_shows_nothing_of_the_other(family, as_role):
    parent, child, _ = family
    officer = as_role(parent, "credit")
    holds.place_hold(as_role(child, "credit", "hidden"), child, proposal("C1", 10), "PRIVATE")
    answer = run_check(officer, parent, proposal("P1", 21)).answer
    assert (answer["verdict"], answer["max_amount"]) == ("exceeds", "200000000.00")
    assert any(warning.startswith("Another member's upload is overdue") for warning in answer["warnings"])
    assert (answer["binding"]["name"], answer["binding"]["consolidated"]) == ("Acme, consolidated", True)
    assert [
        word for word in ("SECRET", "Secret", "PRIVATE", "hidden", "C1", "Mills") if word in json.dumps(answer)
    ] == []


def test_a_members_hold_gives_way_in_the_consolidated_book_too(family, as_role):
    parent, child, _ = family
    holds.place_hold(as_role(child, "credit"), child, proposal("C1", 10), "H")
    load(child, childs_book(loan("C1", 4, hold_reference="H")))
    assert run_check(operator(), parent, proposal("P1", 1)).answer["max_amount"] == "200000000.00"


def test_the_consolidated_book_needs_capital_and_takes_no_facility_of_its_own(family):
    parent, _, whole = family
    with pytest.raises(Conflict, match="comes from a member"):
        edit(whole, None, loan(f"{parent.prefix}P1", 1, "X"))
    edit(whole, capital(1200), None)
    with pytest.raises(CannotCalculate, match="In the consolidated book: There is no usable capital"):
        run_check(operator(), parent, proposal("P1", 1))


@pytest.mark.django_db(transaction=True)
def test_two_members_cannot_both_take_the_last_of_it(family, as_role):
    start = Barrier(6)

    def place(actor, lender, party):
        start.wait(20)
        try:
            return holds.place_hold(actor, lender, proposal(party, 30))[1]
        except holds.DoesNotFit:
            return False
        finally:
            connection.close()

    attempts = [
        (as_role(lender, "credit", party), lender, party) for lender, party in zip(family, ("P1", "C1"), strict=False)
    ]
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda attempt: place(*attempt), attempts * 3)) == 1


def test_a_borrower_that_members_share_is_not_suggested_as_its_own_duplicate(family):
    whole = family[2]
    catch_up(whole)
    search(whole)
    assert not suggestions_of(whole).filter(kind="duplicate").exists()


@pytest.mark.parametrize(
    "columns", [{"name": "Child Finance Ltd"}, {"name": "Gamma"}, {"cin": "U17110MH1973PLC019786"}]
)
def test_what_a_borrower_is_recognised_by_needs_a_second_person(family, as_role, columns):
    parent, _, whole = family
    made = propose(as_role(parent, "risk"), parent, [Edit(PARENTS[1], PARENTS[1]._replace(**columns), TODAY)])
    assert (getattr(made, "state", "applied"), exposures(whole)) == ("waiting", [3, 12, 270])


def test_a_new_borrower_can_join_a_group_that_links_make(family):
    """The child has 123 of the group's solo 400. With the parent's 150 that is 273 of the consolidated 480."""
    _, child, _ = family
    asked = Proposal(proposal("N", 208).items, (Counterparty("N", "Newco"),), (Membership("auto:P3", "N"),))
    answer = answer_for(child, asked)
    before = {test.consolidated: test.before.exposure / cr(1) for test in answer.tests if test.target.scope == "group"}
    assert (before, answer.verdict, answer.max_amount) == ({False: 123, True: 273}, "exceeds", cr(207))


@pytest.mark.parametrize("merging", ["parent", "child", "both"])
def test_a_merge_within_a_member_does_not_part_a_borrower_from_another_members(db, merging):
    beta, twin = Counterparty("B", "Beta Limited"), Counterparty("T", "Old Mills")
    other = twin._replace(name="New Works")
    parent = make_lender(book(loan("B", 150), loan("T", 1), counterparties=[beta, twin]), "Parent Finance", EARLIER)
    child = make_lender(book(loan("B", 140), loan("T", 2), counterparties=[beta, other]), "Child Finance", EARLIER)
    whole = consolidate(operator(), parent, [child])
    edit(whole, None, capital(1200))
    lenders = {"parent": [parent], "child": [child], "both": [parent, child]}[merging]
    for lender in lenders:
        edit(lender, beta, beta._replace(merged_into="T"), source="")
    expected = {"parent": [2, 291], "child": [1, 292], "both": [293]}[merging]
    assert (exposures(whole, EARLIER), exposures(whole)) == ([1, 2, 290], expected)
    assert answer_for(child, proposal("B", 20)).verdict == "exceeds"
    for lender in lenders:
        edit(lender, beta._replace(merged_into="T"), beta, source="")
    assert exposures(whole) == [1, 2, 290]


def test_a_members_namesake_with_another_pan_stays_in_the_figures(db):
    namesake = Counterparty("N", "Child Finance Ltd", pan="AAACN1234K")
    parent = make_lender(book(loan("N", 80), counterparties=[namesake]), "Parent Finance")
    child = make_lender(book(loan("C", 5)), "Child Finance Limited")
    child.pan = "AAACC1234K"
    child.save()
    whole = consolidate(operator(), parent, [child])
    edit(whole, None, capital(1200))
    assert exposures(whole) == [5, 80]


def test_two_members_spellings_of_a_group_are_one_group(db):
    parent = make_lender(book(loan("A", 240), memberships=[Membership("Kora Group", "A")]), "Parent Finance", EARLIER)
    child = make_lender(book(loan("B", 200), memberships=[Membership("KORA GROUP", "B")]), "Child Finance", EARLIER)
    whole = consolidate(operator(), parent, [child])
    edit(whole, None, capital(1200))
    # A group may have 40% of 1,200 in all.
    assert answer_for(child, proposal("B", 1)).max_amount == cr(40)
    newcomer = Proposal(proposal("N", 1).items, (Counterparty("N"),), (Membership("KORA GROUP", "N"),))
    assert answer_for(child, newcomer).max_amount == cr(40)
    edit(child, Membership("KORA GROUP", "B"), None, source="main")
    assert answer_for(parent, proposal("A", 1)).max_amount == cr(10)
    assert answer_for(child, proposal("B", 1)).max_amount == cr(50)


@pytest.mark.parametrize(("days", "state"), [(90, "non-performing"), (89, "overdue")])
def test_a_members_check_warns_of_arrears_with_another_member_and_names_none_of_its_borrowers(family, days, state):
    parent, child, _ = family

    def said(lender, party):
        return [each for each in answer_for(lender, proposal(party, 1)).warnings if "another lender" in each]

    late = {"overdue_since": TODAY - timedelta(days)}
    load(child, childs_book(loan("C2", 1, **late), loan("P3", 1, **late)))
    elsewhere = f"is {state} with another lender in the consolidated book."
    assert said(parent, "P2") == [f"Beta Limited {elsewhere}"]
    assert said(parent, "P1") == [f"A borrower in the same group as Acme {elsewhere}"]
    assert said(child, "C2") == []


@pytest.mark.parametrize("change", ["a limit starts", "another member's cover ends"])
def test_a_members_check_looks_ahead_in_the_consolidated_book(family, change):
    parent, child, whole = family
    soon = TODAY + timedelta(5)
    # Acme has 270, and then either may have only 280, or has 20 more towards its 300.
    if change == "a limit starts":
        edit(whole, None, Limit("policy", "party", amount=cr(280), start=soon))
    else:
        load(child, childs_book(loan("C1", 20, cover="central_guarantee", cover_until=soon)))
    for amount, expected in ((10, []), (11, ["still_to_come"])):
        answer = run_check(operator(), parent, proposal("P1", amount)).answer
        assert (answer["verdict"], [each["kind"] for each in answer["doubts"] if each["material"]]) == (
            "fits",
            expected,
        )
