"""Searches a whole book for suggestions. A worker does this after a change has committed, and then pauses."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.db import connection, transaction
from django.db.models import Max, Q
from django.utils import timezone
from psycopg.types.json import Jsonb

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

_COLUMNS = ", ".join(("kind", "one", "other", *Found._fields))
_WRITE_DIFFERENCES = f"""
ANALYZE found;
DELETE FROM diligence_suggestion stored WHERE lender_id = %(lender)s
    AND NOT EXISTS (SELECT FROM found WHERE (kind, one, other) = (stored.kind, stored.one, stored.other));
INSERT INTO diligence_suggestion (lender_id, acted_on, {_COLUMNS})
    SELECT %(lender)s, false, * FROM (
        TABLE found EXCEPT ALL SELECT {_COLUMNS} FROM diligence_suggestion WHERE lender_id = %(lender)s
    ) AS changed ORDER BY kind, one, other
    ON CONFLICT (lender_id, one, other, kind)
    DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in Found._fields)};
DROP TABLE found
"""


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
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TEMP TABLE found AS SELECT {_COLUMNS} FROM diligence_suggestion WITH NO DATA")
        with cursor.copy("COPY found FROM STDIN") as copy:
            for key, row in rows.items():
                copy.write_row((*key, *(row._replace(pointer=Jsonb(row.pointer)) if row.pointer else row)))
        cursor.execute(_WRITE_DIFFERENCES, {"lender": lender.pk})
