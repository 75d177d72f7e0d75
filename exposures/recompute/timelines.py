"""Values over runs of days, and keeping a table of them in step with a fresh calculation."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import connection

from controls.models import Lender
from controls.prepared import fetch
from controls.queries import Span
from controls.staging import quoted

Key = tuple[Any, ...]


class Timelines:
    """Collects each key's values, day by day in order."""

    def __init__(self) -> None:
        self.spans: defaultdict[Any, list[Span]] = defaultdict(list)
        self._open: set[Any] = set()

    def record(self, day: date, values: Mapping[Any, Any], only: Container[int] | None = None) -> None:
        """A key that is not among the values ends on this day. With `only`, the keys of other targets carry on."""
        at_stake = self._open if only is None else {key for key in self._open if key[0] in only}
        for key in at_stake:
            if values.get(key) != (last := self.spans[key][-1]).value:
                self.spans[key][-1] = last._replace(until=day)
        for key, value in values.items():
            if not (spans := self.spans[key]) or spans[-1].until != date.max:
                spans.append(Span(day, date.max, value))
        self._open = (self._open - at_stake).union(values)


def spliced(stored: Iterable[Span], fresh: Sequence[Span], since: date) -> list[Span]:
    """What was stored before `since`, then what is fresh."""
    kept = sorted(
        (Span(start, min(until, since), value) for start, until, value in stored if start < since),
        key=lambda s: s.start,
    )
    if kept and fresh and kept[-1].until == fresh[0].start and kept[-1].value == fresh[0].value:
        return [*kept[:-1], fresh[0]._replace(start=kept[-1].start), *fresh[1:]]
    return [*kept, *fresh]


class SpanTable:
    """A table of spans, keyed by a target and any further `keys`, whose value is a tuple of `columns`."""

    def __init__(self, name: str, keys: Sequence[str], columns: Sequence[str], read_as: str = "") -> None:
        """`read_as` is the SQL for a value that is held in another form than its columns. `written` turns it back."""
        self.name, self.keys, self.columns = name, ["target_id", *keys], columns
        self.read_as = read_as or quoted(columns)

    def replace(
        self, lender: Lender, targets: Collection[int], since: date, fresh: Mapping[Key, list[Span]]
    ) -> tuple[list[tuple[Key, Span]], list[tuple[Key, Span]]]:
        """Writes only what differs from `since` on. Returns the runs of days that it removed, and those it added."""
        stored = self._stored(targets, since)
        gone: list[int] = []
        ends: dict[int, date] = {}
        new: list[tuple[Key, Span]] = []
        removed, added = new.copy(), new.copy()
        for key in stored.keys() | fresh.keys():
            had, wanted = stored.get(key), fresh.get(key, [])
            if not had:
                new += [(key, span) for span in wanted]
                continue
            if len(had) == len(wanted) == 1 and _is_as_stored(had[0][1], wanted[0], since):
                continue
            starting = {span.start: span for span in spliced((span for _, span in had), wanted, since)}
            for id_, span in had:
                if (now := starting.get(span.start)) is None or now.value != span.value:
                    gone.append(id_)
                    removed.append((key, span))
                elif starting.pop(span.start).until != span.until:
                    ends[id_], days = now.until, sorted((now.until, span.until))
                    (removed if now.until < span.until else added).append((key, Span(days[0], days[1], span.value)))
            new += [(key, span) for span in starting.values()]
        self._write(lender, gone, ends, new)
        return removed, added + new

    def _stored(self, targets: Collection[int], since: date) -> dict[Key, list[tuple[int, Span]]]:
        """Each key's spans that reach `since` or end on its eve, with their ids."""
        width, stored = len(self.keys), defaultdict(list)
        sql = f"""SELECT {quoted(self.keys)}, id, valid_from, valid_until, {self.read_as} FROM {self.name}
            WHERE target_id = ANY(%(targets)s::bigint[]) AND valid_until >= %(since)s"""
        for row in fetch(sql, {"targets": list(map(str, targets)), "since": since}):
            stored[row[:width]].append((row[width], Span(row[width + 1], row[width + 2], row[width + 3 :])))
        return stored

    def _write(self, lender: Lender, gone: list[int], ends: Mapping[int, date], new: list[tuple[Key, Span]]) -> None:
        ending = defaultdict(list)
        for id_, day in ends.items():
            ending[day].append(id_)
        with connection.cursor() as cursor:
            if gone:
                cursor.execute(f"DELETE FROM {self.name} WHERE id = ANY(%s::bigint[])", [array_of(gone)])
            for day, ids in ending.items():
                cursor.execute(
                    f"UPDATE {self.name} SET valid_until = %s WHERE id = ANY(%s::bigint[])", [day, array_of(ids)]
                )
            if new:
                columns = quoted(["lender_id", *self.keys, "valid_from", "valid_until", *self.columns])
                with cursor.copy(f"COPY {self.name} ({columns}) FROM STDIN") as copy:
                    for key, (start, until, value) in new:
                        copy.write_row((lender.pk, *key, start, until, *self.written(value)))

    def written(self, value: tuple[Any, ...]) -> Sequence[Any]:
        return value


def _is_as_stored(stored: Span, fresh: Span, since: date) -> bool:
    return stored[1:] == fresh[1:] and fresh.start == max(stored.start, since)


def array_of(values: Iterable[int | date]) -> str:
    """A PostgreSQL array literal, which the driver is several times slower at making."""
    return f"{{{','.join(map(str, values))}}}"
