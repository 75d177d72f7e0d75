"""Pasting or uploading a credit committee's proposals."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.db.models import Count, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from committee.models import Agenda
from committee.operations import check_list
from committee.queries import read_list
from controls.access import Right, require
from controls.views.page_context import FORM, PageContext, page
from controls.views.record_form import text
from imports.reader import BadBook
from imports.reader.problems import Place, for_page
from norms.checks.committee import BadList
from ui.declarations import Entry
from ui.forms import WordField

MOST_BYTES = 5 * 1024**2
EARLIER_SHOWN = 50
EXAMPLE = "Application no\tBorrower\tAmount\tType\nAPP-2026-0101\tKaveri Mills\t25\tTerm loan"


class ListForm(forms.Form):
    pasted = forms.CharField(
        label="Paste the proposals",
        help_text="Copy the rows from Excel, with their headings.",
        required=False,
        strip=False,
        max_length=500_000,
        widget=forms.Textarea({"class": "code", "wrap": "off", "spellcheck": "false", "placeholder": EXAMPLE}),
    )
    file = forms.FileField(label="Or upload them", help_text="An Excel or CSV file.", required=False)
    unit = WordField(
        {"crore": "₹ crore", "lakh": "₹ lakh", "rupee": "Rupees"},
        label="Amounts are in",
        help_text="Unless a heading or a cell gives its own unit.",
    )
    title = text("Meeting", "Printed on the agenda note.")

    def clean(self) -> dict[str, Any]:
        typed = self.cleaned_data
        if not self.errors and bool(typed["pasted"].strip()) == bool(typed["file"]):
            self.add_error(
                "pasted", "Paste the proposals or upload a file" + ", but not both" * bool(typed["file"]) + "."
            )
        if typed.get("file") and typed["file"].size > MOST_BYTES:
            self.add_error("file", "This file is over 5 MB, which is too large for a list of proposals.")
        return typed


def _checked(viewer: PageContext, typed: dict[str, Any]) -> Agenda:
    file = typed["file"]
    with TemporaryDirectory(prefix="headroom-list-") as folder:
        (kept := Path(folder, "list")).write_bytes(file.read() if file else typed["pasted"].encode())
        found = read_list(viewer.lender, kept, file.name if file else "Your list", typed["unit"])
    about = {"title": typed["title"], "pasted": "" if file else typed["pasted"], "unit": typed["unit"]}
    said = {"warnings": [*map(for_page, found.warnings)], "notes": [*map(for_page, found.notes)]}
    try:
        return check_list(viewer.actor, viewer.lender, found.rows, **about, **said)
    except BadList as error:
        raise found.refusal(error) from error


def _faults(error: BadBook) -> list[str]:
    """There is only one file, so the faults need not name it."""
    lines = BadBook(each._replace(place=Place("")) for each in error.problems).lines(on_page=True)
    return [line[:1].upper() + line[1:] for line in lines]


@page(Right.READ_BOOK, FORM, today_only=True)
def new_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    agendas, faults = viewer.lender.agendas, []
    if request.method == "POST":
        require(viewer.actor, Right.CHECK)
        form = ListForm(request.POST, request.FILES)
        try:
            if form.is_valid():
                return redirect("agenda", _checked(viewer, form.cleaned_data).pk)
        except BadBook as error:
            faults = _faults(error)
    else:
        number = request.GET.get("from", "")
        earlier = agendas.filter(pk=int(number)) if number.isdecimal() and len(number) < 10 else agendas.none()
        form = ListForm(initial={**(earlier.values("pasted", "unit", "title").first() or {})})
    listed = agendas.select_related("officer").defer("pasted").order_by("-id")
    context = {
        "title": "Credit committee",
        "viewer": viewer,
        "form": form,
        "faults": faults,
        "earlier": listed.annotate(count=Count("items"), amount=Sum("items__alone__amount"))[:EARLIER_SHOWN],
    }
    return render(request, "committee/new_list.html", context)


urlpatterns = [path("committee/", new_list, name="committee")]
navigation = [Entry("Credit committee", "committee", "Sanction", 15, Right.READ_BOOK)]
