"""What must hold of classes, provisions and capital for any book."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from norms.arithmetic import PAISA, TOO_LARGE
from norms.assessment import assess
from norms.book.columns import FacilityColumns
from norms.book.rows import Facility
from norms.book.vocabulary import ASSET_CLASSES, LOAN_CATEGORIES, PROJECT_PHASES
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.verdict import check
from norms.limits.ledger import Ledger
from norms.prudential.adequacy import adequacy
from norms.prudential.change_dates import ageing
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY, PARTIES, POLICY, amounts, books, ids, proposed, rows, sometimes
from tests.support.books import book, capital, cr, loan

BEST_FIRST = [None, *ASSET_CLASSES]
days = sometimes(st.integers(-40, 130) | st.integers(0, 2200)).map(lambda ago: (ago and DAY - timedelta(ago)) or None)
rulebooks = st.sampled_from(["nbfc-2007", "nbfc-bl", "nbfc-ml", "nbfc-ul", "tidco"]).map(load_rulebook)
advances = rows(
    Facility,
    counterparty_id=st.sampled_from("AB"),
    type=st.sampled_from(["term_loan", "lease", "bond", "guarantee"]),
    outstanding=amounts(100),
    asset_class=st.sampled_from(["", "", "Standard", "NPA", "Doubtful 2", "Loss"]),
    cash_margin=sometimes(amounts(20), Decimal(0)),
    overdue_since=days,
    npa_since=days,
    restructured_on=days,
    maturity=days,
    asset_date=days,
    asset_cost=sometimes(amounts(150)),
    operating_lease=st.booleans(),
    security_value=amounts(150),
    loan_category=st.sampled_from(["", *LOAN_CATEGORIES]),
    project_phase=st.sampled_from(["", *PROJECT_PHASES]),
)
loan_books = st.lists(advances, min_size=1, max_size=5).map(lambda found: book(*found, limits=POLICY))


def listed(contents, rulebook, day=DAY):
    return list(assess(contents, rulebook, day).facilities(explain=True))


@given(loan_books, rulebooks, st.integers(1, 100) | st.integers(1, 2000))
def test_with_no_repayment_a_class_never_improves_as_days_pass(contents, rulebook, later):
    for now, then in zip(listed(contents, rulebook), listed(contents, rulebook, DAY + timedelta(later)), strict=True):
        assert BEST_FIRST.index(then.asset_class) >= BEST_FIRST.index(now.asset_class)


@given(loan_books, rulebooks, amounts(100))
def test_more_security_never_raises_a_provision(contents, rulebook, more):
    secured = [each._replace(security_value=each.security_value + more) for each in contents.facilities]
    for was, now in zip(
        listed(contents, rulebook), listed(replace(contents, facilities=secured), rulebook), strict=True
    ):
        assert (now.provision_required or 0) <= (was.provision_required or 0) <= was.facility.outstanding


@given(loan_books, rulebooks)
def test_the_working_of_a_provision_adds_up_to_it(contents, rulebook):
    for each in (each for each in listed(contents, rulebook) if each.provision_required is not None):
        end = [step.label for step in each.class_working].index("Provision required")
        assert sum(step.amount or 0 for step in each.class_working[:end]) == each.provision_required


@given(loan_books, rulebooks, st.integers(0, 400))
def test_no_total_moves_between_the_days_on_which_the_worker_looks_again(contents, rulebook, later):
    first, turns = (
        DAY + timedelta(later),
        set().union(*ageing(FacilityColumns(contents.facilities), [rulebook])[1]),
    )
    last = min((day for day in turns if day > first), default=first + timedelta(3000)) - timedelta(1)
    assert Ledger(contents, rulebook, first).measure().totals() == Ledger(contents, rulebook, last).measure().totals()


def near_the_minimum(contents, rulebook, room):
    """The book with other assets that leave Tier 1 of 1,500 just enough for 15% after this much more RWA."""

    def with_others(amount):
        snapshot = capital(1500, status="audited", group_deduction=50, tier2=0, net_worth=900)
        other = snapshot.lines[0]._replace(item="other_assets_100", amount=amount)
        return replace(contents, capital=[snapshot._replace(lines=(*snapshot.lines, other))])

    found = assess(with_others(Decimal(0)), rulebook, DAY)
    return with_others(cr(10_000) - adequacy(found.totals, found.terms).credit_rwa - room)


@given(books, st.sampled_from(["nbfc-2007", "nbfc-ml", "tidco"]).map(load_rulebook), proposed, proposed, amounts(60))
def test_max_amount_fits_the_capital_and_a_paisa_more_does_not(contents, rulebook, row, held, room):
    contents, holds = near_the_minimum(contents, rulebook, room), [Hold("H", (Item(held),))]

    def answer(amount):
        return check(
            Proposal((Item(row._replace(stake_percent=Decimal(1))).at(amount),)), contents, rulebook, DAY, holds
        )

    if (most := answer(row.outstanding).max_amount) is not None:
        assert answer(most + PAISA).verdict != "fits"
    if most:
        use = (fitting := answer(most)).tester.capital_use(fitting.proposal.items)
        assert fitting.verdict == "fits"
        assert use.added == 0 or use.held + use.added <= room


@given(books, st.sampled_from(["nbfc-ml", "nbfc-2007", "spd"]).map(load_rulebook), proposed, ids)
def test_a_proposal_adds_what_booking_it_would(contents, rulebook, row, party):
    contents = replace(contents, capital=[capital(status="audited", other_assets_100=0, risk_weighted_assets=10**5)])
    row = row._replace(counterparty_id=party, stake_percent=Decimal(1))
    before, after = (
        adequacy((found := assess(each, rulebook, DAY)).totals, found.terms).credit_rwa
        for each in (contents, replace(contents, facilities=[*contents.facilities, row]))
    )
    answer = check(Proposal((Item(row),)), contents, rulebook, DAY)
    assert answer.tester.capital_use(answer.proposal.items).added == after - before


def test_the_largest_amounts_and_a_fractional_weight_stay_exact():
    largest, weight = TOO_LARGE - PAISA, Decimal("1249.999999")
    row = loan("A", 0, risk_weight=weight, overdue_since=DAY - timedelta(500))._replace(
        outstanding=largest, security_value=largest - 1
    )
    contents = book(row, row, counterparties=PARTIES, capital=[capital(other_assets_100=0)])
    found = listed(contents, load_rulebook("nbfc-ml"))[0]

    def rounded(exact):
        return Decimal(floor(exact * 100 + Fraction(1, 2))).scaleb(-2)

    assert found.weighted == rounded(Fraction(largest) * Fraction(weight) / 100)
    assert found.provision_required == rounded(1 + (Fraction(largest) - 1) / 5)
