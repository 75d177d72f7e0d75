"""A cache for slow answers that cannot change until the book does. Never use it for a verdict."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

from controls.models import Lender
from notation.dates import today_in_india

Answer = TypeVar("Answer")


@lru_cache(maxsize=256)
def _slot(*key: Hashable) -> list[Any]:
    return []


def remembered(lender: Lender, question: Hashable, work: Callable[[], Answer]) -> Answer:
    """Caches `work` in this process until the day or the book changes. Call it inside a read-only snapshot."""
    latest = lender.changes.order_by("-pk").values_list("recorded_at", flat=True).first()
    slot: list[Answer] = _slot(lender.pk, latest, today_in_india(), question)
    if not slot:
        slot.append(work())
    return slot[0]
