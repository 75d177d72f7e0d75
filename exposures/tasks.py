import logging

from celery import shared_task
from django.db import transaction
from kombu.exceptions import OperationalError

from controls.models import Lender
from exposures.operations.booking import settle_holds_of_the_day
from exposures.recompute.queue import catch_up

SCHEDULE = {"sweep": {"task": "exposures.tasks.sweep", "schedule": 20.0, "options": {"expires": 20}}}

logger = logging.getLogger("headroom.tasks")


@shared_task
def recompute(lender_id: int, alone: bool = False) -> None:
    def share_out(workers: int) -> None:
        for _ in range(workers):
            _publish(lender_id, alone=True)

    if lender := Lender.objects.filter(pk=lender_id).first():
        catch_up(lender, None if alone else share_out)


@shared_task
def sweep() -> None:
    """Takes up what a lost message missed, and what a new day brings."""
    for lender in Lender.objects.all():
        settle_holds_of_the_day(lender)
        recompute(lender.pk)


def recompute_after_commit(lender: Lender) -> None:
    transaction.on_commit(lambda: _publish(lender.pk))


def _publish(lender_id: int, alone: bool = False) -> None:
    try:
        recompute.delay(lender_id, alone)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is not answering, so the next sweep will take this change up: %s", error)
