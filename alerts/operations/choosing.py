"""Who is told what: a user's own choices, and the operator's webhooks."""

import base64
import re
import secrets
from collections.abc import Collection
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.utils import timezone

from alerts.channels import SECRET_PREFIX
from alerts.kinds import KINDS
from alerts.models import Subscription, Webhook
from alerts.queries import Inbox, unsent
from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Invalid
from controls.models import Lender, User
from controls.operations import require_operator


@transaction.atomic
def choose(actor: Actor, lender: Lender, shown: Collection[str], mailed: Collection[str], address: str) -> None:
    """The mail address belongs to the user, and applies to every lender."""
    require(actor, Right.READ_POSITIONS, lender)
    inbox = Inbox.of(actor, lender)
    wanted = {"shown": shown, "mailed": mailed}
    refusal = f"Your role may have only: {', '.join(inbox.allowed)}."
    if faults := {name: refusal for name, kinds in wanted.items() if set(kinds) - set(inbox.allowed)}:
        raise Invalid(faults)
    before = {"shown": inbox.shown, "mailed": inbox.mailed}
    after = {name: [kind for kind in inbox.allowed if kind in kinds] for name, kinds in wanted.items()}
    if after != before:
        Subscription.objects.update_or_create(user=inbox.user, lender=lender, defaults=after)
    set_address(actor, inbox.user, address)
    if after != before:
        audit.record(actor, lender, "alerts.chosen", inbox.user.username, before, after)


@transaction.atomic
def set_address(actor: Actor, user: User, address: str) -> None:
    """A blank address stops the user's mail."""
    if actor.user != user:
        require_operator(actor)
    try:
        if address:
            validate_email(address)
    except ValidationError:
        raise Invalid({"address": "This is not a mail address."}) from None
    if len(address) > 254:
        raise Invalid({"address": "A mail address has at most 254 characters."})
    if address != user.email:
        before, user.email = user.email, address
        user.save(update_fields=["email"])
        audit.record(actor, None, "user.address_changed", user.username, before, address)


def mark_read(actor: Actor, lender: Lender, up_to: int) -> None:
    """Marks alerts read up to the last one that the user was shown. Later alerts stay unread."""
    require(actor, Right.READ_POSITIONS, lender)
    up_to = lender.alerts.filter(pk__lte=up_to).values_list("pk", flat=True).first() or 0
    subscription, _ = Subscription.objects.get_or_create(user=actor.user, lender=lender)
    Subscription.objects.filter(pk=subscription.pk, read_up_to__lt=up_to).update(read_up_to=up_to)


@transaction.atomic
def add_webhook(actor: Actor, url: str, lender: Lender | None = None, kinds: Collection[str] = ()) -> Webhook:
    """The webhook gets the alerts raised from now on. With no `kinds`, it gets every kind."""
    require_operator(actor)
    if not _is_address(url):
        raise Invalid({"url": "Give an address like https://host/path, in ASCII and with no user or password in it."})
    if set(kinds) - KINDS.keys():
        raise Invalid({"kind": f"Choose from {', '.join(KINDS)}."})
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = Webhook.objects.create(url=url, secret=secret, lender=lender, kinds=list(kinds or KINDS))
    audit.record(actor, lender, "webhook.added", str(webhook), after=_described(webhook))
    return webhook


@transaction.atomic
def remove_webhook(actor: Actor, number: int, reason: str = "") -> int:
    """Returns how many unsent messages were deleted with the webhook."""
    require_operator(actor)
    webhook = Webhook.objects.filter(pk=number, removed_at=None).first()
    if webhook is None:
        raise Invalid({"webhook": f"There is no webhook {number}."})
    webhook.removed_at = timezone.now()
    webhook.save(update_fields=["removed_at"])
    dropped = unsent().filter(webhook=webhook).update(dropped_at=webhook.removed_at)
    audit.record(actor, webhook.lender, "webhook.removed", str(webhook), before=_described(webhook), reason=reason)
    return dropped


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        named = bool((parts.hostname or "").encode("idna")) and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    return named and re.fullmatch(r"https?://[!-~]+", url) is not None


def _described(webhook: Webhook) -> dict[str, Any]:
    # A path may hold a token, which auditors have no need of.
    return {"host": urlsplit(webhook.url).netloc, "kinds": webhook.kinds}
