"""Merging two records into one party, and separating them again. Each record keeps its id and its rows."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from controls.access import Right
from controls.edits import Edit
from controls.errors import Conflict
from controls.views.editing import editing_page, version_seen
from controls.views.page_context import FORM, PageContext, page
from controls.views.rows import url_of
from groups.models import CounterpartyVersion
from groups.views.forms import FindingForm, MergeForm


@page(Right.CHANGE, FORM)
def merge(request: HttpRequest, viewer: PageContext, ref: str, undo: bool = False) -> HttpResponse:
    version = version_seen(request, viewer, CounterpartyVersion, ref)
    old = version.row
    kind = FindingForm if undo else MergeForm
    form = kind(request.POST if request.method == "POST" else None, initial={"effective": viewer.as_of})

    def edits() -> list[Edit]:
        if undo and not old.merged_into:
            raise Conflict("It has not been merged. If it shares a PAN with another borrower, correct the PAN.")
        return [Edit(old, old._replace(merged_into=form.cleaned_data.get("merged_into", "")), form.day(viewer.today))]

    title = "Undo a merge" if undo else "Merge a duplicate"
    context = {"kicker": f"{old.name} · {ref}", "title": title, "version": version, "cancel_url": url_of("party", ref)}
    return editing_page(request, viewer, form, edits, **context)


urlpatterns = [
    path("merge/<path:ref>/", merge, name="merge-party"),
    path("unmerge/<path:ref>/", merge, {"undo": True}, name="unmerge-party"),
]
