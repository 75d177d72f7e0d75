"""Capital adequacy: the ratios on the capital page and the dashboard, and the risk-weighted assets behind them."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.memory import remembered
from controls.views.page_context import PageContext, page
from controls.views.rows import row_url, url_of
from exposures.models import FacilityVersion
from exposures.queries.positions import Figures
from exposures.queries.rwa_growth import rwa_growth
from exposures.views.figures import figures_of
from norms.arithmetic import ZERO, percent_rounded_down
from norms.book.vocabulary import FACILITY_TYPES
from norms.errors import CannotCalculate
from norms.prudential.adequacy import adequacy, adequacy_warnings
from norms.prudential.asset_quality import asset_quality
from norms.prudential.facility_figures import Monitored
from norms.prudential.minima import capital_requirements, ratios, room_to_lend
from norms.prudential.requirements import Requirement
from prudential.queries import LARGEST, Weighted, weights
from sanctions.models import Check
from ui.columns import CroreColumn, WordColumn
from ui.declarations import Panel
from ui.lists import Listing, list_page

_TYPES = {**FACILITY_TYPES, "derivative": "Derivative", "repo": "Repo", "pool": "Trades and default fund"}


def _standing(figures: Figures) -> dict[str, Any]:
    terms, positions = figures.terms, {each.id: each for each in figures.portfolio if each.requirement}
    found = adequacy(figures.totals, terms)
    rwa = found.total_rwa if found else None
    known = [each for each in ratios(found, terms) if each.name in positions]
    names = [each.name for each in capital_requirements(figures.totals, terms) if isinstance(each, Requirement)]
    growth = rwa_growth(figures.lender, terms, figures.totals) if found and found.basis == "stated" else ZERO
    return {
        "adequacy": found,
        "growth": growth,
        "grown_crar": found.ratios(growth)[0] if found else None,
        "tier2": terms.capital.tier2,
        "ratios": [(each, percent_rounded_down(each.capital, rwa), positions[each.name]) for each in known],
        "others": [positions[name] for name in names if all(name != each.name for each in known)],
        "room": room_to_lend(found, terms),
    }


def on_capital_page(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    with suppress(CannotCalculate):
        context = _standing(figures := figures_of(request, viewer))
        if context["adequacy"] or context["others"]:
            return context | {"warnings": list(adequacy_warnings(figures.totals, figures.terms))}
    return None


def on_dashboard(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    context = _standing(figures := figures_of(request, viewer)) | {"quality": asset_quality(figures.totals)}
    return context if context["ratios"] or context["quality"] else None


def on_check(request: HttpRequest, check: Check) -> dict[str, Any] | None:
    if not (after := check.answer.get("adequacy")):
        return None
    before, labels = after["before"], {"crar": "CRAR", "tier1_ratio": "Tier 1 ratio"}
    return {
        "basis": after["basis"],
        "rwa": [Decimal(each["total_rwa"]) for each in (before, after)],
        "ratios": [(label, before[name], after[name]) for name, label in labels.items() if after[name]],
    }


class Search(forms.Form):
    q = forms.CharField(label="Borrower or account number", required=False, max_length=200, widget=forms.SearchInput)


class WeightedTable(tables.Table):
    borrower = tables.Column(linkify=lambda record: url_of("party", record.party_id))
    reference = tables.Column(
        "Account or trade",
        default="",
        linkify=lambda record, table: table.url_of(record),
        attrs={"td": {"class": "nowrap"}},
    )
    type = WordColumn(_TYPES)
    amount = CroreColumn("Before weighting")
    weighted = CroreColumn("Risk-weighted")
    may_open = False

    wide_only = ("type", "amount")

    def url_of(self, row: Weighted) -> str | None:
        return row_url(FacilityVersion, row.reference, row.source) if self.may_open and row.source is not None else None


@page(Right.READ_POSITIONS)
def risk_weights(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures, context = figures_of(request, viewer), dict[str, Any](title="Risk-weighted assets", kicker="Capital")
    if not Monitored.of(figures.totals, figures.terms).weights:
        return render(request, "prudential/risk_weights.html", context)
    text = form.cleaned_data["q"] if (form := Search(request.GET)).is_valid() else ""
    found = remembered(viewer.lender, ("weights", viewer.as_of, viewer.known_at, text), lambda: weights(figures, text))
    table = WeightedTable(found.largest)
    table.may_open = viewer.may["read_book"]
    context |= {
        "bands": found.bands,
        "totals": [sum(side, ZERO) for side in list(zip(*found.bands, strict=True))[1:]],
        "most": LARGEST if len(found.largest) == LARGEST else 0,
    }
    listing = Listing(request, table, "facility or trade", "facilities and trades", "The book is empty.", form)
    return list_page(listing, context, "prudential/risk_weights.html")


urlpatterns = [path("risk-weighted-assets/", risk_weights, name="risk-weights")]
panels = [
    Panel("capital", "prudential/adequacy.html", on_capital_page),
    Panel("dashboard", "prudential/on_dashboard.html", on_dashboard, order=60),
    Panel("check", "prudential/capital_use.html", on_check, order=10),
]
