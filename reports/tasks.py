import logging
from collections.abc import Callable, Iterable
from typing import Any

from celery import shared_task
from django.db import connection

from reports.models import Draft
from reports.operations import prepare, review
from reports.queries.editions import signed_reports

SCHEDULE = {"reports": {"task": "reports.tasks.sweep", "schedule": 20.0, "options": {"expires": 20}}}
REPORTS_LOCK = 0x72707274

logger = logging.getLogger("headroom.tasks")


@shared_task
def sweep() -> None:
    """One process at a time, so that long reports never keep every worker from positions."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [REPORTS_LOCK])
        if not cursor.fetchone()[0]:
            return
        try:
            _each(prepare, Draft.objects.order_by("pk"))
            _each(review, signed_reports())
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [REPORTS_LOCK])


def _each(work: Callable[[Any], None], reports: Iterable[Any]) -> None:
    for report in reports:
        try:
            work(report)
        except Exception:
            # One that fails must not keep the others waiting. The next sweep tries it again.
            logger.exception("%s could not be worked out.", report)
