"""Whatever a dealer loads or edits, and as days pass with no load, its stored limits equal a fresh calculation."""

import random
from dataclasses import replace
from datetime import timedelta

import pytest

from breaches.models import Breach
from controls.access import operator
from controls.edits import Edit
from exposures.models import DealerDayVersion, Pending, Standing
from exposures.operations.changes import propose
from exposures.operations.consolidation import consolidate
from exposures.operations.loading import Delivery, store
from exposures.queries.positions import Figures
from exposures.queries.verification import differences
from exposures.recompute.queue import catch_up
from norms.arithmetic import add_years
from norms.assessment import assess
from norms.book.rows import Counterparty, DealerDay, Repo
from norms.limits.ceilings import STATUS_RANK
from norms.prudential.monitoring import not_monitored
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from reports.queries.replay import replay
from reports.queries.viewpoint import Viewpoint
from tests.support.books import cr, edit, loan, make_lender
from tests.support.dealer import accounts, day, dealer_book, position

pytestmark = pytest.mark.django_db

TODAY = today_in_india()
FIRST = TODAY - timedelta(20)
SIZES = {"call_borrowed": 2500, "call_lent": 200, "icd_borrowed": 800, "fcnr_loans": 120, "fcnr_hedged": 60, "var": 40}
BOOK = dealer_book(
    loan("GOI", 1500, type="bond"),
    # A market risk charge of over 100 crore takes CRAR below 15%.
    capital=[accounts(other_assets_100=2000)],
    counterparties=[Counterparty("GOI", "GOI", "central_government"), Counterparty("Q", "Q", "qccp")],
    repos=[Repo("R", "Q", "borrow", cr(400), "G", cr(410), "sovereign", add_years(TODAY, 9), TODAY + timedelta(3))],
)


def some_day(rng, when):
    return day(when, **{name: rng.randrange(SIZES[name]) for name in rng.sample(sorted(SIZES), 3)})


def deliver(lender, source, as_of, **tables):
    rows = {table: [(row, None) for row in each] for table, each in tables.items()}
    return store(operator(), lender, Delivery(source, as_of, rows)).load


class Model:
    """What has been said, folded as the manual describes, with none of the product's storage."""

    def __init__(self):
        self.days, self.trading = {}, {}

    def book_on(self, when):
        figures = {}
        for _, rows in sorted(self.days.items()):
            for row in rows:
                given = {name: each for name, each in row._asdict().items() if each is not None}
                figures[row.date] = figures.get(row.date, {}) | given
        loaded = [key for key in sorted(self.trading) if key[0] <= when]
        rows = [DealerDay(**each) for each in figures.values()]
        return replace(BOOK, dealer_days=rows, trading=self.trading[loaded[-1]] if loaded else [])


@pytest.mark.parametrize("seed", range(4))
def test_loads_in_any_order_reversals_and_days_that_pass(seed, days_pass):
    rng, model, loads, today = random.Random(seed), Model(), {}, TODAY
    lender = make_lender(BOOK, as_of=FIRST, rulebook="spd")
    for order in range(16):
        choice, as_of = rng.random(), FIRST + timedelta(rng.randrange((today - FIRST).days + 1))
        if choice < 0.5:
            dates = {FIRST + timedelta(rng.randrange((as_of - FIRST).days + 3)) for _ in range(4)}
            model.days[as_of, order] = rows = [some_day(rng, each) for each in sorted(dates)]
            loads[as_of, order] = deliver(lender, rng.choice(["treasury", "risk"]), as_of, dealer_days=rows)
        elif choice < 0.65:
            model.trading[as_of, order] = rows = [
                position(n, rng.randrange(-900, 4000), 6) for n in rng.sample("abc", 2)
            ]
            loads[as_of, order] = deliver(lender, "treasury", as_of, trading=rows)
        elif choice < 0.75 and loads:
            store(operator(), lender, Delivery.reversing(loads.pop(key := rng.choice(sorted(loads)))))
            model.days.pop(key, None), model.trading.pop(key, None)
        else:
            days_pass(later := rng.randrange(1, 5))
            today += timedelta(later)
        if rng.random() < 0.5:
            catch_up(lender)
    catch_up(lender)
    days_pass(9)
    catch_up(lender)
    today += timedelta(9)

    over = {}
    for when in (FIRST + timedelta(later) for later in range((today - FIRST).days + 1)):
        fresh = assess(model.book_on(when), load_rulebook("spd"), when).portfolio
        assert Figures(lender, when).portfolio == fresh
        over |= {(each.id, when): -each.ceiling.headroom for each in fresh if each.status == "breach"}
    runs = set()
    for id_, first in (key for key in over if (key[0], key[1] - timedelta(1)) not in over):
        length = next(n for n in range(1, 999) if (id_, first + timedelta(n)) not in over)
        peak = max(over[id_, first + timedelta(n)] for n in range(length))
        runs.add((id_, first, None if first + timedelta(length) > today else first + timedelta(length), peak))
    register = Breach.objects.filter(voided_at=None)
    assert runs
    assert set(register.values_list("target__code", "opened_on", "closed_on", "peak_excess")) == runs
    assert {(run.parts[0].target.code, run.start) for run in replay(Viewpoint(lender, today))} == {r[:2] for r in runs}
    flagged = [each for each in fresh if each.status != "within"]
    standings = Standing.objects.filter(scope="portfolio").values_list("code", "rank", "headroom")
    assert set(standings) == {(each.id, STATUS_RANK[each.status], each.ceiling.headroom) for each in flagged}
    assert list(differences(lender, today)) == []


