"""The breach register as it stood on a date, with what was done about each breach."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from django.db.models import OuterRef, Q, QuerySet, Subquery

from breaches.models import Breach, FollowUp, FollowUpVersion
from breaches.queries.why_closed import endings
from controls.models import Lender, Settings, SettingsVersion
from controls.queries import Period, Span
from exposures.models import ExcessSpan
from groups.models import Target
from norms.limits.breach_endings import Ending
from norms.limits.breaches import Excess, duty_to_report, peak, run_off_rule
from norms.rulebook.rules import Rule


@dataclass(frozen=True)
class Entry:
    """A breach as it stood on `day`. `duty` is the rule, if any, under which RBI must be told at once."""

    breach: Breach
    day: date
    peak: Excess
    follow_up: FollowUp
    duty: Rule | None
    # None until the breach has closed.
    ending: Ending | None = None
    # The rule, if any, that lets it run off. There is then no duty.
    run_off: Rule | None = None

    @property
    def closed_on(self) -> date | None:
        closed_on = self.breach.closed_on
        return closed_on if closed_on and closed_on <= self.day else None

    @property
    def state(self) -> str:
        return "void" if self.breach.voided_at else "closed" if self.closed_on else "open"

    @property
    def outcome(self) -> str:
        """The breach's state or, if it is closed, how it ended."""
        return self.ending.kind if self.ending and self.state == "closed" else self.state

    @property
    def running_off(self) -> bool:
        return self.run_off is not None and self.state == "open"

    @property
    def last_day(self) -> date:
        return self.closed_on - timedelta(1) if self.closed_on else self.day

    @property
    def days(self) -> int:
        """Days over the ceiling, the first and the last included."""
        return (self.last_day - self.breach.opened_on).days + 1

    @property
    def report_due(self) -> bool:
        """Curing a breach does not end the duty to report it."""
        return self.duty is not None and self.state != "void" and not self._by_then(self.follow_up.rbi_reported_on)

    @property
    def noting_due(self) -> bool:
        return self.state != "void" and not self._by_then(self.follow_up.board_noted_on)

    @property
    def overdue(self) -> bool:
        return self.state == "open" and (self.follow_up.target_date or date.max) < self.day

    def _by_then(self, done_on: date | None) -> bool:
        return done_on is not None and done_on <= self.day


def breaches_between(lender: Lender, first: date, last: date) -> QuerySet[Breach]:
    """The breaches open on any day from `first` to `last`, including void ones, latest first."""
    return lender.breaches.filter(opened_on__lte=last).exclude(closed_on__lte=first).select_related("target")


def in_state(breaches: QuerySet[Breach], state: str, day: date) -> QuerySet[Breach]:
    """Selects the breaches that are open, closed or void, by the same test as `Entry.state`."""
    if state == "void":
        return breaches.exclude(voided_at=None)
    standing = breaches.filter(voided_at=None)
    return standing.exclude(closed_on__lte=day) if state == "open" else standing.filter(closed_on__lte=day)


def ceilings_open_on(lender: Lender, day: date) -> Iterable[tuple[str, str, str]]:
    return breaches_between(lender, day, day).filter(voided_at=None).values_list("target__scope", "source", "measure")


def of_target(breaches: QuerySet[Breach], lender: Lender, scope: str, code: str) -> QuerySet[Breach]:
    lines = {target.line for target in Target.objects.filter(lender=lender, scope=scope, code=code)}
    return breaches.filter(target__in=targets_in_lines(lines))


def unsettled(lender: Lender) -> QuerySet[Breach]:
    """Breaches that may need action: open, not noted by the Board, or (for a rule) not reported to RBI."""
    latest = FollowUpVersion.objects.filter(breach=OuterRef("pk")).order_by("-id")[:1]
    found = lender.breaches.filter(voided_at=None).alias(
        noted=Subquery(latest.values("board_noted_on")), reported=Subquery(latest.values("rbi_reported_on"))
    )
    return found.filter(Q(closed_on=None) | Q(noted=None) | Q(source="rule", reported=None)).select_related("target")


