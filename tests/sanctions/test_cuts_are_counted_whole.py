"""Ways in which a check could count less of a cut than the book holds. Tier 1 is 1,000 crore."""

from datetime import timedelta
from decimal import Decimal

import pytest

from controls import approvals
from controls.access import operator
from controls.edits import Edit
from exposures.operations.changes import propose
from exposures.operations.consolidation import consolidate
from exposures.operations.loading import Delivery, store
from norms.book.rows import Counterparty, Limit, Membership
from norms.checks.proposals import Proposal
from notation.dates import today_in_india
from sanctions.operations import holds
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.queries.checks import answer_for, answer_in_full
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, proposal

pytestmark = pytest.mark.django_db
TODAY = today_in_india()
SOON = TODAY + timedelta(5)
KERALA = Limit("policy", "portfolio", "Kerala", amount=cr(100), where="tag.state=Kerala")
STATES = Limit("policy", "portfolio", "States", amount=cr(100), each="tag.state")
LOANS = loan("A", 80, "F1", tags="state=Kerala"), loan("B", 30, "F2", tags="state=Goa")


def in_state(name, amount, party="B", **columns):
    return proposal(party, amount, tags=f"state={name}", **columns)


def most(lender, asked):
    return answer_for(lender, asked).max_amount / cr(1)


def in_full(lender, asked):
    return answer_in_full(lender, answer_for(lender, asked))


def warned(lender, asked, of):
    return [each for each in in_full(lender, asked)["warnings"] if of in each]


def test_a_further_ceiling_counts_all_the_former_members_of_a_group_that_has_gone():
    members = [Membership("G", id_) for id_ in "AB"]
    limit = Limit("policy", "group", "G", amount=cr(120), where="type=term_loan")
    lender = make_lender(book(*LOANS, memberships=members, limits=[limit]))
    propose(operator(), lender, [Edit(each, None, TODAY, "main") for each in members])
    assert most(lender, proposal("B", 1)) == 120 - 80 - 30


def test_two_sources_limits_of_one_name_are_both_tested_and_raised_apart(as_role):
    lender = make_lender(book(*LOANS))
    edit(lender, None, KERALA._replace(target="South", start=TODAY - timedelta(9)))
    load(lender, book(*LOANS, limits=[KERALA._replace(target="South", where="tag.state=Goa")]))
    assert [most(lender, in_state(name, 1)) for name in ("Kerala", "Goa")] == [20, 70]
    maker, checker = as_role(lender, "risk"), as_role(lender, "risk", "checker")
    record_resolution(maker, refer(maker, run_check(maker, lender, in_state("Goa", 75))), "Resolution 1")
    approvals.approve(checker, lender.approvals.latest("pk"))
    assert [most(lender, in_state(name, 1)) for name in ("Kerala", "Goa")] == [20, 75]


@pytest.mark.parametrize(
    ("limit", "effective", "tags"),
    [
        (KERALA._replace(start=SOON), TODAY, "state=Kerala"),
        (KERALA._replace(start=SOON), TODAY, ""),
        (KERALA._replace(start=SOON), SOON, "state=Kerala"),
        (Limit("policy", "sector", "Power", amount=cr(100), start=SOON), TODAY, ""),
    ],
)
def test_a_check_looks_ahead_to_the_first_book_wide_limit(limit, effective, tags):
    lender = make_lender(
        book(*(each._replace(sector=name) for each, name in zip(LOANS, ("Power", "Steel"), strict=True)))
    )
    edit(lender, None, limit, effective)
    for amount, outcomes in ((20, []), (21, ["needs_board"])):
        answer = in_full(lender, proposal("B", amount, tags=tags, sector="Power"))
        assert (answer["verdict"], [each["outcome"] for each in answer["doubts"]]) == ("fits", outcomes)


def test_a_limit_that_waits_for_approval_counts_a_proposal_that_leaves_its_column_blank(as_role):
    lender = make_lender(book(*LOANS))
    as_role(lender, "risk", "checker")
    propose(as_role(lender, "risk"), lender, [Edit(None, KERALA, TODAY)], "New policy")
    assert [each["outcome"] for each in in_full(lender, proposal("B", 21))["doubts"]] == ["needs_board"]


@pytest.mark.parametrize(
    ("limit", "known", "unknown"),
    [
        (KERALA, {"tags": "state=GOA"}, {"tags": "state=KL"}),
        (KERALA._replace(scope="party", target=""), {"tags": "state=Goa"}, {"tags": "state=KL"}),
        (STATES._replace(where="type=bond"), {"tags": "state=Goa"}, {"tags": "state=KL"}),
        (KERALA._replace(where="sector=Power|Steel"), {"sector": "steel"}, {"sector": "Electricity"}),
        (KERALA._replace(where="sub_sector=Solar"), {"sub_sector": "wind"}, {"sub_sector": "PV"}),
    ],
)
def test_a_value_that_neither_the_book_nor_a_limit_has_is_pointed_out(limit, known, unknown):
    lender = make_lender(book(LOANS[0], LOANS[1]._replace(sub_sector="Wind"), limits=[limit]))
    found = [warned(lender, proposal("B", 1, type="bond", **each), "No facility has") for each in (known, unknown)]
    assert list(map(len, found)) == [0, 1]


