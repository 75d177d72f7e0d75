"""Book-wide totals; norms.exposure.book_totals says what their keys mean."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from controls.models import Lender
from controls.prepared import fetch
from controls.queries import Period, Span
from exposures.models import ExposureSpan
from exposures.queries.book import ledgers
from norms.exposure.book_totals import Totals, add_up, negated
from norms.limits.ceilings import Terms
from norms.limits.portfolio import PortfolioPosition, least_near, with_names
from norms.rulebook.edition import edition

# Of the parties or groups that are not near a limit on each of them, this many are listed.
LARGEST = 200
_OF_A_LIMIT = """SELECT valid_from, valid_until, target_id, amount FROM exposures_countedspan
    WHERE lender_id = %(lender)s AND key = start COLLATE "C" AND valid_from <= %(last)s AND valid_until > %(first)s"""
_COUNTED = f"""SELECT valid_from, valid_until, start || code, amount
    FROM unnest(%(starts)s::text[], %(least)s::numeric[]) AS limits (start, floor), LATERAL (
        {_OF_A_LIMIT} AND amount >= floor
        UNION ALL ({_OF_A_LIMIT} AND amount < floor ORDER BY amount DESC LIMIT %(largest)s)
    ) AS counted JOIN groups_target ON id = target_id"""
_CARRIED = "SELECT totals::text FROM exposures_carriedtotals WHERE lender_id = %(lender)s AND day = %(day)s"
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
    sql = "SELECT key, -sum(move) FROM exposures_total WHERE lender_id = %(lender)s AND day > %(day)s GROUP BY key"
    return {key: total for key, total in fetch(sql, {"lender": lender.pk, "day": day}) if total}


def has_total(lender: Lender, day: date, key: str) -> bool:
    sql = "SELECT sum(move) FROM exposures_total WHERE lender_id = %(lender)s AND day > %(day)s AND key = %(key)s"
    return bool(fetch(sql, {"lender": lender.pk, "day": day, "key": key})[0][0])


def counted_spans(period: Period, least: Mapping[str, Decimal], largest: int = 0) -> list[Span[tuple[str, Decimal]]]:
    """The stored totals of single parties and groups: by the start of their keys, those that reach the `least`
    amount, and this many of the `largest` below it."""
    values = {"lender": period.lender.pk, "first": period.first, "last": period.last, "largest": largest}
    rows = fetch(_COUNTED, values | {"starts": list(least), "least": list(map(str, least.values()))}) if least else []
    return [Span(start, until, (key, amount)) for start, until, key, amount in rows]


def totals_under(lender: Lender, day: date, *terms: Terms | None) -> dict[str, Decimal]:
    """The stored totals, with those of the parties and groups that are largest, or near a limit under these terms."""
    totals, least = stored_totals(lender, day), dict[str, Decimal]()
    for start, amount in (each for one in terms if one for each in least_near(totals, one).items()):
        least[start] = min(amount, least.get(start, amount))
    return totals | dict(span.value for span in counted_spans(Period(lender, day, day), least, LARGEST))


def with_stored_names(lender: Lender, day: date, positions: Sequence[PortfolioPosition]) -> list[PortfolioPosition]:
    ids = [each.target for each in positions if each.is_of_each_borrower]
    spans = ExposureSpan.objects.filter(
        target__lender=lender, target__code__in=ids, valid_from__lte=day, valid_until__gt=day
    )
    rows = spans.values_list("target__scope", "target__code", "name") if ids else ()
    names = {(scope, id_): name for scope, id_, name in rows}
    return with_names(positions, lambda *key: names.get(key, ""))


def current_totals(lender: Lender, today: date, known_at: datetime | None = None) -> Totals:
    """Never stale: parties that are waiting for a worker are measured here, in place of their stored share.

    `known_at` leaves out a change that is being written, and has queued nothing yet.
    """
    if lender.edition != edition():
        return _measured(lender, today, known_at, None)
    values = {"lender": lender.pk, "day": today}
    for (carried,) in fetch(_CARRIED, values):
        return _amounts(json.loads(carried))
    rows = fetch(_TOTALS_AND_WHAT_IS_WAITING, values)
    if any(kind == "whole" for kind, _, _ in rows):
        return _measured(lender, today, known_at, None)
    stored = {key: Decimal(amount) for kind, key, amount in rows if kind == "total"}
    if waiting := {party: tally for kind, party, tally in rows if kind == "party"}:
        outdated = add_up(_amounts(json.loads(tally)) for tally in waiting.values())
        return add_up([stored, negated(outdated), _measured(lender, today, known_at, waiting)])
    return add_up([stored])


def _measured(lender: Lender, day: date, known_at: datetime | None, parties: Collection[str] | None) -> Totals:
    batches = ledgers(lender, day, known_at, parties)
    return add_up(ledger.measure(if_drawn=True).book_wide(ids) for ledger, ids in batches)


def _amounts(stored: Mapping[str, str]) -> Totals:
    return {key: Decimal(amount) for key, amount in stored.items()}
