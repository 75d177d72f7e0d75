"""A proposed trade inside its netting set. Tier 1 is 1,000 crore, so a dealer may have 250 on one party."""

from datetime import timedelta

from norms.book.rows import Counterparty, Derivative
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.verdict import check
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, capital, cr, loan, proposal


def swap(id_, notional, mtm, netting_set="ISDA"):
    """Two years to run, so its add-on is 1%."""
    return Derivative(id_, "B", "interest_rate", cr(notional), cr(mtm), DAY + timedelta(730), netting_set=netting_set)


def answer(trade, *held):
    """The set nets to nothing, so only 40% of its add-ons of 500 count: 200."""
    dealer = book(derivatives=[swap("T1", 25000, 10), swap("T2", 25000, -20)], capital=[capital(as_of=DAY)])
    holds = [Hold(each.trade_id, (Item(each),)) for each in held]
    return check(Proposal((Item(trade),)), dealer, load_rulebook("spd"), DAY, holds)


def test_a_trade_is_worked_out_with_its_set_and_a_set_that_is_not_there_is_questioned():
    inside, outside = answer(swap("P", 1000, 0)), answer(swap("P", 1000, 0, "ISDa"))
    assert [each.tests[0].after.exposure for each in (inside, outside)] == [cr(204), cr(210)]
    [claim] = inside.claims
    assert (claim.exposure, len(claim.trades)) == (cr(204), 3)
    assert [any("ISD" in warning for warning in each.warnings) for each in (inside, outside)] == [False, True]


def test_trades_that_each_fit_their_set_cannot_be_held_if_together_they_undo_its_netting():
    """With both, 10 is net of 30 positive: 10 + 502 x (0.4 + 0.6 / 3) is 311.2."""
    first, second = swap("H", 100, 10), swap("P", 100, 10)
    assert answer(first).verdict == "fits"
    together = answer(second, first)
    assert together.verdict == "exceeds"
    assert together.tests[0].after.exposure >= cr("311.2")
    assert answer(swap("Q", 1, 0), first, second).tests[0].before.exposure >= cr("311.2")


def test_a_dealers_swap_shows_its_add_on_in_the_sellers_working_and_limits_the_proposal():
    asked = proposal("A", 100, type="bond", rating="BB", cover="cds_current", cover_provider="S")
    gilts = book(loan("GOI", 900, type="bond"), counterparties=[Counterparty("GOI", kind="central_government")])
    answer = check(asked, gilts, load_rulebook("spd"), DAY)
    assert [step.amount for step in answer.claims[1].working] == [cr(100), cr(20), cr(120)]
    # The seller's 250, at 120%.
    assert answer.max_amount == cr("208.333333333")
