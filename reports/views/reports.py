"""Each report on the screen, as a file, and signed off."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right, require
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from norms.reports.disclosures import last_quarter_end, year_start
from reports.document import KINDS
from reports.formats.data import hash_of
from reports.formats.files import FORMATS, as_file, file_response
from reports.formats.setting import set_report
from reports.operations import get_report, sign_off
from reports.queries.duties import offers
from reports.queries.editions import signed_reports
from reports.views.signed import with_standing
from ui.declarations import Entry

ABOUT = {
    "board-pack": "A one-page summary, then the year’s trend, breaches and actions, referrals, what is "
    "coming, the largest exposures, exemptions, sectors, concentration and investments.",
    "large-exposures": "For RBI: the largest exposures, all large ones, those that are large before offsets, and "
    "large exempt amounts.",
    "notes": "For the annual accounts, with the previous year: limits exceeded, real estate, capital market, "
    "intra-group exposure, concentration, sectors and related parties.",
    "crilc": "For RBI’s Central Repository of Information on Large Credits: what each large borrower owes and may "
    "draw, with its PAN and asset class.",
    "within-by-cover": "For RBI: borrowers and groups that would exceed a limit without their cash margins, "
    "guarantees or swaps.",
    "capital-adequacy": "Capital against risk-weighted assets and RBI’s minimums, with the working. A primary "
    "dealer’s follows Annex II of its directions, and includes market risk.",
    "related-parties": "Every related party with its facilities, and the year’s lending to them so far.",
}


class SignOffForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    note = forms.CharField(
        label="Note", required=False, max_length=2000, help_text="Such as the meeting that it is for."
    )


def _usual_dates(today: date) -> dict[date, str]:
    ends = {
        today.replace(day=1) - timedelta(1): "Month-end",
        last_quarter_end(today): "Quarter-end",
        year_start(today) - timedelta(1): "Year-end",
    }
    return {today: "Today", **ends}


def _dating(viewer: PageContext) -> str:
    return urlencode(
        {"as_of": viewer.as_of.isoformat(), **({"known_at": viewer.known_at.isoformat()} if viewer.known_at else {})}
    )


@page(Right.READ_POSITIONS)
def reports(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    context = {
        "title": "Reports",
        "viewer": viewer,
        "offers": [(each, ABOUT[each.report]) for each in offers(viewer.lender, viewer.as_of, viewer.known_at)],
        "dates": _usual_dates(viewer.today).items(),
        "dating": _dating(viewer),
        "signed": with_standing(signed_reports().filter(lender=viewer.lender)),
    }
    return render(request, "reports/list.html", context)


@page(Right.READ_POSITIONS, FORM)
def report(request: HttpRequest, viewer: PageContext, kind: str) -> HttpResponse:
    asked = (viewer.actor, viewer.lender, kind, viewer.as_of, viewer.known_at)
    format_ = request.GET.get("format", "")
    if format_ not in ("", *FORMATS):
        raise Http404("A report is a pdf, xlsx or json file.")
    form = SignOffForm(request.POST if request.method == "POST" else None)
    if request.method == "POST" and (signed := _signed(form, asked)):
        messages.success(request, "Signed off. These files will never change.")
        return redirect("signed-report", signed)
    document = get_report(*asked)
    context = {"title": KINDS[kind], "viewer": viewer, "here": f"{reverse(f'report-{kind}')}?{_dating(viewer)}"}
    if document is None:
        response = render(request, "reports/preparing.html", context | {"form": form}, status=202)
        response["Refresh"] = "5"
        return response
    if format_:
        return file_response(document, format_, as_file(document, format_))
    earlier = signed_reports().filter(lender=viewer.lender, kind=kind, as_of=viewer.as_of)
    digest = hash_of(document)
    context |= {
        "report": set_report(document),
        "sha256": digest,
        "form": form,
        "signed": with_standing(earlier),
        "may_sign": viewer.may["approve"]
        and viewer.as_of <= viewer.today
        and not earlier.filter(sha256=digest).exists(),
    }
    return render(request, "reports/report.html", context)


def _signed(form: SignOffForm, asked: tuple[Any, ...]) -> int | None:
    require(asked[0], Right.APPROVE)
    if form.is_valid():
        with refusals_shown(form):
            return sign_off(*asked, **form.cleaned_data).pk
    return None


urlpatterns = [
    path("reports/", reports, name="reports"),
    *(path(f"reports/{kind}/", report, {"kind": kind}, name=f"report-{kind}") for kind in KINDS),
]
navigation = [Entry("Reports", "reports", "Reports", 10, Right.READ_POSITIONS)]
