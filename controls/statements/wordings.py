"""Writing statements down, and reading back what they say about some records."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any, get_type_hints

from django.db import connection
from django.db.models import BooleanField, Q, QuerySet
from django.db.models.expressions import RawSQL

from controls.models import Lender, Load, Statement, Version, version_model
from controls.queries import reversed_loads
from controls.rows import from_json, to_json
from controls.staging import MANY
from norms.book.rows import Membership
from norms.statements.fold import Fields, Said, Words
from norms.statements.records import LISTED_IN_FULL

_hints = cache(get_type_hints)
_KEYS = "SELECT key FROM unnest({}) run JOIN controls_wording ON id >= lower(run) AND id < upper(run)"
_WITH_KNOWN = """(%(known)s::int8multirange
    + coalesce(range_agg(int8range(id, id + 1)) FILTER (WHERE id IS NOT NULL), '{}'))::text"""
_AT_ONCE = 50_000


def model_of(table: str) -> type[Version]:
    return version_model(table.partition(":")[0])


def standing(lender: Lender, table: str, source: str) -> QuerySet[Statement]:
    """The statements in effect for this source's records of the table, in the order in which they count."""
    found = Statement.objects.filter(lender=lender, table=table).exclude(change__load__in=reversed_loads(lender))
    found = found.filter(source=source) if model_of(table).per_source else found
    return found.defer("wordings", "refs").order_by("as_of", "pk")


class Wordings:
    """What a statement says about each record, matched with the stored wordings. Only `store` needs the lock."""

    def __init__(self, lender: Lender, table: str, said: Mapping[str, Words]) -> None:
        self._values: dict[str, int | str] = {"lender": lender.pk, "table": table}
        # The ids of the wordings that are stored already, and the keys of the records whose wording is not.
        self.known, self.new_keys = "{}", list[str]()
        self._new: list[str] = []
        left = iter(said.items())
        with connection.cursor() as cursor:
            while some := {key: [part and to_json(part) for part in words] for key, words in islice(left, _AT_ONCE)}:
                cursor.execute(
                    f"""SELECT {_WITH_KNOWN}, json_agg(said.key) FILTER (WHERE id IS NULL)
                    FROM jsonb_each(%(said)s) said LEFT JOIN LATERAL (
                        SELECT id FROM controls_wording WHERE lender_id = %(lender)s AND "table" = %(table)s
                        AND key = said.key AND digest = md5(said.value::text)::uuid LIMIT 1
                    ) AS stored ON true""",
                    self._values | {"known": self.known, "said": json.dumps(some)},
                )
                self.known, keys = cursor.fetchone()
                if keys:
                    self.new_keys += keys
                    self._new.append(json.dumps({key: some[key] for key in keys}))

    def store(self) -> str:
        """Returns the ids of all the wordings. None of this table's may have been stored since they were matched."""
        ids = self.known
        with connection.cursor() as cursor:
            for said in self._new:
                cursor.execute(
                    f"""WITH added AS (
                        INSERT INTO controls_wording (lender_id, "table", key, digest, words)
                        SELECT %(lender)s, %(table)s, key, md5(value::text)::uuid, value FROM jsonb_each(%(said)s)
                        RETURNING id
                    ) SELECT {_WITH_KNOWN} FROM added""",
                    self._values | {"known": ids, "said": said},
                )
                (ids,) = cursor.fetchone()
            if len(self.new_keys) > MANY:
                cursor.execute('ANALYZE (SKIP_LOCKED) controls_wording (id, lender_id, "table", key)')
        return ids


