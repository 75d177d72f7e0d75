"""Sign-in through the lender's identity provider, for users whom an administrator has already added."""

import logging
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialAccount, SocialLogin
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from requests import RequestException

from accounts.credentials import digest
from accounts.operations import note_failed_sign_in, note_own_action
from accounts.queries import user_named
from controls.access import Actor
from controls.models import User

logger = logging.getLogger("headroom.sign_in")


class Adapter(DefaultSocialAccountAdapter):
    def populate_user(self, request: HttpRequest, sociallogin: SocialLogin, data: Mapping[str, object]) -> User:
        """Runs before the link is looked up. A subject id means something only together with its issuer."""
        account = sociallogin.account
        if str(account.extra_data.get("id_token", {}).get("sub", account.uid)) != account.uid:
            raise PermissionDenied("The ID token and UserInfo describe different people.")
        issuer, subject = _issuer_of(account), account.uid
        account.uid = f"{digest(issuer)}:{digest(subject)}"
        # Links were once kept under the bare subject id.
        for link in SocialAccount.objects.filter(provider=account.provider, uid=subject):
            if _issuer_of(link) == issuer:
                link.uid = account.uid
                link.save(update_fields=["uid"])
        user: User = super().populate_user(request, sociallogin, data)
        return user

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        """The name finds the user once. From then on only the provider's id does, which a rename cannot change."""
        sociallogin.state["process"] = "login"
        if sociallogin.is_existing:
            return
        account, request_id = sociallogin.account, vars(request)["id"]
        # Microsoft Entra ID gives the username only in the ID token, and some providers only in UserInfo.
        claims = account.extra_data.get("id_token", {}) | account.extra_data.get("userinfo", {})
        name = claims.get(settings.OIDC_USERNAME_CLAIM)
        unverified = settings.OIDC_USERNAME_CLAIM == "email" and claims.get("email_verified") is not True
        user = user_named(name) if isinstance(name, str) else None
        links = SocialAccount.objects.filter(user=user)
        if user is None or unverified or any(_issuer_of(link) == _issuer_of(account) for link in links):
            note_failed_sign_in(request_id, user, "The identity provider's user is not one who is free to be linked.")
            raise ImmediateHttpResponse(render(request, "socialaccount/unknown.html", {"name": name}, status=403))
        with transaction.atomic():
            links.delete()
            account.user = sociallogin.user = user
            account.save()
            note_own_action(Actor(user, request_id), "user.provider_linked")

    def on_authentication_error(
        self, request: HttpRequest, provider: object, exception: Exception | None = None, **_: object
    ) -> None:
        if isinstance(exception, RequestException):
            raise exception
        if exception:
            logger.warning("A sign-in through the identity provider failed: %s", exception.__cause__ or exception)


def _issuer_of(link: SocialAccount) -> str:
    claims = link.extra_data.get("id_token", link.extra_data)
    return str(claims.get("iss") or settings.OIDC_ISSUER).rstrip("/")


def needing_provider(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        try:
            return view(request, **arguments)
        # A KeyError is an answer that lacks what OpenID Connect requires.
        except (RequestException, KeyError) as error:
            logger.error("The identity provider cannot be used; run `headroom doctor`. %r", error)
            response = render(request, "socialaccount/unreachable.html", status=503)
            response["Retry-After"] = "30"
            return response

    return guarded
