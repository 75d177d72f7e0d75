"""Book-wide totals; norms.tallies says what their keys mean."""

import json
from datetime import date
from decimal import Decimal

from django.db import connection
from django.db.models import Sum

from controls.models import Lender
from exposures.models import Total
from exposures.queries.book import ledger_around, whole_ledger
from norms.tallies import Totals, add_up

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
    """As the worker last left them. All moves add up to zero, and those after a day are the fewer."""
    later = Total.objects.filter(lender=lender, day__gt=day).values_list("key").annotate(Sum("move"))
    return {key: -moved for key, moved in later if moved}


def current_totals(lender: Lender, today: date) -> Totals:
    """Never stale: parties that are waiting for a worker are measured here, in place of their stored share."""
    with connection.cursor() as cursor:
        cursor.execute(_TOTALS_AND_WHAT_IS_WAITING, {"lender": lender.pk, "day": today})
        rows = cursor.fetchall()
    if any(kind == "whole" for kind, _, _ in rows):
        return add_up(whole_ledger(lender, today).measure(if_drawn=True).tallies.values())
    parts: list[Totals] = [{key: Decimal(amount) for kind, key, amount in rows if kind == "total"}]
    if waiting := {party: json.loads(tally) for kind, party, tally in rows if kind == "party"}:
        fresh = ledger_around(lender, today, waiting).measure(if_drawn=True).tallies
        parts += [{key: -Decimal(amount) for key, amount in tally.items()} for tally in waiting.values()]
        parts += [tally for party, tally in fresh.items() if party in waiting]
    return add_up(parts)
