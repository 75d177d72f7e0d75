"""Limits that will be exceeded with no new lending, as dated rows and rules begin and end."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain
from typing import NamedTuple

from controls.models import Lender
from controls.queries import Period
from exposures.models import Pending
from exposures.queries.affected_parties import with_deducted
from exposures.queries.book import Batch, History
from exposures.queries.positions import Figures, is_waiting
from groups.queries.clusters import in_batches
from norms.arithmetic import ZERO, add_months
from norms.exposure.book_totals import add_up
from norms.exposure.sums import Exposure
from norms.limits.ceilings import Terms
from norms.limits.change_dates import DatedChange, describe_change, terms_turns
from norms.limits.comparisons import Comparison, Move, worst_after
from norms.limits.positions import Position
from norms.prudential.funding import fortnights_heading_over

MONTHS = 12
DAY = timedelta(1)


class Event(NamedTuple):
    day: date
    move: Move
    reasons: list[str]


def calendar(lender: Lender, today: date, months: int = MONTHS) -> list[Event]:
    """Future days on which a rule or policy limit is newly exceeded. Stops where limits cannot be calculated."""
    return list(_Walk(lender, today, add_months(today, months)).events())


class _Walk:
    def __init__(self, lender: Lender, today: date, last: date) -> None:
        self._lender, self._today, self._last = lender, today, last
        self._history = History(Period(lender, today, last)).with_terms()
        # The stored figures are used, unless the worker has yet to bring them up to date.
        self._figures = Figures(lender, today, afresh=is_waiting(lender))
        self._totals = self._figures.totals
        # No smaller exposure can be over a limit on any of these days.
        days = (day for day in {today, *self._history.turning_days()} if today <= day <= last)
        self._least = min((terms.least_limit for terms in map(self._history.terms_on, days) if terms), default=ZERO)
        self._grown: dict[tuple[str, str], Exposure] = {}

    def events(self) -> Iterator[Event]:
        turns = self._turns()
        wide = {day for day in self._history.turning_days() if self._today < day <= self._last}
        heading = fortnights_heading_over(terms) if (terms := self._history.terms_on(self._today)) else {}
        for day in sorted(wide | turns.keys() | {each.over_on for each in heading.values() if each.over_on}):
            was, now = self._history.terms_on(day - DAY), self._history.terms_on(day)
            if now is None:
                return
            parties: set[str] | None = {party for turn in turns[day] for party in turn.parties}
            if was is None or was.rules is not now.rules or was.profile != now.profile:
                parties = None
            elif parties is not None and day in wide:
                large = chain(self._figures.exposures(now.least_limit), self._grown.values())
                parties |= {each.members[0] for each in large if each.sums.exposure >= now.least_limit}
                parties |= with_deducted(self._lender)
            for move in sorted(self._going_over(day, was, now, parties), key=worst_after):
                own = [describe_change(turn) for turn in turns[day] if turn.bears_on(move)]
                yield Event(day, move, list(dict.fromkeys([*terms_turns(was, now, move), *own])))

    def _turns(self) -> defaultdict[date, list[DatedChange]]:
        """Future changes by day, found from the pending row that the worker leaves for each party that has one."""
        ahead = Pending.objects.filter(lender=self._lender, since__lte=self._last, target__scope="party")
        parties = None if self._figures.afresh else list(ahead.values_list("target__code", flat=True))
        found = defaultdict(list)
        for ids in in_batches(self._lender, parties):
            for model, row, day in Batch.of(self._history.period, ids).turns_after(self._today):
                named = {getattr(row, column) for column in model.party_columns} - {""}
                if day <= self._last and not named.isdisjoint(ids):
                    deducted = with_deducted(self._lender) if getattr(row, "deducted", 0) else set()
                    found[day].append(DatedChange(day, row, frozenset(named | deducted)))
        return found

    def _going_over(self, day: date, was: Terms | None, now: Terms, parties: set[str] | None) -> Iterator[Move]:
        comparison = Comparison(was, now)
        for ids in in_batches(self._lender, parties):
            history = Batch.of(Period(self._lender, day - DAY, day), ids)
            for move in comparison.of_ledgers(history.ledger_on(day - DAY), history.ledger_on(day), ids, self._least):
                if isinstance(after := move.after, Position) and move.exposure_change > 0:
                    self._grown[after[:2]] = Exposure(*after[:5])
                if move.goes_over:
                    yield move
        yield from (move for move in comparison.of_portfolio(self._totals) if move.goes_over)
        self._totals = add_up([self._totals, comparison.moved])
