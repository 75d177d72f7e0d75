"""One party's or group's position over time."""

from datetime import date

from django.db.models import Q

from controls.models import Lender
from controls.queries import Period
from exposures.models import ExposureSpan
from exposures.queries.book import History
from groups.models import Target
from norms.exposure.sums import Exposure, Sums
from norms.limits.positions import Position, judge


def trend(lender: Lender, scope: str, id_: str, first: date, last: date) -> list[tuple[date, Position]]:
    """The position on each day that exposure or limits changed, following a group through changes of id."""
    target = Target.objects.filter(lender=lender, scope=scope, code=id_).first()
    if target is None:
        return []
    line = Target.objects.filter(Q(pk=target.line) | Q(head__isnull=False, lineage=target.line))
    spans = list(
        ExposureSpan.objects.filter(target__in=line, valid_from__lte=last, valid_until__gt=first).select_related(
            "target"
        )
    )
    if not spans:
        return []
    history = History(Period(lender, first, last)).with_terms()
    days = {last, *history.turning_days(), *(day for span in spans for day in (span.valid_from, span.valid_until))}
    start, points = max(first, min(span.valid_from for span in spans)), []
    for day in sorted(day for day in {start, *days} if start <= day <= last):
        if terms := history.terms_on(day):
            held = [span for span in spans if span.valid_from <= day < span.valid_until]
            span = min(held, key=lambda each: each.target != target, default=None)
            exposure = exposure_of(span) if span else Exposure(scope, id_, "", (id_,), Sums())
            points.append((day, judge(exposure, terms)))
    return points


def exposure_of(span: ExposureSpan) -> Exposure:
    sums = Sums._make(getattr(span, name) for name in Sums._fields)
    return Exposure(span.target.scope, span.target.code, span.name, tuple(span.members), sums)
