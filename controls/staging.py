"""Writes versions. One row by hand and a million from a file go the same way: copied to a stage, then compared."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple
from uuid import uuid4

from django.db import connection, transaction

from controls.errors import Invalid
from controls.models import Change, Lender, Version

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


class Dated(NamedTuple):
    """A row that is true from `start` until the day before `until`."""

    row: Any
    start: date
    until: date


def quoted(columns: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{column}"' for column in columns)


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
        self._staged = quoted(["ref", "row_number", *model.row_type._fields])
        self.size = 0

    def fill(self, rows: Iterable[tuple[Any, int | None]]) -> None:
        model = self.model
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE TEMPORARY TABLE {self.name} AS SELECT {self._staged} FROM {self.table} LIMIT 0")
            cursor.execute(
                f"ALTER TABLE {self.name} ADD since date DEFAULT '{date.min}', ADD till date DEFAULT '{date.max}'"
            )
            with cursor.copy(f"COPY {self.name} ({self._staged}) FROM STDIN") as copy:
                for row, number in rows:
                    copy.write_row((model.ref_of(row), number, *model.to_values(row)))
            self.size = cursor.rowcount
            if not self.size:
                return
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
            cursor.execute(f"DROP TABLE {self.name}")

    def add(self, rows: Iterable[Dated], row_numbers: Mapping[str, int | None]) -> None:
        """Stages rows that each have their own dates. Rows with the same ref must not overlap."""
        model = self.model
        with connection.cursor() as cursor:
            with cursor.copy(f"COPY {self.name} ({self._staged}, since, till) FROM STDIN") as copy:
                for row, start, until in rows:
                    copy.write_row(
                        (ref := model.ref_of(row), row_numbers.get(ref), *model.to_values(row), start, until)
                    )
            cursor.execute(f"ANALYZE {self.name} (ref)")

    def take_stored(self, lender: Lender, source: str, day: date, known_at: datetime, refs: list[str] | None) -> None:
        """Stages a source's rows of one day, or those with these refs, as they were known at some moment."""
        rows = self.model.objects.on(lender, day, known_at).filter(source=source)
        columns = ["ref", *self.model.row_type._fields]
        query, values = (
            (rows if refs is None else rows.filter(ref__in=[*refs, ""])).values(*columns).query.sql_with_params()
        )
        with connection.cursor() as cursor:
            cursor.execute(f"INSERT INTO {self.name} ({quoted(columns)}) {query}", values)
            cursor.execute(f"ANALYZE {self.name} (ref)")

    def remove(self, refs: Collection[str]) -> list[tuple[str, int | None, Any]]:
        """Takes rows off the stage, and returns each with its ref and its number in the file."""
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {self.name} WHERE ref = ANY(%s) RETURNING {self._staged}", [list(refs)])
            return [(ref, number, self.model.to_row(values)) for ref, number, *values in cursor.fetchall()]

    def refs(self) -> list[str]:
        return self.distinct(["ref"])

    def distinct(self, columns: Collection[str]) -> list[str]:
        """Every id in these columns."""
        with connection.cursor() as cursor:
            each = (f'SELECT DISTINCT "{column}" FROM {self.name} WHERE "{column}" <> \'\'' for column in columns)
            cursor.execute(f"{' UNION '.join(each)} ORDER BY 1")
            return [id_ for (id_,) in cursor.fetchall()]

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
        or with an empty mapping all of the source's. The staged rows must be among those.
        """
        values = self._values(change, source, start, until)
        values |= {f"closing_{column}": list(among) for column, among in (closing or {}).items()}
        narrow = "".join(f' AND v."{name}" = ANY(%(closing_{name})s)' for name in closing or ())
        kept = quoted(["lender_id", "change_id", "source", "ref", "row_number", *self.columns])
        stale = self._run(
            f"""WITH found AS (
                SELECT v.id, s.ref IS NULL AS closed
                FROM {self.table} v {"JOIN" if closing is None else "LEFT JOIN"} {self.name} s ON s.ref = v.ref
                    AND daterange(s.since, s.till) @> greatest(v.valid_from, %(start)s)
                WHERE {_OVERLAPPING} {narrow} AND (s.ref IS NULL OR s.till < least(v.valid_until, %(until)s)
                    OR ({quoted(self.columns, "v.")}) IS DISTINCT FROM ({quoted(self.columns, "s.")}))
            ), rows AS (
                UPDATE {self.table} v SET superseded_at = %(now)s FROM found WHERE v.id = found.id
                RETURNING v.*, found.closed
            ), remainders AS (
                INSERT INTO {self.table} ({kept}, valid_from, valid_until, recorded_at)
                SELECT {kept}, lower(part), upper(part), %(now)s
                FROM rows, unnest(datemultirange(daterange(valid_from, valid_until)) - {_WINDOW}) part
            )""",
            values,
        )
        added = self._fill_gaps(change, source, start, until)
        return Written(max(0, added.new - stale.new), stale.new, stale.closed, (stale + added).touched)

    def _fill_gaps(self, change: Change, source: str, start: date, until: date) -> Written:
        """Stores each staged row for those days between `start` and `until` on which it has no version."""
        columns = quoted(["ref", "row_number", *self.columns])
        summed_up = quoted({"ref", "valid_from", self.model.start_column or "ref", *self.model.party_columns})
        written = self._run(
            f"""WITH covered AS (
                SELECT ref, range_agg(daterange(valid_from, valid_until)) AS days FROM {self.table} v
                WHERE {_OVERLAPPING} AND ref IN (SELECT ref FROM {self.name}) GROUP BY ref
            ), rows AS (
                INSERT INTO {self.table} (lender_id, change_id, source, recorded_at, valid_from, valid_until, {columns})
                SELECT %(lender)s, %(change)s, %(source)s, %(now)s, lower(gap), upper(gap), {columns}
                FROM {self.name} LEFT JOIN covered USING (ref),
                    unnest(datemultirange(daterange(since, till)) * {_WINDOW} - coalesce(covered.days, '{{}}')) gap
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
