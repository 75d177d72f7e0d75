"""The breaches of a period: from the register, or where that cannot say, from the book itself."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from breaches.models import Breach, FollowUp, FollowUpVersion
from breaches.queries.register import Entry, register, targets_in_lines, with_endings, with_run_off
from controls.queries import settings_of
from exposures.models import ExcessSpan
from norms.limits.breaches import Excess, duty_to_report, peak
from notation.dates import today_in_india
from reports.queries.replay import Run, replay
from reports.queries.viewpoint import Viewpoint


class Breaches:
    def __init__(self, view: Viewpoint) -> None:
        self._view = view
        stored = view.moment is None and view.day <= today_in_india()
        self._runs = None if stored else replay(view)

    def between(self, first: date, last: date) -> list[Entry]:
        """The breaches open during the period, each with its peak in it. RBI's limits come first, then the earliest."""
        view = self._view
        if self._runs is None:
            found = list(self._registered(first, last))
        else:
            found = with_endings(view.lender, list(self._replayed(first, last)), view.moment)
        versions = FollowUpVersion.objects.filter(breach__in=[each.breach.pk for each in found])
        known = versions.filter(recorded_at__lte=view.known_at) if view.known_at else versions
        follow_ups = {each.breach_id: each.row for each in known}
        return sorted((replace(e, follow_up=follow_ups.get(e.breach.pk, FollowUp())) for e in found), key=_order)

    def _registered(self, first: date, last: date) -> Iterator[Entry]:
        """The register uses each target's latest name, but a report uses the name that it had at the time."""
        for entry in register(self._view.lender, first, last):
            breach = entry.breach
            if entry.closed_on is None:
                line = ExcessSpan.objects.filter(target__in=targets_in_lines({breach.target.line}))
                then = line.filter(
                    source=breach.source, measure=breach.measure, valid_from__lte=last, valid_until__gt=last
                )
                if span := then.filter(target=breach.target).first() or then.first():
                    breach.target, breach.name = span.target, span.name
            yield entry

    def _replayed(self, first: date, last: date) -> Iterator[Entry]:
        recorded = defaultdict(list)
        for breach in self._view.lender.breaches.select_related("target").order_by("pk"):
            recorded[breach.target.line, breach.source, breach.measure].append(breach)
        for run in self._runs or ():
            if run.start <= last and first < run.until:
                entry = self._entry(run, first, last)
                # The register keeps a breach's follow-up, even if a correction has since voided the breach.
                alike = recorded[entry.breach.target.line, run.source, run.measure]
                same = (
                    each.pk for each in alike if each.opened_on < run.until and run.start < (each.closed_on or date.max)
                )
                entry.breach.pk = next(same, None)
                yield entry

    def _entry(self, run: Run, first: date, last: date) -> Entry:
        within = [each for each in run.parts if each.excess.start <= last and first < each.excess.until]
        worst = peak(Excess(max(each.excess.start, first), *each.excess[1:]) for each in within)
        breach = Breach(target=within[-1].target, name=within[-1].name, source=run.source, measure=run.measure)
        breach.opened_on, breach.closed_on = run.start, None if run.until == date.max else run.until
        breach.cause = run.parts[0].cause
        until = min(run.until, last + timedelta(1))
        duty = duty_to_report(run.source, self._view.rulebook_on(until - timedelta(1)), run.start, until)
        settings = settings_of(self._view.lender, last, self._view.moment)
        return with_run_off(Entry(breach, last, worst, FollowUp(), duty), settings)


def _order(entry: Entry) -> tuple[Any, ...]:
    breach = entry.breach
    return breach.source != "rule", breach.opened_on, breach.target.scope, breach.target.code, breach.measure