def test_the_consolidated_books_limits_point_out_a_value_too():
    parent, member = make_lender(book(LOANS[0]), "Parent"), make_lender(book(LOANS[1]), "Member")
    whole = consolidate(operator(), parent, [member])
    edit(whole, None, capital())
    edit(whole, None, STATES)
    assert most(member, in_state("Kerala", 1)) == 20
    assert [len(warned(member, in_state(name, 1), "spelling")) for name in ("Kerala", "KL")] == [0, 1]


def outcomes(lender, asked):
    return [each["outcome"] for each in in_full(lender, asked)["doubts"] if each["material"]]


def test_the_consolidated_books_limits_price_a_blank_a_spelling_and_an_unsaid_class():
    parent = make_lender(book(LOANS[0], loan("C", 6, "F3", sensitive="capital_market")), "Parent")
    member = make_lender(book(LOANS[1]), "Member")
    whole = consolidate(operator(), parent, [member])
    edit(whole, None, capital())
    edit(whole, None, STATES)
    # Kerala has 20 left, and the parent's 6 with no state could be Kerala's.
    assert [outcomes(member, in_state("Kerala", amount)) for amount in (14, 15)] == [[], ["needs_board"]]
    assert [outcomes(member, in_state("Keralla", amount)) for amount in (20, 21)] == [[], ["needs_board"]]
    edit(whole, None, Limit("policy", "sector", "capital_market", amount=cr(10)))
    assert [outcomes(member, in_state("Goa", amount)) for amount in (4, 5)] == [[], ["needs_board"]]


@pytest.mark.parametrize(
    ("limit", "percent", "amount"),
    [
        # Kerala would have 105 crore, of Tier 1 of 1,000 and a book of 135.
        (STATES._replace(percent=Decimal(10), amount=None), "10.5", None),
        (STATES._replace(percent=Decimal(75), amount=None, of="book"), "77.78", None),
        (STATES._replace(percent=Decimal(20)), "20", 105),
        (STATES._replace(percent=Decimal(10), amount=cr(300)), "10.5", 300),
        (Limit("policy", "sector", percent=Decimal(10)), "10.5", None),
    ],
)
def test_a_share_that_the_board_raises_stays_a_share(as_role, limit, percent, amount):
    lender = make_lender(book(LOANS[0]._replace(sector="Power"), LOANS[1], limits=[limit]))
    maker, checker = as_role(lender, "risk"), as_role(lender, "risk", "checker")
    kept = run_check(maker, lender, asked := in_state("Kerala", 25, sector="Power"))
    assert f"{percent}% of " in kept.answer["remedies"][-1]["text"]
    approvals.approve(checker, record_resolution(maker, refer(maker, kept), "Resolution 1").approval)
    answer = answer_for(lender, asked)
    [[row]] = [test.limit.rows for test in answer.tests if test.limit and test.limit.rows]
    assert (answer.verdict, row.of) == ("fits", limit.of)
    assert (row.percent, row.amount) == (Decimal(percent), amount and cr(amount))


def test_a_hold_older_than_a_limit_is_among_the_blanks_that_could_use_up_the_headroom(as_role):
    lender = make_lender(book(*LOANS, loan("C", 6, "F3")))
    holds.place_hold(as_role(lender, "credit"), lender, proposal("C", 4))
    edit(lender, None, STATES)
    # Kerala has 20 left, and 6 booked and 4 held could be Kerala's.
    found = (in_full(lender, in_state("Kerala", amount))["doubts"] for amount in (10, 11))
    assert [any(each["material"] for each in doubts) for doubts in found] == [False, True]


def test_checks_before_the_worker_has_run():
    many = [loan(f"P{n}", 1, f"L{n}", tags="state=Kerala") for n in range(60)]
    related = Limit("policy", "portfolio", "Related", amount=cr(50), where="related_party=yes")
    parties = [Counterparty("R", related_party="yes"), Counterparty("B")]
    lender = make_lender(book(LOANS[1], counterparties=parties, limits=[STATES, related]))

    def change(old, new):
        propose(operator(), lender, [Edit(old, new, TODAY, "main")])

    store(operator(), lender, Delivery.of(book(*many, capital=[]), "retail", TODAY))
    assert most(lender, in_state("Kerala", 1)) == 40
    change(None, loan("P1", 7, "X", type="factoring", recourse=False, debtor_id="R", tags="state=Kerala"))
    assert most(lender, in_state("Kerala", 1)) == 33
    change(parties[1], parties[1]._replace(merged_into="R"))
    asked = in_state("Goa", 1).with_resolution("Supposed")
    assert most(lender, asked) == 50 - 7 - 30
    change(None, KERALA._replace(amount=cr(70)))
    assert most(lender, in_state("Kerala", 1, "P2")) == 3
    assert most(lender, in_state("Kerala", 1, "P2", replaces="L2")) == 4
    package = Proposal((*in_state("Kerala", 2, "P2").items, *in_state("KERALA", 2, "P3").items))
    assert answer_for(lender, package).verdict == "needs_board"
