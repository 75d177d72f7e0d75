import logging
from contextlib import suppress

from celery import shared_task
from django.db import transaction
from kombu.exceptions import OperationalError

from controls.errors import Busy
from controls.locking import waiting_briefly
from controls.models import Lender
from controls.prepared import instances
from controls.sweeps import each_in_turn
from exposures import hooks
from exposures.recompute.queue import catch_up

SCHEDULE = {"sweep": {"task": "exposures.tasks.sweep", "schedule": 20.0, "options": {"expires": 20}}}

logger = logging.getLogger("headroom.tasks")


@shared_task
def recompute(lender_id: int, alone: bool = False) -> None:
    def share_out(workers: int) -> None:
        for _ in range(workers):
            _publish(lender_id, alone=True)

    for lender in instances(Lender, "id = %(id)s", {"id": lender_id}):
        catch_up(lender, None if alone else share_out)


@shared_task
def sweep() -> None:
    """Does the work that a lost task message left undone, and the work that a new day brings."""
    each_in_turn(_sweep_lender, Lender.objects.all())


def _sweep_lender(lender: Lender) -> None:
    # Checks already leave lapsed holds out, so marking them can wait for a sweep that finds no load under way.
    with suppress(Busy), waiting_briefly(1):
        for step in hooks.in_sweep:
            step(lender)
    recompute(lender.pk)


def recompute_after_commit(lender: Lender) -> None:
    transaction.on_commit(lambda: _publish(lender.pk))


def _publish(lender_id: int, alone: bool = False) -> None:
    try:
        recompute.delay(lender_id, alone)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is not answering, so the next sweep will take this change up: %s", error)
