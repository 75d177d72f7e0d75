"""Puts what allauth does into the audit trail, and keeps track of what a user must still do."""

from typing import Any

from allauth.account.signals import password_changed, user_logged_in
from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authentication_failed, authenticator_added, authenticator_removed, authenticator_reset
from django.dispatch import receiver
from django.http import HttpRequest

from accounts.middleware import TEMPORARY_PASSWORD
from accounts.models import Invitation
from accounts.operations import note_failed_sign_in, note_own_action
from controls.access import Actor
from controls.models import User

ACTIONS = {
    user_logged_in: "user.signed_in",
    password_changed: "user.password_changed",
    authenticator_added: "user.two_step_added",
    authenticator_removed: "user.two_step_removed",
    authenticator_reset: "user.recovery_codes_replaced",
}


@receiver(list(ACTIONS))
def record(signal: Any, request: HttpRequest, user: User, authenticator: Any = None, **_: Any) -> None:
    # Recovery codes come and go with the app, and need no entry of their own.
    if signal is authenticator_reset or authenticator is None or authenticator.type == Authenticator.Type.TOTP:
        note_own_action(Actor(user, vars(request)["id"]), ACTIONS[signal])


@receiver(authentication_failed)
def record_wrong_code(request: HttpRequest, user: User, **_: object) -> None:
    note_failed_sign_in(vars(request)["id"], user, "The two-step code was wrong.")


@receiver([user_logged_in, password_changed])
def note_temporary_password(request: HttpRequest, user: User, sociallogin: object = None, **_: object) -> None:
    # Someone who came through the identity provider may never have been told theirs.
    request.session[TEMPORARY_PASSWORD] = user.password_is_temporary and sociallogin is None


@receiver(user_logged_in)
def end_invitation(user: User, **_: object) -> None:
    """Someone who came through the identity provider no longer needs their link."""
    Invitation.objects.filter(user=user).delete()


@receiver(authenticator_added)
def note_two_step_set_up(user: User, **_: object) -> None:
    User.objects.filter(pk=user.pk).update(must_set_up_two_step=False)
