from celery import shared_task
from django.db import connection

from alerts.operations.raising import raise_alerts
from alerts.operations.sending import send_due
from controls.models import Lender
from controls.sweeps import each_in_turn

SCHEDULE = {"alerts": {"task": "alerts.tasks.announce", "schedule": 10.0, "options": {"expires": 10}}}
SENDING_LOCK = 0x73656E64


@shared_task
def announce() -> None:
    each_in_turn(raise_alerts, Lender.objects.all(), "Alerts could not be raised")
    # One sender at a time, so that a server which never answers cannot tie up every worker.
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [SENDING_LOCK])
        if cursor.fetchone()[0]:
            try:
                send_due(seconds=5)
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [SENDING_LOCK])
