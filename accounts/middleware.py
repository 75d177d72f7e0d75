import time
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django_htmx.http import HttpResponseClientRedirect

from accounts.queries import needs_two_step
from controls.models import User

OPEN_BEFORE_TWO_STEP = ("mfa_activate_totp", "account_reauthenticate", "account_logout")
OPEN_BEFORE_OWN_PASSWORD = ("account_change_password", "account_logout")
# In the session of someone who signed in with a password that they were given.
TEMPORARY_PASSWORD = "password_is_temporary"


class SignInRequired(LoginRequiredMiddleware):
    """Every page needs sign-in unless it says otherwise, and a second step where one of the user's lenders asks."""

    def process_view(self, request: HttpRequest, view_func: Any, *_: Any) -> HttpResponseBase | None:
        if not getattr(view_func, "login_required", True):
            return None
        user = request.user
        if not isinstance(user, User):
            if "HX-Request" in request.headers:
                # Or htmx would draw the sign-in page inside the piece that it asked for.
                return HttpResponseClientRedirect(reverse("account_login"))
            return redirect_to_login(request.get_full_path())
        _note_activity(request)
        name = request.resolver_match and request.resolver_match.url_name
        if request.session.get(TEMPORARY_PASSWORD):
            return None if name in OPEN_BEFORE_OWN_PASSWORD else redirect("account_change_password")
        if name not in OPEN_BEFORE_TWO_STEP and needs_two_step(user) and not is_mfa_enabled(user, ["totp"]):
            return redirect("mfa_activate_totp")
        return None


def _note_activity(request: HttpRequest) -> None:
    """Saving the session restarts the idle time-out. A page that polls by itself is not a person at work."""
    minute = int(time.time() // 60)
    polling = request.method == "GET" and "HX-Request" in request.headers
    if not polling and request.session.get("active_in") != minute:
        request.session["active_in"] = minute
