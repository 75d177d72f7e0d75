"""Today's standings, and the record of each change of status."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

from django.db import connection

from controls.models import Lender
from controls.staging import quoted
from exposures.models import Standing, StatusChange
from norms.book.vocabulary import STATUSES

_STATUS_OF = list(STATUSES)
_WITHIN = _STATUS_OF.index("within")


class Ranking(NamedTuple):
    scope: str
    code: str
    name: str
    rank: int
    utilisation: Decimal
    exposure: Decimal
    headroom: Decimal


def replace_standings(lender: Lender, targets: Collection[int], fresh: Mapping[int, Ranking], judged: bool) -> None:
    """Stores today's standings. If no limit can be calculated, `judged` is false and a lost standing is no cure."""
    table, columns = Standing._meta.db_table, quoted(["target_id", *Ranking._fields])
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {columns} FROM {table} WHERE target_id = ANY(%s::bigint[])", [list(targets)])
        stored = {row[0]: Ranking._make(row[1:]) for row in cursor.fetchall()}
        changed = [target for target in stored.keys() | fresh.keys() if stored.get(target) != fresh.get(target)]
        if not changed:
            return
        cursor.execute(
            f"DELETE FROM {table} WHERE target_id = ANY(%s::bigint[])", [[t for t in changed if t in stored]]
        )
        with cursor.copy(f"COPY {table} (lender_id, {columns}) FROM STDIN") as copy:
            for target in filter(fresh.__contains__, changed):
                copy.write_row((lender.pk, target, *fresh[target]))
    moves = []
    for target in sorted(changed) if judged else ():
        before, after = (each[target].rank if target in each else _WITHIN for each in (stored, fresh))
        if before != after:
            name = (fresh.get(target) or stored[target]).name
            moves.append(
                StatusChange(
                    lender=lender, target_id=target, name=name, before=_STATUS_OF[before], after=_STATUS_OF[after]
                )
            )
    StatusChange.objects.bulk_create(moves)
