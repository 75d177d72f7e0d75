"""A dealer's funding limits, beyond the worked cases. Amounts are crore, and net owned fund is 400."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from norms.assessment import assess
from norms.book.rows import CapitalLine, Counterparty, Profile, Repo, Snapshot
from norms.prudential.daily_figures import Figure
from norms.prudential.fortnight import Fortnight, fortnight_of
from norms.prudential.monitoring import not_monitored
from norms.rulebook.files import load_rulebook
from tests.support.books import cr, loan
from tests.support.dealer import accounts, day, dealer_book

TODAY = date(2026, 9, 30)
LONG_AGO = date(2025, 11, 1)


def assessed(*facilities, on=TODAY, figures=None, rulebook="spd", **tables):
    tables.setdefault("dealer_days", [day(LONG_AGO, **figures or {})])
    return assess(dealer_book(*facilities, **tables), load_rulebook(rulebook), on)


def sides(result, name):
    found = [(each.exposure, each.ceiling.limit) for each in result.portfolio if each.id == name]
    assert bool(found) != (name in [each.name for each in not_monitored(result.totals, result.terms)])
    return tuple(each / cr(1) for each in found[0]) if found else None


@pytest.mark.parametrize(
    ("when", "start", "days"),
    [
        (date(2026, 9, 15), date(2026, 9, 1), 15),
        (date(2026, 12, 31), date(2026, 12, 16), 16),
        (date(2027, 2, 16), date(2027, 2, 16), 13),
        (date(2028, 2, 29), date(2028, 2, 16), 14),
    ],
)
def test_a_fortnight_is_the_first_fifteen_days_or_the_rest_of_the_month(when, start, days):
    assert fortnight_of(when, 15) == (start, start + timedelta(days))


def test_fortnights_are_monitored_from_16_december_2025():
    given = {"capital": [accounts(as_of=date(2025, 3, 31))], "figures": {"call_borrowed": 160, "term_borrowed": 5}}
    before, after = (assessed(on=date(2025, 12, number), **given) for number in (15, 16))
    assert (sides(before, "call_borrowing"), sides(before, "term_borrowing")) == (None, (5, 900))
    assert sides(after, "call_borrowing") == (10, 900)


@pytest.mark.parametrize(
    ("capital", "limit"),
    [
        ([accounts(400), accounts(900, date(2026, 6, 30))], 80),
        ([accounts(400, status="limited_review"), accounts(300, date(2025, 3, 31))], 60),
        ([accounts(400, usable_from=date(2026, 10, 1)), accounts(300, date(2025, 3, 31))], 60),
        # Line 151: 400, less what is invested in subsidiaries above a tenth of it.
        ([accounts(400, shares_in_subsidiaries=100)], 68),
        ([accounts(100, accumulated_loss=150)], 0),
        ([accounts(900, date(2026, 6, 30))], None),
        ([Snapshot(date(2026, 3, 31), "audited", date(2026, 3, 31), (CapitalLine("tier1", cr(400)),))], None),
    ],
)
def test_net_owned_fund_is_that_of_the_latest_usable_audited_march(capital, limit):
    found = sides(assessed(capital=capital, figures={"non_core_charge": 7}), "non_core")
    assert found == (None if limit is None else (7, limit))


def test_once_a_later_march_has_passed_the_limits_that_use_the_fund_warn_once():
    def warnings(on, **figures):
        return [each for each in assessed(on=on, figures=figures).warnings if "later 31 March" in each]

    assert warnings(date(2027, 3, 31), term_borrowed=1) == []
    assert len(warnings(date(2027, 4, 1), term_borrowed=1, icd_borrowed=1)) == 1
    assert warnings(date(2027, 4, 1), fcnr_hedged=1) == warnings(date(2027, 4, 1)) == []


def test_a_column_that_a_limit_does_not_hang_on_is_nil_until_it_has_a_figure():
    result = assessed(dealer_days=[day(TODAY, fcnr_hedged=3), day(TODAY + timedelta(1), fcnr_loans=90)])
    assert (sides(result, "fcnr_hedge"), sides(result, "fcnr_loans")) == ((0, 3), None)


def test_a_fortnight_that_is_heading_over_warns_and_says_what_would_keep_it():
    result = assessed(on=date(2026, 10, 20), figures={"call_borrowed": 1000})
    # (16 x 900 - 5,000) / 11, rounded down.
    assert [each for each in result.warnings if "fortnight" in each] == [
        "At today’s balance, call and notice money borrowed will average ₹1,000 crore in the fortnight to 31 October "
        "2026, against a limit of ₹900 crore. From tomorrow, keep the balance to ₹854.54 crore or less."
    ]
    assert not [each for each in assessed(figures={"call_borrowed": 900}).warnings if "fortnight" in each]


@given(st.lists(st.integers(0, 300_000), min_size=1, max_size=15), st.integers(0, 200_000))
def test_keeping_to_the_room_keeps_the_limit_and_a_paisa_more_breaks_it(paise, limit):
    start = date(2026, 10, 16)

    def fortnight(amounts):
        balances = tuple(Figure(start + timedelta(n), each) for n, each in enumerate(amounts))
        return Fortnight(date(2026, 11, 1), balances, Decimal(limit) / 100)

    now = fortnight(so_far := [Decimal(each) / 100 for each in paise])
    kept, more = (fortnight(so_far + [now.room + Decimal(extra)] * now.days_left) for extra in ("0", "0.01"))
    assert (kept.used <= kept.limit) == (now.used <= now.limit)
    assert more.used > more.limit
    carried = [fortnight(so_far + [now.balance] * days) for days in range(now.days_left + 1)]
    assert carried[-1].used == now.projected
    first_over = next((each.balances[-1].day for each in carried if each.used > each.limit), None)
    assert now.over_on == (first_over if now.used <= now.limit else None)


PARTIES = [Counterparty("GOI", kind="central_government"), Counterparty("A"), Counterparty("Q", kind="qccp")]


def repo(side, cash, ends=None):
    return Repo(f"{side}{cash}", "Q", side, cr(cash), "G", cr(cash), "sovereign", date(2036, 1, 1), ends)


def test_the_floor_counts_drawn_bonds_and_live_repos():
    held = [
        loan("GOI", 500, type="bond", provision=20, undrawn=70),
        loan("GOI", 90, type="bond", status="closed"),
        loan("GOI", 80),
        loan("A", 60, type="bond", rating="AAA"),
        loan("A", 40, type="commercial_paper"),
    ]
    repos = [repo("borrow", 300, TODAY), repo("borrow", 900, TODAY - timedelta(1)), repo("lend", 50)]
    figures = {"call_borrowed": 100, "call_lent": 10, "rbi_borrowed": -15}
    result = assessed(*held, counterparties=PARTIES, repos=repos, figures=figures)
    assert sides(result, "securities_floor") == (150 + 100 - 10 + 300 - 50 - 15, 480 + 60)


@pytest.mark.parametrize(
    ("profile", "needed"), [(Profile(), 150), (Profile(non_core=True), 250), (Profile(cds_market_maker=True), 150)]
)
def test_net_lending_does_not_lower_the_floor_and_non_core_business_raises_it(profile, needed):
    result = assessed(figures={"call_borrowed": 0, "call_lent": 80}, profile=profile)
    assert sides(result, "securities_floor") == (needed, 0)


def test_another_lender_has_none_of_these_limits():
    result = assessed(figures={"call_borrowed": 5000}, rulebook="nbfc-ml")
    names = [each.id for each in result.portfolio] + [each.name for each in not_monitored(result.totals, result.terms)]
    assert not {"call_borrowing", "securities_floor", "market_risk"} & set(names)
