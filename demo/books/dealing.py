"""The sample dealer's trading book, and daily figures that have its call money heading over the limit."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from demo.books.common import cr
from norms.arithmetic import limit_of
from norms.book.rows import Book, DealerDay, Facility, Profile, Snapshot, TradingPosition
from norms.capital.worksheet import capital_on
from norms.prudential.fortnight import fortnight_of
from norms.prudential.requirements import Basis
from norms.rulebook.files import load_rulebook
from notation.printing import CRORE

DAYS = 130
# Market value in crore, and modified duration. A swap that pays fixed is short its fixed leg and long its floating one.
_OTHERS = {
    "CP-01": (60, "0.22"),
    "CD-01": (110, "0.47"),
    "OIS-01 fixed": (-900, "3.55"),
    "OIS-01 floating": (900, "0.48"),
    "OIS-02 fixed": (650, "1.87"),
    "OIS-02 floating": (-650, "0.48"),
    "OIS-03 fixed": (-500, "4.95"),
    "OIS-03 floating": (500, "0.24"),
    "OIS-04 fixed": (-3000, "2.72"),
    "OIS-04 floating": (3000, "0.08"),
    "Short sale, 14-year": (-250, "8.9"),
}
_STEADY = {"term_borrowed": 450, "icd_borrowed": 300, "fcnr_loans": 120, "fcnr_hedged": 90}
_STEADY |= {"fx_open": 35, "fx_limit": 50}
# By years to maturity.
_DURATIONS = {2: "1.82", 3: "2.63", 4: "3.41", 5: "4.13", 7: "5.42", 8: "5.95", 9: "6.58"}
# The day's balance as a share of its usual level, by the day of the month.
_SWINGS = ("1.03", "0.94", "1.00", "1.08", "0.97", "0.91", "1.05")


def trading_book(holdings: Iterable[Facility], today: date) -> list[TradingPosition]:
    bonds = [
        TradingPosition(each.facility_id, each.outstanding, Decimal(_DURATIONS[each.maturity.year - today.year]))
        for each in holdings
        if each.maturity
    ]
    others = [TradingPosition(id_, cr(crore), Decimal(years)) for id_, (crore, years) in _OTHERS.items()]
    return [*bonds, *others, TradingPosition("EQ-01", cr(12), flat=True)]


def daily_figures(today: date, capital: Sequence[Snapshot]) -> list[DealerDay]:
    rules = load_rulebook("spd").on(today)
    fund = Basis(today, rules, capital_on(capital, rules, today), Profile(), Book(capital=capital)).year_end_fund
    assert fund
    limit = limit_of(rules["funding.call_borrowing"].value, fund.amount)
    start, until = fortnight_of(today, rules["funding.fortnight"].value)
    rows, balance, left = [], limit, limit * (until - start).days
    for day in (today - timedelta(back) for back in range(DAYS, -1, -1)):
        swing = Decimal(_SWINGS[day.day % len(_SWINGS)])
        if day == today:
            # On a fortnight's last day nothing is still heading anywhere, so it ends just within the limit.
            days_left = (until - today).days
            balance = left / days_left * Decimal("1.15" if days_left > 1 else "0.9")
        elif day.weekday() < 5 or day == start:
            balance = limit * swing * Decimal("0.99" if day >= start else "0.75")
        balance = round(balance / CRORE) * CRORE
        left -= balance if day >= start else 0
        if day.weekday() < 5 or day in (start, today):
            figures = {"call_borrowed": balance, "call_lent": cr(round(40 * swing)), "var": cr(f"{61 * swing:.1f}")}
            rows.append(DealerDay(day, **figures, **{name: cr(each) for name, each in _STEADY.items()}))
    return rows
