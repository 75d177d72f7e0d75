"""Writes versions. One row by hand and a million from a file go the same way: copied to a stage, then compared."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any
from uuid import uuid4

from django.db import connection, transaction

from controls.errors import Invalid
from controls.models import Change, Load, Statement, Version

LONGEST_ID = 200
# Above this many rows the planner needs fresh statistics.
MANY = 2000


@dataclass
class Written:
    new: int = 0
    changed: int = 0
    closed: int = 0
    # Each party named by a row that came or went, with the first date affected. A row with no party is under "".
    touched: dict[str, date] = field(default_factory=dict)

    def touch(self, party: str, since: date) -> None:
        self.touched[party] = min(since, self.touched.get(party, since))

    def __add__(self, other: "Written") -> "Written":
        total = Written(
            self.new + other.new, self.changed + other.changed, self.closed + other.closed, {**self.touched}
        )
        for party, since in other.touched.items():
            total.touch(party, since)
        return total


def quoted(columns: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{column}"' for column in columns)


def stated_by(partial_loads: Iterable[Load], model: type[Version]) -> tuple[str, dict[str, Any]]:
    """A query of `ref` and `as_of`. A load stored before statements were kept is known only by what it wrote."""
    changes = {load.change_id for load in partial_loads}
    recorded = set(Statement.objects.filter(change__in=changes, table=model.table).values_list("change", flat=True))
    query = """SELECT unnest(refs) COLLATE "C" AS ref, as_of FROM controls_statement
        JOIN controls_load USING (change_id) WHERE change_id = ANY(%(recorded)s) AND "table" = %(table)s"""
    if older := changes - recorded:
        query += f""" UNION ALL SELECT ref, l.as_of FROM {model._meta.db_table} JOIN controls_load l USING (change_id)
            WHERE change_id = ANY(%(older)s)"""
    return query, {"recorded": list(recorded), "older": list(older), "table": model.table}


@contextmanager
def staged(model: type[Version], rows: Iterable[tuple[Any, int | None]]) -> Iterator["Stage"]:
    """`rows` are pairs of a row and its number in the file. Staging needs no lock; `Stage.write` does."""
    stage = Stage(model, f"stage_{uuid4().hex}")
    with transaction.atomic():
        stage.fill(rows)
        yield stage
        stage.drop()


class Stage:
    def __init__(self, model: type[Version], name: str) -> None:
        self.model, self.name, self.table = model, name, model._meta.db_table
        self.columns = [column for column in model.row_type._fields if column != "source"]
        self.size = 0
        # The table of days that `spare` has set aside, once there are any.
        self._spared = ""

    def fill(self, rows: Iterable[tuple[Any, int | None]]) -> None:
        model, columns = self.model, quoted(["ref", "row_number", *self.model.row_type._fields])
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE TEMPORARY TABLE {self.name} AS SELECT {columns} FROM {self.table} LIMIT 0")
            with cursor.copy(f"COPY {self.name} FROM STDIN") as copy:
                for row, number in rows:
                    copy.write_row((model.ref_of(row), number, *model.to_values(row)))
            self.size = cursor.rowcount
            cursor.execute(f"ANALYZE {self.name} (ref)")
            ids = quoted({*model.identity, *model.party_columns} - {"start", "as_of"}) or "ref"
            cursor.execute(
                f"SELECT ref FROM {self.name}, unnest(ARRAY[{ids}]) id WHERE length(id) > {LONGEST_ID} LIMIT 1"
            )
            if found := cursor.fetchone():
                raise Invalid({"": f"The {model.noun} {found[0][:40]} has an id of over {LONGEST_ID} characters."})
            cursor.execute(f"SELECT ref FROM {self.name} GROUP BY ref HAVING count(*) > 1 OR ref = '' LIMIT 5")
            for (ref,) in cursor.fetchall() if model.identity else ():
                what = f"The {model.noun} {ref} is given twice." if ref else f"A {model.noun} needs an id to be stored."
                raise Invalid({model.identity[0]: what})

    def drop(self) -> None:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP TABLE {', '.join(filter(None, (self.name, self._spared)))}")

    @contextmanager
    def copied(self) -> Iterator["Stage"]:
        with staged(self.model, ()) as copy:
            with connection.cursor() as cursor:
                cursor.execute(f"INSERT INTO {copy.name} TABLE {self.name}")
                cursor.execute(f"ANALYZE {copy.name} (ref)")
            yield copy

    def record(self, change: Change, columns: Collection[str]) -> None:
        with connection.cursor() as cursor:
            cursor.execute(
                f"""INSERT INTO controls_statement (change_id, "table", columns, refs)
                VALUES (%s, %s, %s, ARRAY(SELECT ref FROM {self.name}))""",
                [change.pk, self.model.table, sorted(columns)],
            )

    def rows(self, refs: Collection[str]) -> dict[str, Any]:
        with connection.cursor() as cursor:
            columns = quoted(["ref", *self.model.row_type._fields])
            cursor.execute(f"SELECT {columns} FROM {self.name} WHERE ref = ANY(%s)", [list(refs)])
            return {found[0]: self.model.to_row(found[1:]) for found in cursor.fetchall()}

    def spare(self, spans: Collection[tuple[str, date, date]]) -> None:
        """Writes will leave each of these refs as it is, from the first date until the second."""
        if spans:
            refs, starts, ends = map(list, zip(*spans, strict=True))
            self._spare(
                """SELECT ref, daterange(start, until)
                FROM unnest(%(refs)s::text[], %(starts)s::date[], %(ends)s::date[]) AS span (ref, start, until)""",
                {"refs": refs, "starts": starts, "ends": ends},
            )

    def spare_stated(self, partial_loads: Collection[Load]) -> None:
        """Writes will leave each row that one of these stated as it is, from that load's date on."""
        if partial_loads:
            stated, values = stated_by(partial_loads, self.model)
            self._spare(f"SELECT ref, daterange(min(as_of), NULL) FROM ({stated}) stated GROUP BY ref", values)

    def _spare(self, query: str, values: Mapping[str, Any]) -> None:
        self._spared = name = f"{self.name}_spared"
        with connection.cursor() as cursor:
            columns = 'ref text COLLATE "C" PRIMARY KEY, days datemultirange'
            cursor.execute(f"CREATE TEMPORARY TABLE IF NOT EXISTS {name} ({columns})")
            cursor.execute(
                f"""INSERT INTO {name} SELECT ref, range_agg(days) FROM ({query}) AS given (ref, days) GROUP BY ref
                ON CONFLICT (ref) DO UPDATE SET days = {name}.days + excluded.days""",
                values,
            )
            cursor.execute(f"ANALYZE {name} (ref)")

    def _window(self) -> tuple[str, str]:
        """The days on which a row is written, and the join that they need."""
        if not self._spared:
            return _WINDOW, ""
        return f"({_WINDOW} - coalesce(spared.days, datemultirange()))", f"LEFT JOIN {self._spared} spared USING (ref)"

    def keep_stored(self, change: Change, day: date, columns: Collection[str]) -> None:
        """Takes these columns from the stored version nearest to the day, where there is one."""
        with connection.cursor() as cursor:
            cursor.execute(
                f"""UPDATE {self.name} s SET ({quoted(columns)}) = ROW({quoted(columns, "v.")}) FROM (
                    SELECT DISTINCT ON (ref) * FROM {self.table}
                    WHERE lender_id = %s AND superseded_at IS NULL AND valid_until > %s ORDER BY ref, valid_from
                ) v WHERE v.ref = s.ref AND ({quoted(columns, "v.")}) IS DISTINCT FROM ({quoted(columns, "s.")})""",
                [change.lender_id, day],
            )

    def days_of_change(self, change: Change, start: date, until: date, columns: Collection[str]) -> list[date]:
        """The days between these two on which a staged row's stored values of those columns change."""
        with connection.cursor() as cursor:
            cursor.execute(
                f"""SELECT DISTINCT v.valid_from FROM {self.table} v
                JOIN {self.table} earlier USING (lender_id, source, ref) JOIN {self.name} USING (ref)
                WHERE lender_id = %s AND v.valid_from > %s AND v.valid_from < %s AND earlier.valid_until = v.valid_from
                AND v.superseded_at IS NULL AND earlier.superseded_at IS NULL
                AND ({quoted(columns, "v.")}) IS DISTINCT FROM ({quoted(columns, "earlier.")}) ORDER BY 1""",
                [change.lender_id, start, until],
            )
            return [day for (day,) in cursor.fetchall()]

    def write(
        self,
        change: Change,
        source: str,
        start: date,
        until: date,
        closing: Mapping[str, Collection[str]] | None = None,
    ) -> Written:
        """Makes the staged rows the truth from `start` to `until`, adding no version where they already are.

        `closing` also ends the stored rows that are not staged: those whose columns hold one of the values given,
        or with an empty mapping all of the source's.
        """
        values = self._values(change, source, start, until)
        values |= {f"closing_{column}": list(among) for column, among in (closing or {}).items()}
        closes = " AND ".join(["s.ref IS NULL", *(f'v."{name}" = ANY(%(closing_{name})s)' for name in closing or ())])
        narrow = "AND v.ref = ANY(%(closing_ref)s)" if closing and "ref" in closing else ""
        window, spared = self._window()
        if spared:
            narrow += f" AND {window} && daterange(v.valid_from, v.valid_until)"
        kept = quoted(["lender_id", "change_id", "source", "ref", "row_number", *self.columns])
        stale = self._run(
            f"""WITH found AS (
                SELECT v.id, s.ref IS NULL AS closed
                FROM {self.table} v {"JOIN" if closing is None else "LEFT JOIN"} {self.name} s USING (ref) {spared}
                WHERE {_OVERLAPPING} {narrow} AND ({closes} OR s.ref IS NOT NULL
                    AND ({quoted(self.columns, "v.")}) IS DISTINCT FROM ({quoted(self.columns, "s.")}))
            ), rows AS (
                UPDATE {self.table} v SET superseded_at = %(now)s FROM found WHERE v.id = found.id
                RETURNING v.*, found.closed
            ), remainders AS (
                INSERT INTO {self.table} ({kept}, valid_from, valid_until, recorded_at)
                SELECT {kept}, lower(part), upper(part), %(now)s
                FROM rows {spared}, unnest(datemultirange(daterange(valid_from, valid_until)) - {window}) part
            )""",
            values,
        )
        added = self.fill_gaps(change, source, start, until)
        return Written(max(0, added.new - stale.new), stale.new, stale.closed, (stale + added).touched)

    def fill_gaps(self, change: Change, source: str, start: date, until: date) -> Written:
        """Stores each staged row for those days between `start` and `until` on which it has no version."""
        columns = quoted(["ref", "row_number", *self.columns])
        summed_up = quoted({"ref", "valid_from", self.model.start_column or "ref", *self.model.party_columns})
        window, spared = self._window()
        written = self._run(
            f"""WITH covered AS (
                SELECT ref, range_agg(daterange(valid_from, valid_until)) AS days FROM {self.table} v
                WHERE {_OVERLAPPING} AND ref IN (SELECT ref FROM {self.name}) GROUP BY ref
            ), rows AS (
                INSERT INTO {self.table} (lender_id, change_id, source, recorded_at, valid_from, valid_until, {columns})
                SELECT %(lender)s, %(change)s, %(source)s, %(now)s, lower(gap), upper(gap), {columns}
                FROM {self.name} LEFT JOIN covered USING (ref) {spared},
                    unnest({window} - coalesce(covered.days, datemultirange())) gap
                RETURNING {summed_up}, false AS closed
            )""",
            self._values(change, source, start, until),
        )
        if written.new > MANY:
            with connection.cursor() as cursor:
                indexed = [
                    "lender_id",
                    "source",
                    "ref",
                    "valid_from",
                    "valid_until",
                    "superseded_at",
                    *self.model.party_columns,
                ]
                cursor.execute(f"ANALYZE (SKIP_LOCKED) {self.table} ({quoted(indexed)})")
        return written

    def _values(self, change: Change, source: str, start: date, until: date) -> dict[str, Any]:
        source = source if self.model.per_source else ""
        return {
            "lender": change.lender_id,
            "change": change.pk,
            "now": change.recorded_at,
            "source": source,
            "start": start,
            "until": until,
        }

    def _run(self, writing: str, values: Mapping[str, Any]) -> Written:
        """Runs statements that leave what they wrote in `rows`, and sums that up."""
        model = self.model
        since = f"""greatest(valid_from, %(start)s, {quoted([model.start_column or "valid_from"])})"""
        parties = quoted(model.party_columns) or "''"
        named = "WHERE party <> ''" if model.party_columns else ""
        with connection.cursor() as cursor:
            cursor.execute(
                f"""{writing}
                SELECT NULL, NULL, count(DISTINCT ref) FILTER (WHERE NOT closed),
                    count(DISTINCT ref) FILTER (WHERE closed)
                FROM rows UNION ALL
                SELECT party, min({since}), 0, 0 FROM rows, unnest(ARRAY[{parties}]) party {named} GROUP BY party""",
                values,
            )
            found = cursor.fetchall()
        new, closed = next(each[2:] for each in found if each[0] is None)
        return Written(new, 0, closed, {party: day for party, day, _, _ in found if party is not None})


_OVERLAPPING = """v.lender_id = %(lender)s AND v.source = %(source)s AND v.superseded_at IS NULL
    AND v.valid_from < %(until)s AND v.valid_until > %(start)s"""
_WINDOW = "datemultirange(daterange(%(start)s, %(until)s))"
