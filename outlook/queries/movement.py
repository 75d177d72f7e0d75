"""What changed between two dates, and the largest exposures over time."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.db import connection
from django.db.models import Min, Q

from controls.models import Lender
from controls.queries import Period, source_ages
from exposures.models import Total
from exposures.queries.book import History, ledger_of
from exposures.queries.positions import Figures, spans_on
from exposures.queries.trends import exposure_of
from groups.models import Target
from groups.queries.clusters import connected_parties
from norms.arithmetic import add_months
from norms.limits.positions import FLAGGED, Position, judge
from norms.outlook.movement import Movement, movement

LARGEST = 10

_LARGEST_MOVES = """
WITH moves AS (
    SELECT target_id, abs(sum(CASE WHEN valid_from > %(first)s THEN exposure ELSE -exposure END)) AS size
    FROM exposures_exposurespan WHERE lender_id = %(lender)s AND (
        valid_from <= %(first)s AND valid_until > %(first)s AND valid_until <= %(last)s
        OR valid_from > %(first)s AND valid_from <= %(last)s AND valid_until > %(last)s
    ) GROUP BY target_id ORDER BY size DESC, target_id LIMIT %(most)s
) SELECT scope, code FROM moves JOIN groups_target ON id = target_id WHERE size > 0
"""


def last_month_end(day: date) -> date:
    return day.replace(day=1) - timedelta(1)


def previous_upload(lender: Lender, day: date, known_at: datetime | None = None) -> date:
    """The date to compare with: that of the upload before the latest, or failing one, the last month-end.

    Of several sources it is the earliest such date, leaving out those that have stopped being uploaded.
    """
    ages = [each for each in source_ages(lender, day, known_at) if each.previous]
    current = [each for each in ages if not each.is_stale] or sorted(ages, key=lambda each: each.as_of)[-1:]
    return min((each.previous for each in current if each.previous), default=last_month_end(day))


def movements(
    lender: Lender, first: date, last: date, wanted: Iterable[tuple[str, str]], known_at: datetime | None = None
) -> list[Movement]:
    """`wanted` are scopes and ids. Raises CannotCalculate where either date has no limits."""
    wanted = list(wanted)
    parties, groups = ([id_ for scope, id_ in wanted if scope == each] for each in ("party", "group"))
    ids = connected_parties(lender, parties, groups)
    earlier, later = (ledger_of(lender, day, ids, known_at) for day in (first, last))
    renamed = {id_: _id_on(lender, first, id_) for id_ in groups if earlier.group(id_) is None}
    # A derived group that continues under a new id is shown only once.
    carried_on = {("group", id_) for id_ in renamed.values() if later.group(id_) is None}
    return [
        movement(earlier, later, scope, id_, renamed.get(id_, "") if scope == "group" else "")
        for scope, id_ in wanted
        if (scope, id_) not in carried_on
    ]


def notable_movements(earlier: Figures, later: Figures, most: int = LARGEST) -> list[Movement]:
    """Movements of positions that moved most or were near or over a limit on either date, by headroom lost."""
    wanted = {each[:2] for figures in (earlier, later) for each in figures.positions(statuses=FLAGGED)[:most]}
    with connection.cursor() as cursor:
        cursor.execute(
            _LARGEST_MOVES, {"lender": later.lender.pk, "first": earlier.day, "last": later.day, "most": 2 * most}
        )
        wanted.update(cursor.fetchall())
    found = movements(later.lender, earlier.day, later.day, sorted(wanted), later.known_at)
    moved = (each for each in found if any(any(parts.values()) for parts in (each.parts, *each.parts_under.values())))
    return sorted(moved, key=lambda each: each.change)


def largest_over_time(lender: Lender, scope: str, last: date, months: int = 12) -> list[tuple[date, Position]]:
    """The largest party or group at each month's end, and on the last day."""
    days = [*(last_month_end(add_months(last, -ago)) for ago in range(months - 1, -1, -1)), last]
    history, found = History(Period(lender, days[0], last)).with_terms(), []
    # Skip days before the first stored total, on which the search for the largest would read every span.
    first = Total.objects.filter(lender=lender).aggregate(first=Min("day"))["first"]
    for day in (day for day in days if first and first <= day):
        span = spans_on(lender, day).filter(target__scope=scope).select_related("target").order_by("-exposure").first()
        if span and (terms := history.terms_on(day)):
            found.append((day, judge(exposure_of(span), terms)))
    return found


def _id_on(lender: Lender, day: date, id_: str) -> str:
    """The id that a derived group went by before its head changed, or "" if it had none."""
    target = Target.objects.filter(lender=lender, scope="group", code=id_).first()
    if target is None:
        return ""
    line = spans_on(lender, day).filter(Q(target=target.line) | Q(target__lineage=target.line))
    return line.order_by("-exposure").values_list("target__code", flat=True).first() or ""
