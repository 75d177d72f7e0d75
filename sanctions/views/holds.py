"""Holds: the list, and one hold with all that can be done to it."""

from datetime import timedelta
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db.models import Case, F, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path

from accounts.views.audit import entry_changes
from controls.access import Right, require
from controls.errors import Invalid
from controls.models import AuditEntry
from controls.queries import settings_of
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import Event
from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.book.vocabulary import FACILITY_TYPES
from norms.serialise import doubt_from
from sanctions.models import LIVE, HeldOverDoubt, Hold
from sanctions.operations import holds
from sanctions.operations.held_doubts import Despite, material_doubts
from sanctions.queries.checks import unsaid_of
from sanctions.queries.holds import likely_matches, remaining
from sanctions.views.answers import items_in_words
from sanctions.views.proposal_forms import detail_field
from ui.columns import CroreColumn, DayColumn, StatusColumn
from ui.declarations import Entry
from ui.figures import with_unit
from ui.forms import AmountField, DayField
from ui.lists import Listing, list_page
from ui.tabs import tabs

STATES = dict(Hold.State.choices)
SHADES = {"held": "watch", "sanctioned": "good"}


class HoldFilter(filters.FilterSet):
    q = Search(
        "Reference, borrower or officer",
        "reference__icontains",
        "placing_check__name__icontains",
        "officer__username__iexact",
    )
    state = one_of(STATES, "State")


class HoldTable(tables.Table):
    reference = tables.Column(linkify=("hold", [tables.A("pk")]), attrs={"td": {"class": "nowrap"}})
    borrower = tables.Column("Borrower", accessor="placing_check__name")
    state = StatusColumn(STATES, SHADES)
    amount = CroreColumn()
    officer = tables.Column("Officer", accessor="officer__username")
    placed_at = DayColumn("Placed")
    expires = DayColumn()


@page(Right.READ_BOOK, today_only=True)
def hold_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = viewer.lender.holds.select_related("officer", "placing_check").defer("placing_check__answer")
    rows = rows.annotate(expires=Case(When(state=Hold.State.HELD, then="expires_on")))
    found = HoldFilter(request.GET, rows.order_by(F("ended_at").desc(nulls_first=True), "-id"))
    empty = "Run a check. When it fits, hold its headroom so that nobody else is promised it."
    listing = Listing(request, HoldTable(found.qs), "hold", "holds", empty, found.form)
    return list_page(listing, {"lede": "Headroom reserved for a proposal, until its facilities are booked."})


class ReleaseForm(forms.Form):
    reason = text("Why", length=1000)


class SanctionForm(forms.Form):
    reason = text("Why go ahead despite a doubt", "Only needed if a doubt has arisen since it was placed.", length=1000)


class ExtendForm(forms.Form):
    expires_on = DayField(label="It then expires on")


def _offered(request: HttpRequest, viewer: PageContext, hold: Hold, matches: list[Facility]) -> dict[str, forms.Form]:
    action = request.POST.get("action")

    def made(name: str, kind: type[forms.Form] = forms.Form, **initial: Any) -> forms.Form:
        return kind(request.POST if name == action else None, initial=initial)

    later = hold.expires_on + timedelta(settings_of(viewer.lender).hold_days)
    offered = {
        "sanction": made("sanction", SanctionForm),
        "release": made("release", ReleaseForm),
        "reduce": made("reduce"),
    }
    offered |= {"extend": made("extend", ExtendForm, expires_on=later), "match": made("match")}
    items = hold.proposal.items
    for column in unsaid_of(hold) if hold.state == Hold.State.HELD else ():
        field = offered["sanction"].fields[column] = detail_field(viewer.lender, column)
        field.required, field.help_text = True, "A Board limit set since the hold was placed turns on this."
    for number, item in enumerate(items, 1):
        label = f"Item {number}" if len(items) > 1 else "New amount"
        offered["reduce"].fields[f"amount_{number}"] = AmountField(label=label, positive=True, initial=item.amount)
    choices = [
        (
            f"{each.source}\t{each.facility_id}",
            f"{each.facility_id}: {FACILITY_TYPES[each.type]}, {with_unit(each.outstanding)}, from {each.source}",
        )
        for each in matches
    ]
    offered["match"].fields["facility"] = forms.ChoiceField(
        choices=choices, widget=forms.RadioSelect, label="Likeliest first"
    )
    return offered


