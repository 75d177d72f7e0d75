import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from django.db import models

from controls.models import Version
from controls.rows import from_json, to_json
from norms.book.rows import CapitalLine, Snapshot


@lru_cache(maxsize=256)
def _lines_in(text: str) -> tuple[CapitalLine, ...]:
    lines: tuple[CapitalLine, ...] = from_json(tuple[CapitalLine, ...], json.loads(text))
    return lines


class SnapshotVersion(Version[Snapshot]):
    """A snapshot's own dates say when it counts, so a version is always valid, unless it is a replaced stand-in."""

    table, noun, row_type = "capital", "capital snapshot", Snapshot
    identity = ("as_of",)
    per_source = False
    start_column = "usable_from"

    as_of = models.DateField()
    status = models.TextField()
    usable_from = models.DateField()
    lines = models.JSONField()

    @classmethod
    def to_row(cls, values: Sequence[Any]) -> Snapshot:
        as_of, status, usable_from, lines = values
        # Django leaves JSON as text on a plain cursor.
        return Snapshot(as_of, status, usable_from, _lines_in(lines if isinstance(lines, str) else json.dumps(lines)))

    @classmethod
    def to_values(cls, row: Snapshot) -> Sequence[object]:
        lines = [line._replace(amount=round(line.amount, 2)) for line in row.lines]
        return (*row[:-1], json.dumps(to_json(lines)))
