"""A user's alerts, and their choice of them."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.conf import settings
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.html import format_html

from alerts.kinds import KINDS, LABELS
from alerts.models import Alert
from alerts.operations.choosing import choose, mark_read
from alerts.queries import Inbox, unsent
from controls.access import Right
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page, page_context_of, refusals_shown, turn_to
from ui.columns import DayColumn, StatusColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page

SHADES = {
    "cured": "good",
    "no_limits": "bad",
} | dict.fromkeys(("hold_expiring", "hold_restored", "book_stale", "referred", "report_due"), "watch")
MOST_COUNTED = 999


class AlertFilter(filters.FilterSet):
    q = Search("Text", "title__icontains", "text__icontains")
    kind = one_of(LABELS, "Kind")
    state = one_of({"unread": "Unread"}, "Read or not", method="only_unread")

    inbox: Inbox

    def only_unread(self, rows: QuerySet[Alert], name: str, value: str) -> QuerySet[Alert]:
        return rows & self.inbox.unread()


class AlertTable(tables.Table):
    title = tables.Column("Alert", orderable=False)
    text = tables.Column(visible=False)
    kind = StatusColumn(LABELS, SHADES)
    raised_at = DayColumn(
        "When", order_by="id", attrs={"th": {"class": "wide-only"}, "td": {"class": "wide-only nowrap"}}
    )

    inbox: Inbox

    def render_title(self, record: Alert) -> str:
        link = '<a href="{}"><b>{}</b></a> <span class="badge">New</span>'
        link = link if self.inbox.is_unread(record) else '<a href="{}">{}</a>'
        return format_html(link + "<small>{}</small>", record.path, record.title, record.text)

    def value_title(self, value: str) -> str:
        return value


class ReadForm(forms.Form):
    up_to = forms.IntegerField(min_value=0, max_value=2**62)


@page(Right.READ_POSITIONS, FORM, today_only=True)
def alert_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    if request.method == "POST":
        if (form := ReadForm(request.POST)).is_valid():
            mark_read(viewer.actor, viewer.lender, form.cleaned_data["up_to"])
        return redirect("alerts")
    inbox = Inbox.of(viewer.actor, viewer.lender)
    found = AlertFilter(request.GET, inbox.alerts())
    found.inbox = inbox
    table = AlertTable(found.qs)
    table.inbox = inbox
    empty = "You will be told here when a position changes status, and when something needs you."
    listing = Listing(request, table, "alert", "alerts", empty, found.form)
    return list_page(listing, {"newest_unread": inbox.unread().first()}, "alerts/list.html")


@page(Right.READ_POSITIONS)
def open_alert(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    """The target of a mail's link. It first switches to the alert's lender, since two lenders may use one id."""
    alert = get_object_or_404(Alert, pk=pk, lender__in=viewer.actor.lenders)
    turn_to(request, alert.lender)
    return redirect(alert.path)


class ChoicesForm(forms.Form):
    address = forms.EmailField(
        label="Your email address",
        required=False,
        max_length=254,
        help_text="It is used for all your lenders. Leave blank to get no mail.",
    )
    shown = forms.MultipleChoiceField(label="In Headroom", choices=list(LABELS.items()), required=False)
    mailed = forms.MultipleChoiceField(label="By mail", choices=list(LABELS.items()), required=False)


@page(Right.READ_POSITIONS, FORM, today_only=True)
def choices(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    inbox = Inbox.of(viewer.actor, viewer.lender)
    initial = {"address": inbox.user.email, "shown": inbox.shown, "mailed": inbox.mailed}
    form = ChoicesForm(request.POST if request.method == "POST" else None, initial=initial)
    if form.is_valid():
        with refusals_shown(form):
            choose(viewer.actor, viewer.lender, **form.cleaned_data)
            messages.success(request, "Your choices are saved.")
            return redirect("alerts")
    context: dict[str, Any] = {
        "kicker": viewer.lender.name,
        "title": "Choose your alerts",
        "lede": "Your role can receive these alerts. If there are many at once, they come in a single mail.",
        "form": form,
        "kinds": {name: KINDS[name] for name in inbox.allowed},
        "has_mail": bool(settings.EMAIL_HOST),
        "held_up": unsent().filter(user=inbox.user, failures__gt=0).exists(),
        "cancel_url": reverse("alerts"),
    }
    return render(request, "alerts/choices.html", context)


def unread_count(request: HttpRequest) -> int:
    viewer = page_context_of(request)
    return Inbox.of(viewer.actor, viewer.lender).unread()[:MOST_COUNTED].count() if viewer else 0


urlpatterns = [
    path("alerts/", alert_list, name="alerts"),
    path("alerts/choices/", choices, name="alert-choices"),
    path("alerts/<int:pk>/", open_alert, name="alert"),
]
navigation = [Entry("Alerts", "alerts", "To do", 30, Right.READ_POSITIONS, unread_count)]
