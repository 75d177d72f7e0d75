"""The likeliest answer to a question about a table. A guess is only ever offered, and never acted on."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING

from imports.reader.options import Layout
from imports.reader.parsing import titles
from imports.reader.parsing.values import COMPANY, is_amount, type_named
from notation.dates import parse_date

if TYPE_CHECKING:
    from imports.reader.parsing.header_row import Header

OWED = re.compile(r"outstanding|o/s|\b(?:os|pos|bal|dues?)\b|balance|exposure|receivable|\baum\b|utili[sz]ed")
_NOT_OWED = re.compile(r"interest|opening|overdue|non.?fund|%|previous|unutili")


def _unread(header: "Header") -> Iterator[tuple[str, list[str]]]:
    for index in range(len(header.headings)):
        if index not in header.taken.values() and (values := header.examples(index)):
            yield header.name_of(index), values


def _mostly(found: Sequence[object]) -> bool:
    return sum(map(bool, found)) * 2 > len(found)


def has_sections(header: "Header") -> bool:
    filled = [[cell for cell in row if re.search(r"\w", cell)] for row in header.sample]
    first = next(filter(None, filled), [])
    return len(first) == 1 and not is_amount(first[0])


def column_answer(name: str, header: "Header") -> Layout | None:
    """A suggested heading for a required column that was not found."""
    unread = list(_unread(header))
    worded = [
        (heading, values) for heading, values in unread if _mostly([" " in v and not is_amount(v) for v in values])
    ]
    # A column for each product, as a pivot table has them.
    products = [(type_named(h), h) for h, values in unread if type_named(h) and all(map(is_amount, values))]
    if products and name in ("type", "outstanding") and "outstanding" not in header.taken:
        return Layout(prefer={"outstanding": products[0][1]}, fixed={"type": products[0][0]}, also=tuple(products[1:]))
    if name == "type":
        typed = [heading for heading, values in unread if _mostly([type_named(value) for value in values])]
        if typed:
            return Layout(prefer={name: typed[0]})
        if has_sections(header) and type_named(next(cell for row in header.sample for cell in row if cell.strip())):
            return Layout(fill=(name,))
        return Layout(fixed={name: "term_loan"})
    if name == "counterparty_name":
        found = [heading for heading, values in worded if _mostly([COMPANY.search(value) for value in values])]
        if not found and has_sections(header):
            return Layout(fill=(name,))
        found = found or [heading for heading, _ in worded if re.search(r"(?i)name|borrower|customer", heading)]
    elif name == "outstanding":
        figures = [heading for heading, values in unread if _mostly([is_amount(value) for value in values])]
        figures = [heading for heading in figures if not _NOT_OWED.search(heading.lower())]
        found = [heading for heading in figures if OWED.search(heading.lower().replace("_", " "))]
        found = found or [heading for heading in figures if re.search(r"(?i)amount|amt|value|^debit$", heading)]
    else:
        return None
    return Layout(prefer={name: found[0]}) if len(found) == 1 else None


def key_answer(header: "Header") -> Layout | None:
    """A column that can serve as the facility's id. A serial number cannot: next month it is another loan's."""
    coded = [
        heading
        for heading, values in _unread(header)
        if len(set(values)) == len(values)
        and all(re.fullmatch(r"(?=.*\d)(?=.*[A-Za-z])[\w/-]+|\d{9,}", value) for value in values)
        and not re.search(r"(?i)date|phone|mobile|amount|amt|limit|value", heading)
        and not OWED.search(heading.lower())
    ]
    for name in ("isin", "counterparty_id", "counterparty_name"):
        coded += [header.name_of(header.taken[name])] if name in header.taken else []
    return Layout(prefer={"facility_id": coded[0]}) if coded else None


def latest(texts: Sequence[str], order: str) -> str:
    """The latest of some days, months (Sep-26) or month names in a financial year. Otherwise, the last text."""

    def day(text: str) -> date:
        for whole in (text, f"1 {text}", f"1 {text} {2001 if text[:3].lower() in ('jan', 'feb', 'mar') else 2000}"):
            with suppress(ValueError):
                return parse_date(whole, order)
        return date.min

    return max(reversed(texts), key=day)


def widest(headings: Sequence[str]) -> str:
    """Of several headings for one amount, the latest, or the one that leaves least out."""
    if all(days := [titles.title_date([each], "dmy") for each in headings]):
        return headings[days.index(max(filter(None, days)))]
    return next((each for each in headings if re.search(r"(?i)total|gross", each)), headings[0])
