"""What changed between two dates: for the book, for one party or group, and on the dashboard."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.utils.html import format_html

from controls.access import Right
from controls.memory import remembered
from controls.views.page_context import YEARS, PageContext, page
from controls.views.rows import url_of
from exposures.queries.positions import Figures, is_waiting
from exposures.queries.recalculations import restatements
from exposures.views.figures import figures_of
from norms.book.vocabulary import HEADROOMS
from norms.errors import CannotCalculate
from norms.exposure.book_totals import total_exposure
from norms.limits.positions import Position
from norms.outlook.movement import PARTS, Movement
from notation.printing import long_date
from outlook.queries.movement import largest_over_time, movements, notable_movements, previous_upload
from outlook.queries.what_if import cushion
from outlook.views.corrected_rules import SCOPES
from outlook.views.looking_ahead import coming, first_to_tip
from positions.views.detail import KINDS, point_of
from ui.charts import Step
from ui.columns import WIDE_NUMERIC, CroreColumn, StatusColumn
from ui.declarations import Entry, Panel
from ui.figures import status_in_a_sentence
from ui.forms import DayField
from ui.lists import Listing, list_page
from ui.templatetags.ui import room

CLAIMS_SHOWN = 25
BRIEF = 4


class SinceForm(forms.Form):
    since = DayField(label="Compare with")

    def __init__(self, request: HttpRequest, viewer: PageContext) -> None:
        since = request.GET.get("since") or previous_upload(viewer.lender, viewer.as_of, viewer.known_at).isoformat()
        super().__init__({"since": since})
        self.viewer = viewer

    def clean_since(self) -> date:
        since: date = self.cleaned_data["since"]
        if since >= self.viewer.as_of or since.year not in YEARS:
            raise forms.ValidationError(f"Choose a date from {YEARS[0]}, and before {long_date(self.viewer.as_of)}.")
        try:
            self.earlier = Figures(self.viewer.lender, since, self.viewer.known_at)
            _ = self.earlier.terms
        except CannotCalculate as reason:
            raise forms.ValidationError("%(why)s", params={"why": reason}) from reason
        return since


def _changes_url(each: Movement, since: date) -> str:
    return f"{url_of(*each.after[:2])}?tab=what-changed&since={since}"


def _part_column(part: str) -> CroreColumn:
    return CroreColumn(PARTS[part], accessor=f"parts__{part}", attrs=WIDE_NUMERIC)


class MovementTable(tables.Table):
    scope = tables.Column(accessor="after__scope", visible=False)
    id = tables.Column(accessor="after__id", visible=False)
    name = tables.Column("Borrower or group", accessor="after__name")
    status = StatusColumn(accessor="after__status")
    then = CroreColumn("Headroom then", accessor="before__headroom", visible=False)
    lending, repayment, regrouping, capital, rules = map(_part_column, PARTS)
    change = CroreColumn("Change")
    now = CroreColumn("Headroom now", accessor="after__headroom", visible=False)
    rule_now, policy_now = (
        CroreColumn(label, accessor=f"after__{source}_headroom", room=True) for source, label in HEADROOMS.items()
    )
    rule_then, policy_then = (
        CroreColumn(f"{label} then", accessor=f"before__{source}_headroom", visible=False)
        for source, label in HEADROOMS.items()
    )

    wide_only = ("change",)
    export_headings = {"name": "Party or group"}
    export_name = "moves"
    since: date

    def render_rule_now(self, value: Decimal, record: Movement) -> str:
        return format_html("{}<small>was {}</small>", room(value), room(record.before.rule_headroom))

    def render_policy_now(self, value: Decimal, record: Movement) -> str:
        return format_html("{}<small>was {}</small>", room(value), room(record.before.policy_headroom))

    def value_rule_now(self, value: Decimal) -> Decimal:
        return value

    value_policy_now = value_rule_now

    def render_name(self, record: Movement) -> str:
        was = f", was {status_in_a_sentence(record.before.status)}" * (record.before.status != record.after.status)
        url, name = _changes_url(record, self.since), record.after.name
        return format_html('<a href="{}">{}</a><small>{}{}</small>', url, name, SCOPES[record.after.scope], was)

    def value_name(self, value: str) -> str:
        return value


def _book_context(earlier: Figures, later: Figures) -> dict[str, Any]:
    both = (earlier, later)
    return {
        "since": earlier.day,
        "restated": restatements(later.lender, earlier.day).count(),
        "base_name": later.terms.rules.base_name,
        "bases": [each.terms.capital.base for each in both],
        "exposures": [total_exposure(each.totals) for each in both],
        "breaches": [
            len(each.positions(statuses=["breach"])) + sum(limit.status == "breach" for limit in each.portfolio)
            for each in both
        ],
    }


@page(Right.READ_POSITIONS)
def changes(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form, later = SinceForm(request, viewer), figures_of(request, viewer)
    lede = (
        "How headroom has changed since the previous upload, or since any date that you choose. The list has those "
        "near a limit on either date, and those whose exposure changed most."
    )
    context: dict[str, Any] = {"title": "What changed", "lede": lede}
    table = MovementTable(notable_movements(form.earlier, later) if form.is_valid() else [])
    if form.is_valid():
        table.since = form.earlier.day
        context |= _book_context(form.earlier, later)
    listing = Listing(
        request, table, "change", "changes", "No headroom has changed since that date. Choose an earlier one.", form
    )
    return list_page(listing, context, "outlook/movement/book.html")


def _of_target(request: HttpRequest, position: Position) -> dict[str, Any]:
    viewer: PageContext = vars(request)["viewer"]
    form = SinceForm(request, viewer)
    if not form.is_valid():
        return {"form": form}
    since = form.earlier.day
    (moved,) = movements(viewer.lender, since, viewer.as_of, [position[:2]], viewer.known_at)

    def steps(parts: dict[str, Decimal], figure: str) -> list[Step]:
        first, last = (
            Step(f"On {long_date(day)}", getattr(position, figure), total=True, is_headroom=True)
            for day, position in ((since, moved.before), (viewer.as_of, moved.after))
        )
        return [first, *(Step(PARTS[part], amount) for part, amount in parts.items()), last]

    waterfalls = {HEADROOMS[source]: steps(parts, f"{source}_headroom") for source, parts in moved.parts_under.items()}
    # A limit that began or ended between the dates has no figure on one of them, but still moved the lesser headroom.
    if moved.parts not in moved.parts_under.values():
        waterfalls["Headroom under the tightest limit"] = steps(moved.parts, "headroom")
    return {
        "form": form,
        "waterfalls": waterfalls,
        "claims": [(claim, KINDS[claim.type], rise) for claim, rise in moved.claims[:CLAIMS_SHOWN]],
        "unlisted": max(0, len(moved.claims) - CLAIMS_SHOWN),
        "restated": restatements(viewer.lender, since).filter(scope=position.scope, code=position.id),
        "joined": moved.joined,
        "left": moved.left,
    }


@page(Right.READ_POSITIONS)
def briefing(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    """The dashboard fetches this panel after the page has loaded, because it reads many dates."""
    question = ("briefing", viewer.as_of, viewer.known_at, request.GET.get("since"))
    # The dashboard reloads once the worker has caught up.
    found = {} if is_waiting(viewer.lender) else remembered(viewer.lender, question, lambda: _briefing(request, viewer))
    return render(request, "outlook/movement/briefing.html", found)


def _briefing(request: HttpRequest, viewer: PageContext) -> dict[str, Any]:
    form, later = SinceForm(request, viewer), figures_of(request, viewer)
    context: dict[str, Any] = {"is_live": viewer.is_live, "terms": later.terms}
    if form.is_valid():
        found = sorted(notable_movements(form.earlier, later, BRIEF), key=_most_telling)[:BRIEF]
        context["since"] = form.earlier.day
        context["moves"] = [(each, _changes_url(each, form.earlier.day), _main_part(each)) for each in found]
    if viewer.is_live:
        context |= {"events": coming(viewer)[:BRIEF], "first": first_to_tip(cushion(later, BRIEF))}
    if viewer.known_at is None:
        last = min(viewer.as_of, viewer.today)
        context["trends"] = [
            (SCOPES[scope].lower(), [point_of(*each) for each in largest_over_time(viewer.lender, scope, last)])
            for scope in ("party", "group")
        ]
    return context


def _most_telling(each: Movement) -> tuple[bool, Any]:
    return each.before.status == each.after.status, -abs(each.change)


def _main_part(each: Movement) -> str:
    return PARTS[max(each.parts, key=lambda part: abs(each.parts[part]))]


urlpatterns = [path("changes/", changes, name="changes"), path("dashboard/briefing/", briefing, name="briefing")]
navigation = [Entry("What changed", "changes", "Exposure", 50, Right.READ_POSITIONS)]
panels = [
    *(Panel(place, "outlook/movement/target.html", _of_target, 70, tab="What changed") for place in ("party", "group")),
    Panel("dashboard", "outlook/movement/briefing_to_come.html", lambda request, viewer: {}, 10),
]
