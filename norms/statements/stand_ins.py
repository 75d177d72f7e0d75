"""The days on which each capital snapshot is in the book. A figure given with --tier1 only stands in for accounts."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from norms.book.rows import Snapshot
from norms.capital.worksheet import standings
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rules


class Recorded(NamedTuple):
    snapshot: Snapshot
    order: int


class Followed(NamedTuple):
    """The lender's rulebook over a run of days."""

    start: date
    until: date
    rulebook: Rulebook


def days_in_book(recorded: Sequence[Recorded], followed: Sequence[Followed]) -> Iterator[tuple[Snapshot, date, date]]:
    """Each snapshot's dates. A stand-in ends once accounts count that were recorded later or share its date."""
    accounts = [(each, _counts_from(each.snapshot, followed)) for each in recorded if each.snapshot.status != "given"]
    ends = {}
    for stand_in, order in (each for each in recorded if each.snapshot.status == "given"):
        later = (day for each, day in accounts if each.order > order or each.snapshot.as_of == stand_in.as_of)
        ends[stand_in.as_of] = min(later, default=date.max)
        yield stand_in, date.min, ends[stand_in.as_of]
    for (snapshot, _), _ in accounts:
        if (start := ends.get(snapshot.as_of, date.min)) < date.max:
            yield snapshot, start, date.max


def _counts_from(snapshot: Snapshot, followed: Iterable[Followed]) -> date:
    for start, until, rulebook in sorted(followed, key=lambda each: each.start):
        first = max(start, snapshot.usable_from, rulebook.start)
        for day in (first, *(day for day in sorted(rulebook.turning_days) if day > first)):
            if day < until and standings([snapshot], rulebook.on(day), day)[0].in_use:
                return day
    return date.max


def with_entered(snapshots: Iterable[Snapshot], entered: Snapshot, rules: Rules, day: date) -> list[Snapshot]:
    """One day's snapshots as they would be if `entered` were recorded now."""
    takes_over = entered.status != "given" and standings([entered], rules, day)[0].in_use
    others = [each for each in snapshots if each != entered and not (takes_over and each.status == "given")]
    return [entered, *others]
