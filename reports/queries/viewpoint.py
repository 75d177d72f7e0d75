"""A lender's book as it was known at one moment, from which a report reads its own date and earlier ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import groupby

from django.db.models import Max, Min

from controls.models import Lender
from controls.queries import Period, SourceAge, settings_of, source_ages
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.book import History, ledgers, terms_on
from exposures.queries.positions import Figures, is_waiting
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger
from norms.prudential.asset_quality import is_classed
from norms.reports.facility_figures import FacilityFigures
from norms.rulebook.files import Rulebook
from notation.dates import today_in_india, year_start
from notation.printing import long_date
from reports.queries.gone import gone_facilities

CLAIMS = (FacilityVersion, DerivativeVersion, RepoVersion)


@dataclass(frozen=True)
class Viewpoint:
    """Use a Viewpoint inside a single database snapshot."""

    lender: Lender
    day: date
    known_at: datetime | None = None

    @cached_property
    def moment(self) -> datetime | None:
        """The moment at which to read the book, or None if the worker's stored results can be used."""
        latest = self.lender.changes.aggregate(at=Max("recorded_at"))["at"]
        if self.known_at and latest and self.known_at < latest:
            return self.known_at
        return latest if is_waiting(self.lender) else None

    @cached_property
    def terms(self) -> Terms:
        return terms_on(self.lender, self.day, self.moment)

    def figures(self, day: date) -> Figures:
        return self._own_figures if day == self.day else Figures(self.lender, day, self.moment)

    @cached_property
    def _own_figures(self) -> Figures:
        return Figures(self.lender, self.day, self.moment)

    def rulebook_on(self, day: date) -> Rulebook:
        return settings_of(self.lender, day, self.moment).load_rulebook()

    @cached_property
    def facts(self) -> FacilityFigures:
        return self.facts_on(self.day)

    def facts_on(self, day: date) -> FacilityFigures:
        facts = FacilityFigures(self.rulebook_on(day).on(day))
        for ledger, ids in self.ledgers_on(day):
            facts.add(ledger, ids)
        year = Period(self.lender, year_start(day), day, self.moment)
        facts.related.add_gone(gone_facilities(year, facts.related.by_id), day)
        return facts

    def ledgers_on(self, day: date) -> Iterator[tuple[Ledger, set[str]]]:
        is_monitored = is_classed(self.figures(day).totals)
        for ledger, ids in ledgers(self.lender, day, self.moment):
            if is_monitored:
                ledger.report_classes_worked_out()
            yield ledger, ids

    @cached_property
    def first_day(self) -> date:
        """The first day that the book covers, or `date.max` if the book is empty."""
        known = (model.objects.known(self.moment).filter(lender=self.lender) for model in CLAIMS)
        return min(rows.aggregate(first=Min("valid_from"))["first"] or date.max for rows in known)

    @cached_property
    def ages(self) -> list[SourceAge]:
        return source_ages(self.lender, min(self.day, today_in_india()), self.moment)

    @property
    def sources(self) -> list[tuple[str, date]]:
        """Each source of facilities or trades, with the date of its balances."""
        return [(each.source, each.as_of) for each in self.ages]

    @property
    def balances(self) -> str:
        """Such as "balances as on 30 November 2026". Blank for a book that was only ever entered by hand."""
        days = sorted({day for _, day in self.sources})
        dates = " to ".join(map(long_date, dict.fromkeys(days[:1] + days[-1:])))
        return f"balances as on {dates}" if days else ""

    def gaps(self, first: date, last: date) -> Iterator[tuple[date, date]]:
        """The first and last day of each stretch with no book, rule or usable capital, where no breach would show."""
        history = History(Period(self.lender, first, last, self.moment)).with_terms()
        starts = sorted({first, *(day for day in (*history.turning_days(), self.first_day) if first < day <= last)})
        stretches = zip(starts, [*(day - timedelta(1) for day in starts[1:]), last], strict=True)
        for blind, alike in groupby(stretches, lambda days: days[0] < self.first_day or not history.terms_on(days[0])):
            if blind:
                run = list(alike)
                yield run[0][0], run[-1][1]
