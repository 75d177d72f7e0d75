from contextlib import suppress

from celery import shared_task
from django.db import transaction
from kombu.exceptions import OperationalError

from controls.models import Lender
from controls.sweeps import each_in_turn
from diligence.operations.searching import search_if_due

SCHEDULE = {"search-books": {"task": "diligence.tasks.search_books", "schedule": 30.0, "options": {"expires": 30}}}


@shared_task
def search_books(lender_id: int | None = None) -> None:
    each_in_turn(search_if_due, Lender.objects.all() if lender_id is None else Lender.objects.filter(pk=lender_id))


def search_after_commit(lender: Lender) -> None:
    def publish() -> None:
        # The request is stored, so the scheduled task picks it up if the broker is down.
        with suppress(OperationalError, OSError):
            search_books.delay(lender.pk)

    transaction.on_commit(publish)
