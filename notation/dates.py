"""Reading dates as people write them: 31/03/2026, 31-Mar-26, 2026-03-31, with or without a time."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

ORDERS = {"dmy": "day first", "mdy": "month first"}
INDIA = ZoneInfo("Asia/Kolkata")

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(r"(?:[ ,:]+|t)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|ist|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+")
_PARTS = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/., ]*(?<!\d(?=\d))(\d{1,2}|[a-z]{3,9})[-/.,' ]*(?<!\d(?=\d))(\d{1,4})\.?")
_NOT_A_DATE = "That is not a date. Write it like 31/03/2026, 31-Mar-26 or 2026-03-31."
# Two-digit years up to this one are in the present century: maturities lie further ahead than sanctions lie behind.
_LAST_SHORT_YEAR = 79


def today_in_india() -> date:
    return datetime.now(INDIA).date()


def parse_date(text: str, order: str = "dmy") -> date:
    """Reads a date. `order` decides 01/02/2026; it is not needed if the year comes first or the month is named."""
    tidy = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if not tidy:
        raise ValueError("Give a date.")
    tidy = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?", "", _WEEKDAY.sub("", _TIME.sub("", tidy[:80])))
    if re.fullmatch(r"\d{8}", tidy):
        year_first = tidy[:2] in ("19", "20", "21") and int(tidy[4:6]) <= 12
        tidy = f"{tidy[:4]}-{tidy[4:6]}-{tidy[6:]}" if year_first else f"{tidy[:2]}-{tidy[2:4]}-{tidy[4:]}"
    found = _PARTS.fullmatch(tidy)
    if not found:
        raise ValueError(_NOT_A_DATE)
    first, second, third = found.groups()
    if first.isdigit() and len(first) == 4:
        return _date(first, second, third)
    if first.isalpha() or (order == "mdy" and second.isdigit()):
        return _date(third, first, second)
    return _date(third, second, first)


def from_serial(number: float) -> date:
    """A spreadsheet's day number. Small ones are refused: 2026 is a year, and not a day in 1905."""
    if not 10_000 <= number < 110_000:
        raise ValueError(_NOT_A_DATE)
    return date(1899, 12, 30) + timedelta(days=int(number))


def _date(year: str, month: str, day: str) -> date:
    if month.isalpha():
        month = next((str(number) for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), "")
    if len(year) not in (2, 4) or not (year.isdigit() and month.isdigit() and day.isdigit()):
        raise ValueError(_NOT_A_DATE)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    if century + int(year) < 1900:
        raise ValueError("That date is before 1900.")
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        raise ValueError(f"There is no day {int(day)} in month {int(month)} of {century + int(year)}.") from None


def year_start(day: date) -> date:
    """The 1 April that begins the day's financial year."""
    return date(day.year - (day.month < 4), 4, 1)
