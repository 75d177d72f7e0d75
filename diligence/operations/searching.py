"""Searches a whole book for suggestions. A worker does this after a change has committed, and then pauses."""

from contextlib import suppress
from datetime import datetime, timedelta
from itertools import islice

from django.db import transaction
from django.db.models import Max, Q
from django.utils import timezone

from controls.locking import snapshot
from controls.models import Approval, Lender
from diligence.models import Rebuttal, Search, Suggestion
from diligence.queries.searching import Found, Key, found_in
from exposures.queries.positions import is_waiting
from norms.errors import CannotCalculate
from notation.dates import today_in_india

# The search pauses this many times as long as it ran, so a large book takes little of a worker's day.
REST = 30
# After this, a search whose worker died is started again.
LONGEST = timedelta(minutes=15)
AT_ONCE = 1000


def search_if_due(lender: Lender) -> None:
    state, now = Search.objects.get_or_create(lender=lender)[0], timezone.now()
    # Suggestions are ranked by the stored exposures, so those must be current.
    if not _is_due(state, now) or is_waiting(lender):
        return
    own = Search.objects.filter(lender=lender)
    if own.filter(Q(busy_until=None) | Q(busy_until__lt=now)).update(busy_until=now + LONGEST):
        try:
            with suppress(CannotCalculate):
                search(lender)
        finally:
            own.update(busy_until=None, rests_until=timezone.now() + REST * (timezone.now() - now))


def _is_due(state: Search, now: datetime) -> bool:
    if state.asked_at and (state.read_at is None or state.asked_at > state.read_at):
        return True
    rested = state.rests_until is None or state.rests_until <= now
    return rested and (is_behind(state) or timezone.localdate(state.read_at) < today_in_india())


def is_behind(state: Search) -> bool:
    """Whether the book has changed, or a suggestion has been rebutted, since the last search."""
    if state.read_at is None or state.last_change != _last_change(state.lender):
        return True
    return Rebuttal.objects.filter(lender=state.lender, made_at__gt=state.read_at).exists()


def _last_change(lender: Lender) -> int | None:
    latest: int | None = lender.changes.aggregate(latest=Max("id"))["latest"]
    return latest


def search(lender: Lender) -> None:
    """Raises CannotCalculate where there are no ceilings to rank by."""
    read_at = timezone.now()
    with snapshot():
        last_change = _last_change(lender)
        done = Q(acted_on=True) | Q(approval__state=Approval.State.APPROVED)
        settled = list(Suggestion.objects.filter(done, lender=lender).values_list("pk", flat=True))
        rows = found_in(lender, today_in_india())
    with transaction.atomic():
        state = Search.objects.select_for_update().get_or_create(lender=lender)[0]
        if state.read_at is None or state.read_at < read_at:
            # The book that was searched already reflects these decisions, so a suggestion that is still found reopens.
            Suggestion.objects.filter(pk__in=settled).update(acted_on=False, approval=None)
            _store(lender, rows)
            state.read_at, state.last_change = read_at, last_change
            state.save(update_fields=["read_at", "last_change"])


def _store(lender: Lender, rows: dict[Key, Found]) -> None:
    """Writes only what differs, and keeps each suggestion's number."""
    columns, gone = Found._fields, []
    stored = Suggestion.objects.filter(lender=lender).values_list("pk", "kind", "one", "other", *columns)
    for pk, kind, one, other, *values in stored.iterator(AT_ONCE):
        if (kind, one, other) not in rows:
            gone.append(pk)
        elif rows[kind, one, other] == tuple(values):
            del rows[kind, one, other]
    Suggestion.objects.filter(pk__in=gone).delete()
    changed = (
        Suggestion(lender=lender, kind=kind, one=one, other=other, **values._asdict())
        for (kind, one, other), values in sorted(rows.items())
    )
    while batch := list(islice(changed, AT_ONCE)):
        Suggestion.objects.bulk_create(
            batch, update_conflicts=True, update_fields=columns, unique_fields=["lender", "one", "other", "kind"]
        )
