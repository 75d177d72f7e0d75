"""Fills the frame of every page, and sends each user to their own front page."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_safe
from django_htmx.http import trigger_client_event

from accounts.queries import first_steps
from controls.access import Right
from controls.queries import settings_of
from controls.views.desk import Desk, actor_of, desk_of, page
from exposures.queries.positions import Figures, is_waiting, learnt_after
from norms.errors import CannotCalculate
from notation.printing import long_date
from ui.frame import Basis, Frame, menu

LEARNT_SHOWN = 5
FRONT_PAGES = {Right.CHANGE: "work", Right.CHECK: "check", Right.READ_POSITIONS: "dashboard"}


def figures_of(request: HttpRequest, desk: Desk) -> Figures:
    """One for the request, so that the page and its frame read the terms once."""
    figures: Figures = vars(request).setdefault("figures", Figures(desk.lender, desk.as_of, desk.known_at))
    return figures


def _learnt_since(desk: Desk) -> Iterator[tuple[str, datetime]]:
    for change in learnt_after(desk.lender, desk.as_of)[:LEARNT_SHOWN] if desk.as_of < desk.today else ():
        load = getattr(change, "load", None)
        what = f"the load of {load.source} for {long_date(load.as_of)}" if load else f"a change by {change.made_by}"
        yield what, change.recorded_at - timedelta(microseconds=1)


def _basis(request: HttpRequest, desk: Desk) -> Basis:
    dated = partial(Basis, desk.as_of, desk.today, desk.known_at, list(_learnt_since(desk)))
    try:
        terms = figures_of(request, desk).terms
    except CannotCalculate:
        rulebook = settings_of(desk.lender, desk.as_of, desk.known_at).rulebook
        return dated(rulebook, problem="No limits can be calculated for this date")
    rules, capital, waiting = terms.rules, terms.capital, is_waiting(desk.lender)
    return dated(rules.rulebook, rules.base_name, capital.base, capital.as_of, "", waiting)


def make_frame(request: HttpRequest) -> Frame:
    actor, desk = actor_of(request), desk_of(request)
    if actor is None or desk is None:
        return Frame(actor.rights & {Right.MANAGE_USERS} if actor else ())
    others = [(lender.pk, lender.name) for lender in actor.lenders if lender != desk.lender]
    return Frame(actor.rights, desk.lender.name, others, _basis(request, desk) if desk.may["read_positions"] else None)


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    if actor is None:
        return redirect_to_login("/")
    front = next((name for right, name in FRONT_PAGES.items() if actor.may(right)), None)
    if front and actor.lenders:
        return redirect(front)
    if not front and (sections := menu(request)):
        return redirect(sections[0][1][0].url)
    return render(request, "exposures/first_start.html", {"steps": first_steps()})


@page(Right.READ_POSITIONS)
def waiting(request: HttpRequest, desk: Desk) -> HttpResponse:
    """Polled while figures are waiting for a worker. With 204, htmx leaves the notice where it is."""
    if is_waiting(desk.lender):
        return HttpResponse(status=204)
    return trigger_client_event(HttpResponse(), "figures-current")


frame_makers = [make_frame]
urlpatterns = [path("", home, name="home"), path("waiting/", waiting, name="waiting")]
