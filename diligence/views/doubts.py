"""The list of doubts, on which several are settled together."""

from hashlib import sha256
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from controls import approvals
from controls.access import Right, require
from controls.edits import edits_json
from controls.models import Approval
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import flag, text
from diligence.models import Suggestion
from diligence.operations.doubts import Settlement, can_be_confirmed, open_doubts, settle, settlement_of
from exposures.views.effects import preview_context
from groups.queries.parties import party_names
from norms.doubts import Doubt
from ui.declarations import Entry

ANSWERS = {"yes": True, "no": False}
PREFIX = "doubt-"


class SettleForm(forms.Form):
    reason = text("How you know", "It is recorded with each answer.", required=True, length=1000)
    from_today = flag("Merge borrowers and change kinds from today only", "Otherwise earlier dates are corrected too.")


class Line(NamedTuple):
    doubt: Doubt
    answer: str
    can_be_confirmed: bool
    suggestion: Suggestion | None


def _lines(request: HttpRequest, viewer: PageContext, doubts: list[Doubt]) -> list[Line]:
    pairs = [each.grounds[0][:3] for each in doubts]
    found = Suggestion.objects.filter(lender=viewer.lender, one__in=[one for _, one, _ in pairs]).select_related(
        "approval"
    )
    by_pair = {(each.kind, each.one, each.other): each for each in found.filter(other__in=[each[2] for each in pairs])}
    return [
        Line(
            each,
            request.POST.get(PREFIX + each.id, ""),
            can_be_confirmed(each),
            by_pair.get(pair) if len(each.parties) == 2 else None,
        )
        for each, pair in zip(doubts, pairs, strict=True)
    ]


def _done(request: HttpRequest, viewer: PageContext, settlement: Settlement, reason: str) -> HttpResponse:
    made = settle(viewer.actor, viewer.lender, settlement, reason)
    if count := len(settlement.dismissed):
        messages.success(request, f"Your answer has been recorded for {count} {'doubt' if count == 1 else 'doubts'}.")
    if isinstance(made, Approval):
        messages.success(request, "The changes are in one request, which is waiting for a different risk user.")
        return redirect("approval", made.pk)
    if made:
        messages.success(request, "The changes have been made.")
    return redirect(request.get_full_path())


@page(Right.READ_BOOK, FORM, today_only=True)
def doubts(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    party = request.GET.get("party", "")
    form = SettleForm(request.POST if request.method == "POST" else None)
    context: dict[str, Any] = {}
    if request.method == "POST":
        require(viewer.actor, Right.CHANGE, viewer.lender)
    if form.is_valid():
        with refusals_shown(form):
            given = ((name, value) for name, value in request.POST.items() if name.startswith(PREFIX))
            answers = {name.removeprefix(PREFIX): ANSWERS[str(value)] for name, value in given if value in ANSWERS}
            reason = form.cleaned_data["reason"]
            settlement = settlement_of(viewer.lender, answers, reason, party, not form.cleaned_data["from_today"])
            seal = sha256(str((sorted(answers.items()), edits_json(settlement.edits))).encode()).hexdigest()
            if not settlement.edits or request.POST.get("confirm") == seal:
                return _done(request, viewer, settlement, reason)
            context = preview_context(viewer.lender, settlement.edits) | {"seal": seal}
    found = open_doubts(viewer.lender, party)
    lines = _lines(request, viewer, found)
    context |= {
        "viewer": viewer,
        "title": f"Doubts about {party_names(viewer.lender, viewer.today, [party])[party]}" if party else "Doubts",
        "form": form,
        "waits": approvals.needs_second(viewer.actor, viewer.lender),
        "has_any": bool(found),
        "sections": [
            ("Would change a status", [each for each in lines if each.doubt.material]),
            ("Would change no status today", [each for each in lines if not each.doubt.material]),
        ],
    }
    return render(request, "diligence/doubts.html", context)


urlpatterns = [path("doubts/", doubts, name="doubts")]
navigation = [Entry("Doubts", "doubts", "To do", 20, Right.READ_BOOK)]