def _act(request: HttpRequest, viewer: PageContext, hold: Hold, action: str, typed: dict[str, Any]) -> HttpResponse:
    actor = viewer.actor
    if action == "sanction":
        try:
            holds.sanction_hold(actor, hold, Despite(typed.pop("reason"), on_page=True), typed)
        except holds.DoesNotFit as refusal:
            if refusal.objection:
                raise Invalid({"reason": refusal.objection}) from refusal
            messages.error(request, f"{hold.reference} was not sanctioned, and is still held. This is the answer now.")
            return redirect("kept-check", refusal.check.pk)
    elif action == "release":
        holds.release_hold(actor, hold, typed["reason"])
    elif action == "extend":
        holds.extend_hold(actor, hold, typed["expires_on"])
    elif action == "reduce":
        holds.reduce_hold(actor, hold, list(typed.values()))
    else:
        holds.match_hold(actor, hold, *typed["facility"].split("\t", 1))
    done = {
        "sanction": "sanctioned",
        "release": "released",
        "extend": "extended",
        "reduce": "reduced",
        "match": "matched",
    }
    messages.success(request, f"The hold has been {done[action]}.")
    return redirect("hold", hold.pk)


def _history(hold: Hold) -> list[Event]:
    entries = AuditEntry.objects.filter(
        lender=hold.lender, at__gte=hold.placed_at, action__startswith="hold.", subject=hold.reference
    )
    return [
        Event(
            each.action.removeprefix("hold.").replace("_", " ").capitalize(),
            each.at,
            each.actor,
            each.reason,
            entry_changes(each),
        )
        for each in entries
    ]


@page(Right.READ_BOOK, FORM, today_only=True)
def hold_page(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    hold, action = get_object_or_404(viewer.lender.holds, pk=pk), request.POST.get("action", "")
    if request.method == "POST":
        require(viewer.actor, Right.HOLD)
    live = hold.state in LIVE
    mine = live and viewer.may["hold" if hold.officer == viewer.actor.user else "any_hold"]
    matches = likely_matches(hold) if live else []
    offered = _offered(request, viewer, hold, matches)
    if action in offered and offered[action].is_valid():
        with refusals_shown(offered[action]):
            return _act(request, viewer, hold, action, offered[action].cleaned_data)
    shown = tabs(request, {"hold": "The hold", "history": "History"})
    context = {
        "kicker": f"Hold {hold.reference}",
        "title": hold.placing_check.name,
        "hold": hold,
        "shade": SHADES.get(hold.state, "plain"),
        "tabs": shown,
        "left": sum((item.amount for item in remaining(hold)), ZERO) if live else ZERO,
        "items": items_in_words(hold.proposal, hold.placing_check.answer),
        "forms": offered if mine else None,
        "refusals": () if mine or action not in offered else offered[action].non_field_errors(),
        "matches": matches,
        "doubts": [doubt_from(each) for each in material_doubts(hold.sanction_check or hold.placing_check)],
        "held_over": HeldOverDoubt.objects.filter(asked_on__in=[hold.placing_check_id, hold.sanction_check_id]),
        "history": _history(hold) if shown.current == "history" else (),
    }
    return render(request, "sanctions/hold.html", context)


urlpatterns = [path("holds/", hold_list, name="holds"), path("holds/<int:pk>/", hold_page, name="hold")]
navigation = [Entry("Holds", "holds", "Sanction", 20, Right.READ_BOOK)]
