"""A source is overdue by its own rhythm, unless the lender has set a number of days."""

from datetime import date, timedelta

import pytest

from controls.access import operator
from controls.queries import source_ages, source_dates
from exposures.operations.loading import Delivery, store
from norms.book.rows import Derivative
from tests.support.books import book, cr, load, loan, make_lender


@pytest.mark.parametrize(
    ("days", "settings", "allowed"),
    [
        (["2025-05-31", "2025-06-30", "2025-07-31"], {}, 40),
        (["2025-07-31"], {}, 41),
        (["2025-07-30"], {}, 7),
        (["2025-07-29", "2025-07-30", "2025-07-31"], {}, 7),
        (["2024-07-31", "2025-07-31"], {}, 41),
        (["2025-06-30", "2025-07-31"], {"stale_days": 10}, 10),
    ],
)
def test_how_old_balances_may_be(db, days, settings, allowed):
    lender = make_lender(**settings)
    for day in map(date.fromisoformat, days):
        load(lender, book(loan("A", 10)), day)
    assert [source_ages(lender, day + timedelta(allowed + more))[0].is_stale for more in (0, 1)] == [False, True]


def test_an_odd_partial_file_does_not_make_the_balances_look_new(db):
    lender, found = make_lender(), []
    load(lender, book(loan("A", 10)), date(2025, 7, 31))
    for day in (date(2025, 9, number) for number in (20, 21, 22, 23)):
        load(lender, book(loan("B", day.day)), day, partial=True)
        [age] = source_ages(lender, day)
        found.append((age.as_of, age.is_stale))
    assert found == [(date(2025, 7, 31), True)] * 3 + [(date(2025, 9, 23), False)]


def test_a_file_of_trades_alone_does_not_make_the_loans_look_new(db):
    lender, swap = make_lender(), Derivative("T1", "A", "interest_rate", cr(10), cr(0), date(2030, 1, 1))
    load(lender, book(loan("A", 10)), date(2025, 7, 31))
    for source in ("main", "treasury"):
        store(
            operator(),
            lender,
            Delivery(source, date(2025, 9, 20), {"derivatives": [(swap._replace(trade_id=source), None)]}),
        )
    assert source_dates(lender, date(2025, 9, 20)) == {"main": date(2025, 7, 31), "treasury": date(2025, 9, 20)}
