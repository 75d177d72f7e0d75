"""Requests that wait for a second risk user, and those already decided."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.http import urlencode

from controls import approvals
from controls.access import Right, require
from controls.editor import editor
from controls.edits import Edit, edits_from
from controls.models import Approval, SettingsVersion
from controls.views.editing import record_url
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page, page_context_of, refusals_shown
from ui.columns import DayColumn, StatusColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page

STATES = dict(Approval.State.choices)
SHADES = {"waiting": "watch", "approved": "good", "rejected": "bad"}
DECISIONS = {"approve": approvals.approve, "reject": approvals.reject, "withdraw": approvals.withdraw}


class ApprovalFilter(filters.FilterSet):
    q = Search("Request, reason or maker", "title__icontains", "reason__icontains", "requested_by__username__iexact")
    state = one_of(STATES, "Status")


class ApprovalTable(tables.Table):
    id = tables.Column("No.")
    title = tables.Column("Request", linkify=("approval", [tables.A("pk")]))
    state = StatusColumn(STATES, SHADES, verbose_name="Status")
    reason = tables.Column("Reason", default="")
    requested_by = tables.Column("Maker", accessor="requested_by__username")
    requested_at = DayColumn("Requested")
    decided_by = tables.Column("Checker", accessor="decided_by__username")
    note = tables.Column(visible=False)

    wide_only = ("id", "reason", "requested_at", "decided_by")
    export_headings = {
        "state": "State",
        "reason": "Why",
        "requested_by": "By",
        "requested_at": "Asked",
        "decided_by": "Decided by",
    }


class DecisionForm(forms.Form):
    note = forms.CharField(required=False, max_length=1000, help_text="Required if you reject it.")

    def clean(self) -> None:
        if self.data.get("decision") == "reject" and not self.cleaned_data.get("note"):
            self.add_error("note", "Say why, so that the maker can correct it.")


@page(Right.READ_BOOK, today_only=True)
def approval_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = viewer.lender.approvals.select_related("requested_by", "decided_by").defer("payload")
    found = ApprovalFilter(request.GET, rows.order_by(F("decided_at").desc(nulls_first=True), "-id"))
    empty = "Each upload and change waits here until a checker approves it."
    listing = Listing(request, ApprovalTable(found.qs), "request", "requests", empty, found.form)
    lede = "A checker approves each upload and change. The checker is any risk user other than the maker."
    off = "Maker and checker is off, so changes by risk staff take effect at once."
    return list_page(listing, {"title": "Approvals", "lede": lede if viewer.lender.second_approval else off})


def _edit_url(found: Approval, edits: list[Edit]) -> str:
    """The URL of the form that made the request, or "" if no single form made all of it."""
    if len(edits) != 1 or (edit := edits[0]).new is None:
        return ""
    if edit.model is SettingsVersion:
        url = reverse("own-rulebook" if edit.changes_rulebook and edit.new.rulebook_text else "change-settings")
    elif edit.model.table not in editor().forms:
        return ""
    elif edit.old is not None:
        url = reverse("change-record", args=[edit.model.table, edit.model.ref_of(edit.old)])
    else:
        url = (
            reverse("add-counterparty")
            if edit.model.table == "counterparties"
            else reverse("add-record", args=[edit.model.table])
        )
    return f"{url}?{urlencode({'request': str(found.pk), 'source': edit.source})}"


@page(Right.READ_BOOK, FORM, today_only=True)
def approval(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    found = get_object_or_404(viewer.lender.approvals, pk=pk)
    form = DecisionForm(request.POST if request.method == "POST" else None)
    if form.is_bound:
        require(viewer.actor, Right.PROPOSE_PARTY)
    if form.is_valid() and (decide := DECISIONS.get(request.POST.get("decision", ""))):
        with refusals_shown(form):
            decided = decide(viewer.actor, found, form.cleaned_data["note"])
            messages.success(request, f"The request has been {decided.state}.")
            return redirect("approval", pk)
        found.refresh_from_db()
    waiting, own = found.state == Approval.State.WAITING, found.requested_by == viewer.actor.user
    context: dict[str, Any] = {"viewer": viewer, "approval": found, "form": form, "waiting": waiting, "own": own}
    context |= {"kicker": f"Request {pk}", "title": found.title, "shade": SHADES.get(found.state, "plain")}
    if found.kind == "edits":
        edits = edits_from(found.payload)
        context |= (
            editor().preview_context(viewer.lender, edits) if waiting else editor().edits_context(viewer.lender, edits)
        )
        context["edit_url"] = _edit_url(found, edits)
        if (edits[0].old is not None or found.state == Approval.State.APPROVED) and (url := record_url(edits[0])):
            context["record_url"] = url
    return render(request, "controls/approval.html", context)


def _waiting(request: HttpRequest) -> int:
    viewer = page_context_of(request)
    if viewer is None or not viewer.may["approve"]:
        return 0
    return viewer.lender.approvals.filter(state=Approval.State.WAITING).exclude(requested_by=viewer.actor.user).count()


urlpatterns = [
    path("approvals/", approval_list, name="approvals"),
    path("approvals/<int:pk>/", approval, name="approval"),
]
navigation = [Entry("Approvals", "approvals", "To do", 10, Right.READ_BOOK, _waiting)]
