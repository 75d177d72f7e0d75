"""Reports that have been signed off."""

from collections.abc import Iterable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from controls.access import Right
from controls.views.page_context import PageContext, page
from reports.formats.files import FORMATS, file_response
from reports.formats.setting import set_report
from reports.models import SignedReport
from reports.operations import DIFFERENCES_KEPT
from reports.queries.editions import STANDINGS, faults_of, flagged, standing_of
from ui.declarations import Panel

SHADES = {"stands": "good", "changed": "warn", "checking": "plain"}


def with_standing(reports: Iterable[SignedReport]) -> list[tuple[SignedReport, str, str]]:
    return [(each, STANDINGS[standing := standing_of(each)], SHADES[standing]) for each in reports]


@page(Right.READ_POSITIONS, today_only=True)
def signed_report(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    signed = get_object_or_404(SignedReport, pk=pk, lender__in=viewer.actor.lenders)
    if format_ := request.GET.get("format"):
        if format_ not in FORMATS:
            raise Http404("A report is a pdf, xlsx or json file.")
        return file_response(signed.document, format_, signed.file(format_))
    context = {
        "title": signed.title,
        "signed": signed,
        "standing": standing_of(signed),
        "faults": list(faults_of(signed)),
        "cut": len(signed.review.differences) == DIFFERENCES_KEPT,
        "report": set_report(signed.document),
        "frozen": True,
    }
    return render(request, "reports/signed.html", context)


def _corrected(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    found = with_standing(flagged(viewer.lender))
    return {"signed": found} if found else None


urlpatterns = [path("reports/signed/<int:pk>/", signed_report, name="signed-report")]
panels = [Panel("work", "reports/corrected.html", _corrected)]
