"""Turns changes of state into alerts, and fills the outbox in the same transaction."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Case, Count, Q, QuerySet, When
from django.utils import timezone

from alerts import events, wording
from alerts.due_reports import report_alerts
from alerts.kinds import KINDS
from alerts.models import Alert, Message, Webhook
from alerts.queries import Inbox
from alerts.referrals import referral_alerts
from controls.locking import take_lock
from controls.models import Lender
from exposures.models import StatusChange
from exposures.queries.positions import is_waiting
from notation.dates import today_in_india

ALERTS_LOCK = 0x616C7274
AT_ONCE = 2000
# Alerts wait while the worker is part of the way through a load, but for no longer than this.
PATIENCE = timedelta(minutes=10)


def raise_alerts(lender: Lender) -> None:
    today = today_in_india()
    with transaction.atomic():
        take_lock(ALERTS_LOCK)
        last = lender.alerts.values_list("pk", flat=True).first() or 0
        _announce_statuses(lender, today)
        others = [
            *events.no_limit_alerts(lender, today),
            *events.fortnight_alerts(lender, today),
            *events.approval_alerts(lender),
            *events.hold_alerts(lender, today),
            *referral_alerts(lender),
            *events.doubt_alerts(lender),
            *events.correction_alerts(lender),
            *events.stale_alerts(lender, today),
            *report_alerts(lender, today),
        ]
        raised = set(lender.alerts.filter(key__in=[each.key for each in others]).values_list("key", flat=True))
        _store(lender, (each for each in others if each.key not in raised))
        if settings.EMAIL_HOST and lender.alerts.filter(pk__gt=last).exists():
            for user in lender.users.exclude(email=""):
                mails = _mails(lender, Inbox(user, lender).to_mail().filter(pk__gt=last))
                Message.objects.bulk_create(Message(lender=lender, user=user, subject=s, body=b) for s, b in mails)


def _announce_statuses(lender: Lender, today: date) -> None:
    changes = StatusChange.objects.filter(lender=lender, announced=False)
    if is_waiting(lender) and not changes.filter(at__lt=timezone.now() - PATIENCE).exists():
        return
    while batch := list(changes.select_related("target").order_by("id")[:AT_ONCE]):
        _store(lender, events.status_alerts(lender, batch, today))
        changes.filter(pk__in=[change.pk for change in batch]).update(announced=True)


def _store(lender: Lender, found: Iterable[Alert]) -> None:
    alerts = list(found)
    for alert in alerts:
        alert.lender = lender
    Alert.objects.bulk_create(alerts)
    for webhook in Webhook.objects.filter(Q(lender=lender) | Q(lender=None), removed_at=None) if alerts else ():
        Message.objects.bulk_create(
            Message(uid=each.uid, lender=lender, webhook=webhook, subject=each.title, body=wording.webhook_body(each))
            for each in alerts
            if each.kind in webhook.kinds
        )


def _mails(lender: Lender, alerts: QuerySet[Alert]) -> Iterator[tuple[str, str]]:
    counts = dict(alerts.order_by().values_list("kind").annotate(Count("id")))
    if sum(counts.values()) <= wording.MOST_MAILS:
        yield from map(wording.single_mail, alerts.order_by("id"))
    else:
        gravity = Case(*(When(kind=kind, then=rank) for rank, kind in enumerate(KINDS)))
        yield wording.digest_mail(lender, counts, list(alerts.order_by(gravity, "id")[: wording.LISTED]))
