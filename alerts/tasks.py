import logging

from celery import shared_task
from django.db import connection

from alerts.operations.raising import raise_alerts
from alerts.operations.sending import send_due
from controls.models import Lender

logger = logging.getLogger(__name__)

SCHEDULE = {"alerts": {"task": "alerts.tasks.announce", "schedule": 10.0, "options": {"expires": 10}}}
SENDING_LOCK = 0x73656E64


@shared_task
def announce() -> None:
    for lender in Lender.objects.all():
        try:
            raise_alerts(lender)
        except Exception:
            # One lender's fault must not silence the others, or hold up what is already in the outbox.
            logger.exception("Alerts could not be raised for lender %s", lender.pk)
    # One sender at a time, so that a server which never answers cannot take every worker from the book.
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [SENDING_LOCK])
        if cursor.fetchone()[0]:
            try:
                send_due(seconds=5)
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [SENDING_LOCK])
