"""Puts what allauth does into the audit trail."""

from typing import Any

from allauth.account.signals import password_changed, user_logged_in
from allauth.mfa.models import Authenticator
from allauth.mfa.signals import authenticator_added, authenticator_removed, authenticator_reset
from django.dispatch import receiver
from django.http import HttpRequest

from accounts.operations import note_own_action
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
