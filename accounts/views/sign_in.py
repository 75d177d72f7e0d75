"""The parts of allauth that are offered. There is no sign-up, and no reset by email."""

from typing import Any

from allauth.account import views as account
from allauth.mfa.base import views as two_step
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import views as totp
from django.conf import settings
from django.urls import path

from controls.models import User


class SignIn(account.LoginView):
    def get_context_data(self, **context: Any) -> dict[str, Any]:
        provider = settings.OIDC_NAME if settings.OIDC_ISSUER else ""
        return {**super().get_context_data(**context), "provider": provider, "has_users": User.objects.exists()}


urlpatterns = [
    path("accounts/login/", SignIn.as_view(), name="account_login"),
    path("accounts/logout/", account.logout, name="account_logout"),
    path("accounts/inactive/", account.account_inactive, name="account_inactive"),
    path("accounts/confirm/", account.reauthenticate, name="account_reauthenticate"),
    path("accounts/password/", account.PasswordChangeView.as_view(success_url="/"), name="account_change_password"),
    path("accounts/two-step/", two_step.index, name="mfa_index"),
    path("accounts/two-step/code/", two_step.authenticate, name="mfa_authenticate"),
    path("accounts/two-step/confirm/", two_step.reauthenticate, name="mfa_reauthenticate"),
    path("accounts/two-step/on/", totp.activate_totp, name="mfa_activate_totp"),
    path("accounts/two-step/off/", totp.deactivate_totp, name="mfa_deactivate_totp"),
    path("accounts/two-step/recovery/", recovery.view_recovery_codes, name="mfa_view_recovery_codes"),
    path("accounts/two-step/recovery/new/", recovery.generate_recovery_codes, name="mfa_generate_recovery_codes"),
]

if settings.OIDC_ISSUER:
    from allauth.socialaccount import views as social
    from allauth.socialaccount.providers.openid_connect import views as oidc

    from accounts.oidc import needing_provider

    urlpatterns += [
        path("accounts/oidc/cancelled/", social.login_cancelled, name="socialaccount_login_cancelled"),
        path("accounts/oidc/<slug:provider_id>/login/", needing_provider(oidc.login), name="openid_connect_login"),
        path(
            "accounts/oidc/<slug:provider_id>/login/callback/",
            needing_provider(oidc.callback),
            name="openid_connect_callback",
        ),
    ]
