"""A dealer's capital charge for market risk, with the duration ladder as the directions lay it out."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from controls.access import Right
from controls.views.page_context import PageContext, page
from exposures.models import TradingVersion
from exposures.views.figures import figures_of
from norms.prudential.market_risk import market_risk
from prudential.views.dealer_tables import has_rows
from ui.declarations import Entry


@page(Right.READ_POSITIONS)
def charge(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    terms = figures_of(request, viewer).terms
    link, risk = terms.rules.applying("market.link"), market_risk(terms)
    actions = [("Capital statement", reverse("report-capital-adequacy"))] * bool(risk)
    actions += [("Trading book", reverse("trading"))] * (bool(link) and viewer.may["read_book"])
    context = {"title": "Market risk", "link": link, "risk": risk, "actions": actions}
    return render(request, "prudential/market_risk.html", context)


urlpatterns = [path("market-risk/", charge, name="market-risk")]
navigation = [Entry("Market risk", "market-risk", "Limits", 13, Right.READ_POSITIONS, when=has_rows(TradingVersion))]
