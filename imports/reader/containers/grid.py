"""The grid of text rows that every file format is reduced to, and the limits on its size."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import IO

from imports.reader.problems import BadBook, Place, refusal

MOST_ROWS = 5_000_000
MOST_TEXT = 2 * 1024**3
MOST_UNPACKED = 500 * 1024**2
MOST_COLUMNS = 1_000
MOST_IN_CELL = 10_000
# A sheet is held as a full rectangle, so one stray cell far away could take all the memory there is.
MOST_CELLS = 50_000_000
# Titles and headings come on top of the rows.
MOST_LINES = MOST_ROWS + 100

BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
# The most rows that an .xls sheet can hold.
XLS_ROWS = 65_536
_FORMAT_CURRENCIES = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}


class Foreign(str):
    """A number that its cell's format shows in a foreign currency."""

    currency: str


class MergedAway(str):
    """An empty cell under an amount that is merged over several rows."""


@dataclass(eq=False)
class Grid:
    place: Place
    # Each call starts again at row 1.
    rows: Callable[[], Iterator[list[str]]]
    # For delimited text only.
    delimiter: str = ""
    ends_mid_line: bool = False
    hidden: bool = False
    warnings: list[str] = field(default_factory=list)
    # Whether the sheet has as many rows as its format can hold.
    is_full: bool = False
    # Opens delimited text that is large enough to be split in bulk.
    open_large: Callable[[], IO[str]] | None = None


def too_many_rows(place: Place) -> BadBook:
    return refusal(f"It has more than {MOST_ROWS:,} rows, which is the limit. Split it by source.", place)


def too_many_columns(place: Place, row: int | None = None) -> BadBook:
    return refusal(f"It has more than {MOST_COLUMNS:,} columns, which is the limit.", place, row)


def cell_too_long(place: Place, row: int | None = None) -> BadBook:
    message = f"A cell has more than {MOST_IN_CELL:,} characters, which is the limit. Is a quotation mark left open?"
    return refusal(message, place, row)


def damaged(place: Place) -> BadBook:
    return refusal("The file is damaged or cut off, and cannot be opened. Export it again.", place)


def check_extent(place: Place, rows: int, columns: int) -> None:
    if rows > MOST_LINES:
        raise too_many_rows(place)
    if columns > MOST_COLUMNS:
        raise too_many_columns(place)
    if rows * columns > MOST_CELLS:
        message = f"It spans {rows:,} rows by {columns:,} columns, over the limit of {MOST_CELLS:,} cells."
        raise refusal(f"{message} Delete stray cells far from the table, or save it as CSV.", place)


def cell_text(value: object, number_format: str = "") -> str:
    """A workbook's cell as text that reads back to the same value."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return _as_shown(_number_text(value), number_format) if number_format else _number_text(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date) else str(value)


def _number_text(number: float) -> str:
    if not abs(number) < 1e15:
        # Beyond fifteen digits a cell has lost precision. Exponent form keeps it from passing as a valid id.
        return f"{Decimal(repr(number)):E}"
    if number == int(number):
        return str(int(number))
    text = f"{number:.15g}" if abs(number) < 1e12 else repr(number)
    # 1.234 could be a thousand and more where commas are decimal; 1.2340 cannot.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def changes_meaning(number_format: str) -> bool:
    return _as_shown("1", number_format) != "1" or bool(_format_currency(number_format))


@lru_cache(maxsize=256)
def _format_currency(number_format: str) -> str:
    """In [$€-407], the first $ only opens the bracket."""
    shown = re.sub(r"\[\$([^-\]]*)[^\]]*\]|_.", r"\1", number_format).replace("\\", "")
    found = re.search(r"USD|EUR|GBP|JPY|CHF|SGD|AED|[$€£¥]", shown)
    return _FORMAT_CURRENCIES.get(found[0], found[0]) if found else ""


def in_currency(text: str, currency: str) -> str:
    if currency in ("", "INR"):
        return text
    marked = Foreign(text)
    marked.currency = currency
    return marked


def _as_shown(text: str, number_format: str) -> str:
    """Keeps what a format adds to a number's meaning: a percent sign, an id's leading zeros, Dr, Cr or a unit."""
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{Decimal(text).scaleb(2):f}%"
    if re.fullmatch("00+", number_format) and text.isdigit():
        return text.zfill(len(number_format))
    side = re.fullmatch(r'[^;]*[0#]\\? ?" ?(Dr|Cr|(?i:crores?|lakhs?|lacs?))\.?"', number_format)
    # Trailing commas or literal points in a format only scale the display. The stored number is still rupees.
    is_scaled = side and side[1] != "Dr" and re.search(r'[0#],+(?![0#,])|\\\.|"\."', number_format)
    return f"{text} {side[1]}" if side and not is_scaled else in_currency(text, _format_currency(number_format))


def fill_merged(rows: list[list[str]], merged: Iterable[tuple[int, int, int]]) -> None:
    """Copies a merged name into each of its rows. A merged amount is not copied, or it would count twice."""
    for top, bottom, column in merged:
        if top < len(rows) and column < len(rows[top]) and (text := rows[top][column]).strip():
            for row in rows[top + 1 : bottom + 1]:
                row.extend([""] * (column + 1 - len(row)))
                row[column] = merged_down(text)


def merged_down(text: str) -> str:
    is_amount = re.fullmatch(r"(?i)(?:₹|rs\.?|inr)?[-\d.,\s()]*\d\)? ?(?:[dc]r|crores?|lakhs?|lacs?)?\.?", text.strip())
    return MergedAway() if is_amount else text
