"""Kept checks: the answer, what can be done with it, and its certificate."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right, require
from controls.models import Approval
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from norms.book.vocabulary import VERDICTS
from norms.doubts.wording import IN_DOUBT
from sanctions.models import Check, Referral
from sanctions.operations.checks import RESOLUTION_MONTHS, record_resolution, refer
from sanctions.operations.held_doubts import Despite, material_doubts
from sanctions.operations.holds import DoesNotFit, place_hold
from sanctions.queries.holds import hold_of
from sanctions.queries.resolutions import unused_resolution
from sanctions.views.answers import in_words, items_in_words, listed_checks, newcomers
from sanctions.views.certificate import certificate_of
from ui.columns import CroreColumn, DayColumn, StatusColumn
from ui.declarations import Entry, Panel
from ui.forms import DayField, WordField
from ui.lists import Listing, list_page
from ui.pdf import pdf_response


class CheckFilter(filters.FilterSet):
    q = Search(
        "Borrower, application or officer",
        "name__icontains",
        "reference__iexact",
        "counterparty_id__iexact",
        "officer__username__iexact",
    )
    verdict = one_of(VERDICTS, "Verdict")
    referred = one_of({"yes": "Referred", "no": "Not referred"}, "Referral", method="is_referred")

    def is_referred(self, rows: Any, name: str, value: str) -> Any:
        return rows.filter(referral__isnull=value == "no")


class CheckTable(tables.Table):
    id = tables.Column("No.")
    name = tables.Column("Borrower", linkify=("kept-check", [tables.A("pk")]))
    amount = CroreColumn()
    verdict = StatusColumn({**VERDICTS, IN_DOUBT: "In doubt"}, verbose_name="Verdict", accessor="status")
    officer = tables.Column(accessor="officer__username")
    made_at = DayColumn("When")

    wide_only = ("id", "officer", "made_at")


class HoldForm(forms.Form):
    reference = text(
        "Application number",
        "The reservation ends when a loan with this reference is uploaded.",
        required=True,
        length=100,
    )


class ReferralForm(forms.Form):
    note = text("Note for the Board", length=1000)


class ResolutionForm(forms.Form):
    decision = WordField({"agreed": "The Board approved it", "declined": "The Board declined it"}, label="Decision")
    resolution = text("Resolution", "Its number, date and reason.", required=True, length=1000)
    until = DayField(label="The higher limit ends on", required=False, help_text="Leave blank if it has no end date.")


ACTIONS: dict[str, type[forms.Form]] = {"hold": HoldForm, "refer": ReferralForm, "resolve": ResolutionForm}


@page(Right.READ_BOOK, today_only=True)
def check_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = CheckFilter(request.GET, listed_checks(viewer.lender).select_related("officer"))
    empty = "Nothing has been checked yet. Every check is kept here, with its answer."
    listing = Listing(request, CheckTable(found.qs), "check", "checks", empty, found.form)
    return list_page(
        listing, {"title": "Check history", "actions": [("New check", reverse("check"))] * viewer.may["check"]}
    )


def _act(request: HttpRequest, viewer: PageContext, kept: Check, action: str, typed: dict[str, Any]) -> HttpResponse:
    if action == "hold":
        try:
            despite = Despite(typed.get("reason", ""), on_page=True, seen=[d["id"] for d in material_doubts(kept)])
            hold, _ = place_hold(viewer.actor, viewer.lender, kept.proposal, typed["reference"], despite)
        except DoesNotFit as refusal:
            is_stated = refusal.check.verdict == "needs_board" and kept.proposal != refusal.check.proposal
            why = (
                "the Board’s resolution must first be recorded on a referral"
                if is_stated
                else "the position has changed since your check"
            )
            messages.error(request, f"Nothing was reserved, because {why}. The new answer is below.")
            return redirect("kept-check", refusal.check.pk)
        messages.success(request, "The headroom is reserved. Every later check counts it.")
        return redirect("hold", hold.pk)
    if action == "refer":
        refer(viewer.actor, kept, typed["note"])
        messages.success(request, "It has been referred to the Board. You will get an alert when the Board decides.")
    else:
        referral = get_object_or_404(Referral, referred=kept)
        record_resolution(
            viewer.actor, referral, typed["resolution"], typed["decision"] == "agreed", typed.get("until")
        )
    return redirect("kept-check", kept.pk)


@page(Right.READ_POSITIONS, FORM, today_only=True)
def kept_check(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    referral = Referral.objects.filter(referred__lender=viewer.lender, referred=pk).first()
    # An officer may send a director the link to a check that has been referred.
    if referral and request.method != "POST" and not viewer.may["read_book"]:
        return redirect("referral", referral.pk)
    require(viewer.actor, Right.READ_BOOK)
    kept, action = get_object_or_404(viewer.lender.checks, pk=pk), request.POST.get("action", "")
    if request.method == "POST":
        require(viewer.actor, Right.HOLD)
    offered = {name: form(request.POST if name == action else None) for name, form in ACTIONS.items()}
    # With a reference fixed beforehand, pressing the button twice cannot place two holds.
    offered["hold"].initial = {"reference": kept.reference or f"CHECK-{pk}"}
    if material_doubts(kept):
        offered["hold"].fields["reason"] = text(
            "Why go ahead despite the doubt", "It is recorded, and the risk team is told.", required=True, length=1000
        )
    answer = in_words(kept.answer, kept.amount, kept.proposal)
    if not answer["raises_a_limit"]:
        until = offered["resolve"].fields["until"]
        until.label = "The sanction lapses on"
        until.help_text = f"Leave blank unless that is sooner than {RESOLUTION_MONTHS} months from today."
    if action in offered and offered[action].is_valid():
        with refusals_shown(offered[action]):
            return _act(request, viewer, kept, action, offered[action].cleaned_data)
    context = {
        "viewer": viewer,
        "kicker": f"Check {pk}" + f" · {kept.reference}" * bool(kept.reference),
        "title": kept.name + (f", and {more} more" if (more := len(kept.proposal.items) - 1) else ""),
        "kept": kept,
        "answer": answer,
        "settle_url": not kept.proposal.counterparties
        and f"{reverse('doubts')}?{urlencode({'party': kept.counterparty_id})}",
        "is_old": answer["as_of"] != viewer.today,
        "items": items_in_words(kept.proposal, kept.answer),
        "forms": offered,
        "newcomers": newcomers(kept.proposal),
        "hold": hold_of(kept) if answer["verdict"] != "exceeds" else None,
        "resolved": answer["verdict"] == "needs_board" and unused_resolution(viewer.lender, kept.proposal),
        "referral": referral,
    }
    return render(request, "sanctions/kept_check.html", context)


@page(Right.READ_BOOK)
def certificate(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    return pdf_response(certificate_of(get_object_or_404(viewer.lender.checks, pk=pk)), f"headroom-check-{pk}.pdf")


def _referral_panel(request: HttpRequest, approval: Approval) -> dict[str, Any] | None:
    """Shows the approver the proposal that the Board's resolution is about."""
    if (referral := Referral.objects.filter(approval=approval).first()) is None:
        return None
    return {"referral": referral, "items": items_in_words(referral.referred.proposal, referral.referred.answer)}


urlpatterns = [
    path("checks/", check_list, name="checks"),
    path("checks/<int:pk>/", kept_check, name="kept-check"),
    path("checks/<int:pk>/certificate.pdf", certificate, name="certificate"),
]
navigation = [Entry("Check history", "checks", "Sanction", 30, Right.READ_BOOK)]
panels = [Panel("approval", "sanctions/resolution.html", _referral_panel, right=Right.READ_BOOK)]
