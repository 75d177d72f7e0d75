"""Keeps the runs of days over each ceiling, from which the breach register follows."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from controls.models import Lender
from controls.queries import Span
from exposures import hooks
from exposures.models import ExcessSpan
from exposures.recompute.timelines import SpanTable

_EXCESSES = SpanTable(ExcessSpan._meta.db_table, ["source", "measure"], ["name", "exposure", "limit"])


def replace_excesses(
    lender: Lender, targets: Collection[int], since: date, fresh: Mapping[tuple[Any, ...], list[Span]]
) -> None:
    removed, added = _EXCESSES.replace(lender, targets, since, fresh)
    # A change to the day before a breach opens can alter its cause, although its days stay as they were.
    later = {key[0] for key, spans in fresh.items() if spans and spans[-1].start > since}
    if moved := later | {key[0] for key, _ in (*removed, *added)}:
        for step in hooks.after_excesses:
            step(lender, moved, since)
