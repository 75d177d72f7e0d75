"""A dealer's funding: each fortnightly average so far, and how much more it may borrow or lend."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from controls.access import Right
from controls.views.page_context import PageContext, page
from controls.views.rows import row_url
from exposures.models import DealerDayVersion
from exposures.views.figures import figures_of
from norms.errors import CannotCalculate
from norms.limits.ceilings import Terms
from norms.prudential.fortnight import Fortnight
from norms.prudential.funding import (
    AVERAGED,
    FUNDING_LIMITS,
    fortnight_under,
    fortnights_heading_over,
    fund_age_warning,
    funding_requirements,
    heading_over,
)
from norms.prudential.requirements import Requirement, Unmonitored
from prudential.views.dealer_tables import has_rows
from ui.charts import DayBar, draw_days
from ui.declarations import Entry, Panel

WORDS = {"call_borrowing": ("borrowed", "borrow"), "call_lending": ("lent", "lend")}
# A long weekend passes with no figure. After that, a balance that is still carried forward deserves a word.
CARRIED_UNREMARKED = timedelta(4)


def _fortnight(name: str, fortnight: Fortnight, terms: Terms) -> dict[str, Any]:
    column, today = FUNDING_LIMITS[name].column, terms.day
    given = {each.day for each in terms.daily.latest(column, today, fortnight.days)}
    bars = [DayBar(day, amount, "given" if day in given else "carried") for day, amount in fortnight.balances]
    bars += (DayBar(today + timedelta(n), fortnight.balance, "ahead") for n in range(1, fortnight.days_left + 1))
    is_over = fortnight.used > fortnight.limit
    return {
        "name": name,
        "done": WORDS[name][0],
        "verb": WORDS[name][1],
        "fortnight": fortnight,
        "tone": "bad" if is_over else "warn" if fortnight.is_heading_over else "good",
        "change": None if fortnight.room is None else abs(fortnight.room - fortnight.balance),
        "given_on": max(given),
        "is_old": today - max(given) > CARRIED_UNREMARKED,
        "chart": draw_days(bars, fortnight.limit, fortnight.room),
    }


def _actions(viewer: PageContext, terms: Terms) -> list[tuple[str, str]]:
    day = viewer.as_of.isoformat()
    entering = f"{reverse('add-record', args=['dealer_days'])}?date={day}"
    if any(row.date == viewer.as_of for row in terms.dealer_days):
        entering = row_url(DealerDayVersion, day, action="change")
    listing = [("All daily figures", reverse("dealer-days"))] * viewer.may["read_book"]
    return [("Enter the day’s figures", entering)] * viewer.may["change"] + listing


@page(Right.READ_POSITIONS)
def funding(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures = figures_of(request, viewer)
    terms = figures.terms
    found = list(funding_requirements(figures.totals, terms))
    positions = {each.id: each for each in figures.portfolio if each.requirement}
    fortnights = [_fortnight(name, each, terms) for name in AVERAGED if (each := fortnight_under(name, terms))]
    others = [each for each in found if isinstance(each, Requirement) and each.name not in AVERAGED]
    context = {
        "title": "Funding",
        "fund": terms.year_end_fund,
        "age_warning": fund_age_warning(terms),
        "fortnights": fortnights,
        "ceilings": [positions[each.name] for each in others if not each.is_minimum],
        "minima": [positions[each.name] for each in others if each.is_minimum],
        "unmonitored": [each for each in found if isinstance(each, Unmonitored)],
        "applies": bool(found),
        "actions": _actions(viewer, terms) if found else (),
    }
    return render(request, "prudential/funding.html", context)


def _heading_over(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    try:
        found = fortnights_heading_over(figures_of(request, viewer).terms)
    except CannotCalculate:
        return None
    return {"sentences": [heading_over(*each) for each in found.items()]} if found else None


panels = [Panel("urgent", "prudential/heading_over.html", _heading_over, 15)]
urlpatterns = [path("funding/", funding, name="funding")]
navigation = [Entry("Funding", "funding", "Limits", 14, Right.READ_POSITIONS, when=has_rows(DealerDayVersion))]
