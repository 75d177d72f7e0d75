"""Book-wide totals; norms.exposure.book_totals says what their keys mean."""

import json
from collections.abc import Collection, Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db import connection
from django.db.models import Sum

from controls.models import Lender
from exposures.models import CarriedTotals, Total
from exposures.queries.book import ledgers
from norms.exposure.book_totals import Totals, add_up, negated

# One statement, so that a worker's commit cannot fall between the totals and the list of what they lack.
_TOTALS_AND_WHAT_IS_WAITING = """
WITH due AS (
    SELECT DISTINCT target_id FROM exposures_pending WHERE lender_id = %(lender)s AND since <= %(day)s AND remeasure
), waiting AS (
    SELECT id, code FROM groups_target WHERE scope = 'party'
    AND cluster = ANY(ARRAY(SELECT cluster FROM groups_target WHERE id IN (SELECT target_id FROM due)))
)
SELECT 'whole', '', '' FROM due WHERE target_id IS NULL
UNION ALL SELECT 'total', key, (-sum(move))::text FROM exposures_total
    WHERE lender_id = %(lender)s AND day > %(day)s GROUP BY key
UNION ALL SELECT 'party', code, coalesce(tallies::text, '{}') FROM waiting LEFT JOIN exposures_exposurespan
    ON target_id = waiting.id AND valid_from <= %(day)s AND valid_until > %(day)s
"""


def stored_totals(lender: Lender, day: date) -> dict[str, Decimal]:
    """The totals as the worker last left them. All moves sum to zero, so only the few after `day` need reading."""
    later = Total.objects.filter(lender=lender, day__gt=day).values_list("key").annotate(Sum("move"))
    return {key: -moved for key, moved in later if moved}


def current_totals(lender: Lender, today: date, known_at: datetime | None = None) -> Totals:
    """Never stale: parties that are waiting for a worker are measured here, in place of their stored share.

    `known_at` leaves out a change that is being written, and has queued nothing yet.
    """
    if carried := CarriedTotals.objects.filter(lender=lender, day=today).first():
        return _amounts(carried.totals)
    with connection.cursor() as cursor:
        cursor.execute(_TOTALS_AND_WHAT_IS_WAITING, {"lender": lender.pk, "day": today})
        rows = cursor.fetchall()
    if any(kind == "whole" for kind, _, _ in rows):
        return _measured(lender, today, known_at, None)
    stored = {key: Decimal(amount) for kind, key, amount in rows if kind == "total"}
    if waiting := {party: tally for kind, party, tally in rows if kind == "party"}:
        outdated = add_up(_amounts(json.loads(tally)) for tally in waiting.values())
        return add_up([stored, negated(outdated), _measured(lender, today, known_at, waiting)])
    return add_up([stored])


def _measured(lender: Lender, day: date, known_at: datetime | None, parties: Collection[str] | None) -> Totals:
    batches = ledgers(lender, day, known_at, parties)
    return add_up(ledger.measure(if_drawn=True).totals(ids) for ledger, ids in batches)


def _amounts(stored: Mapping[str, str]) -> Totals:
    return {key: Decimal(amount) for key, amount in stored.items()}
