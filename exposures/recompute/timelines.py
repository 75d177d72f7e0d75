"""Values over runs of days, and keeping a table of them in step with a fresh calculation."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import connection

from controls.models import Lender
from controls.queries import Span
from controls.staging import quoted


class Timelines:
    """Collects each key's values, day by day in order."""

    def __init__(self) -> None:
        self.spans: defaultdict[Any, list[Span]] = defaultdict(list)
        self._open: set[Hashable] = set()

    def record(self, day: date, values: Mapping[Any, Any]) -> None:
        for key in self._open:
            if values.get(key) != (last := self.spans[key][-1]).value:
                self.spans[key][-1] = last._replace(until=day)
        for key, value in values.items():
            if not (spans := self.spans[key]) or spans[-1].until != date.max:
                spans.append(Span(day, date.max, value))
        self._open = set(values)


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

    def __init__(self, name: str, keys: Sequence[str], columns: Sequence[str]) -> None:
        self.name, self.keys, self.columns = name, ["target_id", *keys], columns

    def replace(
        self, lender: Lender, targets: Collection[int], since: date, fresh: Mapping[tuple[Any, ...], list[Span]]
    ) -> tuple[list[tuple[tuple[Any, ...], Span]], list[tuple[tuple[Any, ...], Span]]]:
        """Writes only what differs from `since` on. Returns the spans that it removed, and those that it added."""
        width, columns = len(self.keys), quoted([*self.keys, "valid_from", "valid_until"])
        stored: defaultdict[tuple[Any, ...], dict[int, Span]] = defaultdict(dict)
        with connection.cursor() as cursor:
            cursor.execute(
                f"""SELECT id, {columns}, {quoted(self.columns)} FROM {self.name}
                WHERE target_id = ANY(%s::bigint[]) AND valid_until >= %s""",
                [list(targets), since],
            )
            for row in cursor.fetchall():
                stored[row[1 : width + 1]][row[0]] = Span(row[width + 1], row[width + 2], self.read(row[width + 3 :]))
            gone, removed, added = [], [], []
            for key in stored.keys() | fresh.keys():
                had = stored.get(key, {})
                wanted = spliced(had.values(), fresh.get(key, ()), since) if had else fresh[key]
                for id_, span in had.items():
                    if span not in wanted:
                        gone.append(id_)
                        removed.append((key, span))
                added += [(key, span) for span in wanted if span not in had.values()]
            if gone:
                cursor.execute(f"DELETE FROM {self.name} WHERE id = ANY(%s::bigint[])", [gone])
            if added:
                with cursor.copy(f"COPY {self.name} (lender_id, {columns}, {quoted(self.columns)}) FROM STDIN") as copy:
                    for key, (start, until, value) in added:
                        copy.write_row((lender.pk, *key, start, until, *self.written(value)))
        return removed, added

    def read(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return values

    def written(self, value: tuple[Any, ...]) -> tuple[Any, ...]:
        return value
