"""Keeps each party's and group's exposure over runs of days, and the book-wide totals that follow from them.

A span's figures are held as the text that PostgreSQL would give for them, so that an unchanged span is recognised
without being parsed. If the two texts ever differed in form alone, the span would only be written again.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from django.db import connection

from controls.models import Lender
from controls.queries import Span
from controls.staging import quoted
from exposures.models import CountedSpan, ExposureSpan
from exposures.recompute.timelines import Key, SpanTable
from norms.exposure.book_totals import Tallies, Totals, by_prefix
from norms.exposure.sums import Exposures, Sums
from norms.paise import texts_of

# A name, the members, the share of the totals as JSON, and the sums with spaces between them.
Value = tuple[str, list[str], str, str]


class _Exposures(SpanTable):
    def written(self, value: tuple[Any, ...]) -> Sequence[Any]:
        return *value[:3], *value[3].split()


EXPOSURES = _Exposures(
    ExposureSpan._meta.db_table,
    [],
    ["name", "members", "tallies", *Sums._fields],
    f"name, members, tallies::text, concat_ws(' ', {quoted(Sums._fields)})",
)


COUNTED = SpanTable(CountedSpan._meta.db_table, ["key"], ["amount"])


def counted_values(targeted: Totals, targets: Mapping[tuple[str, str], int]) -> dict[Key, tuple[Decimal]]:
    found: dict[Key, tuple[Decimal]] = {}
    for start, amounts in by_prefix(targeted).items():
        scope = start.partition("_")[0]
        found |= {
            (targets[scope, id_], start): (each,) for id_, each in amounts.items() if each and (scope, id_) in targets
        }
    return found


def stored_values(exposures: Exposures, tallies: Tallies) -> Iterator[Value]:
    sums = map(" ".join, zip(*map(texts_of, exposures.sums.columns), strict=True))
    return zip(exposures.names, map(list, exposures.members), _shares(exposures, tallies), sums, strict=True)


def _shares(exposures: Exposures, tallies: Tallies) -> list[str]:
    ids = [id_ if scope == "party" else "" for scope, id_ in zip(exposures.scopes, exposures.ids, strict=True)]
    # PostgreSQL keeps an object's keys shortest first.
    places, keys, amounts = tallies.shares(ids, lambda key: (len(key.encode()), key.encode()))
    openings = np.array([f'{json.dumps(key, ensure_ascii=False)}: "' for key in keys.values], object)[keys.codes]
    pairs = list(map(str.__add__, openings.tolist(), texts_of(amounts)))
    bounds = pairwise(places.searchsorted(np.arange(len(ids) + 1)).tolist())
    return ["{" + '", '.join(pairs[start:end]) + '"}' if start < end else "{}" for start, end in bounds]


def move_totals(lender: Lender, shard: int, removed: Iterable[Span], added: Iterable[Span]) -> set[str]:
    """Takes the removed spans' shares out of the totals, and puts the added in. Returns the keys that moved."""
    shares: defaultdict[tuple[date, date], list[str]] = defaultdict(list)
    for start, until, value in added:
        shares[start, until].append(value[2])
    for start, until, value in removed:
        shares[until, start].append(value[2])
    moves: defaultdict[tuple[date, str], Decimal] = defaultdict(Decimal)
    for (rises, falls), texts in shares.items():
        amounts = defaultdict(list)
        for share in json.loads(f"[{','.join(texts)}]"):
            for key, amount in share.items():
                amounts[key].append(amount)
        for key, each in amounts.items():
            moves[rises, key] += (move := sum(map(Decimal, each), Decimal()))
            moves[falls, key] -= move
    rows = [(day, key, move) for (day, key), move in moves.items() if move]
    if rows:
        with connection.cursor() as cursor:
            cursor.execute(
                """INSERT INTO exposures_total AS t (lender_id, shard, day, key, move)
                SELECT %s, %s, * FROM unnest(%s::date[], %s::text[], %s::numeric[])
                ON CONFLICT (lender_id, day, key, shard) DO UPDATE SET move = t.move + excluded.move""",
                [lender.pk, shard, *map(list, zip(*rows, strict=True))],
            )
    return {key for _, key, _ in rows}
