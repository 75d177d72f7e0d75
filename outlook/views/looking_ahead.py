"""Looking ahead: the calendar, the cushion, and what if."""

from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.memory import remembered
from controls.views.page_context import PageContext, page, refusals_shown
from controls.views.rows import url_of
from exposures.views.figures import figures_of
from norms.book.vocabulary import COVERS, HEADROOMS
from norms.limits.comparisons import Move
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import Position
from norms.outlook.cushion import FALLS, Tipping
from norms.outlook.scenarios import Scenario
from norms.rulebook.files import load_shipped, shipped_ids
from outlook.queries.calendar import MONTHS, Event, calendar
from outlook.queries.what_if import cushion, what_if
from outlook.views.corrected_rules import SCOPES
from ui.declarations import Entry
from ui.forms import AmountField, PickerField, WordField
from ui.tabs import tabs

TABS = {"calendar": "Calendar", "cushion": "Capital cushion", "what-if": "What if"}
HORIZONS = {"3": "Three months", "12": "One year", "24": "Two years", "60": "Five years"}
USUAL_QUESTIONS = [
    ("Capital falls by 10%", "capital_percent=-10"),
    ("Every commitment is drawn", "fully_drawn=on"),
    ("Foreign currencies cost 15% more", "currency_percent=15"),
    ("State guarantees fail", "failed_cover=state_guarantee"),
]


def _percent_field(label: str, help_text: str) -> forms.DecimalField:
    return forms.DecimalField(
        label=label, help_text=help_text, required=False, min_value=-100, max_value=1000, decimal_places=4
    )


class ScenarioForm(forms.Form):
    capital_percent = _percent_field("Change in capital, %", "Enter −10 for a fall of 10%.")
    capital_fall = AmountField(label="Capital falls by", required=False, help_text="Such as a shortfall in provisions.")
    currency_percent = _percent_field("Change in foreign currencies, %", "Enter 10 if they cost 10% more in rupees.")
    rulebook = WordField(
        {id_: load_shipped(id_).title for id_ in shipped_ids()}, "Our own", label="These rules apply instead"
    )
    failed_cover = WordField(COVERS, "None", label="This kind of cover fails")
    failed_provider = PickerField(label="This guarantor fails", required=False)
    merging = PickerField("suggest-targets", label="This borrower or group", required=False)
    merging_with = PickerField("suggest-targets", label="merges with", required=False)
    fully_drawn = forms.BooleanField(label="Every commitment is drawn, including cancellable ones", required=False)


def coming(viewer: PageContext, months: int = MONTHS) -> list[tuple[Event, str]]:
    """The calendar's events, each with the URL of its position's page."""
    events = remembered(viewer.lender, ("calendar", months), lambda: calendar(viewer.lender, viewer.today, months))
    return [(each, f"{url_of(*each.move[:2])}?as_of={each.day}") for each in events]


def first_to_tip(tippings: list[Tipping]) -> Tipping | None:
    """The first breach of a rule or, where the rulebook sets no ceiling, of the Board's policy."""
    return next((each for each in tippings if each.what.source == "rule"), tippings[0] if tippings else None)


def _calendar_tab(request: HttpRequest, viewer: PageContext) -> dict[str, Any]:
    months = request.GET.get("months", "")
    months = months if months in HORIZONS else str(MONTHS)
    return {"events": coming(viewer, int(months)), "months": months, "horizons": HORIZONS}


def _cushion_tab(request: HttpRequest, viewer: PageContext) -> dict[str, Any]:
    figures = figures_of(request, viewer)
    tippings = cushion(figures)
    return {
        "tippings": [(each, url_of(*each.what[:2]), SCOPES[each.what.scope]) for each in tippings],
        "first": first_to_tip(tippings),
        "already": figures.counts["breach"] + sum(each.status == "breach" for each in figures.portfolio),
        "deepest": Decimal(FALLS[-1]),
    }


def _line(move: Move) -> dict[str, Any]:
    """Each headroom is a pair: today's, and the scenario's. A limit on shares counts only if it sets the status."""
    deciding = move.ceilings[1]

    def headroom(position: Position | PortfolioPosition | None, source: str) -> Decimal | None:
        ceilings = position.ceilings if isinstance(position, Position) else [position and position.ceiling]
        counted = (each for each in ceilings if each and (each.measure != "shares" or each.is_exceeded))
        return min((each.headroom for each in counted if each.source == source), default=None)

    return {
        "move": move,
        "kind": SCOPES[move.scope] + (f", {deciding.measure}" if deciding and deciding.measure != "total" else ""),
        "exposure": deciding and deciding.exposure,
        "url": url_of(*move[:2]) if move.before else "",
        "headrooms": [(headroom(move.before, source), headroom(move.after, source)) for source in HEADROOMS],
    }


def _what_if_tab(request: HttpRequest, viewer: PageContext) -> dict[str, Any]:
    asked = any(request.GET.get(name) for name in ScenarioForm.base_fields)
    form = ScenarioForm(request.GET if asked else None)
    context: dict[str, Any] = {"form": form, "usual": USUAL_QUESTIONS}
    if not viewer.may["read_book"]:
        for field in form.fields.values():
            field.widget.attrs.pop("data-suggest", None)
    if form.is_valid():
        with refusals_shown(form):
            outcome = what_if(figures_of(request, viewer), Scenario.of(form.cleaned_data))
            context |= {
                "outcome": outcome,
                "lines": [_line(each) for each in outcome.moves],
                "breaches": outcome.number("breach"),
                "new_breaches": outcome.number_new("breach"),
                "over_policy": outcome.number("over_policy"),
                "unlisted": outcome.counts.total() - len(outcome.moves),
            }
    return context


@page(Right.READ_POSITIONS, today_only=True)
def outlook(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    shown, terms = tabs(request, TABS), figures_of(request, viewer).terms
    own = {"calendar": _calendar_tab, "cushion": _cushion_tab, "what-if": _what_if_tab}[shown.current](request, viewer)
    lede = "See what could put you over a limit. Nothing on this page changes your data."
    context = {"title": "Looking ahead", "lede": lede, "tabs": shown, "terms": terms, **own}
    return render(request, f"outlook/{shown.current}.html", context)


urlpatterns = [path("outlook/", outlook, name="outlook")]
navigation = [Entry("Looking ahead", "outlook", "Exposure", 60, Right.READ_POSITIONS)]
