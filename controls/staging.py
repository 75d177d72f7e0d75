"""Rows on their way to the book. One by hand and a million from a file are copied to a stage, to be compared."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from io import BytesIO
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple, cast
from uuid import uuid4

import numpy as np
from django.db import connection, transaction

from controls.errors import Invalid
from controls.models import Lender, Version

if TYPE_CHECKING:
    from norms.book.frames import FacilityFrame

LONGEST_ID = 200
# Above this many rows the planner needs fresh statistics.
MANY = 2000
_COPIED_AT_ONCE = 50_000
_DATES = {"start", "as_of", "date"}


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
        touched = self.touched | other.touched
        touched.update(pair for pair in self.touched.items() if pair[1] < touched[pair[0]])
        return Written(self.new + other.new, self.changed + other.changed, self.closed + other.closed, touched)


class Dated(NamedTuple):
    """A row that is true from `start` until the day before `until`."""

    row: Any
    start: date
    until: date


def quoted(columns: Iterable[str], prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{column}"' for column in columns)


@dataclass(frozen=True)
class NumberedRows:
    """A table's rows, with the number of each in its file. Rows that are held in a frame are never made one by one."""

    rows: Sequence[Any]
    numbers: Sequence[int | None]

    @staticmethod
    def of(pairs: Iterable[tuple[Any, int | None]]) -> "NumberedRows":
        if isinstance(pairs, NumberedRows):
            return pairs
        pairs = list(pairs)
        return NumberedRows([row for row, _ in pairs], [number for _, number in pairs])

    def __iter__(self) -> Iterator[tuple[Any, int | None]]:
        return zip(self.rows, self.numbers, strict=True)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def in_frame(self) -> "FacilityFrame | None":
        # Not isinstance, because importing that class would start Polars for a small table too.
        return cast("FacilityFrame", self.rows) if hasattr(self.rows, "series") else None

    def ids(self, column: str) -> list[str]:
        """Each id in the column, once."""
        if self.in_frame is None:
            return list(filter(None, dict.fromkeys(map(attrgetter(column), self.rows))))
        cells = self.in_frame.series(column)
        return [] if cells is None else list(filter(None, cells.unique().to_list()))

    def check_ids(self, model: type[Version]) -> None:
        """Refuses an id that is too long, and a row that has no id or repeats another's."""
        ids = {column: self.ids(column) for column in {*model.identity, *model.party_columns} - _DATES}
        for column, found in ids.items():
            if max(map(len, found), default=0) > LONGEST_ID:
                ref = next(model.ref_of(row) for row in self.rows if len(getattr(row, column)) > LONGEST_ID)
                raise Invalid({"": f"The {model.noun} {ref[:40]} has an id of over {LONGEST_ID} characters."})
        if not model.identity or len(ids.get(model.identity[0], ())) == len(self):
            return
        seen = {""}
        for ref in map(model.ref_of, self.rows):
            if ref in seen:
                what = f"The {model.noun} {ref} is given twice." if ref else f"A {model.noun} needs an id to be stored."
                raise Invalid({model.identity[0]: what})
            seen.add(ref)


@contextmanager
def staged(model: type[Version], rows: NumberedRows | None = None) -> Iterator["Stage"]:
    """A temporary table, which needs no lock. `rows` are true on all days."""
    stage = Stage(model, f"stage_{uuid4().hex}")
    with transaction.atomic():
        stage.fill(rows or NumberedRows((), ()))
        yield stage
        stage.drop()


class Stage:
    def __init__(self, model: type[Version], name: str) -> None:
        self.model, self.name, self.table = model, name, model._meta.db_table
        self._staged = quoted(["ref", "row_number", *model.row_type._fields])

    def fill(self, rows: NumberedRows) -> None:
        model, frame = self.model, rows.in_frame
        given = model.row_type._fields if frame is None else frame.take(np.arange(0)).frame.columns
        columns = ["ref", "row_number", *(name for name in model.row_type._fields if name in given)]
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE TEMPORARY TABLE {self.name} AS SELECT {quoted(columns)} FROM {self.table} LIMIT 0")
            if frame is not None:
                with cursor.copy(f"COPY {self.name} FROM STDIN (FORMAT csv)") as copy:
                    for part in _as_csv(frame, rows.numbers, columns):
                        copy.write(part)
            elif rows:
                with cursor.copy(f"COPY {self.name} FROM STDIN") as copy:
                    for row, number in rows:
                        copy.write_row((model.ref_of(row), number, *model.to_values(row)))
            # A column that is added with a default takes no room in the rows that are already there.
            absent = {name: value for name, value in model.row_type._field_defaults.items() if name not in columns}
            types = {field.name: field.db_parameters(connection)["type"] for field in model._meta.concrete_fields}
            added = (f', ADD "{name}" {types[name]} DEFAULT %s' for name in absent)
            cursor.execute(
                f"ALTER TABLE {self.name} ADD since date DEFAULT %s, ADD till date DEFAULT %s {''.join(added)}",
                [date.min, date.max, *absent.values()],
            )

    def drop(self) -> None:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP TABLE {self.name}")

    def add(self, rows: Iterable[Dated], row_numbers: Mapping[str, int | None]) -> None:
        """Stages rows that each have their own dates. Rows with the same ref must not overlap."""
        model = self.model
        command = f"COPY {self.name} ({self._staged}, since, till) FROM STDIN"
        with connection.cursor() as cursor, cursor.copy(command) as copy:
            for row, start, until in rows:
                copy.write_row((ref := model.ref_of(row), row_numbers.get(ref), *model.to_values(row), start, until))

    def take_stored(self, lender: Lender, source: str, day: date, known_at: datetime, refs: list[str] | None) -> None:
        """Stages a source's rows of one day, or those with these refs, as they were known at some moment."""
        rows = self.model.objects.on(lender, day, known_at).filter(source=source)
        columns = ["ref", *self.model.row_type._fields]
        query, values = (
            (rows if refs is None else rows.filter(ref__in=[*refs, ""])).values(*columns).query.sql_with_params()
        )
        with connection.cursor() as cursor:
            cursor.execute(f"INSERT INTO {self.name} ({quoted(columns)}) {query}", values)

    def remove(self, refs: Collection[str]) -> list[tuple[str, int | None, Any]]:
        """Takes rows off the stage, and returns each with its ref and its number in the file."""
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {self.name} WHERE ref = ANY(%s) RETURNING {self._staged}", [list(refs)])
            return [(ref, number, self.model.to_row(values)) for ref, number, *values in cursor.fetchall()]


def _as_csv(facilities: "FacilityFrame", numbers: Sequence[int | None], columns: list[str]) -> Iterator[bytes]:
    """In parts, so that the database reads one while the next is written. Blank text is quoted, and a null is not."""
    import polars as pl

    for start in range(0, len(facilities), _COPIED_AT_ONCE):
        end = min(start + _COPIED_AT_ONCE, len(facilities))
        part = facilities.take(np.arange(start, end)).frame
        part = part.with_columns(ref=pl.col("facility_id"), row_number=pl.Series(numbers[start:end], dtype=pl.Int64))
        part.select(columns).write_csv(out := BytesIO(), include_header=False)
        yield out.getvalue()
