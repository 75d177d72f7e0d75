from celery import shared_task
from django.db import connection

from controls.models import Lender
from reports.operations import prepare_drafts, review
from reports.queries.editions import signed_reports

SCHEDULE = {"reports": {"task": "reports.tasks.sweep", "schedule": 20.0, "options": {"expires": 20}}}
REPORTS_LOCK = 0x72707274


@shared_task
def sweep() -> None:
    """One process at a time, so that long reports never keep every worker from positions."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [REPORTS_LOCK])
        if not cursor.fetchone()[0]:
            return
        try:
            for lender in Lender.objects.all():
                prepare_drafts(lender)
            for report in signed_reports():
                review(report)
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [REPORTS_LOCK])
