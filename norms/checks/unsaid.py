"""The columns that a proposal must give, because one of the Board's limits on a cut of the book depends on them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from norms.book.columns import FacilityColumns
from norms.book.cuts import BLANK, NONE, UNRATED, conditions_of, cut_in_words, each_of, key_of, label_of
from norms.book.rows import Facility, Limit
from norms.book.tags import PREFIX, tag_of, with_tags
from norms.checks.portfolio_tester import PortfolioTester
from norms.checks.proposals import Item
from norms.exposure.book_totals import Totals, sector_keys
from norms.exposure.measurement import Measurement
from norms.exposure.selection import cut_of
from norms.exposure.totaller import has_key
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger
from norms.limits.portfolio import columns_named, sector_rows
from notation.names import plain

# The columns, besides tags, that a limit can require of a proposal.
DETAILS = ("sector", "sub_sector", "asset_class", "rating", "sensitive", "maturity")
_HOW = {"rating": ', or "unrated"', "sensitive": ', or "none"'}


def unsaid_columns(item: Item, ledger: Ledger) -> dict[str, str]:
    """A message for each missing column. None is needed where what is given already puts it outside the limit."""
    found: dict[str, str] = {}
    if not isinstance(row := item.row, Facility):
        return found
    if not plain(row.sector) and sector_rows(ledger.terms):
        found["sector"] = "The Board has set limits by sector, so a proposal must give its sector."
    asking = [(limit, missing) for limit in ledger.terms.limits if (missing := _missing(item, row, limit, ledger))]
    if not asking:
        return found
    selection = ledger.tallier.select(Measurement(FacilityColumns([row]), ledger.measurer).claims)
    for limit, missing in asking:
        known = tuple(each for each in conditions_of(limit.where) if each.column not in missing)
        if not (selection.meets_any([known]) & selection.is_facility).any():
            continue
        name = limit.name if limit.scope == "portfolio" else cut_in_words(limit)
        for column in ("maturity" if each == "years" else each for each in missing):
            what = f"{label_of(column)} ({column})" if label_of(column) != column else column
            how = _HOW.get(column, "")
            found.setdefault(
                column, f"The Board's limit '{name}' depends on the {what}, so a proposal must give it{how}."
            )
    return found


def with_details(item: Item, details: Mapping[str, Any]) -> Item:
    """Fills the item's blank columns from `details`. What it already says stays."""
    if not isinstance(row := item.row, Facility):
        return item
    blank = {name: value for name, value in details.items() if value and not _given(item, row, name)}
    own = {name: value for name, value in blank.items() if name in DETAILS}
    return item._replace(row=row._replace(**own, tags=with_tags(row.tags, blank))).with_class_read()


def details_of(row: Facility, columns: Iterable[str]) -> dict[str, Any]:
    """What a proposal like this facility would give for these columns."""
    own = row._replace(rating=row.rating or UNRATED, sensitive=row.sensitive or NONE)
    return {name: getattr(own, name) if name in DETAILS else _typed(row, name) for name in columns}


def with_value(row: Facility, column: str, value: str) -> Facility:
    changed: dict[str, Any] = {"tags": with_tags(row.tags, {column: value})}
    return row._replace(**changed if column.startswith(PREFIX) else {column: value})


def _limited_values(
    row: Facility, terms: Terms, portfolio: PortfolioTester
) -> Iterator[tuple[str, str, Sequence[str]]]:
    """Each value of the row that a limit depends on, after its column, and with the values known to that limit."""
    for limit in (each for each in terms.limits if each.is_cut):
        if value := _typed(row, column := each_of(limit.each)):
            start = f"rule:{cut_of(limit).id}:"
            known = [key.partition("|")[2] for key in portfolio.book_totals if key.startswith(start)]
            yield column, value, known
        for column, _, values in conditions_of(limit.where):
            if value := _typed(row, column):
                yield column, value, values


def near_values(row: Facility, terms: Terms, portfolio: PortfolioTester) -> Iterator[tuple[str, str, str]]:
    """Each column and value that is spelt almost like one that the Board limits, with that one."""
    for column, value, known in _limited_values(row, terms, portfolio):
        if near := _near(column, value, known):
            yield column, value, near


def unknown_values(row: Facility, terms: Terms, portfolio: PortfolioTester) -> Iterator[str]:
    """A misspelt value would have a limit all to itself, or miss the limit that names it."""
    limited = list(_limited_values(row, terms, portfolio))
    named = {has_key(column, each) for column, _, known in limited for each in known}
    for column, value, known in limited:
        label, key = label_of(column), has_key(column, value)
        if near := _near(column, value, known):
            yield f"The {label} {value} is not counted as {near}, which the Board limits. Check its spelling."
        elif known != [BLANK] and key not in named and not _is_in_book(column, value, portfolio.book_totals):
            yield f"No facility has the {label} {value} yet. Check its spelling."
    if (sectors := sector_rows(terms)) and plain(row.sector) not in {
        *map(plain, sectors),
        *sector_keys(portfolio.book_totals),
    }:
        yield f"Neither the book nor the Board's limits have a sector called {row.sector}. Check its spelling."


def _is_in_book(column: str, value: str, totals: Totals) -> bool:
    return plain(value) in sector_keys(totals) if column == "sector" else bool(totals.get(has_key(column, value)))


def _typed(row: Facility, column: str) -> str:
    """The value in a column that has no fixed list."""
    if column.startswith(PREFIX):
        return tag_of(row.tags, column.removeprefix(PREFIX))
    return getattr(row, column) if column in ("sector", "sub_sector", "asset_class") else ""


def _near(column: str, value: str, known: Iterable[str]) -> str:
    """A known value that is spelt almost like this one, if none is the same. Codes that differ in a digit are not."""
    key, spellings = key_of(column, value), {key_of(column, each): each for each in known}
    alike = (each for each in spellings if re.sub(r"\D", "", each) == re.sub(r"\D", "", key))
    return "" if key in spellings else "".join(spellings[each] for each in get_close_matches(key, alike, 1, 0.8))


def _given(item: Item, row: Facility, column: str) -> bool:
    if column.startswith(PREFIX):
        return bool(key_of(column, _typed(row, column)))
    if column in ("years", "maturity"):
        return row.maturity is not None
    return column not in DETAILS or bool(plain(getattr(row, column))) or (column == "sensitive" and item.not_sensitive)


def _missing(item: Item, row: Facility, limit: Limit, ledger: Ledger) -> list[str]:
    if not limit.is_cut or not _bears_on(limit, item.party_id, ledger):
        return []
    return [column for column in columns_named(limit) if not _given(item, row, column)]


def _bears_on(limit: Limit, party: str, ledger: Ledger) -> bool:
    if limit.scope == "group":
        return any(limit.target in ("", group) for group in ledger.groups_limited(ledger.parties.id_of(party)))
    return (
        limit.scope == "portfolio"
        or not limit.target
        or ledger.parties.id_of(limit.target) == ledger.parties.id_of(party)
    )
