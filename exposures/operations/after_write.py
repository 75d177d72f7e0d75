"""What follows every write to the book, in its transaction: clusters, pending changes, holds and waiting requests."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

from django.db import connection
from django.db.models import Q

from controls import approvals
from controls.access import Actor
from controls.models import Change, Lender
from controls.prepared import text_array
from controls.staging import MANY, Written
from exposures import hooks
from exposures.models import Backdating, LimitVersion, Pending
from exposures.operations.carried_totals import carry_totals
from exposures.operations.limit_members import note_members
from exposures.queries.affected_parties import sharing_facilities, with_deducted
from exposures.recompute.queue import queue_portfolio, schedule_next_turn
from exposures.tasks import recompute_after_commit
from groups.operations.clusters import add_targets, join_clusters
from groups.queries.clusters import connected_parties
from norms.book.rows import Limit
from norms.book.vocabulary import DEALER_TABLES, DERIVED_PREFIX
from notation.dates import today_in_india


class Reach(NamedTuple):
    """The parties that a change touches, each with the first date affected, and whether it moves all others too."""

    touched: dict[str, date]
    is_book_wide: bool


def after_write(actor: Actor, change: Change, written: Mapping[str, Written]) -> None:
    follow_with_holds(actor, change.lender, follow_with_book(actor, change, written).touched)


def follow_with_holds(actor: Actor, lender: Lender, touched: Mapping[str, date]) -> None:
    for step in hooks.after_write:
        step(actor, lender, touched)


def follow_with_book(actor: Actor, change: Change, written: Mapping[str, Written]) -> Reach:
    """All that follows a write and touches no hold."""
    lender = change.lender
    since = {table: min(each.touched.values()) for table, each in written.items() if each.touched}
    touched = sum((each for table, each in written.items() if table != "associates"), Written())
    touched.touched.pop("", None)
    add_targets(lender, "party", touched.touched)
    connecting = {
        p for table in ("counterparties", "memberships", "links") if table in since for p in written[table].touched
    }
    if connecting:
        join_clusters(change, connecting)
    if regrouped := [since[table] for table in ("counterparties", "memberships", "links", "limits") if table in since]:
        for day in note_members(change, min(regrouped)).touched.values():
            since["limits"] = min(day, since.get("limits", day))
    if (first := min(since.values(), default=date.max)) < today_in_india():
        Backdating.objects.create(change=change, since=first)
    _widen(lender, touched, written, since)
    moved = LimitVersion.objects.filter(Q(change=change) | Q(superseded_at=change.recorded_at), lender=lender)
    limits = [version.row for version in moved] if "limits" in since else []
    carry_totals(change, written, touched.touched, "settings" in since or any(row.is_cut for row in limits))
    queue(lender, touched.touched)
    whole = _queue_terms(change, since, limits)
    approvals.void_outdated(actor, lender)
    recompute_after_commit(lender)
    return Reach(touched.touched, whole)


def _widen(lender: Lender, touched: Written, written: Mapping[str, Written], since: Mapping[str, date]) -> None:
    if "counterparties" in since:
        changed = written["counterparties"].touched
        # A party's kind is shared by all of its ids.
        parties = changed if len(changed) > MANY else connected_parties(lender, changed)
        for party in sharing_facilities(lender, parties):
            touched.touch(party, since["counterparties"])
    deducted = with_deducted(lender)
    days = [day for party, day in touched.touched.items() if party in deducted] + (
        [since["capital"]] if "capital" in since else []
    )
    for party in deducted if days else ():
        touched.touch(party, min(days))


def queue(lender: Lender, parties: Mapping[str, date], scope: str = "party", remeasure: bool = True) -> None:
    if not parties:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO exposures_pending (lender_id, target_id, since, remeasure)
            SELECT lender_id, id, since, %s FROM unnest(%s::text[], %s::date[]) AS touched (code, since)
            JOIN groups_target USING (code) WHERE lender_id = %s AND scope = %s AND cluster IS NOT NULL""",
            [remeasure, text_array(parties), text_array(list(map(cache(str), parties.values()))), lender.pk, scope],
        )
        if cursor.rowcount > MANY:
            cursor.execute("ANALYZE (SKIP_LOCKED) exposures_pending")


def queue_group(lender: Lender, code: str, since: date, remeasure: bool) -> None:
    head = code.removeprefix(DERIVED_PREFIX)
    queue(lender, {head: since}, "group" if head == code else "party", remeasure)


def _queue_terms(change: Change, since: Mapping[str, date], limits: Sequence[Limit]) -> bool:
    lender = change.lender
    whole = [
        Pending(lender=lender, since=since[table], remeasure=table == "settings")
        for table in ("settings", "capital")
        if table in since
    ]
    if any(row.is_cut for row in limits):
        # A cut that starts later is counted from today, so that checks can look ahead to it.
        whole.append(Pending(lender=lender, since=min(since["limits"], today_in_india()), remeasure=True))
    else:
        for scope, target in {row[1:3] for row in limits if row.kind != "related_threshold"}:
            if scope == "sector":
                queue_portfolio(lender, since["limits"])
            elif not target:
                whole.append(Pending(lender=lender, since=since["limits"], remeasure=False))
            elif scope == "group":
                queue_group(lender, target, since["limits"], remeasure=False)
            else:
                queue(lender, {target: since["limits"]}, remeasure=False)
    Pending.objects.bulk_create(whole)
    if dealing := [since[table] for table in DEALER_TABLES if table in since]:
        queue_portfolio(lender, min(dealing))
    if since.keys() & {"settings", "capital", "limits"}:
        schedule_next_turn(lender, today_in_india())
        return True
    return False
