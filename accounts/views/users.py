from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from accounts import invitations, operations, queries
from accounts.forms import ROLE_NAMES, NewUserForm, SearchForm, UserForm
from accounts.views.administration import admin_page, shown_once
from accounts.views.invitations import invitation_shown
from controls.access import Actor, Right
from controls.errors import Conflict
from controls.models import User
from controls.views.page_context import refusals_shown
from ui.columns import DayColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page
from ui.templatetags.ui import status

PASSWORD_ADVICE = "Give it to them privately. They will choose their own when they sign in."


class UserTable(tables.Table):
    username = tables.Column("Username", linkify=lambda record: reverse("user", args=[record.pk]))
    first_name = tables.Column("Full name")
    roles = tables.Column()
    lenders = tables.ManyToManyColumn()
    is_active = tables.Column("Status")
    two_step = tables.Column("Two-step")
    last_login = DayColumn("Last signed in")

    wide_only: tuple[str, ...] = ("first_name", "lenders", "last_login")

    def render_roles(self, value: list[str]) -> str:
        return ", ".join(ROLE_NAMES[role] for role in value)

    def value_roles(self, value: list[str]) -> str:
        return ", ".join(value).capitalize()

    def value_is_active(self, record: Any) -> str:
        return "Disabled" if not record.is_active else "Invited" if record.invited else "Active"

    def render_is_active(self, record: Any) -> str:
        state = self.value_is_active(record)
        return status("", state, {"Active": "good", "Invited": "watch"}.get(state, "plain"))

    def render_two_step(self, value: bool) -> str:
        return "On" if value else "Off"


@admin_page("GET", "HEAD")
def users(request: HttpRequest, actor: Actor) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    rows = queries.users(actor).filter(Q(username__icontains=text) | Q(first_name__icontains=text))
    table = UserTable(rows.prefetch_related("lenders"))
    listing = Listing(request, table, "user", "users", "Add the first user.", SearchForm(request.GET))
    lede = "Who may sign in, and with which role. Every change goes into the audit trail."
    return list_page(listing, {"lede": lede, "actions": [("Invite a user", reverse("user-add"))]})


@admin_page("GET", "HEAD", "POST")
def add_user(request: HttpRequest, actor: Actor) -> HttpResponse:
    initial = {"lenders": [lender.pk for lender in actor.lenders] if len(actor.lenders) == 1 else []}
    form = NewUserForm(actor, request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        with refusals_shown(form):
            by_link = form.cleaned_data.pop("first_sign_in") == "link"
            added, password = operations.add_user(actor, **form.cleaned_data)
            if by_link:
                return invitation_shown(request, added, invitations.invite(actor, added), reverse("users"))
            return shown_once(request, f"First password for {added}", password, PASSWORD_ADVICE, reverse("users"))
    context = {"title": "Invite a user", "form": form, "submit": "Invite", "cancel_url": reverse("users")}
    return render(request, "accounts/form.html", context)


@admin_page("GET", "HEAD", "POST")
def user(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    person = get_object_or_404(queries.users(actor), pk=pk)
    form = UserForm(actor, request.POST if request.method == "POST" else None, initial=_initial(person))
    if form.is_valid():
        with refusals_shown(form):
            operations.change_user(actor, person, **form.cleaned_data)
            messages.success(request, f"{person} has been changed.")
            return redirect("users")
    context = {"title": person.username, "lede": person.first_name, "kicker": "User", "person": person, "form": form}
    return render(request, "accounts/user.html", context | {"own": person == actor.user})


@admin_page("POST")
def reset_password(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    person = get_object_or_404(queries.users(actor), pk=pk)
    password = operations.reset_password(actor, person)
    return shown_once(request, f"New password for {person}", password, PASSWORD_ADVICE, reverse("user", args=[pk]))


@admin_page("POST")
def renew_invitation(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    person = get_object_or_404(queries.users(actor), pk=pk)
    try:
        return invitation_shown(request, person, invitations.renew(actor, person), reverse("user", args=[pk]))
    except Conflict as refusal:
        messages.warning(request, str(refusal))
        return redirect("user", pk)


@admin_page("POST")
def reset_two_step(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    person = get_object_or_404(queries.users(actor), pk=pk)
    operations.reset_two_step(actor, person)
    messages.success(request, f"{person} can now sign in with a password alone, and set up a new app.")
    return redirect("user", pk)


@admin_page("POST")
def unlink_provider(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    person = get_object_or_404(queries.users(actor), pk=pk)
    try:
        operations.unlink_provider(actor, person)
        messages.success(request, f"{person} will be found by name at their next sign-in through the provider.")
    except Conflict as refusal:
        messages.warning(request, str(refusal))
    return redirect("user", pk)


def _initial(person: User) -> dict[str, object]:
    return {
        "roles": person.roles,
        "lenders": [lender.pk for lender in person.lenders.all()],
        "active": person.is_active,
    }


navigation = [Entry("Users", "users", "Administration", 10, Right.MANAGE_USERS)]
urlpatterns = [
    path("users/", users, name="users"),
    path("users/add/", add_user, name="user-add"),
    path("users/<int:pk>/", user, name="user"),
    path("users/<int:pk>/password/", reset_password, name="user-password"),
    path("users/<int:pk>/invitation/", renew_invitation, name="user-invitation"),
    path("users/<int:pk>/two-step/", reset_two_step, name="user-two-step"),
    path("users/<int:pk>/provider/", unlink_provider, name="user-provider"),
]
