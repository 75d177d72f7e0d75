"""Fills the frame of every page, and sends each user to their own front page."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_safe
from django_htmx.http import trigger_client_event

from controls.access import Actor, Right
from controls.queries import settings_of, source_ages
from controls.views.page_context import PageContext, actor_of, page, page_context_of
from exposures.queries.positions import is_waiting, learnt_after
from exposures.recompute.upgrades import UPGRADE
from exposures.views.figures import figures_of
from norms.errors import CannotCalculate
from notation.printing import long_date
from ui.declarations import Panel
from ui.frame import Basis, Frame
from ui.menu import menu

LEARNT_SHOWN = 5
FRONT_PAGES = {Right.CHANGE: "work", Right.CHECK: "check", Right.READ_AUDIT: "audit", Right.READ_POSITIONS: "dashboard"}


def _learnt_since(viewer: PageContext) -> Iterator[tuple[str, datetime]]:
    for change in learnt_after(viewer.lender, viewer.as_of)[:LEARNT_SHOWN] if viewer.as_of < viewer.today else ():
        load = getattr(change, "load", None)
        what = f"the upload from {load.source} for {long_date(load.as_of)}" if load else f"a change by {change.made_by}"
        what = "an upgrade that corrected the rules" if change.reason == UPGRADE else what
        yield what, change.recorded_at - timedelta(microseconds=1)


def _basis(request: HttpRequest, viewer: PageContext) -> Basis:
    dated = partial(Basis, viewer.as_of, viewer.today, viewer.known_at, list(_learnt_since(viewer)))
    try:
        terms = figures_of(request, viewer).terms
    except CannotCalculate:
        rulebook = settings_of(viewer.lender, viewer.as_of, viewer.known_at).load_rulebook().title
        return dated(rulebook, problem="No limits can be calculated for this date")
    rules, capital, waiting = terms.rules, terms.capital, is_waiting(viewer.lender)
    return dated(rules.title, rules.base_name, capital.base, capital.as_of, "", waiting)


def _front(actor: Actor) -> str:
    return next((name for right, name in FRONT_PAGES.items() if actor.may(right)), "")


def make_frame(request: HttpRequest) -> Frame:
    actor, viewer = actor_of(request), page_context_of(request)
    if actor is None or viewer is None:
        return Frame(actor.rights & {Right.MANAGE_USERS} if actor else ())
    others = [(lender.pk, lender.name) for lender in actor.lenders if lender != viewer.lender]
    basis = _basis(request, viewer) if viewer.may["read_positions"] else None
    return Frame(actor.rights, viewer.lender.name, others, basis, _front(actor))


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    if actor is None:
        return redirect_to_login("/")
    front = _front(actor)
    if front and actor.lenders:
        return redirect(front)
    if not front and (lines := menu(request).lines):
        return redirect(lines[0].url)
    return render(request, "dashboard/first_start.html")


@page(Right.READ_POSITIONS)
def waiting(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    """Polled while figures are waiting for a worker. With 204, htmx leaves the notice where it is."""
    if is_waiting(viewer.lender):
        return HttpResponse(status=204)
    return trigger_client_event(HttpResponse(), "figures-current")


def _balances(request: HttpRequest, subject: None) -> dict[str, Any] | None:
    """The oldest source's date, since the figures are no newer than that."""
    viewer = page_context_of(request)
    ages = source_ages(viewer.lender, min(viewer.as_of, viewer.today), viewer.known_at) if viewer else []
    return (
        {"oldest": min(each.as_of for each in ages), "is_overdue": any(each.is_stale for each in ages)}
        if ages
        else None
    )


frame_makers = [make_frame]
panels = [Panel("basis", "dashboard/balances.html", _balances, 5)]
urlpatterns = [path("", home, name="home"), path("waiting/", waiting, name="waiting")]