def register(lender: Lender, first: date, last: date) -> list[Entry]:
    """The breaches of a period, each with its peak within that period. Void ones are left out."""
    return entries(lender, breaches_between(lender, first, last).filter(voided_at=None), last, first)


def entries(lender: Lender, breaches: Iterable[Breach], day: date, first: date = date.min) -> list[Entry]:
    """Each breach must have been open on some day from `first` to `day`. Entries carry the latest follow-up."""
    found = list(breaches)
    follow_ups = {each.breach_id: each.row for each in FollowUpVersion.objects.filter(breach__in=found)}
    spans = excesses([each for each in found if not first <= each.peak_on <= day], first, day)
    settings = Period(lender, date.min, day).read(SettingsVersion) if found else []
    listed = []
    for each in found:
        worst = peak(spans.get(each.pk) or [_recorded_peak(each)])
        entry = Entry(each, day, worst, follow_ups.get(each.pk, FollowUp()), _duty(each, day, settings))
        listed.append(with_run_off(entry, max(settings, key=lambda span: span.start).value))
    return with_endings(lender, listed)


def with_run_off(entry: Entry, settings: Settings) -> Entry:
    breach, until = entry.breach, entry.last_day + timedelta(1)
    rulebook = settings.load_rulebook()
    rule = run_off_rule(breach.target.scope, breach.source, breach.opened_on, until, rulebook, settings.profile)
    return replace(entry, run_off=rule, duty=None) if rule else entry


def with_endings(lender: Lender, found: list[Entry], known_at: datetime | None = None) -> list[Entry]:
    ended = iter(endings(lender, [each.breach for each in found if each.state == "closed"], known_at))
    return [replace(each, ending=next(ended)) if each.state == "closed" else each for each in found]


def excesses(breaches: list[Breach], first: date, last: date) -> dict[int, list[Excess]]:
    """For each breach, its spans of days with a constant excess, cut to the period. A void breach has none."""
    standing = [each for each in breaches if not each.voided_at]
    spans = ExcessSpan.objects.filter(
        target__in=targets_in_lines({each.target.line for each in standing}),
        valid_from__lte=last,
        valid_until__gt=first,
    )
    by_ceiling = defaultdict(list)
    for span in spans.select_related("target").order_by("valid_from") if standing else ():
        by_ceiling[span.target.line, span.source, span.measure].append(span)
    return {
        each.pk: [
            Excess(max(span.valid_from, first), min(span.valid_until, last + timedelta(1)), span.exposure, span.limit)
            for span in _run_of(each, by_ceiling[each.target.line, each.source, each.measure])
        ]
        for each in standing
    }


def _run_of(breach: Breach, line: list[ExcessSpan]) -> list[ExcessSpan]:
    """This breach's spans. Two ids of one lineage can both be groups at once, each with its own breach."""
    spans = [each for each in line if breach.opened_on <= each.valid_from < (breach.closed_on or date.max)]
    own = [each for each in spans if each.target == breach.target]
    return [
        each
        for each in spans
        if each.target == breach.target
        or not any(each.valid_from < other.valid_until and other.valid_from < each.valid_until for other in own)
    ]


def targets_in_lines(lines: set[int]) -> QuerySet[Target]:
    """The targets with these keys, and the derived groups that succeeded them under another id."""
    return Target.objects.filter(Q(pk__in=lines) | Q(head__isnull=False, lineage__in=lines))


def _recorded_peak(breach: Breach) -> Excess:
    return Excess(breach.peak_on, breach.peak_on + timedelta(1), breach.peak_exposure, breach.peak_limit)


def _duty(breach: Breach, day: date, settings: list[Span]) -> Rule | None:
    until = min(breach.closed_on or date.max, day + timedelta(1))
    duties = (
        duty_to_report(
            breach.source, each.value.load_rulebook(), max(each.start, breach.opened_on), min(each.until, until)
        )
        for each in settings
    )
    return next(filter(None, duties), None)
