"""Finds the changes of state that nobody has been told of, and puts each into words. Nothing here is saved."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import NamedTuple

from django.urls import NoReverseMatch, reverse
from django.utils import timezone

from alerts.models import Alert
from breaches.queries.register import breaches_between, entries, of_target
from breaches.queries.why_closed import endings
from controls.models import Approval, Lender
from controls.queries import Period, settings_of, source_ages, source_dates
from exposures.models import Restatement, StatusChange
from exposures.queries.book import History, terms_on
from exposures.queries.positions import Figures
from groups.models import Target
from groups.queries.clusters import connected_parties
from norms.book.vocabulary import DERIVED_PREFIX
from norms.errors import CannotCalculate
from norms.limits.breach_endings import Ending
from norms.limits.breaches import CAUSES, duty_to_report
from norms.limits.ceilings import Ceiling
from norms.limits.positions import STATUS_RANK, headroom_under
from norms.limits.succession import heirs
from norms.prudential.funding import FUNDING_LIMITS, fortnights_heading_over, heading_over
from norms.prudential.requirements import MINIMA
from norms.rulebook.citations import citation_in_words
from notation.printing import long_date
from sanctions.models import HeldOverDoubt, Hold
from sanctions.operations.held_doubts import material_doubts
from ui.figures import SOURCES, excess_in_words, minimum_in_words, status_in_a_sentence, with_unit

RESTATED_NAMED = 5
HOLD_NOTICE = timedelta(3)
_EXCEEDED = ("breach", "over_policy")
_NOW = {
    "breach": "is in breach of an RBI limit",
    "over_policy": "is over a Board limit",
    "near": "is near a limit",
}


class _Now(NamedTuple):
    status: str
    exposure: Decimal
    headroom: Decimal
    ceilings: Sequence[Ceiling]


def status_alerts(lender: Lender, changes: Sequence[StatusChange], today: date) -> Iterator[Alert]:
    current = _current(Figures(lender, today), {change.target.code for change in changes})
    duty = duty_to_report("rule", settings_of(lender, today).load_rulebook(), today, today + timedelta(1))
    over = (change.target for change in changes if change.before in _EXCEEDED)
    swallowed = _swallowed(lender, [each for each in over if (each.scope, each.code) not in current], today)
    causes = _causes(lender, [change.target_id for change in changes if change.after in _EXCEEDED])
    for change, before in _moves(changes, current):
        after, target = change.after, change.target
        cured = before in _EXCEEDED and STATUS_RANK[after] > STATUS_RANK[before]
        if before == after or (after == "within" and not cured):
            continue
        if cured and target.pk in swallowed and STATUS_RANK[swallowed[target.pk]] <= STATUS_RANK[before]:
            continue
        cause = None if cured else causes.get((target.pk, after))
        sentences = [cause or f"It was {status_in_a_sentence(before)} before."] * (not cured)
        facts = {"scope": target.scope, "id": target.code, "name": change.name, "before": before, "after": after}
        if cured and (ending := _ending_of(lender, change)):
            facts["ending"] = ending.kind
            sentences += [f"The excess was not cured: {ending.in_words}."] * (ending.kind != "cured")
        # A later change may have overtaken this one, and its figures would then say otherwise.
        if (now := current.get((target.scope, target.code))) and now.status == after:
            facts |= {"exposure": f"{now.exposure:.2f}", "headroom": f"{now.headroom:.2f}"}
            rooms = {source: headroom_under(source, now.ceilings) for source in SOURCES}
            facts |= {f"{source}_headroom": f"{room:.2f}" for source, room in rooms.items() if room is not None}
            room = "with headroom of " + " and ".join(
                f"{with_unit(room, ROUND_FLOOR)} under {SOURCES[source]}"
                for source, room in rooms.items()
                if room is not None
            )
            minima = [f"{minimum_in_words(each)}." for each in now.ceilings if each.bounds.is_minimum]
            sentences += minima or [f"Exposure is {with_unit(now.exposure)}, {excess_in_words(now.ceilings) or room}."]
        if after == "breach" and duty and not _is_running_off(lender, target, today):
            sentences.append(f"It must be reported to RBI at once ({citation_in_words(duty.citation)}).")
        yield Alert(
            kind="cured" if cured else after,
            key=f"status:{change.pk}",
            title=_title(change, before if cured else ""),
            text=" ".join(sentences) or f"It is now {status_in_a_sentence(after)}.",
            path=_page_of(target),
            facts=facts,
        )


def _title(change: StatusChange, cured_of: str) -> str:
    if change.target.scope == "portfolio" and change.target.code in MINIMA:
        state = "Met again" if cured_of else "Not met" if change.after == "breach" else "Only just met"
        return f"{state}: {change.name}"
    if cured_of:
        return f"{change.name} is no longer {status_in_a_sentence(cured_of)}"
    return f"{change.name} {_NOW[change.after]}"


def _causes(lender: Lender, targets: Collection[int]) -> dict[tuple[int, str], str]:
    """Since when and why each of these is over a limit, by its target and the status that the breach gives it."""
    standing = lender.breaches.filter(target__in=targets, closed_on=None, voided_at=None).order_by("-opened_on")
    return {
        (each.target_id, "breach" if each.source == "rule" else "over_policy"): (
            f"The breach began on {long_date(each.opened_on)}. Cause: {CAUSES[each.cause]}."
        )
        for each in standing
        if each.cause in CAUSES
    }


def _is_running_off(lender: Lender, target: Target, today: date) -> bool:
    if not settings_of(lender, today).government_company:
        return False
    standing = breaches_between(lender, today, today).filter(source="rule", voided_at=None)
    found = entries(lender, of_target(standing, lender, target.scope, target.code), today)
    return bool(found) and all(each.running_off for each in found)


def _ending_of(lender: Lender, change: StatusChange) -> Ending | None:
    """How the target's latest breach ended. A voided breach counts as corrected."""
    source = "rule" if change.before == "breach" else "policy"
    breach = of_target(lender.breaches.filter(source=source), lender, change.target.scope, change.target.code).first()
    if breach and breach.voided_at:
        return Ending("corrected_rule" if breach.restated_at == breach.voided_at else "corrected")
    return endings(lender, [breach])[0] if breach else None


