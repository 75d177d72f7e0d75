import json
from collections.abc import Sequence
from typing import Any

from django.db import models

from controls.models import Version
from controls.rows import from_json, to_json
from norms.book.rows import CapitalLine, Snapshot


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
        lines = json.loads(lines) if isinstance(lines, str) else lines
        return Snapshot(as_of, status, usable_from, from_json(tuple[CapitalLine, ...], lines))

    @classmethod
    def to_values(cls, row: Snapshot) -> Sequence[object]:
        lines = [line._replace(amount=round(line.amount, 2)) for line in row.lines]
        return (*row[:-1], json.dumps(to_json(lines)))
