"""Runs of days over a ceiling, as known at a past moment or up to a future date. The register holds neither."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from controls.queries import Period
from exposures.queries.book import Batch, History
from exposures.queries.dealer import dealing_days
from exposures.queries.totals import with_stored_names
from exposures.recompute.timelines import Timelines
from groups.models import Target
from groups.queries.clusters import in_batches
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Totals, add_up, negated
from norms.exposure.sums import Exposures
from norms.limits.breaches import Excess, cause_of
from norms.limits.ceilings import Terms
from norms.limits.comparisons import OVER
from norms.limits.portfolio import assess_portfolio
from norms.limits.positions import Positions
from reports.queries.viewpoint import Viewpoint

# A batch holds every version of its parties' rows, not only the versions of one day.
PARTIES_AT_ONCE = 2000
# Scope, id, source and measure.
Key = tuple[str, str, str, str]


class Stretch(NamedTuple):
    target: Target
    name: str
    excess: Excess
    cause: str


class Run(NamedTuple):
    source: str
    measure: str
    parts: list[Stretch]

    @property
    def start(self) -> date:
        return self.parts[0].excess.start

    @property
    def until(self) -> date:
        return self.parts[-1].excess.until


def replay(view: Viewpoint) -> list[Run]:
    """Works through the book's whole history. A derived group's run goes on under its next id."""
    walk = _Walk(view)
    spans = sorted((span, key) for over in walk.timelines() for key, found in over.spans.items() for span in found)
    stored = Target.objects.filter(lender=view.lender, code__in={key[1] for _, key in spans})
    targets = {(each.scope, each.code): each for each in stored}
    runs: defaultdict[tuple[Any, ...], list[Run]] = defaultdict(list)
    for (start, until, (name, *figures)), key in spans:
        target = targets.get(key[:2]) or Target(scope=key[0], code=key[1])
        stretch = Stretch(target, name, Excess(start, until, *figures), walk.causes[key, start])
        alike = runs[target.line or key[:2], *key[2:]]
        if ending := next((run for run in alike if run.until == start), None):
            ending.parts.append(stretch)
        else:
            alike.append(Run(key[2], key[3], [stretch]))
    return [run for alike in runs.values() for run in alike]


class _Walk:
    def __init__(self, view: Viewpoint) -> None:
        self._period = Period(view.lender, view.first_day, view.day, view.moment)
        # How the book-wide totals moved on each day, over the batches walked so far.
        self._moves: defaultdict[date, Totals] = defaultdict(dict)
        self.causes: dict[tuple[Key, date], str] = {}

    def timelines(self) -> Iterator[Timelines]:
        for ids in in_batches(self._period.lender, size=PARTIES_AT_ONCE):
            yield self._of_parties(Batch.of(self._period, ids), ids)
        yield self._of_portfolio(History(self._period).with_terms())

    def _days(self, history: History, *more: date) -> list[date]:
        first, last = self._period.first, self._period.last
        return sorted({first, *(day for day in (*history.turning_days(), *more) if first < day <= last)})

    def _of_parties(self, history: History, ids: set[str]) -> Timelines:
        over, was = Timelines(), None
        earlier = Exposures.of(())
        before: Totals = {}
        for day in self._days(history):
            terms = history.terms_on(day)
            exposures, totals = _measured(history, day, ids)
            self._moves[day] = add_up([self._moves[day], totals, negated(before)])
            over.record(day, dict(self._exceeded(earlier, exposures, was, terms)) if terms else {})
            earlier, before, was = exposures, totals, terms
        return over

    def _exceeded(
        self, earlier: Exposures, now: Exposures, was: Terms | None, terms: Terms
    ) -> Iterator[tuple[Key, Any]]:
        if not (over := Positions(now, terms).with_status(*OVER)):
            return
        places = {who: place for place, who in enumerate(zip(earlier.scopes, earlier.ids, strict=True))}
        for exposure, position in zip(over.exposures, over, strict=True):
            who = exposure[:2]
            for each in position.ceilings:
                if each.is_exceeded:
                    key = (*who, each.source, each.measure)
                    self.causes[key, terms.day] = cause_of(
                        earlier[places[who]] if who in places else None, exposure, was, terms, *key[2:]
                    )
                    yield key, (exposure.name, each.exposure, each.limit)

    def _of_portfolio(self, history: History) -> Timelines:
        over, was = Timelines(), None
        totals: Totals = {}
        for day in self._days(history, *self._moves, *dealing_days(self._period)):
            totals, terms, exceeded = add_up([totals, self._moves[day]]), history.terms_on(day), {}
            found = [each for each in (assess_portfolio(totals, terms) if terms else ()) if each.status in OVER]
            for position in with_stored_names(self._period.lender, day, found):
                if terms and (each := position.ceiling) and each.is_exceeded:
                    key = ("portfolio", position.id, each.source, each.measure)
                    self.causes[key, day] = cause_of(None, None, was, terms, *key[2:])
                    exceeded[key] = (position.title, each.exposure, each.limit)
            over.record(day, exceeded)
            was = terms
        return over


def _measured(history: History, day: date, ids: set[str]) -> tuple[Exposures, Totals]:
    try:
        ledger = history.ledger_on(day)
    except CannotCalculate:
        return Exposures.of(()), {}
    measured = ledger.measure()
    return ledger.exposures(measured.sums, ids), measured.totals(ids)
