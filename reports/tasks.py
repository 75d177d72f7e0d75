from celery import shared_task
from django.db import connection

from controls.sweeps import each_in_turn
from reports.models import Draft
from reports.operations import prepare, review
from reports.queries.editions import signed_reports

SCHEDULE = {"reports": {"task": "reports.tasks.sweep", "schedule": 20.0, "options": {"expires": 20}}}
REPORTS_LOCK = 0x72707274


@shared_task
def sweep() -> None:
    """Runs in one process at a time, so that long reports never stop all the workers from updating positions."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [REPORTS_LOCK])
        if not cursor.fetchone()[0]:
            return
        try:
            each_in_turn(prepare, Draft.objects.order_by("pk"))
            each_in_turn(review, signed_reports())
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [REPORTS_LOCK])
