import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.mfa.adapter import DefaultMFAAdapter
from django.http import HttpRequest

from accounts.queries import needs_two_step

FRESH_SECONDS = 300


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "username_password_mismatch": "That name and password do not match.",
        "too_many_login_attempts": "Too many failed attempts. Wait five minutes and try again.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_reauthentication_required(self, *, app: str) -> bool:
        """Not just after signing in: someone who came through the identity provider may know no password."""
        records = get_authentication_records(self.request, self.request.user)
        latest = max((record["at"] for record in records), default=0)
        return time.time() - latest > FRESH_SECONDS and bool(super().is_reauthentication_required(app=app))


class TwoStepAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "cannot_delete_authenticator": "Your lender requires two-step sign-in, so it cannot be turned off.",
        "incorrect_code": "That code is wrong or has been used. Wait for the next one.",
    }

    def can_delete_authenticator(self, authenticator: Any) -> bool:
        return not needs_two_step(authenticator.user)
