"""Reviews of economic interdependence: who is due one, recording it, and those on record."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right
from controls.views.filters import Search
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import url_of
from diligence.models import Review
from diligence.operations.reviews import record_review
from diligence.queries.reviews import reviews_due
from exposures.views.figures import figures_of
from groups.queries.parties import party_names
from groups.views.naming import name_in, name_parties, settle_parties
from norms.groups.interdependence import ANSWERS, TESTS, Finding, due_on
from ui.columns import NUMERIC, CroreColumn, DayColumn
from ui.declarations import Entry
from ui.figures import share
from ui.forms import DayField, PickerField, WordField
from ui.lists import Listing, list_page
from ui.tabs import tabs


class DueLine(NamedTuple):
    id: str
    name: str
    exposure: Decimal
    share: str
    last: date | None


class DueTable(tables.Table):
    name = tables.Column("Borrower", linkify=lambda record: url_of("party", record.id))
    id = tables.Column(visible=False)
    exposure = CroreColumn()
    share = tables.Column("Of capital", order_by="exposure", attrs=NUMERIC)
    last = DayColumn("Last reviewed", default="Never", orderable=False)
    action = tables.Column(
        "Next step",
        empty_values=(),
        orderable=False,
        exclude_from_export=True,
        linkify=lambda record: adding(record.id),
    )

    export_headings = {"name": "Party"}

    def render_action(self) -> str:
        return "Record a review"


class ReviewFilter(filters.FilterSet):
    q = Search("Borrower", "party__icontains", "counterparty_id__iexact")


class ReviewTable(tables.Table):
    party = tables.Column("Borrower", linkify=("review", [tables.A("pk")]))
    counterparty_id = tables.Column(visible=False)
    reviewed_on = DayColumn("Reviewed")
    found_dependence = tables.Column("Found", orderable=False)
    note = tables.Column("Looked at")
    made_by = tables.Column("By")

    export_headings = {"party": "Party"}

    def render_found_dependence(self, value: bool) -> str:
        return "Dependence" if value else "None"


class ReviewForm(forms.Form):
    counterparty_id = PickerField(label="Borrower reviewed")
    reviewed_on = DayField(label="Reviewed on")
    note = text("What was looked at", "Such as its audited accounts.", required=True, length=1000)

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for test in TESTS:
            self.fields[test] = WordField({"": "Choose", **ANSWERS}, label="Answer")
            self.fields[f"{test}_party"] = PickerField(label="Other borrower, if yes", required=False)

    def questions(self) -> list[tuple[str, forms.BoundField, forms.BoundField]]:
        return [(words, self[test], self[f"{test}_party"]) for test, words in TESTS.items()]


def adding(party: str) -> str:
    return f"{reverse('add-review')}?{urlencode({'counterparty_id': party})}"


@page(Right.READ_BOOK, today_only=True)
def reviews(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    shown, figures = tabs(request, {"due": "Due", "recorded": "On record"}), figures_of(request, viewer)
    rule = figures.terms.rules.applying("group.review_percent")
    if shown.current == "due":
        base = figures.terms.capital.base
        lines = [
            DueLine(each.id, each.name, each.sums.exposure, share(each.sums.exposure, base), last)
            for each, last in reviews_due(figures)
        ]
        empty = (
            "Every large borrower was reviewed within the last year."
            if rule
            else "You may still record a review of any borrower."
        )
        table = DueTable(lines, exclude=["action"] * (not viewer.may["change"]))
        listing = Listing(request, table, "review due", "reviews due", empty)
    else:
        rows = Review.objects.filter(lender=viewer.lender).annotate(party=name_in(viewer, "counterparty_id"))
        found = ReviewFilter(request.GET, rows)
        listing = Listing(request, ReviewTable(found.qs), "review", "reviews", "None is recorded yet.", found.form)
    context = {
        "title": "Reviews of interdependence",
        "tabs": shown,
        "rule": rule,
        "base_name": figures.terms.rules.base_name,
        "actions": [("Record a review", reverse("add-review"))] * viewer.may["change"],
    }
    return list_page(listing, context, "diligence/reviews.html")


@page(Right.CHANGE, FORM, today_only=True)
def add_review(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    initial = {"reviewed_on": viewer.today, "counterparty_id": request.GET.get("counterparty_id", "")}
    form = ReviewForm(request.POST if request.method == "POST" else None, initial=initial)
    name_parties(viewer, form)
    if form.is_valid():
        with refusals_shown(form):
            settle_parties(viewer, form)
            typed = form.cleaned_data
            findings = [Finding(test, typed[test], typed[f"{test}_party"]) for test in TESTS]
            party, day = typed["counterparty_id"], typed["reviewed_on"]
            made = record_review(viewer.actor, viewer.lender, party, day, findings, typed["note"])
            messages.success(request, "The review has been recorded.")
            return redirect("review", made.pk)
    return render(request, "diligence/review_form.html", {"title": "Record a review of interdependence", "form": form})


@page(Right.READ_BOOK, today_only=True)
def review(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    found = get_object_or_404(Review, lender=viewer.lender, pk=pk)
    names = party_names(
        viewer.lender, viewer.today, [found.counterparty_id, *(each.other_id for each in found.findings)]
    )
    context = {
        "kicker": "Review of interdependence",
        "title": names[found.counterparty_id],
        "review": found,
        "due_on": due_on(found.reviewed_on),
        "findings": [(TESTS[test], ANSWERS[answer], other, names[other]) for test, answer, other in found.findings],
        "actions": [("Open the borrower", f"{url_of('party', found.counterparty_id)}?tab=connections")],
    }
    return render(request, "diligence/review.html", context)


urlpatterns = [
    path("reviews/", reviews, name="reviews"),
    path("reviews/new/", add_review, name="add-review"),
    path("reviews/<int:pk>/", review, name="review"),
]
navigation = [Entry("Reviews", "reviews", "Book", 60, Right.READ_BOOK)]