def _moves(changes: Sequence[StatusChange], live: Collection[tuple[str, str]]) -> list[tuple[StatusChange, str]]:
    """Each change with the status before it. A derived group that only changed its id does not count as cured."""
    lines = defaultdict(list)
    for change in changes:
        lines[change.target.line].append(change)
    moves = []
    for line in lines.values():
        first = {change.target_id: change.before for change in reversed(line)}
        last = {change.target_id: change for change in line}
        if len(last) == 1 or all((change.target.scope, change.target.code) in live for change in line):
            moves += [(change, change.before) for change in line]
        else:
            worst = min(last.values(), key=lambda change: STATUS_RANK[change.after])
            moves.append((worst, min(first.values(), key=STATUS_RANK.__getitem__)))
    return sorted(moves, key=lambda move: move[0].pk)


def _swallowed(lender: Lender, gone: Sequence[Target], today: date) -> dict[int, str]:
    """For each party or derived group that was merged into others, the worst status among those others."""
    gone = [each for each in gone if each.scope == "party" or each.code.startswith(DERIVED_PREFIX)]
    taken: dict[int, set[tuple[str, str]]] = {}
    with suppress(CannotCalculate):
        if gone:
            ids = connected_parties(lender, {each.code.removeprefix(DERIVED_PREFIX) for each in gone})
            ledger = History(Period(lender, today, today)).with_terms().with_connections(ids).ledger_on(today)
            taken = {each.pk: {heir[:2] for heir in heirs(each.scope, each.code, ledger)} for each in gone}
    now = _current(Figures(lender, today), {id_ for keys in taken.values() for _, id_ in keys}) if taken else {}
    return {
        target: min((now[key].status for key in keys if key in now), key=STATUS_RANK.__getitem__, default="within")
        for target, keys in taken.items()
    }


def _current(figures: Figures, ids: Collection[str]) -> dict[tuple[str, str], _Now]:
    with suppress(CannotCalculate):
        return {
            (each.scope, each.id): _Now(each.status, each.sums.exposure, each.headroom, each.ceilings)
            for each in figures.positions(ids=ids)
        } | {
            ("portfolio", each.id): _Now(each.status, each.exposure, each.ceiling.headroom, [each.ceiling])
            for each in figures.portfolio
            if each.ceiling
        }
    return {}


