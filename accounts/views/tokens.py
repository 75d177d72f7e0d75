import django_tables2 as tables
from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from accounts import operations, queries
from accounts.forms import SearchForm, TokenForm
from accounts.views.administration import admin_page, shown_once
from controls.access import Actor, Right
from controls.views.page_context import refusals_shown
from ui.columns import DayColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page


class TokenTable(tables.Table):
    name = tables.Column("For", linkify=lambda record: reverse("token", args=[record.pk]))
    prefix = tables.Column("Begins")
    user = tables.Column("Acts as", order_by="user__username", accessor="user__username")
    feed_source = tables.Column("Feed source")
    created_at = DayColumn("Issued")
    last_used_at = DayColumn("Last used")
    revoked_at = DayColumn("Revoked")


@admin_page("GET", "HEAD")
def tokens(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    table = TokenTable(queries.tokens(actor).filter(Q(name__icontains=text) | Q(user__username__icontains=text)))
    empty = "Issue a token for each system that calls the API."
    listing = Listing(request, table, "token", "tokens", empty, SearchForm(request.GET))
    actions = [("Issue a token", reverse("token-add")), ("API reference", reverse("api-docs"))]
    lede = "Other systems use these to call Headroom. A token is shown only once, when it is issued."
    return list_page(listing, {"title": "API tokens", "lede": lede, "actions": actions})


@admin_page("GET", "HEAD", "POST")
def issue_token(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = TokenForm(actor, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown(form):
            issued, secret = operations.issue_token(actor, **form.cleaned_data)
            advice = "The calling system sends it in the header “Authorization: Bearer …”."
            return shown_once(request, f"Token for {issued.name}", secret, advice, reverse("tokens"))
    context = {"title": "Issue a token", "form": form, "submit": "Issue the token", "cancel_url": reverse("tokens")}
    return render(request, "accounts/form.html", context)


@admin_page("GET", "HEAD", "POST")
def token(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.tokens(actor), pk=pk)
    if request.method == "POST":
        operations.revoke_token(actor, found)
        messages.success(request, f"{found} no longer works.")
        return redirect("tokens")
    return render(request, "accounts/token.html", {"title": found.name, "kicker": "API token", "token": found})


navigation = [Entry("API tokens", "tokens", "Administration", 80, Right.MANAGE_USERS)]
urlpatterns = [
    path("tokens/", tokens, name="tokens"),
    path("tokens/add/", issue_token, name="token-add"),
    path("tokens/<int:pk>/", token, name="token"),
]
