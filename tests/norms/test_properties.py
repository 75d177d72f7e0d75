from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from norms.arithmetic import PAISA, add_years
from norms.assessment import assess
from norms.book.rows import Book, Derivative, Repo
from norms.book.vocabulary import DERIVATIVE_KINDS, SECURITY_CLASSES
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.remedies import board_limits, remedies
from norms.checks.verdict import check
from norms.exposure.book_totals import add_up
from norms.limits.change_dates import row_change_dates
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY, amounts, books, proposed, rows, rulebooks, sometimes

SPD = load_rulebook("spd")


@given(books, rulebooks)
def test_gross_is_exposure_and_the_three_reliefs(book, rulebook):
    assessment = assess(book, rulebook, DAY)
    for position in assessment.positions:
        sums = position.sums
        assert sums.gross == sums.exposure + sums.exempt + sums.offset + sums.moved_out
        assert min(sums) >= 0
    claims = list(assessment.ledger.claims())
    moved_out = sum(each.relieved("moved_out") for each in claims)
    moved_in = sum(each.gross for each in claims if each.type == "protection")
    # A dealer's swap adds to its seller more than it moves.
    assert moved_in >= moved_out if rulebook is SPD else moved_in == moved_out


@given(books, rulebooks)
def test_the_working_adds_up_to_the_figure(book, rulebook):
    ledger = Ledger(book, rulebook, DAY)
    for plain, explained in zip(ledger.claims(), ledger.claims(explain=True), strict=True):
        assert explained._replace(working=()) == plain
        assert sum(step.amount for step in explained.working if step.amount and not step.total) == plain.exposure


@given(books, rulebooks, st.randoms())
def test_row_order_changes_nothing(book, rulebook, rng):
    names = ("facilities", "counterparties", "memberships")
    tables = {name: rng.sample(getattr(book, name), len(getattr(book, name))) for name in names}
    one, other = assess(book, rulebook, DAY), assess(replace(book, **tables), rulebook, DAY)
    assert (one.positions, one.portfolio, one.warnings) == (other.positions, other.portfolio, other.warnings)


@given(books, rulebooks, st.integers(0, 8))
def test_the_totals_of_two_halves_add_up(book, rulebook, cut):
    def totals(facilities):
        return assess(replace(book, facilities=facilities), rulebook, DAY).totals

    # Deducted amounts are scaled together, so they are the one thing that cannot be measured apart.
    found = [row._replace(deducted=Decimal(0)) for row in book.facilities]
    assert add_up([totals(found[:cut]), totals(found[cut:])]) == totals(found)


@given(books, rulebooks, proposed, st.booleans(), st.lists(proposed, max_size=2))
def test_the_most_that_fits_does_and_a_paisa_more_does_not(book, rulebook, facility, replacing, held):
    item = Item(facility, "F1" if replacing and book.facilities else "")
    holds = [Hold(f"H{number}", (Item(row),)) for number, row in enumerate(held)]

    def verdict(amount):
        return check(Proposal((item.at(amount),)), book, rulebook, DAY, holds).verdict

    answer = check(Proposal((item,)), book, rulebook, DAY, holds)
    if answer.max_amount is None:
        assert verdict(Decimal(10) ** 15) == "fits"
        return
    assert not answer.max_amount or verdict(answer.max_amount) == "fits"
    assert verdict(answer.max_amount + PAISA) != "fits"


@given(books, rulebooks, proposed)
def test_what_fits_opens_no_breach_once_it_is_booked(book, rulebook, facility):
    def over(facilities):
        found = assess(replace(book, facilities=facilities), rulebook, DAY)
        ceilings = [(each.id, ceiling) for each in found.positions for ceiling in each.ceilings]
        ceilings += [(each.id, each.ceiling) for each in found.portfolio]
        return {(id_, each.source, each.measure) for id_, each in ceilings if each.headroom < 0}

    if most := check(Proposal((Item(facility),)), book, rulebook, DAY).max_amount:
        assert over([*book.facilities, facility._replace(outstanding=most)]) <= over(book.facilities)


@given(books, rulebooks, proposed)
def test_each_remedy_makes_it_fit(book, rulebook, facility):
    def verdict(row, limits=(), resolution=""):
        asked = Proposal((Item(row, board_resolution=resolution),))
        return check(asked, replace(book, limits=[*book.limits, *limits]), rulebook, DAY).verdict

    answer = check(Proposal((Item(facility),)), book, rulebook, DAY)
    for remedy in remedies(answer):
        if remedy.kind == "cash_margin":
            assert verdict(facility._replace(cash_margin=remedy.amount)) == "fits"
            assert verdict(facility._replace(cash_margin=remedy.amount - PAISA)) != "fits"
        elif remedy.kind == "board":
            assert verdict(facility, board_limits(answer), "Resolution 1") == "fits"


maturities = st.integers(0, 2600).map(lambda days: DAY + timedelta(days))
derivatives = rows(
    Derivative,
    trade_id=st.just("T"),
    counterparty_id=st.just("A"),
    kind=st.sampled_from(list(DERIVATIVE_KINDS)),
    notional=amounts(1000),
    mtm=amounts(50, least=-50 * 10**9),
    maturity=maturities,
    collateral=sometimes(amounts(20), Decimal(0)),
)
repos = rows(
    Repo,
    trade_id=st.just("R"),
    counterparty_id=st.just("A"),
    side=st.sampled_from(["lend", "borrow"]),
    cash=amounts(100),
    security_id=st.sampled_from("XY"),
    security_value=amounts(100),
    security_class=st.sampled_from(list(SECURITY_CLASSES)),
    security_maturity=maturities,
)


def exposure(trades, day=DAY, **columns):
    trades = [trade._replace(**columns) for trade in trades]
    book = Book(
        derivatives=[t for t in trades if isinstance(t, Derivative)], repos=[t for t in trades if isinstance(t, Repo)]
    )
    return sum(claim.exposure for claim in Ledger(book, SPD, day).claims())


@given(st.lists(derivatives, max_size=5) | st.lists(repos, max_size=5))
def test_netting_never_raises_exposure(trades):
    # Trades that stand alone are each rounded, and a set only once.
    assert exposure(trades, netting_set="S") <= exposure(trades) + len(trades) * PAISA / 2


@given(st.lists(derivatives, min_size=1, max_size=5), amounts(20), st.sampled_from(["", "S"]))
def test_more_collateral_never_raises_exposure(trades, more, netting_set):
    secured = [trades[0]._replace(collateral=trades[0].collateral + more), *trades[1:]]
    assert exposure(secured, netting_set=netting_set) <= exposure(trades, netting_set=netting_set)


def test_a_trade_changes_only_on_its_turning_days():
    for maturity in (DAY.replace(year=2032, month=2, day=day) for day in (28, 29)):
        trade = Derivative("T", "A", "fx", Decimal(1000), Decimal(0), maturity)
        days = [add_years(maturity, years) + timedelta(shift) for years in (-5, -1, 0) for shift in range(-2, 4)]
        changes = {day for day in days if exposure([trade], day) != exposure([trade], day - timedelta(1))}
        assert len(changes) == 3
        assert changes <= set(row_change_dates(trade, SPD))
