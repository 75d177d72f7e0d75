"""The director's page: within limits or not, and where the exposure is."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.queries import source_ages
from controls.views.page_context import PageContext, page
from dashboard.headline import summary
from exposures.views.exemptions import OUTCOMES
from exposures.views.figures import figures_of
from exposures.views.limits import general_limits
from norms.arithmetic import ZERO
from norms.book.vocabulary import RELIEFS
from norms.exposure.book_totals import Totals, of_kind, sectors, total_exposure
from norms.limits.ceilings import Terms
from norms.limits.portfolio import headline
from norms.limits.positions import FLAGGED, Position
from positions.views.bars import held_on, on_one_scale, portfolio_bar, position_bar
from ui.charts import Bullet, Step, common_scale
from ui.declarations import Entry

LARGEST = 20
SECTORS = 15


def _reliefs(totals: Totals) -> list[Step]:
    steps = [
        Step(f"{outcome}: {RELIEFS[reason]}", -amount)
        for kind, outcome in OUTCOMES.items()
        for reason, amount in of_kind(totals, kind).items()
    ]
    gross = "Gross, with amounts shifted to guarantors" if of_kind(totals, "moved_out") else "Gross"
    return [Step(gross, totals.get("total:gross", ZERO), True), *steps, Step("Exposure", total_exposure(totals), True)]


def _sectors(totals: Totals) -> list[tuple[str, Decimal, Bullet]]:
    found = [(name, amount) for name, amount in sectors(totals).items() if amount]
    if len(found) > SECTORS + 1:
        found[SECTORS:] = [(f"{len(found) - SECTORS} others", sum((amount for _, amount in found[SECTORS:]), ZERO))]
    return [(name, amount, Bullet(amount)) for name, amount in found]


def _addon(terms: Terms, shown: Sequence[Position]) -> dict[str, Any]:
    def used(position: Position) -> Any:
        ruled = [each for each in position.ceilings if each.source == "rule"] or position.ceilings
        return max(ruled, key=lambda each: each.addon_used)

    return {
        "has_addon": any(each.top > each.ordinary for scope in ("party", "group") for each in terms.bounds(scope)),
        "addon_users": [(position_bar(each), used(each)) for each in shown if used(each).addon_used],
    }


@page(Right.READ_POSITIONS)
def dashboard(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures = figures_of(request, viewer)
    terms, totals = figures.terms, figures.totals
    flagged = figures.positions(statuses=FLAGGED)[:LARGEST]
    parties, groups = (
        [each for each in figures.positions(scope, order="-exposure")[:LARGEST] if each.sums.exposure]
        for scope in ("party", "group")
    )
    held, by_sector = held_on(viewer, [*flagged, *parties, *groups]), _sectors(totals)
    # Minima that hold have a section of their own.
    limits = [each for each in figures.portfolio if not (each.is_minimum and each.status == "within")]
    portfolio = [portfolio_bar(each) for each in headline(limits)[: 2 * LARGEST]]
    context = {
        "viewer": viewer,
        "terms": terms,
        "sources": source_ages(viewer.lender, min(viewer.as_of, viewer.today), viewer.known_at),
        "base_name": terms.rules.base_name,
        "summary": summary(figures, flagged),
        "limits": list(general_limits(terms)),
        "addon_name": terms.rules.addon_name,
        "exposure": total_exposure(totals),
        "gross": totals.get("total:gross", ZERO),
        "addon_exposure": totals.get("total:addon_exposure", ZERO),
        "facilities": int(totals.get("count:facilities", 0)),
        "attention": [position_bar(each, held.get(each[:2], ZERO)) for each in flagged]
        + [bar for bar in portfolio if bar.status != "within"],
        "unlisted": sum(figures.counts.values()) - len(flagged),
        "rankings": [
            ("group", "group", on_one_scale(groups, held)),
            ("party", "borrower", on_one_scale(parties, held)),
        ],
        "portfolio": portfolio,
        "reliefs": _reliefs(totals),
        "sectors": by_sector,
        "sector_scale": common_scale(bar for *_, bar in by_sector),
        "warnings": figures.warnings,
        **_addon(terms, [*groups, *parties]),
    }
    return render(request, "dashboard/dashboard.html", context)


urlpatterns = [path("dashboard/", dashboard, name="dashboard")]
navigation = [Entry("Dashboard", "dashboard", "Exposure", 10, Right.READ_POSITIONS)]
