"""Risk staff's front page: what needs a person today."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.models import Approval
from controls.queries import source_ages
from controls.views.page_context import PageContext, page
from dashboard.headline import summary
from exposures.queries.idle_limits import ledger_of_limits
from exposures.views.figures import figures_of
from norms.errors import CannotCalculate
from norms.limits.idle_limits import idle_limits
from norms.prudential.funding import fortnights_heading_over, heading_over
from positions.views.bars import portfolio_bar, position_bar
from sanctions.models import Hold
from sanctions.queries.holds import live_holds
from ui.declarations import Entry

SHOWN = 20
EXCEEDED = ("breach", "over_policy")
EXPIRING = timedelta(7)


@page(Right.CHANGE, today_only=True)
def work(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    lender, today, figures = viewer.lender, viewer.today, figures_of(request, viewer)
    context: dict[str, Any] = {
        "title": "Work list",
        "viewer": viewer,
        "approvals": lender.approvals.filter(state=Approval.State.WAITING).select_related("requested_by")[:SHOWN],
        "expiring": [h for h in live_holds(lender) if h.state == Hold.State.HELD and h.expires_on <= today + EXPIRING],
        "sources": source_ages(lender, today),
    }
    with suppress(CannotCalculate):
        worst = figures.positions(statuses=EXCEEDED)[:SHOWN]
        portfolio = [portfolio_bar(each) for each in figures.portfolio if each.status in EXCEEDED][:SHOWN]
        context |= {"summary": summary(figures, worst), "bars": [*map(position_bar, worst), *portfolio]}
        # A dealer's fortnight has a panel of its own at the top.
        above = [heading_over(*each) for each in fortnights_heading_over(figures.terms).items()]
        warnings = (each for each in figures.warnings if each not in above)
        context["warnings"] = [*idle_limits(ledger_of_limits(lender, today)).values(), *warnings]
    return render(request, "dashboard/work.html", context)


urlpatterns = [path("work/", work, name="work")]
navigation = [Entry("Work list", "work", "To do", 5, Right.CHANGE)]
