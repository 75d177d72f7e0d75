"""The days on which a figure can change although the book does not."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from norms.arithmetic import add_years
from norms.book.columns import FacilityColumns
from norms.book.cuts import conditions_of
from norms.book.rows import Book, Derivative, Facility, Limit, Link, Membership, Repo, Row, Snapshot
from norms.book.vocabulary import COVERS, LIMIT_KINDS
from norms.limits.ceilings import Terms
from norms.limits.comparisons import Move
from norms.limits.portfolio import PortfolioPosition
from norms.prudential.funding import AVERAGED
from norms.rulebook.files import Rulebook
from norms.rulebook.values import PortfolioRule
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


def tenors_of(limits: Iterable[Limit], rulebooks: Iterable[Rulebook] = ()) -> set[int]:
    """The numbers of years to maturity at which a facility comes into, or leaves, some limit."""
    rules = (rule.value for book in rulebooks for rules in book.history.values() for rule in rules)
    selectors = (each for rule in rules if isinstance(rule, PortfolioRule) for each in (*rule.counts, *rule.of))
    wheres = {*(row.where for row in limits), *(each.where for each in selectors)}
    conditions = (each for where in wheres for each in conditions_of(where))
    return {int(each.values[0]) for each in conditions if each.column == "years"}


def tenor_dates(maturity: date | None, tenors: Iterable[int]) -> Iterator[date]:
    """The days on which the time to this maturity passes each number of years. A leap day can delay that by one."""
    for years in tenors if maturity and maturity.year < date.max.year else ():
        assert maturity
        days = 3 if (maturity.month, maturity.day) == (2, 28) else 2
        yield from (add_years(maturity, -years) + timedelta(later) for later in range(days))


def row_change_dates(row: Row, rulebook: Rulebook, tenors: Iterable[int] = ()) -> Iterator[date]:
    """The days on which this row can change a figure. Some may change nothing, but no real change is missed."""
    days: list[date | None] = []
    match row:
        case Facility():
            days = [row.cover_until, *tenor_dates(row.maturity, tenors)]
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
        case Facility() if row.overdue_since and row.overdue_since < day:
            return f"{row.facility_id} has been overdue for {(day - row.overdue_since).days + 1:,} days"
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
    if move.scope == "portfolio" and move.id in AVERAGED:
        yield "If the latest balance stays as it is"
    named = {"", move.id, *(move.members if move.scope == "party" else ())}

    def bears(row: Limit) -> bool:
        if move.scope == "portfolio":
            return isinstance(shown := move.after or move.before, PortfolioPosition) and (
                row in shown.rows or row.scope == "sector" == shown.rule
            )
        return row.scope == move.scope and row.target in named and not row.is_cut and row.kind != "related_threshold"

    for verb, rows in (("ends", {*was.limits} - {*now.limits}), ("begins", {*now.limits} - {*was.limits})):
        theirs = filter(bears, rows)
        yield from sorted(f"{LIMIT_KINDS[row.kind]}{f' for {row.target}' * bool(row.target)} {verb}" for row in theirs)
