"""Holds: the list, and one hold with all that can be done to it."""

from contextlib import suppress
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

from accounts.trail_words import entry_changes
from controls.access import Right, require
from controls.errors import Invalid, Refused
from controls.models import AuditEntry
from controls.queries import settings_of
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, LENDER, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import Event
from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.book.vocabulary import FACILITY_TYPES
from norms.errors import CannotCalculate
from norms.serialise import doubt_from
from sanctions.models import LIVE, HeldOverDoubt, Hold
from sanctions.operations import holds
from sanctions.operations.held_doubts import Despite, material_doubts
from sanctions.queries.checks import available_beside, unsaid_of
from sanctions.queries.holds import likely_matches, remaining
from sanctions.views.answers import STATES, items_in_words
from sanctions.views.proposal_forms import detail_field
from ui.columns import CroreColumn, DayColumn, StatusColumn
from ui.declarations import Entry
from ui.figures import with_unit
from ui.forms import AmountField, DayField
from ui.lists import Listing, list_page
from ui.tabs import tabs

# The page's forms send this. A program's post, which has never had it, takes effect at once.
EFFECT_FIRST = "effect_first"
SHADES = {"held": "watch", "sanctioned": "good"}


class HoldFilter(filters.FilterSet):
    q = Search(
        "Reference, borrower or officer",
        "reference__icontains",
        "placing_check__name__icontains",
        "officer__username__iexact",
    )
    state = one_of(STATES, "Status")


class HoldTable(tables.Table):
    reference = tables.Column(linkify=("hold", [tables.A("pk")]), attrs={"td": {"class": "nowrap"}})
    borrower = tables.Column("Borrower", accessor="placing_check__name")
    state = StatusColumn(STATES, SHADES, verbose_name="Status", accessor="status")
    amount = CroreColumn()
    officer = tables.Column("Officer", accessor="officer__username")
    placed_at = DayColumn("Reserved on")
    expires = DayColumn()
    authority = tables.Column("Sanctioned by", visible=False)
    sanctioned_on = DayColumn("Sanctioned on", visible=False)
    sanction_reference = tables.Column("Sanction reference", visible=False)

    wide_only = ("officer", "placed_at", "expires")
    export_headings = {"state": "State", "placed_at": "Placed"}
    export_name = "holds"


@page(Right.READ_BOOK, today_only=True)
def hold_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = viewer.lender.holds.select_related("officer", "placing_check").defer("placing_check__answer")
    rows = rows.annotate(status=F("state"), expires=Case(When(state=Hold.State.HELD, then="expires_on")))
    found = HoldFilter(request.GET, rows.order_by(F("ended_at").desc(nulls_first=True), "-id"))
    empty = "When a proposal is within limits, reserve its headroom so that no other proposal can use it."
    listing = Listing(request, HoldTable(found.qs), "reservation", "reservations", empty, found.form)
    return list_page(listing, {"lede": "Headroom is reserved for a proposal until its loan is uploaded."})


class ReleaseForm(forms.Form):
    reason = text("Reason", length=1000)


class SanctionForm(forms.Form):
    authority = text("Sanctioned by", "Such as the Credit Committee.", required=True)
    sanctioned_on = DayField(label="Date of sanction")
    sanction_reference = text("Minute or letter number", required=True)


class ExtendForm(forms.Form):
    expires_on = DayField(label="New expiry date")


def _offered(request: HttpRequest, viewer: PageContext, hold: Hold, matches: list[Facility]) -> dict[str, forms.Form]:
    action = request.POST.get("action")

    def made(name: str, kind: type[forms.Form] = forms.Form, **initial: Any) -> forms.Form:
        return kind(request.POST if name == action else None, initial=initial)

    later = hold.expires_on + timedelta(settings_of(viewer.lender).hold_days)
    offered = {
        "sanction": made("sanction", SanctionForm, sanctioned_on=viewer.today),
        "release": made("release", ReleaseForm),
        "reduce": made("reduce"),
    }
    offered |= {"extend": made("extend", ExtendForm, expires_on=later), "match": made("match")}
    items = hold.proposal.items
    if action == "sanction":
        # A program that knows none of these fields sends none, and may leave them out as it can in the API.
        for name in holds.Sanction._fields if request.POST.keys().isdisjoint(holds.Sanction._fields) else ():
            offered["sanction"].fields[name].required = False
        offered["sanction"].fields["reason"] = text(
            "Why go ahead despite a doubt", "Only if there is one.", length=1000
        )
    for column in unsaid_of(hold) if hold.state == Hold.State.HELD else ():
        field = offered["sanction"].fields[column] = detail_field(viewer.lender, column)
        field.required, field.help_text = True, "A Board limit that was set after this reservation depends on it."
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
        choices=choices, widget=forms.RadioSelect, label="The most likely comes first"
    )
    return offered


def _act(request: HttpRequest, viewer: PageContext, hold: Hold, action: str, typed: dict[str, Any]) -> HttpResponse:
    actor = viewer.actor
    if action == "sanction":
        try:
            sanction = holds.Sanction(*map(typed.pop, holds.Sanction._fields))
            holds.sanction_hold(actor, hold, Despite(typed.pop("reason"), on_page=True), typed, sanction)
        except holds.DoesNotFit as refusal:
            if refusal.objection:
                raise Invalid({"reason": refusal.objection}) from refusal
            messages.error(
                request, f"{hold.reference} was not sanctioned, and stays reserved. The new answer is below."
            )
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
    messages.success(request, f"The reservation has been {done[action]}.")
    return redirect("hold", hold.pk)


def _effect(request: HttpRequest, hold: Hold, action: str, typed: dict[str, Any]) -> HttpResponse:
    """Neither a reduction nor a release can be undone, so each is shown first."""
    kept = holds.reduced(hold, list(typed.values())).items if action == "reduce" else ()
    amount, available = sum((item.amount for item in kept), ZERO), []
    with suppress(CannotCalculate, Refused):
        available = [available_beside(hold, items) for items in (hold.proposal.items, kept)]
    context = {
        "kicker": f"Reservation {hold.reference} · {hold.placing_check.name}",
        "title": f"{action.capitalize()} this reservation?",
        "hold": hold,
        "action": action,
        "amount": amount,
        "freed": hold.amount - amount,
        "available": available,
        "typed": [
            each for each in request.POST.items() if each[0] not in ("csrfmiddlewaretoken", LENDER, EFFECT_FIRST)
        ],
    }
    return render(request, "sanctions/hold_effect.html", context)


def _history(hold: Hold) -> list[Event]:
    entries = AuditEntry.objects.filter(
        lender=hold.lender, at__gte=hold.placed_at, action__startswith="hold.", subject=hold.reference
    )
    return [
        Event(
            each.action.removeprefix("hold.").replace("placed", "reserved").replace("_", " ").capitalize(),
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
            if action in ("reduce", "release") and mine and EFFECT_FIRST in request.POST:
                return _effect(request, hold, action, offered[action].cleaned_data)
            return _act(request, viewer, hold, action, offered[action].cleaned_data)
    shown = tabs(request, {"hold": "The reservation", "history": "History"})
    context = {
        "kicker": f"Reservation {hold.reference}",
        "title": hold.placing_check.name,
        "hold": hold,
        "state": STATES[hold.state],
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
navigation = [Entry("Reservations", "holds", "Sanction", 20, Right.READ_BOOK)]
