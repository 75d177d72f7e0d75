"""What a heading or a title says besides its name: a unit, a currency, the book's date."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date

from notation.amounts import CURRENCY_SIGNS, parse_unit
from notation.dates import parse_date

_MONEY = r"₹|rs|inr|us\$|usd|\$|eur|€|gbp|£|jpy"
_SCALE = (
    r"(?:lakhs?|lacs?) crores?|crores?|crs?|lakhs?|lacs?|millions?|mn|mln|billions?|bn|thousands?|'?000'?s?|करोड़|लाख"
)
_IN_HEADING = re.compile(rf"(?<![^\W_])(?:in )?(?:{_MONEY}|{_SCALE}|rupees)(?![^\W_])|[₹$€£]")
_SCALES = re.compile(rf"(?<![^\W_])(?<![\d,])(?<!\d )({_SCALE})(?![^\W_])")
_STATED = re.compile(
    rf"(?:\b(?:in|of|rupees|amounts?|figures|values?|units?)|(?<!\w)(?:{_MONEY})|\(|^)[.:, ]*({_SCALE})(?!\w)"
)
_ENDING = re.compile(rf"(?:(?<!\d)[-–/:\[]|राशि) ?({_SCALE})(?: में)?\W*$")
_HINT = re.compile(
    r"(?<![\d,])(?<!\d )(?:crores?|lakhs?|\blacs?|millions?|billions?|thousands?|hundreds?|करोड़|लाख)(?!\w)"
)
_FOREIGN = re.compile(r"(?<![a-z])(us\$|usd|eur|gbp|jpy)(?![a-z])|([$€£])")
_DATED = re.compile(
    r"\b(?:as (?:on|at|of)|(?:month|quarter|year|period) end(?:ed|ing)|(?:position|book) date)[:, ]+(.{6,40})"
    r"|^(?:for )?\d{1,2}-[a-z]{3}-\d{2,4} to (.{6,40})"
)


def _fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("’", "'").replace("_", " ").split())


def _unit(scale: str) -> str:
    return "thousand" if "000" in scale else parse_unit(scale)


def without_unit(heading: str) -> str:
    return _IN_HEADING.sub(" ", _fold(heading))


def is_only_unit(cell: str) -> bool:
    return not re.sub(r"[\W_]|\bin\b|amount", "", without_unit(cell)) and bool(_IN_HEADING.search(_fold(cell)))


def heading_unit(heading: str) -> str:
    """ "Rs" alone is a currency and leaves the unit open: a title above it may well say lakh."""
    found = _SCALES.search(_fold(heading))
    return _unit(found[1]) if found else "rupee" if re.search(r"\brupees\b", _fold(heading)) else ""


def title_units(titles: Iterable[str]) -> set[str]:
    units = set()
    for title in map(_fold, titles):
        scales = {_unit(scale) for scale in _STATED.findall(title) + _ENDING.findall(title)}
        units |= scales or ({"rupee"} if re.search(r"\bin rupees\b", title) else set())
    return units


def hints_at_unit(text: str) -> bool:
    """Whether the text names a scale with no figure before it, and does not say that amounts are in rupees."""
    return bool(_HINT.search(_fold(text))) and not title_units([text])


def heading_currency(heading: str) -> str:
    found = _FOREIGN.search(_fold(heading))
    return CURRENCY_SIGNS[found[1] or found[2]] if found else ""


def title_currency(titles: Iterable[str]) -> str:
    stated = (
        title
        for title in titles
        if re.search(r"\bin (us\$|usd|eur|gbp|jpy|[$€£])", _fold(title)) or title_units([title])
    )
    return next(filter(None, map(heading_currency, stated)), "")


def title_date(titles: Iterable[str], order: str) -> date | None:
    """From "Loan register as on 31st March 2026 (provisional)"."""
    for found in filter(None, (_DATED.search(_fold(title)) for title in titles)):
        words = (found[1] or found[2]).split()
        for count in (4, 3, 2, 1):
            try:
                return parse_date(" ".join(words[:count]).strip(",;:)"), order)
            except ValueError:
                continue
    return None
