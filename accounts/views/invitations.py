from allauth.account.utils import perform_login
from django.conf import settings
from django.contrib.auth import logout
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.views.decorators.http import require_http_methods

from accounts import invitations
from accounts.forms import NewPasswordForm
from accounts.views.administration import shown_once
from controls.models import User
from controls.views.page_context import FORM, refusals_shown


def invitation_url(request: HttpRequest, key: str) -> str:
    """The key is in the query string, which is never logged."""
    address = f"{reverse('invitation')}?key={key}"
    return f"{settings.PUBLIC_URL}{address}" if settings.PUBLIC_URL else request.build_absolute_uri(address)


def invitation_shown(request: HttpRequest, user: User, key: str, back: str) -> HttpResponse:
    advice = (
        f"Send it to them privately. They choose their own password. It works once, for {invitations.LASTS.days} days."
    )
    return shown_once(request, f"Invitation for {user}", invitation_url(request, key), advice, back)


@login_not_required
@require_http_methods(FORM)
def invitation(request: HttpRequest) -> HttpResponse:
    key = request.GET.get("key", "")
    if (user := invitations.invited_by(key)) is None:
        return render(request, "accounts/invitation_over.html", status=410)
    form = NewPasswordForm(request.POST if request.method == "POST" else None, user=user)
    if form.is_valid():
        with refusals_shown(form):
            user = invitations.accept(vars(request)["id"], key, form.cleaned_data["password"])
            logout(request)
            signed_in: HttpResponse = perform_login(request, user)
            return signed_in
    return render(request, "accounts/invitation.html", {"form": form, "invited": user})


urlpatterns = [path("invitation/", invitation, name="invitation")]
