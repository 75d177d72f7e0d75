"""Amounts and dates as people read them."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

CRORE = Decimal(10) ** 7
# Indian grouping: a comma before the last three digits, and before every two digits to their left.
_COMMAS = re.compile(r"(?<=\d)(?=(?:\d\d)*\d{3}$)")
_ONES = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"),
    *("thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"),
)
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SIZES = ((10**7, "crore"), (10**5, "lakh"), (1000, "thousand"), (100, "hundred"))


def grouped(number: Decimal | int, places: int = 2, rounding: str = ROUND_HALF_UP) -> str:
    """12345678.9 as 1,23,45,678.90."""
    rounded = Decimal(number).quantize(Decimal(1).scaleb(-places), rounding)
    whole, point, fraction = f"{rounded:f}".partition(".")
    return _COMMAS.sub(",", whole) + point + fraction


@lru_cache(maxsize=256)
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


def _number_in_words(number: int) -> str:
    for size, name in _SIZES:
        if number >= size:
            many, rest = divmod(number, size)
            return f"{_number_in_words(many)} {name}" + (f" {_number_in_words(rest)}" if rest else "")
    if number < len(_ONES):
        return _ONES[number]
    return _TENS[number // 10 - 2] + (f"-{_ONES[number % 10]}" if number % 10 else "")


def spelt_out(amount: Decimal) -> str:
    """As on a cheque: twelve crore fifty lakh rupees."""
    whole, paise = divmod(int(abs(amount) * 100), 100)
    words = f"{'minus ' if amount < 0 else ''}{_number_in_words(whole)} {'rupee' if whole == 1 else 'rupees'}"
    return f"{words} and {_number_in_words(paise)} {'paisa' if paise == 1 else 'paise'}" if paise else words
