"""The audit trail."""

from itertools import islice
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse
from django.utils import timezone
from django.utils.http import urlencode

from accounts.forms import ROLE_NAMES, ROLES
from accounts.queries import with_sign_in
from accounts.trail import entries_about_users_of
from accounts.trail_words import action_in_words, entry_changes, with_dates_in_words
from accounts.views.users import UserTable
from controls import audit
from controls.access import Right
from controls.models import AuditEntry
from controls.views.filters import Search
from controls.views.page_context import PageContext, page
from ui.columns import DayColumn
from ui.declarations import Entry
from ui.forms import DayInput
from ui.lists import Listing, list_page

FAULTS_SHOWN = 20


class AuditFilter(filters.FilterSet):
    q = Search("Subject or reason", "subject__icontains", "action__icontains", "reason__icontains")
    action = filters.ChoiceFilter(label="What", empty_label="Anything")
    who = filters.CharFilter("actor", "icontains", label="Who")
    request_id = filters.CharFilter(label="Request id")
    first = filters.DateFilter("at", "date__gte", label="From", widget=DayInput)
    last = filters.DateFilter("at", "date__lte", label="To", widget=DayInput)

    def __init__(self, data: Any, entries: QuerySet[AuditEntry]) -> None:
        super().__init__(data, entries)
        actions = entries.order_by().values_list("action", flat=True).distinct()
        self.filters["action"].extra["choices"] = sorted(((a, action_in_words(a)) for a in actions), key=lambda a: a[1])


class AuditTable(tables.Table):
    number = tables.Column("No.", linkify=("audit-entry", [tables.A("number")]))
    at = DayColumn("When")
    actor = tables.Column("Who")
    action = tables.Column("What")
    subject = tables.Column()
    reason = tables.Column("Why")
    before = tables.Column(visible=False)
    after = tables.Column(visible=False)
    request_id = tables.Column(visible=False)
    digest = tables.Column(visible=False)

    wide_only = ("at", "reason")
    viewer: PageContext

    def render_subject(self, value: str) -> str:
        return with_dates_in_words(value)

    def value_subject(self, value: str) -> str:
        return value

    def render_action(self, value: str) -> str:
        return action_in_words(value)

    def value_action(self, value: str) -> str:
        return value

    def value_before(self, value: object) -> object:
        return _without_other_lenders(value, self.viewer)

    value_after = value_before


def _entries(viewer: PageContext) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(Q(lender=viewer.lender) | entries_about_users_of(viewer.lender))


def _without_other_lenders(values: object, viewer: PageContext) -> object:
    """A user or a token may have lenders of which the reader is not to know."""
    if not isinstance(values, dict) or not isinstance(values.get("lenders"), list):
        return values
    own = {lender.name for lender in viewer.actor.lenders}
    return values | {"lenders": [name if name in own else "another lender" for name in values["lenders"]]}


@page(Right.READ_AUDIT)
def trail(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = AuditFilter(request.GET, _entries(viewer))
    empty = "Every change, approval and reservation will be recorded here."
    table = AuditTable(found.qs)
    table.viewer, others = viewer, AuditEntry.objects.count() - found.queryset.count()
    listing = Listing(request, table, "entry", "entries", empty, found.form)
    return list_page(listing, {"title": "Audit trail", "others": others}, "accounts/audit.html")


@page(Right.READ_AUDIT)
def entry(request: HttpRequest, viewer: PageContext, number: int) -> HttpResponse:
    found = get_object_or_404(_entries(viewer), number=number)
    found.before, found.after = (_without_other_lenders(each, viewer) for each in (found.before, found.after))
    context = {
        "title": with_dates_in_words(found.subject),
        "kicker": f"Audit entry {number}",
        "entry": found,
        "action": action_in_words(found.action),
        "changes": entry_changes(found),
    }
    return render(request, "accounts/audit_entry.html", context)


class SealForm(forms.Form):
    seal = forms.RegexField(
        r"^\d+:[0-9a-f]{64}$",
        label="Earlier seal",
        required=False,
        strip=True,
        error_messages={"invalid": "That is not a seal, so it was not checked. Paste the whole code."},
    )


@page(Right.READ_AUDIT, today_only=True)
def verify(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = SealForm(request.GET)
    faults = list(islice(audit.chain_faults(form.cleaned_data["seal"] if form.is_valid() else ""), FAULTS_SHOWN))
    context = {"kicker": "Audit trail", "title": "Tamper check", "form": form, "faults": faults}
    return render(request, "accounts/audit_check.html", context | {"head": audit.head(), "at": timezone.now()})


class RoleTable(UserTable):
    username = tables.Column(
        "Username", linkify=lambda record: f"{reverse('audit')}?{urlencode({'q': record.username})}"
    )
    lenders = None

    wide_only = ("first_name", "last_login")


@page(Right.READ_AUDIT, today_only=True)
def roles(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    table = RoleTable(with_sign_in(viewer.lender.users.all()))
    approval = "on" if viewer.lender.second_approval else "off, so changes by risk staff need no approval"
    context = {
        "title": "Who has which role",
        "lede": f"Choose a name to see how their access has changed. Maker and checker is {approval}.",
        "roles": [(ROLE_NAMES[role], text.partition(": ")[2]) for role, text in ROLES.items()],
    }
    return list_page(Listing(request, table, "user", "users", ""), context, "accounts/roles.html")


urlpatterns = [
    path("audit/", trail, name="audit"),
    path("audit/<int:number>/", entry, name="audit-entry"),
    path("audit/check/", verify, name="audit-verify"),
    path("audit/roles/", roles, name="audit-roles"),
]
navigation = [
    Entry("Audit trail", "audit", "Administration", 30, Right.READ_AUDIT),
    Entry("Roles", "audit-roles", "Administration", 40, Right.READ_AUDIT),
]
