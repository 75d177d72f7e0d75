"""Sign-in through the lender's identity provider, for users whom an administrator has already added."""

from typing import Any

from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.http import HttpRequest
from django.shortcuts import render

from controls.models import User


class Adapter(DefaultSocialAccountAdapter):
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """The name finds the user once. From then on only the provider's id does, which a rename cannot change."""
        sociallogin.state["process"] = "login"
        if sociallogin.is_existing:
            return
        claims = sociallogin.account.get_provider_account().get_user_data()
        name = claims.get(settings.OIDC_USERNAME_CLAIM)
        unverified = settings.OIDC_USERNAME_CLAIM == "email" and claims.get("email_verified") is not True
        user = User.objects.filter(username__iexact=name).first() if isinstance(name, str) else None
        if user is None or unverified or SocialAccount.objects.filter(user=user).exists():
            raise ImmediateHttpResponse(render(request, "socialaccount/unknown.html", {"name": name}, status=403))
        sociallogin.account.user = sociallogin.user = user
        sociallogin.account.save()
