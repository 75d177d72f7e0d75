"""Takes up pending changes.

Each step is one REPEATABLE READ transaction that first deletes every pending row that it can see for its clusters.
Clusters only ever join, so two steps that would write the same target have a pending row in common, and only one of
them can commit: an older result never replaces a newer. Shards and their locks only keep workers apart.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from typing import Any

from django.db import IntegrityError, OperationalError, connection

from controls.locking import snapshot
from controls.models import Lender
from controls.prepared import exists, fetch
from controls.queries import Period
from exposures.models import Pending, Recalculation
from exposures.queries.book import History
from exposures.queries.dealer import dealing_since
from exposures.recompute.clusters import Recomputation
from exposures.recompute.portfolio import recompute_portfolio
from exposures.recompute.timelines import array_of
from exposures.recompute.upgrades import compare_with_stored, finish_recalculation, notice_upgrade
from groups.models import Target
from notation.dates import today_in_india

SHARDS = 8
CLUSTERS_AT_ONCE = 15_000
# With more clusters than this waiting, other workers are called in.
LONG_QUEUE = 2000
# The lock for steps that cover the whole lender.
_WHOLE = SHARDS
_RACE_STATES = ("40001", "40P01", "23505")
_TRIES = 20

_DUE = """FROM exposures_pending p LEFT JOIN groups_target t ON t.id = p.target_id
    WHERE p.lender_id = %(lender)s AND p.since <= %(today)s"""
_PORTFOLIO = "SELECT id FROM groups_target WHERE (code, lender_id, scope) = ('', %(lender)s, 'portfolio')"
_QUEUE_PORTFOLIO = f"""INSERT INTO exposures_pending (lender_id, since, remeasure, target_id)
    SELECT %(lender)s, %(since)s, false, id FROM ({_PORTFOLIO}) AS target RETURNING id"""


def queue_portfolio(lender: Lender, since: date) -> None:
    """Queues all of a lender's portfolio limits, for which one target stands."""
    values = {"lender": lender.pk, "since": since}
    if not fetch(_QUEUE_PORTFOLIO, values):
        Target.objects.get_or_create(lender=lender, scope="portfolio", code="")
        fetch(_QUEUE_PORTFOLIO, values)


def schedule_next_turn(lender: Lender, today: date) -> None:
    """Queues the whole book for the next day on which a rule, a snapshot, a limit or a setting changes."""
    later = [day for day in History(Period(lender, today, date.max)).with_terms().turning_days() if day > today]
    if later:
        Pending.objects.create(lender=lender, since=min(later), remeasure=True)


def catch_up(lender: Lender, share_out: Callable[[int], None] | None = None) -> None:
    """Returns when nothing is due. `share_out` is told how many more workers could be kept busy."""
    notice_upgrade(lender)
    if is_upgrading := exists(Recalculation, "lender_id = %(id)s AND finished_at IS NULL", {"id": lender.pk}):
        _step(lender, _WHOLE, partial(compare_with_stored, lender))
    was_long = False
    while due := _due_shards(lender):
        was_long = was_long or sum(due.values()) > LONG_QUEUE
        if None in due:
            _step(lender, _WHOLE, partial(_spread, lender))
            continue
        shards = [shard for shard in due if shard is not None and shard != _WHOLE]
        if share_out and sum(due.values()) > LONG_QUEUE:
            share_out(len(shards) - 1)
            share_out = None
        if not shards:
            _step(lender, _WHOLE, partial(_portfolio, lender))
        elif not any([_step(lender, shard, partial(_batch, lender, shard), wait=False) for shard in shards]):  # noqa: C419
            _step(lender, shards[0], partial(_batch, lender, shards[0]))
    if is_upgrading:
        finish_recalculation(lender)
    if was_long and not connection.in_atomic_block:
        # Every check and page looks at the queue, and would wade through its dead rows until autovacuum came.
        with connection.cursor() as cursor:
            cursor.execute("VACUUM (ANALYZE, SKIP_LOCKED) exposures_pending")


def _due_shards(lender: Lender) -> dict[int | None, int]:
    """How many rows are due in each shard. Whole-book rows are under None, and the portfolio's under _WHOLE."""
    with connection.cursor() as cursor:
        cursor.execute(
            f"""SELECT CASE WHEN t.scope = 'portfolio' THEN {_WHOLE} ELSE t.cluster %% {SHARDS} END, count(*)
            {_DUE} GROUP BY 1""",
            {"lender": lender.pk, "today": today_in_india()},
        )
        return dict(cursor.fetchall())