def stored_days(lender):
    return [each.row for each in DealerDayVersion.objects.on(lender, TODAY).order_by("ref")]


def test_a_days_file_keeps_the_earlier_days_and_another_desks_columns():
    lender, eve = make_lender(BOOK, as_of=FIRST, rulebook="spd"), TODAY - timedelta(1)
    deliver(lender, "treasury", eve, dealer_days=[day(eve, call_borrowed=500)])
    deliver(lender, "treasury", TODAY, dealer_days=[day(TODAY, call_borrowed=700)])
    deliver(lender, "risk", TODAY, dealer_days=[day(eve, var=9)])
    assert stored_days(lender) == [day(eve, call_borrowed=500, var=9), day(TODAY, call_borrowed=700)]


def test_a_correction_by_hand_holds_from_the_figures_own_day_and_can_blank_one():
    lender, wrong = make_lender(BOOK, as_of=FIRST, rulebook="spd"), day(FIRST, icd_borrowed=700, var=3)
    deliver(lender, "treasury", TODAY, dealer_days=[wrong])
    catch_up(lender)
    assert Breach.objects.get(target__code="icd_borrowing").opened_on == FIRST
    propose(operator(), lender, [Edit(wrong, right := day(FIRST, icd_borrowed=70), TODAY)])
    catch_up(lender)
    assert stored_days(lender) == [right]
    assert Breach.objects.get(target__code="icd_borrowing").voided_at
    propose(operator(), lender, [Edit(right, None, TODAY)])
    assert stored_days(lender) == []
    deliver(lender, "treasury", TODAY, dealer_days=[wrong])
    assert stored_days(lender) == [wrong]


def test_only_a_lender_with_these_tables_is_judged_again_each_day():
    tomorrow = Pending.objects.filter(since=TODAY + timedelta(1))
    lender = make_lender(dealer_book(capital=[accounts()]), as_of=FIRST, rulebook="spd")
    assert not tomorrow.exists()
    for amount in (1, 2):
        deliver(lender, "treasury", TODAY, dealer_days=[day(TODAY, call_lent=amount)])
        catch_up(lender)
    assert tomorrow.count() == 1


def test_daily_figures_from_before_the_first_upload_of_holdings_open_no_breach_of_the_floor():
    make_lender(replace(BOOK, dealer_days=[day(FIRST, call_borrowed=500)]), rulebook="spd")
    assert not Breach.objects.filter(target__code="securities_floor").exists()


def test_a_dealer_that_has_sold_everything_is_short_of_the_floor():
    lender = make_lender(
        replace(BOOK, repos=[], dealer_days=[day(FIRST, call_borrowed=500)]), as_of=FIRST, rulebook="spd"
    )
    edit(lender, BOOK.facilities[0]._replace(source="main"), None, source="main")
    breach = Breach.objects.get(target__code="securities_floor")
    assert (breach.opened_on, breach.peak_excess) == (TODAY, cr(150 + 500))
    assert list(differences(lender, TODAY)) == []


def test_a_consolidated_book_says_that_it_does_not_monitor_its_dealers_own_limits():
    contents = replace(BOOK, dealer_days=[day(FIRST, call_borrowed=500)], trading=[position("a", 900, 6)])
    whole = consolidate(operator(), make_lender(contents, rulebook="spd"), [make_lender(name="Member")])
    edit(whole, None, BOOK.capital[0])
    figures = Figures(whole, TODAY)
    assert {"call_borrowing", "market_risk", "crar"} <= {e.name for e in not_monitored(figures.totals, figures.terms)}
