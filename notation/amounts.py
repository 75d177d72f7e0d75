"""Reading amounts as people write them: 1,23,45,678.90, Rs. 500/-, (500), 12.5 cr, 40 lakhs, Nil."""

import re
import unicodedata
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

UNITS = {
    "rupee": Decimal(1),
    "thousand": Decimal(10**3),
    "lakh": Decimal(10**5),
    "million": Decimal(10**6),
    "crore": Decimal(10**7),
    "billion": Decimal(10**9),
    "lakh crore": Decimal(10**12),
}
UNIT_SPELLINGS = {
    "lakh crore": r"(?:lakhs?|lacs?) ?(?:crores?|crs?)",
    "crore": "crores?|crs?|करोड़|करोड",
    "lakh": "lakhs?|lacs?|lks?|l|लाख",
    "million": "millions?|mn|mln|mio|mm|m",
    "billion": "billions?|bn",
    "thousand": "thousands?|k|हज़ार|हजार",
    "rupee": "rupees?|रुपये",
}
CURRENCY_SIGNS = {"₹": "INR", "rs": "INR", "inr": "INR", "re": "INR", "रु": "INR", "$": "USD", "us$": "USD"}
CURRENCY_SIGNS |= {"usd": "USD", "€": "EUR", "eur": "EUR", "£": "GBP", "gbp": "GBP", "¥": "JPY", "jpy": "JPY"}

PAISA = Decimal("0.01")
LARGEST = Decimal(10) ** 17
EXACT = Context(prec=80)

_NIL = re.compile(r"-{1,3}|nil|zero")
_CURRENCY = "|".join(re.escape(sign) for sign in sorted(CURRENCY_SIGNS, key=len, reverse=True))
_UNIT = "|".join(f"(?P<u{index}>{spelling})" for index, spelling in enumerate(UNIT_SPELLINGS.values()))
_AMOUNT = re.compile(
    rf"(?P<lead>[-+(]?) ?(?:(?P<before>{_CURRENCY})\.? ?)?(?P<sign>[-+(]?) ?"
    r"(?P<digits>\d(?:[\d,.' ]*\d)?\.?|[.,]\d+)(?:e(?P<power>[-+]?\d{1,3}))? ?(?P<close>\)?) ?(?:/[-=])? ?"
    rf"(?:(?:{_UNIT})\.?)? ?(?:(?P<after>{_CURRENCY})\.?)? ?(?:(?P<side>dr|cr)\.?)? ?(?:/[-=]|only)? ?(?P<end>[-)]?)"
)
_WHOLE = r"(?:\d*|[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}})"
_DIGITS = {
    ".": re.compile(_WHOLE.format("[,' ]") + r"(?:\.\d*)?"),
    ",": re.compile(_WHOLE.format("[.' ]") + r"(?:,\d+)?"),
}
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u2019": "'"})


class Written(NamedTuple):
    """An amount taken apart. What its marks and a bare "Cr" mean can depend on the rest of its column."""

    digits: str
    negative: bool = False
    power: int = 0
    unit: str = ""
    currency: str = ""
    side: str = ""
    bare_cr: bool = False

    @property
    def decimal_marks(self) -> str:
        """Which of point and comma could be the amount's decimal mark."""
        return "".join(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(self.digits))

    def value(self, unit: str = "rupee", decimal_mark: str = ".", ledger: bool = False) -> Decimal:
        """Not rounded. In a `ledger` column a bare "Cr" is a credit balance, and elsewhere crore."""
        if not _DIGITS[decimal_mark].fullmatch(self.digits):
            example = "1,23,45,678.90" if decimal_mark == "." else "12.345.678,90"
            raise ValueError(f"Its commas or points are out of place. Write it like {example}.")
        credit = ledger and self.bare_cr
        number = Decimal(re.sub(rf"[^\d{decimal_mark}]", "", self.digits).replace(",", ".")).scaleb(self.power, EXACT)
        number = EXACT.multiply(number, UNITS[unit if credit else self.unit or unit])
        if number >= LARGEST:
            raise ValueError("That is too large to be an amount.")
        return EXACT.minus(number) if self.negative or credit or self.side == "cr" else number


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).casefold().split())


def split_amount(text: str) -> Written:
    tidy = _tidy(text)
    if not tidy:
        raise ValueError("Give an amount.")
    if _NIL.fullmatch(re.sub(rf"^(?:{_CURRENCY})\.? ?", "", tidy)):
        return Written("0")
    found = _AMOUNT.fullmatch(tidy) if len(tidy) < 70 else None
    signs = found["lead"] + found["sign"] + found["close"] + found["end"] if found else ""
    if not found or signs not in ("", "+", "-", "()"):
        raise ValueError("That is not an amount. Write it like 1,25,000.50, 40 lakh or 12.5 cr.")
    unit, spelt = next(((name, found[f"u{i}"]) for i, name in enumerate(UNIT_SPELLINGS) if found[f"u{i}"]), ("", ""))
    return Written(
        digits=found["digits"] if tidy.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), found["digits"]),
        negative=signs in ("-", "()"),
        power=int(found["power"] or 0),
        unit=unit,
        currency=CURRENCY_SIGNS.get(found["before"] or found["after"], ""),
        side=found["side"] or "",
        bare_cr=spelt == "cr" and not found["side"],
    )


def parse_amount(text: str, unit: str = "rupee") -> Decimal:
    """Rupees, to the paisa. `unit` is that of an amount which states none of its own."""
    written = split_amount(text)
    if written.currency not in ("", "INR"):
        raise ValueError(f"That amount is in {written.currency}. Give it in rupees.")
    return written.value(unit).quantize(PAISA, ROUND_HALF_UP) + 0


def split_number(text: str) -> Written:
    """A rate, a count or a percentage: no unit and no currency but the rupee of an exchange rate."""
    try:
        written = split_amount(re.sub(r"(?i)\s*(%|per ?cent)\s*$", "", text))
    except ValueError:
        written = None
    if written is None or written.unit or written.side or written.currency not in ("", "INR"):
        raise ValueError("That is not a number. Write it like 12.5.")
    return written


def parse_number(text: str) -> Decimal:
    """12.5 from "12.5" or "12.5%"."""
    return split_number(text).value()


def parse_unit(text: str) -> str:
    tidy = _tidy(text)
    for unit, spelling in UNIT_SPELLINGS.items():
        if re.fullmatch(spelling, tidy):
            return unit
    raise ValueError("That is not a unit. Choose rupee, thousand, lakh, million or crore.")
