"""Amounts and dates as people read them."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

CRORE = Decimal(10) ** 7
# Indian grouping: a comma before the last three digits, and before every two digits to their left.
_COMMAS = re.compile(r"(?<=\d)(?=(?:\d\d)*\d{3}$)")


def grouped(number: Decimal | int, places: int = 2, rounding: str = ROUND_HALF_UP) -> str:
    """12345678.9 as 1,23,45,678.90."""
    rounded = Decimal(number).quantize(Decimal(1).scaleb(-places), rounding)
    whole, point, fraction = f"{rounded:f}".partition(".")
    return _COMMAS.sub(",", whole) + point + fraction


def rupees(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}₹{grouped(abs(amount))}"


def in_words(amount: Decimal) -> str:
    """For sentences: in crore where two decimals say it exactly, else to the paisa."""
    crore = amount / CRORE
    if abs(crore) >= 1 and crore == round(crore, 2):
        return f"{rupees(crore).removesuffix('.00')} crore"
    return rupees(amount)


def percent(number: Decimal) -> str:
    return f"{number.normalize():f}%"


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
