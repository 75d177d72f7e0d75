"""Exact rupees and calendar years."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

ZERO = Decimal("0.00")
ONE = Decimal(1)
PAISA = Decimal("0.01")
HUNDRED = Decimal(100)
# No amount may reach this, which keeps every sum and percentage within Decimal's 28 exact digits.
TOO_LARGE = Decimal(10) ** 17

# For the products of two amounts, and for roots.
WIDE = Context(prec=60)


def round_paisa(amount: Decimal) -> Decimal:
    return amount.quantize(PAISA, ROUND_HALF_UP)


def floor_paisa(amount: Decimal) -> Decimal:
    return amount.quantize(PAISA, ROUND_FLOOR)


def limit_of(percent: Decimal, base: Decimal) -> Decimal:
    """A percentage limit: rounded down, and zero where there is no base."""
    return floor_paisa(WIDE.multiply(max(base, ZERO), percent / HUNDRED))


def least_of(percent: Decimal, base: Decimal) -> Decimal:
    """A percentage that is a minimum, and so is rounded up."""
    return WIDE.multiply(max(base, ZERO), percent / HUNDRED).quantize(PAISA, ROUND_CEILING)


def percent_rounded_down(part: Decimal | None, whole: Decimal | None) -> Decimal | None:
    """Rounded down to two decimals. None if either is unknown, or there is no whole."""
    if part is None or whole is None or whole <= 0:
        return None
    return WIDE.divide(part * HUNDRED, whole).quantize(PAISA, ROUND_FLOOR, WIDE)


def last_where(
    holds: Callable[[Decimal], bool], low: Decimal, high: Decimal, step: Decimal, guesses: Sequence[Decimal] = ()
) -> Decimal:
    """Binary search for the last value from `low` at which `holds` is true, given that it is false at `high`."""
    trying = list(guesses)
    while high - low > step:
        middle = trying.pop(0) if trying else floor_paisa((low + high) / 2)
        if low < middle < high:
            low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    if year < date.min.year:
        return date.min
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@lru_cache(maxsize=256)
def add_years(day: date, years: int) -> date:
    return add_months(day, 12 * years)


def whole_months(since: date, day: date) -> int:
    months = (day.year - since.year) * 12 + day.month - since.month
    return max(0, months - (add_months(since, months) > day))
