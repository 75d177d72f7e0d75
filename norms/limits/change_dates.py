"""The days on which a figure can change although the book does not."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from norms.arithmetic import add_years
from norms.book.columns import FacilityColumns
from norms.book.rows import Book, Derivative, Facility, Limit, Link, Membership, Repo, Row, Snapshot
from norms.book.vocabulary import COVERS, LIMIT_KINDS
from norms.limits.ceilings import Terms
from norms.limits.comparisons import Move
from norms.rulebook.files import Rulebook
from notation.printing import long_date

_LINKS = {
    "votes": "The votes of {} in {}",
    "control": "The control by {} of {}",
    "depends_on": "The dependence of {} on {}",
}


class DatedChange(NamedTuple):
    day: date
    row: Row
    parties: frozenset[str]

    def bears_on(self, move: Move) -> bool:
        if move.scope == "party" and isinstance(self.row, Link | Membership):
            return False
        return move.scope == "portfolio" or not self.parties.isdisjoint(move.members)


def row_change_dates(row: Row, rulebook: Rulebook) -> Iterator[date]:
    """The days on which this row can change a figure. Some may change nothing, but no real change is missed."""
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
    """Later days on which a cover, limit, link, snapshot or rule begins or ends. Trades running off are left out."""
    rows: list[Row] = [*book.memberships, *book.links, *book.limits, *book.capital]
    cover_ends = filter(None, FacilityColumns.of(book.facilities).cover_until.distinct().values)
    days = {*rulebook.turning_days, *cover_ends, *(day for row in rows for day in row_change_dates(row, rulebook))}
    return sorted(day for day in days if day > after)


def describe_change(turn: DatedChange) -> str:
    day, row = turn.day, turn.row
    match row:
        case Facility() if row.cover_until == day:
            return f"{COVERS.get(row.cover, 'Cover')} on {row.facility_id} ends"
        case Facility():
            return f"A change to {row.facility_id} takes effect"
        case Link():
            return f"{_LINKS[row.kind].format(row.from_id, row.to_id)} will {'end' if row.until == day else 'begin'}"
        case Membership():
            return f"{row.counterparty_id} {'leaves' if row.until == day else 'joins'} {row.group}"
        case Derivative() | Repo():
            return f"Trade {row.trade_id} resets, shortens or matures"
    return f"The record of {', '.join(sorted(turn.parties))} changes"


def terms_turns(was: Terms | None, now: Terms, move: Move) -> Iterator[str]:
    """Describes each change from one day's terms to the next day's that affects this position."""
    if was is None or was.rules is not now.rules:
        yield f"The rules change ({now.rules.rulebook})"
    if was is None:
        return
    if was.profile != now.profile:
        yield "The lender's settings change"
    if was.capital.as_of != now.capital.as_of:
        yield f"The capital of {long_date(now.capital.as_of)} comes into use"
    scope = "sector" if move.scope == "portfolio" else move.scope
    named = {"", move.id, *(move.members if scope == "party" else ())}
    for verb, rows in (("ends", {*was.limits} - {*now.limits}), ("begins", {*now.limits} - {*was.limits})):
        theirs = (row for row in rows if row.scope == scope and (scope == "sector" or row.target in named))
        yield from sorted(f"{LIMIT_KINDS[row.kind]}{f' for {row.target}' * bool(row.target)} {verb}" for row in theirs)
