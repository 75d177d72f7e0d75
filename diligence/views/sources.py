"""Uploading GLEIF's relationship file, and asking for a search now."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from controls.access import Right
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from diligence.models import ParentFile
from diligence.operations.sources import ask_for_search, load_parents
from notation.printing import grouped


class ParentsForm(forms.Form):
    file = forms.FileField(
        label="Relationship file",
        help_text="The whole Level 2 relationship (RR) golden copy, as CSV or in its zip. It replaces the last one.",
    )


@page(Right.CHANGE, FORM, today_only=True)
def parents(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = ParentsForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        with refusals_shown(form):
            made = load_parents(viewer.actor, viewer.lender, form.cleaned_data["file"])
            counts = f"{grouped(made.relationships, 0)}. Borrowers with a parent in it: {grouped(made.matched, 0)}"
            messages.success(request, f"Relationships read: {counts}. A search has been asked for.")
            return redirect("suggestions")
    context = {
        "kicker": "Suggestions",
        "title": "Parents from GLEIF",
        "lede": "Get the file from gleif.org. Borrowers are matched by LEI, and no group changes until you confirm.",
        "form": form,
        "submit": "Upload",
        "cancel_url": reverse("suggestions"),
        "last": ParentFile.objects.filter(lender=viewer.lender).order_by("id").last(),
    }
    return render(request, "diligence/parents.html", context)


@page(Right.CHANGE, ("POST",), today_only=True)
def search_now(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    ask_for_search(viewer.actor, viewer.lender)
    messages.success(request, "A worker will search the book now. Open this page again in a moment.")
    return redirect("suggestions")


urlpatterns = [
    path("suggestions/gleif/", parents, name="gleif"),
    path("suggestions/search/", search_now, name="search-suggestions"),
]
