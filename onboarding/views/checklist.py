"""What is still missing: a page, and a reminder on the front pages."""

from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone

from accounts import invitations
from accounts.views.invitations import invitation_shown
from capital.queries import snapshots_of
from controls.access import Right
from controls.models import Approval, Role
from controls.operations import set_second_approval
from controls.views.page_context import FORM, PageContext, page, page_context_of
from exposures.models import LimitVersion
from imports.models import Upload
from onboarding.checklist import Progress
from ui.declarations import Entry, Panel

# For this long after a lender is added, its front pages also mention what is advisable but not essential.
NEW_FOR = timedelta(30)


@page(Right.CHANGE, FORM, today_only=True)
def checklist(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    progress = Progress(viewer.lender)
    invited = viewer.lender.users.filter(invitation__set_up_by=viewer.actor.user, is_active=True)
    may_switch_on = not viewer.lender.second_approval and progress.count(Role.RISK) > 1
    if "renew" in request.POST:
        user = get_object_or_404(invited, username=request.POST["renew"])
        return invitation_shown(request, user, invitations.renew(viewer.actor, user), request.path)
    if "switch_on" in request.POST and may_switch_on:
        set_second_approval(viewer.actor, viewer.lender, True, "A checker has joined")
        messages.success(request, "From now on, each upload and change waits for a checker.")
        return redirect("checklist")
    context = {"title": "Set-up checklist", "items": progress.checklist(), "invited": invited}
    return render(request, "onboarding/checklist.html", context | {"may_switch_on": may_switch_on})


def _reminder(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    progress = Progress(viewer.lender)
    if missing := [each for each in progress.essentials() if not each.done]:
        return {"essential": missing, "waiting": len(missing) == 1 and progress.waiting_upload}
    if timezone.now() - viewer.lender.created_at > NEW_FOR:
        return None
    missing = [each for each in progress.checklist() if not each.done and not each.invited]
    # A lender that lacks only its compliance team's confirmation is told so on the Rulebook page.
    return {"missing": missing} if len(missing) > 1 else None


def _opening_figures(request: HttpRequest, approval: Approval) -> dict[str, Any] | None:
    """The checker of a first upload is shown what was entered before it with no checker."""
    viewer, lender = page_context_of(request), approval.lender
    if viewer is None or lender.loads.exists() or not Upload.objects.filter(approval=approval).exists():
        return None
    limits = LimitVersion.objects.on(lender, viewer.today).filter(kind="policy", target="", where="")
    return {"limits": limits.order_by("-scope"), "snapshots": snapshots_of(lender)}


navigation = [Entry("Checklist", "checklist", "To do", 90, Right.CHANGE)]
panels = [
    Panel("urgent", "onboarding/reminder.html", _reminder, 0, Right.CHANGE),
    Panel("dashboard", "onboarding/reminder.html", _reminder, 0, Right.CHANGE),
    Panel("approval", "onboarding/opening_figures.html", _opening_figures, 0, Right.READ_BOOK),
]
urlpatterns = [path("setup/checklist/", checklist, name="checklist")]
