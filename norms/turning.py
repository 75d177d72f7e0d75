"""The days on which a figure can change although the book does not."""

from collections.abc import Iterator
from datetime import date, timedelta

from norms.arithmetic import add_years
from norms.book import Book, Derivative, Facility, Limit, Link, Membership, Repo, Row, Snapshot
from norms.rulebook import Rulebook


def row_turning_days(row: Row, rulebook: Rulebook) -> Iterator[date]:
    """It may name a day on which nothing changes, but misses none."""
    days: list[date | None] = []
    match row:
        case Facility():
            days = [row.cover_until]
        case Membership() | Link() | Limit():
            days = [row.start, row.until]
        case Snapshot():
            days = [row.usable_from]
        case Derivative():
            days = [*_ending(row.maturity, rulebook), *_ending(row.next_reset, rulebook)]
        case Repo():
            days = [*_ending(row.maturity, rulebook), *_ending(row.security_maturity, rulebook)]
    return filter(None, days)


def _ending(day: date | None, rulebook: Rulebook) -> Iterator[date]:
    if day is None or day == date.max:
        return
    yield day + timedelta(1)
    for years in {years for rule in rulebook.history["trade.bands"] for years in rule.value}:
        yield (banded := add_years(day, -years))
        if (day.month, day.day) == (2, 29):
            yield banded + timedelta(1)


def known_changes(book: Book, rulebook: Rulebook, after: date) -> list[date]:
    """Later days on which a cover, limit, link, snapshot or rule begins or ends. Trades, which run off, are not."""
    rows: list[Row] = [*book.memberships, *book.links, *book.limits, *book.capital]
    rows += (facility for facility in book.facilities if facility.cover_until)
    days = {*rulebook.turning_days, *(day for row in rows for day in row_turning_days(row, rulebook))}
    return sorted(day for day in days if day > after)
