"""Empties the outbox. A message is marked sent only once accepted, so a crash can repeat one but never lose it."""

import logging
import time
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from alerts import channels
from alerts.models import Message
from alerts.operations.choosing import remove_webhook
from alerts.queries import unsent
from controls.access import Actor, Right, operator

FIRST_WAIT = timedelta(seconds=10)
LONGEST_WAIT = timedelta(minutes=15)

logger = logging.getLogger("headroom.alerts")


def send_due(seconds: float | None = None) -> None:
    """`seconds` is how long to go on with one destination, so that a slow one does not keep the others waiting."""
    due = unsent().filter(due_at__lte=timezone.now())
    for webhook in due.order_by("-webhook").values_list("webhook", flat=True).distinct():
        started = time.monotonic()
        while _send_next(due.filter(webhook=webhook)):
            if seconds is not None and time.monotonic() - started > seconds:
                break


def send_everything() -> None:
    """Sends every waiting message now, without waiting for its next retry."""
    unsent().filter(due_at__gt=timezone.now()).update(due_at=timezone.now())
    send_due()


@transaction.atomic
def _send_next(due: QuerySet[Message]) -> bool:
    """Returns whether to continue. The row is locked during the attempt, so two workers never send one message."""
    message = due.order_by("due_at", "id").select_for_update(skip_locked=True).first()
    if message is None:
        return False
    reachable = True
    try:
        _attempt(message)
    except channels.Gone as gone:
        assert message.webhook_id is not None
        remove_webhook(operator(), message.webhook_id, str(gone))
        logger.error("Webhook %s has been removed, with what was waiting for it. %s", message.webhook_id, gone)
        return False
    except channels.NotSent as failure:
        reachable = not isinstance(failure, channels.Unreachable)
        message.due_at = timezone.now() + min(FIRST_WAIT * 2 ** min(message.failures, 10), LONGEST_WAIT)
        message.failures, message.last_error = message.failures + 1, str(failure).replace("\0", "")[:500]
        logger.warning("Message %s will be tried again. %s", message.uid, message.last_error)
    message.save()
    return reachable


def _attempt(message: Message) -> None:
    user, webhook = message.user, message.webhook
    if webhook and not webhook.removed_at:
        channels.post(message, webhook)
    elif user and user.email and Actor(user).may(Right.READ_POSITIONS) and message.lender in Actor(user).lenders:
        channels.send_mail(message, user)
    else:
        message.dropped_at = timezone.now()
        return
    message.sent_at = timezone.now()