def said_about(
    lender: Lender, table: str, statements: Sequence[Statement], keys: Collection[str]
) -> dict[str, list[Said]]:
    """What these statements say about each record, including where a full load ends a record by omitting it."""
    if not statements:
        return {}
    with connection.cursor() as cursor:
        cursor.execute(
            'SELECT id, key, words FROM controls_wording WHERE lender_id = %s AND "table" = %s AND key = ANY(%s)',
            [lender.pk, table, list(keys)],
        )
        row_type = model_of(table).row_type
        wordings = {id_: (key, _decoded(row_type, words)) for id_, key, words in cursor.fetchall()}
        cursor.execute(
            """SELECT id, wordings * (SELECT range_agg(int8range(n, n + 1)) FROM unnest(%s::bigint[]) n)
            FROM controls_statement WHERE id = ANY(%s::bigint[])""",
            [f"{{{','.join(map(str, wordings))}}}", [each.pk for each in statements]],
        )
        included: dict[int, Any] = dict(cursor.fetchall())
    found = defaultdict(list)
    for statement in statements:
        words = dict(wordings[id_] for run in included[statement.pk] or () for id_ in range(run.lower, run.upper))
        if ends_what_it_lacks(statement):
            words = dict.fromkeys(keys, Words()) | words
        for key, each in words.items():
            found[key].append(Said(statement.as_of, statement.pk, each, statement.kind == Statement.Kind.BY_HAND))
    return found


def keys_of(statement: Statement) -> set[str]:
    with connection.cursor() as cursor:
        cursor.execute(_KEYS.format("(SELECT wordings FROM controls_statement WHERE id = %s)"), [statement.pk])
        return {key for (key,) in cursor.fetchall()}


def only_repeats(load: Load) -> bool:
    """Whether the load only repeats unreversed loads of its date. If not, it matters even when no row changes."""
    for statement in load.change.statements.all():
        alike = standing(load.lender, statement.table, load.source).filter(source=load.source, as_of=load.as_of)
        alike = alike.filter(kind__in=(statement.kind, Statement.Kind.FULL), pk__lt=statement.pk)
        if model_of(statement.table).in_bulk:
            alike = alike.filter(Q(kind=Statement.Kind.FULL) | Q(refs__contains=statement.refs))
        else:
            alike = alike.filter(RawSQL("wordings @> %s::int8multirange", [statement.wordings], BooleanField()))
        if not alike.exists():
            return False
    return True


def ends_what_it_lacks(statement: Statement) -> bool:
    return statement.kind == Statement.Kind.FULL and statement.table in LISTED_IN_FULL


def keys_at_stake(statement: Statement) -> list[str]:
    """The keys of the records that can change when this statement is added or withdrawn.

    A full load mostly repeats its source's last one. A repeat changes nothing, unless something was said in between.
    """
    last, between = None, []
    if statement.kind == Statement.Kind.FULL:
        earlier = standing(statement.lender, statement.table, statement.source).filter(statement.and_earlier)
        earlier = earlier.exclude(pk=statement.pk)
        last = earlier.filter(kind=statement.kind, source=statement.source).last()
        between = list(earlier.exclude(last.and_earlier if last else Q()).values_list("pk", flat=True))
    if ends_what_it_lacks(statement):
        wanted = _KEYS.format("(SELECT (own - last) + (last - own) + others FROM ids)")
    else:
        new, others, same = (_KEYS.format(f"(SELECT {ids} FROM ids)") for ids in ("own - last", "others", "own * last"))
        wanted = f"{new} UNION ({others} INTERSECT {same})" if last and between else new
    with connection.cursor() as cursor:
        ids = "(SELECT coalesce(range_agg(wordings), '{}') FROM controls_statement WHERE id = ANY(%s::bigint[]))"
        cursor.execute(
            f"WITH ids (own, last, others) AS MATERIALIZED (SELECT %s::int8multirange, {ids}, {ids}) {wanted}",
            [str(statement.wordings), [last.pk] if last else [], between],
        )
        return list({key for (key,) in cursor.fetchall()})


def _decoded(row_type: Any, stored: str) -> Words:
    def fields(part: dict[str, Any] | None) -> Fields | None:
        if row_type is Membership:
            return part and {slot: from_json(Membership, row) for slot, row in part.items()}
        return part and {name: from_json(_hints(row_type).get(name, str), value) for name, value in part.items()}

    return Words(*map(fields, json.loads(stored)))
