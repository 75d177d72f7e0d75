"""What the scheduled sweeps share, and how to tell that they have stopped."""

import logging
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import TypeVar

from django.db.models import Min, Model
from django.utils import timezone

from controls.models import Lender, Sweep

Row = TypeVar("Row", bound=Model)

# The sweeps that people rely on without looking: one finds a new day's breaches, and the other sends alerts.
WATCHED = ("sweep", "alerts")
LATE_AFTER = timedelta(minutes=5)

logger = logging.getLogger("headroom.tasks")


def each_in_turn(work: Callable[[Row], object], rows: Iterable[Row], failure: str = "Work failed") -> None:
    """A failure is logged and left for the next sweep, so that one lender, file or report never holds up the rest."""
    for row in rows:
        try:
            work(row)
        except Exception:
            logger.exception("%s for %s %s.", failure, row._meta.verbose_name, row.pk)


def note_finished(name: str) -> None:
    Sweep.objects.update_or_create(name=name, defaults={"finished_at": timezone.now()})


def last_swept() -> datetime | None:
    """The oldest finish time of the watched sweeps. A sweep that never ran counts from the first lender's creation."""
    times = list(Sweep.objects.filter(name__in=WATCHED).values_list("finished_at", flat=True))
    if len(times) < len(WATCHED):
        times.append(Lender.objects.aggregate(first=Min("created_at"))["first"])
    return min(filter(None, times), default=None)


def late_since() -> datetime | None:
    last = last_swept()
    return last if last and timezone.now() - last > LATE_AFTER else None
