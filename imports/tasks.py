import logging

from celery import shared_task
from django.db.models import F
from django.db.models.lookups import GreaterThan
from kombu.exceptions import OperationalError

from controls.sweeps import each_in_turn
from imports.models import Upload
from imports.operations.uploads import work_on

SCHEDULE = {"resume-loads": {"task": "imports.tasks.resume_loads", "schedule": 30.0, "options": {"expires": 30}}}

logger = logging.getLogger("headroom.tasks")


@shared_task
def work_on_upload(upload_id: int) -> None:
    work_on(upload_id)


@shared_task
def resume_loads() -> None:
    """Resumes the uploads whose task message was lost or whose worker died."""
    unfinished = Upload.objects.filter(state__in=[Upload.State.READING, Upload.State.STORING])
    # An upload that has stopped twice goes last. The rest keep their order, since a later load replaces an earlier.
    each_in_turn(lambda upload: work_on(upload.pk), unfinished.order_by(GreaterThan(F("attempts"), 1), "pk"))


def publish(upload_id: int) -> None:
    try:
        work_on_upload.delay(upload_id)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is not answering, so this load will be taken up in a moment: %s", error)
