import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.mfa.adapter import DefaultMFAAdapter
from cryptography.fernet import InvalidToken
from django.http import HttpRequest

from accounts import sealing
from accounts.operations import choose_password, note_failed_sign_in
from accounts.queries import needs_two_step, user_named
from controls.models import User

FRESH_SECONDS = 300


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "username_password_mismatch": "That name and password do not match.",
        "too_many_login_attempts": "Too many failed attempts. Wait five minutes and try again.",
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: str) -> str:
        """By user. allauth counts for each Host header and spelling of the name, and the caller chooses both."""
        name = credentials.get("username", "")
        return f"user:{user.pk}" if (user := user_named(name)) else f"name:{name.lower()}"

    def authenticate(self, request: HttpRequest, **credentials: str) -> User | None:
        user: User | None = super().authenticate(request, **credentials)
        if user is not None:
            sealing.keep_spare_key(user, credentials["password"])
        return user

    def authentication_failed(self, request: HttpRequest, **credentials: str) -> None:
        user = user_named(credentials.get("username", ""))
        note_failed_sign_in(vars(request)["id"], user, "The password was wrong." if user else "There is no such user.")

    def set_password(self, user: User, password: str) -> None:
        choose_password(user, password)

    def is_reauthentication_required(self, *, app: str) -> bool:
        """Not just after signing in: someone who came through the identity provider may know no password."""
        records = get_authentication_records(self.request, self.request.user)
        latest = max((record["at"] for record in records), default=0)
        return time.time() - latest > FRESH_SECONDS and bool(super().is_reauthentication_required(app=app))


class TwoStepAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "cannot_delete_authenticator": "Your lender requires two-step sign-in, so it cannot be turned off.",
        "incorrect_code": "That code is wrong or has been used. Wait for the next one.",
        "sealed_elsewhere": (
            "Headroom has been moved or given a new key, so your code cannot be checked yet. Start again and sign in "
            "with your password. If this comes back, ask your administrator to reset your two-step sign-in."
        ),
    }

    def encrypt(self, text: str) -> str:
        return sealing.seal(self.request.user.pk, text)

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return sealing.unseal(encrypted_text)
        except InvalidToken:
            raise self.validation_error("sealed_elsewhere") from None

    def can_delete_authenticator(self, authenticator: Any) -> bool:
        return not needs_two_step(authenticator.user)
