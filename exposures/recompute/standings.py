"""Today's standings, and the record of each change of status."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from django.db import connection

from controls.models import Lender
from controls.prepared import fetch
from controls.staging import quoted
from exposures.models import Standing, StatusChange
from exposures.recompute.timelines import array_of
from norms.limits.ceilings import STATUS_OF_RANK, STATUS_RANK, Ceiling
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import Positions
from norms.paise import texts_of

_WITHIN = STATUS_RANK["within"]


class Ranking(NamedTuple):
    """The figures are text, as PostgreSQL gives them, so that many can be compared quickly."""

    scope: str
    code: str
    name: str
    rank: int
    utilisation: str
    exposure: str
    headroom: str


_NAME, _RANK = map(Ranking._fields.index, ("name", "rank"))


def rankings_of(positions: Positions) -> Iterator[Ranking]:
    each = positions.exposures
    shares = [f"{share:f}" for share in positions.utilisation]
    figures = positions.ranks.tolist(), shares, texts_of(each.sums["exposure"]), texts_of(positions.headroom)
    return map(Ranking._make, zip(each.scopes, each.ids, each.names, *figures, strict=True))


def portfolio_ranking(position: PortfolioPosition, ceiling: Ceiling) -> Ranking:
    figures = f"{ceiling.utilisation:f}", f"{ceiling.exposure:.2f}", f"{ceiling.headroom:.2f}"
    return Ranking("portfolio", position.id, position.title, STATUS_RANK[position.status], *figures)


def replace_standings(lender: Lender, targets: Collection[int], fresh: Mapping[int, Ranking], judged: bool) -> None:
    """Stores today's standings. If no limit can be calculated, `judged` is false and a lost standing is no cure."""
    table = Standing._meta.db_table
    sql = f"""SELECT target_id, scope, code, name, rank, utilisation::text, exposure::text, headroom::text FROM {table}
        WHERE target_id = ANY(%(targets)s::bigint[])"""
    stored = {row[0]: row[1:] for row in fetch(sql, {"targets": list(map(str, targets))})}
    changed = [target for target in stored.keys() | fresh.keys() if stored.get(target) != fresh.get(target)]
    if not changed:
        return
    with connection.cursor() as cursor:
        if outdated := [target for target in changed if target in stored]:
            cursor.execute(f"DELETE FROM {table} WHERE target_id = ANY(%s::bigint[])", [array_of(outdated)])
        with cursor.copy(f"COPY {table} (lender_id, target_id, {quoted(Ranking._fields)}) FROM STDIN") as copy:
            for target in filter(fresh.__contains__, changed):
                copy.write_row((lender.pk, target, *fresh[target]))
    moves = []
    for target in sorted(changed) if judged else ():
        before, after = (each[target][_RANK] if target in each else _WITHIN for each in (stored, fresh))
        if before != after:
            name = (fresh.get(target) or stored[target])[_NAME]
            moves.append(
                StatusChange(
                    lender=lender,
                    target_id=target,
                    name=name,
                    before=STATUS_OF_RANK[before],
                    after=STATUS_OF_RANK[after],
                )
            )
    StatusChange.objects.bulk_create(moves)
