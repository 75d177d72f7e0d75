"""Which alerts a user gets, and what is waiting in the outbox."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import Q, QuerySet

from alerts.kinds import KINDS
from alerts.models import Alert, Message, Subscription
from controls.access import Actor, Right
from controls.models import Lender, User


@dataclass(frozen=True)
class Inbox:
    """One user's alerts for one lender. Their choices never show more than their current roles allow."""

    user: User
    lender: Lender

    @classmethod
    def of(cls, actor: Actor, lender: Lender) -> "Inbox":
        assert actor.user is not None
        return cls(actor.user, lender)

    @cached_property
    def subscription(self) -> Subscription:
        return Subscription.objects.filter(user=self.user, lender=self.lender).first() or Subscription()

    @cached_property
    def allowed(self) -> list[str]:
        return [name for name, kind in KINDS.items() if Actor(self.user).may(kind.right)]

    @property
    def shown(self) -> list[str]:
        return self._chosen(self.subscription.shown, "shown_to")

    @property
    def mailed(self) -> list[str]:
        return self._chosen(self.subscription.mailed, "mailed_to")

    def alerts(self) -> QuerySet[Alert]:
        return self._of_kinds(self.shown)

    def to_mail(self) -> QuerySet[Alert]:
        return self._of_kinds(self.mailed)

    def unread(self) -> QuerySet[Alert]:
        return self.alerts().filter(id__gt=self.subscription.read_up_to, raised_at__gte=self.user.date_joined)

    def is_unread(self, alert: Alert) -> bool:
        return alert.pk > self.subscription.read_up_to and alert.raised_at >= self.user.date_joined

    def _chosen(self, own: list[str] | None, default: str) -> list[str]:
        if own is None:
            return [name for name in self.allowed if set(getattr(KINDS[name], default)) & set(self.user.roles)]
        return [name for name in self.allowed if name in own]

    def _of_kinds(self, kinds: list[str]) -> QuerySet[Alert]:
        found = self.lender.alerts.filter(kind__in=kinds).exclude(kind="approval_waiting", person=self.user)
        if Actor(self.user).may(Right.ANY_HOLD):
            return found
        return found.filter(~Q(kind__in=("hold_expiring", "hold_restored", "referral_decided")) | Q(person=self.user))


def unsent() -> QuerySet[Message]:
    return Message.objects.filter(sent_at=None, dropped_at=None)
