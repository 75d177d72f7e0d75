"""Where staged rows differ from the stored versions, and the writing of those differences and no others."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from django.db import connection

from controls.models import Change, Lender
from controls.prepared import text_array
from controls.staging import MANY, Stage, Written, quoted

# Enough to join a million rows in one pass. They then keep their order, and so reach the indexes page by page.
_ROOM = "128MB"


class Differences:
    """What must be written to make the staged rows the truth from `start` until the day before `until`.

    `closing` also ends the stored rows that are not staged: those whose columns hold one of the values given, or with
    an empty mapping all of the source's. The staged rows must be among those.

    Comparing needs no lock. `write` needs the book's, and is right only if these versions have not changed since.
    """

    def __init__(
        self,
        stage: Stage,
        lender: Lender,
        source: str,
        start: date,
        until: date,
        closing: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        self._model, self._table, self._name = stage.model, stage.table, f"differing_{stage.name}"
        self._columns = [column for column in stage.model.row_type._fields if column != "source"]
        source = source if stage.model.per_source else ""
        self._values: dict[str, Any] = {"lender": lender.pk, "source": source, "start": start, "until": until}
        self._compare(stage, closing)
        self._written, self._added = self._sum_up()

    def _compare(self, stage: Stage, closing: Mapping[str, Collection[str]] | None) -> None:
        """Pairs each version with the row staged for its first day, and keeps the pairs that are not simply the same.

        A version is `stale` if it must be superseded. A staged row is `alone` if it is in no other pair.
        """
        narrow = "".join(f' AND "{name}" = ANY(%(closing_{name})s::text[])' for name in closing or ())
        values = self._values | {f"closing_{column}": text_array(among) for column, among in (closing or {}).items()}
        parties = "".join(f', v."{column}" AS "old_{column}"' for column in self._model.party_columns)
        differs = f"({quoted(self._columns, 'v.')}) IS DISTINCT FROM ({quoted(self._columns, 's.')})"
        stale = f"s.ref IS NULL OR s.till < v.last OR {differs}"
        first, last = "greatest(s.since, %(start)s)", "least(s.till, %(until)s)"
        alone = f"(v.id IS NULL OR v.first <= {first} AND v.last >= {last})"
        with connection.cursor() as cursor:
            cursor.execute(
                f"""SET LOCAL work_mem = '{_ROOM}';
                ANALYZE {stage.name} (ref, since, till);
                CREATE TEMPORARY TABLE {self._name} AS
                SELECT v.id, v.ref AS old_ref, v.first AS old_first, v.last AS old_last,
                    greatest(v.first, {self._own_start("v.")}) AS old_since {parties},
                    v.id IS NOT NULL AND ({stale}) AS stale, s.ref IS NOT NULL AND {alone} AS alone,
                    {first} AS first, {last} AS last, {quoted(["ref", "row_number", *self._columns], "s.")}
                FROM (SELECT * FROM {stage.name} WHERE since < %(until)s AND till > %(start)s) s
                {"LEFT" if closing is None else "FULL"} JOIN (
                    SELECT *, greatest(valid_from, %(start)s) AS first, least(valid_until, %(until)s) AS last
                    FROM {self._table} WHERE lender_id = %(lender)s AND source = %(source)s AND superseded_at IS NULL
                    AND valid_from < %(until)s AND valid_until > %(start)s {narrow}
                ) v ON s.ref = v.ref AND s.since <= v.first AND v.first < s.till
                WHERE v.id IS NULL OR {stale} OR NOT {alone};
                SET LOCAL work_mem TO DEFAULT;
                ANALYZE {self._name} (id, stale, alone)""",
                values,
            )

    def _own_start(self, prefix: str = "") -> str:
        return quoted([self._model.start_column], prefix) if self._model.start_column else "NULL"

    @property
    def _gaps(self) -> str:
        """A query for each staged row, with each run of days on which it has no version that stays."""
        columns = quoted(["ref", "row_number", *self._columns])
        return f"""SELECT {columns}, first, last FROM {self._name} WHERE alone
            UNION ALL SELECT {columns}, lower(gap), upper(gap) FROM (
                SELECT DISTINCT ON (ref, first) *, range_agg(daterange(old_first, old_last)) FILTER (WHERE NOT stale)
                    OVER (PARTITION BY ref, first) AS covered
                FROM {self._name} WHERE NOT alone AND ref IS NOT NULL
            ) AS parted, unnest(datemultirange(daterange(first, last)) - coalesce(covered, '{{}}')) gap"""

    def _sum_up(self) -> tuple[Written, int]:
        """What writing will have done, and how many refs get a new version."""
        old, new = f"{self._name} WHERE stale", f"({self._gaps}) AS gaps"
        since, columns = f"greatest(first, {self._own_start()})", self._model.party_columns
        old_ids, new_ids = (f"array_remove(ARRAY[{quoted(at + each for each in columns)}], '')" for at in ("old_", ""))
        old_ids, new_ids = (f"unnest({each})" if columns else "''" for each in (old_ids, new_ids))
        named = f"SELECT {old_ids}, old_since FROM {old} UNION ALL SELECT {new_ids}, {since} FROM {new}"
        # Only a row that is staged for part of the time can be counted twice, so most rows need no sorting.
        whole = "first = %(start)s AND last = %(until)s"
        with connection.cursor() as cursor:
            cursor.execute(
                f"""SELECT count(*) FILTER (WHERE {whole}) + count(DISTINCT ref) FILTER (WHERE NOT ({whole}))
                FROM {new}""",
                self._values,
            )
            (added,) = cursor.fetchone()
            cursor.execute(
                f"""SELECT count(*) FILTER (WHERE alone AND {whole})
                    + count(DISTINCT ref) FILTER (WHERE NOT (alone AND {whole})),
                    count(DISTINCT old_ref) FILTER (WHERE ref IS NULL) FROM {old}""",
                self._values,
            )
            changed, closed = cursor.fetchone()
            cursor.execute(f"SELECT id, min(day) FROM ({named}) AS named (id, day) GROUP BY id")
            return Written(max(0, added - changed), changed, closed, dict(cursor.fetchall())), added

    def write(self, change: Change) -> Written:
        """Supersedes the stale versions, keeps their days outside the period as new ones, and fills the gaps."""
        table, columns = self._table, quoted(["ref", "row_number", *self._columns])
        if self._added or self._written.changed or self._written.closed:
            with connection.cursor() as cursor:
                cursor.execute(
                    f"""WITH old AS (
                        UPDATE {table} v SET superseded_at = %(now)s FROM {self._name} d WHERE v.id = d.id AND d.stale
                        RETURNING v.*
                    )
                    INSERT INTO {table} (lender_id, source, recorded_at, change_id, {columns}, valid_from, valid_until)
                    SELECT %(lender)s, %(source)s, %(now)s, * FROM (
                        SELECT change_id, {columns}, first, last
                        FROM old, LATERAL (VALUES (valid_from, %(start)s), (%(until)s, valid_until)) part (first, last)
                        WHERE first < last
                        UNION ALL SELECT %(change)s, * FROM ({self._gaps}) AS gaps
                    ) AS added""",
                    self._values | {"change": change.pk, "now": change.recorded_at},
                )
                if self._added > MANY:
                    indexed = [
                        "lender_id",
                        "source",
                        "ref",
                        "valid_from",
                        "valid_until",
                        "recorded_at",
                        "superseded_at",
                    ]
                    cursor.execute(f"ANALYZE (SKIP_LOCKED) {table} ({quoted([*indexed, *self._model.party_columns])})")
        self.discard()
        return self._written

    def discard(self) -> None:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP TABLE {self._name}")
