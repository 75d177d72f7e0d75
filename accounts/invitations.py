"""Links with which new users choose their own password, so that nobody else ever knows it."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts import credentials
from accounts.models import Invitation
from accounts.operations import choose_password, managed
from controls import audit
from controls.access import Actor
from controls.errors import Conflict
from controls.models import User

LASTS = timedelta(7)


@transaction.atomic
def invite(actor: Actor, user: User, set_up_by: User | None = None) -> str:
    """For a user just added. Gives the link's key, which cannot be had again."""
    managed(actor, user)
    user.set_unusable_password()
    user.save(update_fields=["password"])
    return _issue(actor, Invitation(user=user, set_up_by=set_up_by))


@transaction.atomic
def renew(actor: Actor, user: User) -> str:
    """Replaces a link that was lost or has expired. Whoever set up Headroom may renew those that set-up made."""
    waiting = Invitation.objects.select_for_update().filter(user=user).first()
    if waiting is None or actor.user is None or waiting.set_up_by != actor.user:
        managed(actor, user)
    if waiting is None:
        raise Conflict(f"{user} has already signed in.")
    return _issue(actor, waiting)


def _issue(actor: Actor, invitation: Invitation) -> str:
    key = credentials.new_token()
    invitation.digest, invitation.expires_at = credentials.digest(key), timezone.now() + LASTS
    invitation.save()
    audit.record(actor, None, "user.invited", invitation.user.username)
    return key


def invited_by(key: str) -> User | None:
    live = {"invitation__digest": credentials.digest(key), "invitation__expires_at__gt": timezone.now()}
    return User.objects.filter(is_active=True, **live).first()


@transaction.atomic
def accept(request_id: str, key: str, password: str) -> User:
    user = invited_by(key)
    if user is None or not Invitation.objects.filter(digest=credentials.digest(key)).delete()[0]:
        raise Conflict("This link has already been used.")
    choose_password(user, password)
    audit.record(Actor(user, request_id), None, "user.invitation_accepted", user.username)
    return user