def _page_of(target: Target) -> str:
    try:
        return reverse("portfolio-limit" if target.scope == "portfolio" else target.scope, args=[target.code])
    except NoReverseMatch:
        # An id with a line break in it has no URL, and must not block every later alert.
        return reverse("positions")


def no_limit_alerts(lender: Lender, today: date) -> Iterator[Alert]:
    """Alerts daily while limits cannot be calculated, since no breach can show and no check can be answered."""
    try:
        terms_on(lender, today)
    except CannotCalculate as reason:
        if source_dates(lender, today):
            yield Alert(
                kind="no_limits",
                key=f"no_limits:{today}",
                title="Limits cannot be calculated",
                text=f"{reason} Until that is corrected, no proposal can be checked and no breach can be found.",
                path=reverse("dashboard"),
                facts={"as_of": str(today), "reason": str(reason)},
            )


def fortnight_alerts(lender: Lender, today: date) -> Iterator[Alert]:
    """Once a fortnight for each of a dealer's averaged limits, while it can still be kept."""
    try:
        heading = fortnights_heading_over(terms_on(lender, today))
    except CannotCalculate:
        return
    for name, fortnight in heading.items():
        title = FUNDING_LIMITS[name].title
        figures = {"exposure": fortnight.used, "projected": fortnight.projected, "room": fortnight.room}
        yield Alert(
            kind="near",
            key=f"fortnight:{name}:{fortnight.start}",
            title=f"Heading over the limit: {title[0].lower()}{title[1:]}",
            text=heading_over(name, fortnight),
            path=reverse("funding"),
            facts={"scope": "portfolio", "id": name, "name": title} | {k: f"{v:.2f}" for k, v in figures.items()},
        )


def approval_alerts(lender: Lender) -> Iterator[Alert]:
    for each in lender.approvals.filter(state=Approval.State.WAITING).select_related("requested_by").order_by("id"):
        yield Alert(
            kind="approval_waiting",
            key=f"approval:{each.pk}",
            title=f"Waiting for approval: {each.title}",
            text=f"{each.requested_by.username} asked for it, and nothing changes until a checker approves it."
            + f" The reason given: {each.reason}" * bool(each.reason),
            path=reverse("approval", args=[each.pk]),
            facts={"approval_id": each.pk, "requested_by": each.requested_by.username},
            person=each.requested_by,
        )


def hold_alerts(lender: Lender, today: date) -> Iterator[Alert]:
    """A hold that is extended is warned of again before its new date."""
    due = lender.holds.filter(state=Hold.State.HELD, expires_on__gt=today, expires_on__lte=today + HOLD_NOTICE)
    for hold in due.select_related("officer", "placing_check").order_by("id"):
        yield Alert(
            kind="hold_expiring",
            key=f"hold:{hold.pk}:{hold.expires_on}",
            title=f"Reservation {hold.reference} expires on {long_date(hold.expires_on)}",
            text=f"{hold.officer.username} reserved {with_unit(hold.amount)} for {hold.placing_check.name}."
            " Record its sanction or extend it before that day, or the headroom will be released.",
            path=reverse("hold", args=[hold.pk]),
            facts={"hold_id": hold.pk, "reference": hold.reference, "expires_on": str(hold.expires_on)},
            person=hold.officer,
        )
    restored = lender.holds.filter(ended_at=None).exclude(restored_at=None)
    for hold in restored.select_related("officer", "placing_check").order_by("id"):
        yield Alert(
            kind="hold_restored",
            key=f"hold_restored:{hold.pk}:{hold.restored_at}",
            title=f"Reservation {hold.reference} is in force again",
            text=f"Its loan to {hold.placing_check.name} is no longer in the loan book, so the headroom is reserved "
            "again. Ask the risk team about the latest upload, or release it if the loan will not be made.",
            path=reverse("hold", args=[hold.pk]),
            facts={"hold_id": hold.pk, "reference": hold.reference},
            person=hold.officer,
        )


