"""What the scheduled sweeps share."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

from django.db.models import Model

Row = TypeVar("Row", bound=Model)

logger = logging.getLogger("headroom.tasks")


def each_in_turn(work: Callable[[Row], object], rows: Iterable[Row]) -> None:
    """A failure is logged and left for the next sweep, so that one lender, file or report never holds up the rest."""
    for row in rows:
        try:
            work(row)
        except Exception:
            logger.exception("Work on %s %s failed.", row._meta.verbose_name, row.pk)