def _step(lender: Lender, lock: int, work: Callable[[date], bool], wait: bool = True) -> bool:
    """Repeats the work while it says that there is more. False if another worker has the lock and `wait` is not set."""
    with _locked(lender, lock, wait) as mine:
        lost = 0
        while mine:
            try:
                # A crash that lost this commit would bring its pending rows back too.
                with snapshot(durable=False):
                    if not work(today_in_india()):
                        break
            except (OperationalError, IntegrityError) as error:
                lost += 1
                if getattr(error.__cause__, "sqlstate", "") not in _RACE_STATES or lost == _TRIES:
                    raise
    return mine


@contextmanager
def _locked(lender: Lender, lock: int, wait: bool) -> Iterator[bool]:
    # Held by the session, so that the snapshot is taken after the last holder's commit.
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_lock(%s, %s)", [lender.pk, lock])
        mine = cursor.fetchone()[0] is not False
        try:
            yield mine
        finally:
            if mine and not connection.needs_rollback and connection.is_usable():
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", [lender.pk, lock])


def _take(lender: Lender, where: str, values: dict[str, Any]) -> tuple[date | None, bool]:
    """Deletes pending rows, due or not. Returns the earliest date among them, and whether any needs measuring again."""
    with connection.cursor() as cursor:
        cursor.execute(
            f"""WITH taken AS (DELETE FROM exposures_pending WHERE lender_id = %(lender)s AND {where} RETURNING *)
            SELECT min(since), coalesce(bool_or(remeasure) FILTER (WHERE since <= %(today)s), false) FROM taken""",
            {"lender": lender.pk, **values},
        )
        since, remeasure = cursor.fetchone()
    return since, remeasure


def _spread(lender: Lender, today: date) -> bool:
    """Turns a change to the whole book into one for each cluster."""
    since, remeasure = _take(lender, "target_id IS NULL", {"today": today})
    if since and since <= today:
        with connection.cursor() as cursor:
            cursor.execute(
                """INSERT INTO exposures_pending (lender_id, since, remeasure, target_id)
                SELECT %(lender)s, %(since)s, %(remeasure)s, min(id) FROM groups_target
                WHERE lender_id = %(lender)s AND cluster IS NOT NULL GROUP BY cluster""",
                {"lender": lender.pk, "since": since, "remeasure": remeasure},
            )
            if cursor.rowcount > LONG_QUEUE:
                cursor.execute("ANALYZE (SKIP_LOCKED) exposures_pending")
        queue_portfolio(lender, since)
    if since:
        schedule_next_turn(lender, today)
    return False


def _batch(lender: Lender, shard: int, today: date) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(
            f"""WITH first AS (
                SELECT t.cluster, p.since {_DUE} AND t.cluster %% {SHARDS} = %(shard)s
                ORDER BY p.since LIMIT {CLUSTERS_AT_ONCE}
            ) SELECT array_agg(DISTINCT cluster) FILTER (WHERE since = (SELECT min(since) FROM first)),
                count(*) = {CLUSTERS_AT_ONCE} OR min(since) < max(since) FROM first""",
            {"lender": lender.pk, "today": today, "shard": shard},
        )
        clusters, are_more = cursor.fetchone()
    if not clusters:
        return False
    theirs = "target_id = ANY(ARRAY(SELECT id FROM groups_target WHERE cluster = ANY(%(clusters)s::bigint[])))"
    since, _ = _take(lender, theirs, {"clusters": array_of(clusters), "today": today})
    assert since is not None
    turns, moves_portfolio = Recomputation(lender, clusters, since, today).run(shard)
    if turns:
        with connection.cursor() as cursor:
            cursor.execute(
                """INSERT INTO exposures_pending (lender_id, remeasure, target_id, since)
                SELECT %s, true, * FROM unnest(%s::bigint[], %s::date[])""",
                [lender.pk, array_of(turns), array_of(turns.values())],
            )
    if moves_portfolio:
        queue_portfolio(lender, since)
    return bool(are_more)


def _portfolio(lender: Lender, today: date) -> bool:
    since, _ = _take(lender, f"since <= %(today)s AND target_id = ({_PORTFOLIO})", {"today": today})
    if since:
        recompute_portfolio(lender, since, today)
        if dealing := dealing_since(lender, today):
            turn = max(dealing, today + timedelta(1))
            if not Pending.objects.filter(lender=lender, target__scope="portfolio", since=turn).exists():
                queue_portfolio(lender, turn)
    return False
