"""The audit trail."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from accounts.trail import entries_about_users_of
from controls import audit
from controls.access import Right
from controls.models import AuditEntry
from controls.views.filters import Search
from controls.views.page_context import PageContext, page
from controls.views.rows import changed_values, label_of
from ui.columns import DayColumn
from ui.declarations import Entry
from ui.forms import DayInput
from ui.lists import Listing, list_page


class AuditFilter(filters.FilterSet):
    q = Search("Subject, action or reason", "subject__icontains", "action__icontains", "reason__icontains")
    who = Search("Who", "actor__icontains")
    request_id = filters.CharFilter(label="Request id")
    first = filters.DateFilter("at", "date__gte", label="From", widget=DayInput)
    last = filters.DateFilter("at", "date__lte", label="To", widget=DayInput)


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


def _flat(value: Any, name: str = "") -> dict[str, str]:
    if isinstance(value, dict):
        parts = [(label_of(key), each) for key, each in value.items()]
    elif isinstance(value, list) and any(isinstance(each, dict | list) for each in value):
        parts = [(str(number), each) for number, each in enumerate(value, 1)]
    else:
        text = ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
        return {name or "Value": text}
    return {path: text for key, each in parts for path, text in _flat(each, f"{name} · {key}" if name else key).items()}


def entry_changes(found: AuditEntry) -> list[tuple[str, str, str]]:
    return changed_values(_flat(found.before), _flat(found.after))


@page(Right.READ_AUDIT)
def trail(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = AuditFilter(request.GET, _entries(viewer))
    empty = "Every change, approval and hold will be recorded here."
    table = AuditTable(found.qs)
    table.viewer = viewer
    listing = Listing(request, table, "entry", "entries", empty, found.form)
    return list_page(listing, {"title": "Audit trail", "head": audit.head()}, "accounts/audit.html")


@page(Right.READ_AUDIT)
def entry(request: HttpRequest, viewer: PageContext, number: int) -> HttpResponse:
    found = get_object_or_404(_entries(viewer), number=number)
    found.before, found.after = (_without_other_lenders(each, viewer) for each in (found.before, found.after))
    context = {
        "title": found.subject,
        "kicker": f"Audit entry {number}",
        "entry": found,
        "changes": entry_changes(found),
    }
    return render(request, "accounts/audit_entry.html", context)


urlpatterns = [path("audit/", trail, name="audit"), path("audit/<int:number>/", entry, name="audit-entry")]
navigation = [Entry("Audit trail", "audit", "Administration", 30, Right.READ_AUDIT)]
