"""Opens, closes and corrects breaches, so that the register equals the runs of days over a ceiling."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta

from django.db.models import Case, F, When
from django.utils import timezone

from breaches.models import Breach
from breaches.queries.register import targets_in_lines
from controls.models import Lender, Load
from controls.queries import Period
from exposures.models import ExcessSpan, ExposureSpan
from exposures.queries.book import History
from exposures.queries.recalculations import corrected_until
from exposures.queries.trends import exposure_of
from groups.models import Target
from norms.limits.breaches import Excess, cause_of, peak

_SET_BY_THE_BOOK = [
    "target",
    "name",
    "opened_on",
    "closed_on",
    "cause",
    "peak_on",
    "peak_exposure",
    "peak_limit",
    "peak_excess",
    "voided_at",
]

Run = list[ExcessSpan]


def reconcile(lender: Lender, moved: Collection[int], since: date) -> None:
    ids = [target.pk for target in targets_in_lines({target.line for target in Target.objects.filter(pk__in=moved)})]
    runs: defaultdict[tuple[int, str, str], list[Run]] = defaultdict(list)
    for span in ExcessSpan.objects.filter(target__in=ids).select_related("target").order_by("valid_from", "target"):
        alike = runs[span.target.line, span.source, span.measure]
        ending = [run for run in alike if run[-1].valid_until == span.valid_from]
        if ending:
            min(ending, key=lambda run: run[-1].target != span.target).append(span)
        else:
            alike.append([span])
    recorded: defaultdict[tuple[int, str, str], list[Breach]] = defaultdict(list)
    for breach in Breach.objects.filter(target__in=ids).select_related("target").order_by("id"):
        recorded[breach.target.line, breach.source, breach.measure].append(breach)
    causes, corrected = _Causes(lender, ids), corrected_until(lender)
    for key in sorted(runs.keys() | recorded.keys()):
        unmatched = recorded[key]
        for run in runs[key]:
            overlapping = [each for each in unmatched if _overlaps(each, run)]
            if overlapping:
                unmatched.remove(breach := min(overlapping, key=lambda each: each.voided_at is not None))
            else:
                breach = Breach(lender=lender, source=key[1], measure=key[2])
            _describe(breach, run, causes, since, corrected)
        gone, now = Breach.objects.filter(pk__in=[each.pk for each in unmatched], voided_at=None), timezone.now()
        gone.update(voided_at=now, restated_at=Case(When(opened_on__lt=corrected, then=now), default=F("restated_at")))


def _overlaps(breach: Breach, run: Run) -> bool:
    return breach.opened_on < run[-1].valid_until and run[0].valid_from < (breach.closed_on or date.max)


def _course(breach: Breach, until: date) -> tuple[object, ...]:
    """What the register says of the breach on the days before `until`."""
    if breach.opened_on is None or breach.voided_at or breach.opened_on >= until:
        return ()
    return breach.opened_on, min(breach.closed_on or until, until), breach.peak_on < until and breach.peak_excess


def _describe(breach: Breach, run: Run, causes: "_Causes", since: date, corrected: date) -> None:
    """Whatever moves on a day before `corrected` is moved by a corrected rule."""
    before, course = [getattr(breach, name, None) for name in _SET_BY_THE_BOOK], _course(breach, corrected)
    worst = peak(Excess(span.valid_from, span.valid_until, span.exposure, span.limit) for span in run)
    start = run[0].valid_from
    if start < (breach.opened_on if course else corrected):
        breach.cause = "corrected_rule"
    elif (
        breach.opened_on != start or breach.cause == "opening" or (start >= since and breach.cause != "corrected_rule")
    ):
        breach.cause = causes.of(run[0])
    breach.target, breach.name, breach.voided_at = run[-1].target, run[-1].name, None
    breach.opened_on, breach.closed_on = (
        run[0].valid_from,
        None if run[-1].valid_until == date.max else run[-1].valid_until,
    )
    breach.peak_on, breach.peak_excess = worst.start, worst.amount
    breach.peak_exposure, breach.peak_limit = worst.exposure, worst.limit
    if course != _course(breach, corrected):
        breach.restated_at = timezone.now()
    if before != [getattr(breach, name) for name in _SET_BY_THE_BOOK]:
        breach.save()


class _Causes:
    def __init__(self, lender: Lender, targets: list[int]) -> None:
        self._history = History(Period(lender, date.min, date.max)).with_terms()
        loads = Load.objects.filter(lender__in=lender.constituents or [lender])
        self._first_load = loads.order_by("as_of").values_list("as_of", flat=True).first()
        self._targets = targets

    def of(self, first: ExcessSpan) -> str:
        day, eve = first.valid_from, first.valid_from - timedelta(1)
        now = self._history.terms_on(day)
        if now is None or day == self._first_load:
            return "opening"
        spans = ExposureSpan.objects.filter(target__in=self._targets, valid_from__lte=day, valid_until__gt=eve)
        line = [span for span in spans.select_related("target") if span.target.line == first.target.line]
        before = next((exposure_of(span) for span in line if span.valid_from <= eve), None)
        after = next(
            (exposure_of(span) for span in line if span.valid_until > day and span.target == first.target), None
        )
        return cause_of(before, after, self._history.terms_on(eve), now, first.source, first.measure)