def doubt_alerts(lender: Lender) -> Iterator[Alert]:
    told = (
        lender.alerts.filter(kind="held_over_doubt").order_by("-id").values_list("facts__check_id", flat=True).first()
    )
    asked = HeldOverDoubt.objects.filter(lender=lender, asked_on__gt=told or 0).select_related("asked_on__officer")
    for each in asked.order_by("asked_on"):
        check, doubts = each.asked_on, material_doubts(each.asked_on)
        who = check.officer.username if check.officer else "The operator"
        reason = f" The reason given: {each.reason}" * bool(each.reason)
        yield Alert(
            kind="held_over_doubt",
            key=f"doubt:{check.pk}",
            title=f"Reservation {each.reference} {'made despite' if each.granted else 'refused over'} a doubt",
            text=f"{who} asked for {with_unit(check.amount)} for {check.name}. {doubts[0]['message']}{reason}",
            path=reverse("kept-check", args=[check.pk]),
            facts={"check_id": check.pk, "reference": each.reference, "granted": each.granted, "doubts": doubts},
        )


def correction_alerts(lender: Lender) -> Iterator[Alert]:
    """One alert for an upgrade, once its recalculation has finished, and only if a position or a breach moved."""
    told = lender.alerts.filter(kind="rules_corrected").values_list("facts__recalculation_id", flat=True).first()
    for each in lender.recalculations.filter(pk__gt=told or 0).exclude(finished_at=None).select_related("change"):
        moved = each.restatements.all()
        breaches = lender.breaches.filter(restated_at__range=(each.change.recorded_at, each.finished_at))
        counts = {"positions": moved.count(), "breaches": breaches.count()}
        if not any(counts.values()):
            continue
        sentences = ["Every figure has been worked out again, for past dates too."]
        sentences += [f"Positions that moved: {counts['positions']:,}.", *map(_restated, moved[:RESTATED_NAMED])]
        sentences.append(f"Breaches found, made void or altered in the register: {counts['breaches']:,}.")
        yield Alert(
            kind="rules_corrected",
            key=f"rules_corrected:{each.pk}",
            title="An upgrade corrected the rules, and some figures moved",
            text=" ".join([*sentences, "Signed reports stay as signed, and are flagged if they would now differ."]),
            path=reverse("corrected-rules" if counts["positions"] else "breaches"),
            facts={"recalculation_id": each.pk, **counts},
        )


def _restated(each: Restatement) -> str:
    if each.status != each.status_before:
        was, now = map(status_in_a_sentence, (each.status_before, each.status))
        return f"{each.name} was {was}, and is now {now}."
    figure = "headroom" if each.exposure == each.exposure_before else "exposure"
    rounding = ROUND_FLOOR if figure == "headroom" else ROUND_HALF_UP
    before, after = (with_unit(getattr(each, name) or Decimal(), rounding) for name in (f"{figure}_before", figure))
    return f"The {figure} of {each.name} went from {before} to {after}."


def stale_alerts(lender: Lender, today: date) -> Iterator[Alert]:
    """A consolidated book has no source of its own, so its members get the alert instead."""
    for age in () if lender.consolidates_id else source_ages(lender, today):
        if age.is_stale and not _still_stale(lender, age.source, timedelta(age.allowed_days)):
            yield Alert(
                kind="book_stale",
                key=f"stale:{age.source}:{age.as_of}",
                title=f"The upload from {age.source} is overdue",
                text=f"Its balances are as on {long_date(age.as_of)}, more than {age.allowed_days} days ago."
                " Checks do not count loans made since then. Upload a newer file.",
                path=reverse("loads"),
                facts={"source": age.source, "as_of": str(age.as_of)},
            )


def _still_stale(lender: Lender, source: str, allowed: timedelta) -> bool:
    """Whether the source was already reported stale, and every load since was too old when it arrived."""
    warned = lender.alerts.filter(kind="book_stale", facts__source=source).first()
    if warned is None:
        return False
    since = lender.loads.filter(source=source, change__recorded_at__gt=warned.raised_at)
    return all(timezone.localdate(at) - day > allowed for day, at in since.values_list("as_of", "change__recorded_at"))
