"""The list of suggestions, and one with its evidence, to confirm or rebut."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import path, reverse
from django.utils.html import format_html, format_html_join

from controls.access import Right
from controls.edits import Edit
from controls.views.editing import editing_page
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import flag, text
from diligence import models
from diligence.operations import suggestions as decisions
from diligence.operations.searching import is_behind
from diligence.queries.suggestions import STATES, links_between, rebuttals_of, seal_of, suggestions_of
from diligence.search.leads import KINDS, STRENGTHS
from diligence.views.panels import first_open
from exposures.queries.book import ledger_around
from groups.views.forms import FindingForm
from groups.views.links import link_lines
from norms.book.vocabulary import STATUSES
from positions.queries import LivePositions
from ui.columns import EXPORTED_LABELS, WIDE_NUMERIC, CroreColumn, WordColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page
from ui.tabs import tabs

SHADES = {"open": "watch", "waiting": "watch", "decided": "good", "rebutted": "plain"}
WIDE = {"th": {"class": "wide-only"}, "td": {"class": "wide-only"}}


class SuggestionFilter(filters.FilterSet):
    q = Search("Either borrower", "one_name__icontains", "other_name__icontains", "one__iexact", "other__iexact")
    kind = one_of(KINDS, "Kind")
    strength = one_of(STRENGTHS, "Evidence")
    status = one_of(STATUSES, "If true")


class SuggestionTable(tables.Table):
    one_name = tables.Column("Borrowers and evidence")
    one = tables.Column("Id", visible=False)
    other_name = tables.Column("Other borrower", visible=False)
    other = tables.Column("Other id", visible=False)
    evidence = tables.Column("Clues", visible=False)
    kind = WordColumn(KINDS, attrs=WIDE)
    strength = tables.Column("Evidence", attrs=WIDE, initial_sort_descending=True)
    lost = CroreColumn("Headroom lost")
    headroom = CroreColumn("Headroom left", room=True, attrs=WIDE_NUMERIC)
    status = tables.Column("If true")

    export_headings = {"one_name": "Parties and evidence", "other_name": "Other party"}

    def render_one_name(self, record: Any) -> str:
        clues = format_html_join("", "<small>{}</small>", ((each,) for each in record.evidence[:3]))
        return format_html('<a href="{}">{}</a>{}', reverse("suggestion", args=[record.pk]), record, clues)

    def render_status(self, record: Any) -> str:
        return render_to_string("diligence/if_true.html", {"suggestion": record})

    def value_status(self, value: str) -> str:
        return EXPORTED_LABELS.get(value, STATUSES[value])

    def value_one_name(self, value: str) -> str:
        return value

    def value_evidence(self, value: list[str]) -> str:
        return " ".join(value)

    def render_strength(self, value: int) -> str:
        return STRENGTHS[value]


class RebutForm(forms.Form):
    reason = text("Why it is not so", "It comes back only if new evidence is found.", required=True, length=1000)
    seen = forms.CharField(widget=forms.HiddenInput)


class ConfirmForm(FindingForm):
    way = forms.ChoiceField(label="What is true", widget=forms.RadioSelect)
    suspected = flag("Only suspected", "For a link. It joins no groups, and a check warns where it would matter.")
    group = text("Name of the new group", "Only if you declare one.")


@page(Right.READ_BOOK, today_only=True)
def suggestions(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    shown = tabs(request, {state: label for state, label in STATES.items() if state != "decided"})
    found = SuggestionFilter(request.GET, suggestions_of(viewer.lender).filter(state=shown.current))
    empty = "Directors, promoters, addresses, CINs and LEIs give a search more to go on."
    table = SuggestionTable(found.qs)
    listing = Listing(request, table, "suggestion", "suggestions", empty * (shown.current == "open"), found.form)
    search = models.Search.objects.filter(lender=viewer.lender).first() or models.Search(lender=viewer.lender)
    context = {"viewer": viewer, "tabs": shown, "search": search, "behind": is_behind(search)}
    return list_page(listing, context, "diligence/suggestions.html")


@page(Right.READ_BOOK, today_only=True)
def suggestion(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    found = get_object_or_404(suggestions_of(viewer.lender), pk=pk)
    return _shown(request, viewer, found, RebutForm(initial={"seen": seal_of(found)}))


def _shown(request: HttpRequest, viewer: PageContext, found: Any, form: RebutForm) -> HttpResponse:
    around = LivePositions(viewer.lender, ledger_around(viewer.lender, viewer.today, [found.one, found.other]))
    ledger, ids = around.ledger, (found.one, found.other)
    context = {
        "viewer": viewer,
        "kicker": f"Suggested {found.kind}",
        "title": str(found),
        "suggestion": found,
        "state": (STATES[found.state], SHADES[found.state]),
        "strength": STRENGTHS[found.strength],
        "sides": [
            (ledger.parties.records.get(id_), around.party(id_), [around.group(each) for each in ledger.groups_of(id_)])
            for id_ in ids
        ],
        "links": link_lines(viewer, links_between(viewer.lender, viewer.today, *map(ledger.parties.ids_of, ids))),
        "rebuttals": (rebuttals := list(rebuttals_of(found))),
        "clues": [
            (words, bool(rebuttals) and key not in rebuttals[0].keys)
            for key, words in zip(found.keys, found.evidence, strict=True)
        ],
        "related": first_open(suggestions_of(viewer.lender, found.circle).exclude(pk=found.pk)),
        "form": form,
    }
    return render(request, "diligence/suggestion.html", context)


@page(Right.CHANGE, ("POST",), today_only=True)
def rebut(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    found, form = get_object_or_404(suggestions_of(viewer.lender), pk=pk), RebutForm(request.POST)
    if form.is_valid():
        with refusals_shown(form):
            waiting = decisions.rebut(viewer.actor, found, **form.cleaned_data)
            more = " The suspected link stays until a different risk user approves." * bool(waiting)
            messages.success(request, f"They are recorded as not connected.{more}")
            return redirect("suggestions")
    # The page now shows the current evidence.
    form.data = {"reason": request.POST.get("reason", ""), "seen": seal_of(found)}
    return _shown(request, viewer, found, form)


@page(Right.CHANGE, FORM, today_only=True)
def confirm(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    found = get_object_or_404(suggestions_of(viewer.lender), pk=pk)
    ways = decisions.ways_to_confirm(found)
    initial = {"effective": viewer.today, "way": next(iter(ways)), "why": " ".join(found.evidence)[:1000]}
    form = ConfirmForm(request.POST if request.method == "POST" else None, initial=initial)
    form.fields["way"].choices = [(key, way.label) for key, way in ways.items()]  # type: ignore[attr-defined]
    if found.kind == "duplicate":
        del form.fields["suspected"], form.fields["group"]

    def edits() -> list[Edit]:
        typed = form.cleaned_data
        extras = {name: typed[name] for name in ("group", "suspected") if name in typed}
        return decisions.edits_to_confirm(
            found, decisions.Decision(typed["way"], typed["why"], form.day(viewer.today), **extras)
        )

    def make(asked: list[Edit], why: str) -> object:
        return decisions.confirm(viewer.actor, found, asked, why)

    context = {"kicker": str(found), "title": f"Confirm a {found.kind}", "cancel_url": reverse("suggestion", args=[pk])}
    return editing_page(request, viewer, form, edits, make, **context)


urlpatterns = [
    path("suggestions/", suggestions, name="suggestions"),
    path("suggestions/<int:pk>/", suggestion, name="suggestion"),
    path("suggestions/<int:pk>/confirm/", confirm, name="confirm-suggestion"),
    path("suggestions/<int:pk>/rebut/", rebut, name="rebut-suggestion"),
]
navigation = [Entry("Suggestions", "suggestions", "Book", 50, Right.READ_BOOK)]
