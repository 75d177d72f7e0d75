"""The steps from a lender with nothing to its first dashboard. The upload step is the usual upload page."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from capital.queries import snapshots_of
from controls.access import Right
from controls.edits import Edit
from controls.models import Approval
from controls.views.page_context import FORM, PageContext, page, page_context_of, refusals_shown
from exposures.operations.changes import propose_opening
from onboarding.checklist import Progress
from onboarding.forms import CapitalForm, LimitsForm
from ui.declarations import Panel

# In the session: the lender that this user is being led through setting up.
SETTING_UP = "setting_up"
STEP_OF_PAGE = dict.fromkeys(("load-new", "load-mapping", "load"), "Loan file")
STEP_OF_PAGE |= {"setup-capital": "Tier 1", "setup-limits": "Board limits"}


def step_lines(current: str, limits_first: bool = False) -> list[tuple[str, str]]:
    """Each step's name, with "done", "current" or ""."""
    book = ["Board limits", "Loan file"] if limits_first else ["Loan file", "Board limits"]
    names = ["Company", "People", "Tier 1", *book, "Dashboard"]
    at = names.index(current)
    return [(name, "done" if number < at else "current" if number == at else "") for number, name in enumerate(names)]


@page(Right.CHANGE, today_only=True)
def next_step(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    progress = Progress(viewer.lender)
    request.session[SETTING_UP] = viewer.lender.pk
    if not progress.has_capital:
        return redirect("setup-capital")
    if progress.needs_limits and not progress.has_limits:
        return redirect("setup-limits")
    if not progress.has_loans and not progress.waiting_upload:
        return redirect("load-new")
    if not progress.has_limits and "skip" not in request.GET:
        return redirect("setup-limits")
    del request.session[SETTING_UP]
    return redirect("dashboard" if progress.has_loans else "checklist")


def _enter(request: HttpRequest, viewer: PageContext, edits: Sequence[Edit]) -> HttpResponse:
    made = propose_opening(viewer.actor, viewer.lender, edits, "Entered in set-up")
    is_led = request.session.get(SETTING_UP) == viewer.lender.pk
    if not isinstance(made, Approval):
        return redirect("setup-next" if is_led else "checklist")
    messages.success(request, "What you entered has gone to a checker. Nothing changes until they approve it.")
    progress = Progress(viewer.lender)
    if is_led and progress.has_capital and progress.has_loans:
        del request.session[SETTING_UP]
        return redirect("dashboard")
    return redirect("approval", made.pk)


def _step(request: HttpRequest, form: forms.Form, **context: Any) -> HttpResponse:
    return render(request, "onboarding/step.html", {"form": form, "kicker": "Set-up", "submit": "Continue", **context})


@page(Right.CHANGE, FORM, today_only=True)
def capital(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    if snapshots_of(viewer.lender):
        return redirect("capital")
    rules = Progress(viewer.lender).rules
    form = CapitalForm(rules, viewer.today, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown(form):
            return _enter(request, viewer, [Edit(None, form.snapshot(), viewer.today)])
    lede = "Every limit is a percentage of this figure. You can add the full worksheet later, on the Capital page."
    return _step(request, form, title=f"What is your {rules.base_name}?", lede=lede)


@page(Right.CHANGE, FORM, today_only=True)
def limits(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    progress = Progress(viewer.lender)
    if progress.has_limits:
        return redirect("limits")
    start = next((each.as_of for each in snapshots_of(viewer.lender)), viewer.today)
    form = LimitsForm(progress.rules, request.POST if request.method == "POST" else None, initial={"start": start})
    if form.is_valid():
        with refusals_shown(form):
            return _enter(request, viewer, [Edit(None, row, viewer.today) for row in form.limits()])
    if progress.needs_limits:
        lede, skip = "In the Base Layer, RBI sets no figure, and requires your Board to set both.", ""
    else:
        lede, skip = "If the Board has set limits below RBI’s, enter them here.", f"{reverse('setup-next')}?skip=yes"
    lede += " You can add limits by sector, rating or state later."
    return _step(request, form, title="What limits has the Board set?", lede=lede, skip_url=skip)


def _progress_panel(request: HttpRequest, _: None) -> dict[str, Any] | None:
    step = STEP_OF_PAGE.get((request.resolver_match and request.resolver_match.url_name) or "")
    if not step or not (viewer := page_context_of(request)) or request.session.get(SETTING_UP) != viewer.lender.pk:
        return None
    progress = Progress(viewer.lender)
    uploaded = step == "Loan file" and (progress.has_loans or progress.waiting_upload)
    return {"steps": step_lines(step, progress.needs_limits), "uploaded": uploaded}


panels = [Panel("banner", "onboarding/progress.html", _progress_panel, right=Right.CHANGE)]
urlpatterns = [
    path("setup/next/", next_step, name="setup-next"),
    path("setup/capital/", capital, name="setup-capital"),
    path("setup/limits/", limits, name="setup-limits"),
]
