"""Capital: the snapshots, which one is in use and why, and each one's worksheet."""

from typing import Any, NamedTuple

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from capital.models import SnapshotVersion
from capital.queries import snapshots_of
from controls.access import Right
from controls.queries import settings_of
from controls.views.page_context import PageContext, page
from controls.views.rows import row_history, row_url, version_shown
from norms.book.rows import Snapshot
from norms.book.vocabulary import CAPITAL_STATUSES
from norms.capital.worksheet import Capital, Standing, age_warnings, certificate_warnings, standings, work_out
from norms.errors import CannotCalculate
from norms.rulebook.rules import Rules
from notation.printing import long_date
from ui.charts import Point
from ui.columns import CroreColumn, DayColumn, WordColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page
from ui.tabs import tabs
from ui.templatetags.ui import status


class Line(NamedTuple):
    snapshot: Snapshot
    standing: Standing | None
    capital: Capital | None
    fault: str


class SnapshotTable(tables.Table):
    as_of = DayColumn("As on", accessor="snapshot__as_of", linkify=("snapshot", [tables.A("snapshot__as_of")]))
    status = WordColumn(CAPITAL_STATUSES, "Status", accessor="snapshot__status")
    usable_from = DayColumn("Usable from", accessor="snapshot__usable_from")
    owned_fund = CroreColumn("Owned fund", accessor="capital__owned_fund")
    tier1 = CroreColumn("Tier 1", accessor="capital__tier1")
    tier2 = CroreColumn("Tier 2", accessor="capital__tier2")
    why = tables.Column("In use?", accessor="standing", orderable=False)

    wide_only = ("status", "usable_from", "owned_fund", "tier2")
    export_headings = {"as_of": "As of"}
    export_name = "snapshots"

    def render_why(self, value: Standing) -> str:
        return status("", "In use", "good") if value.in_use else value.why

    def value_why(self, value: Standing) -> str:
        return "In use" if value.in_use else value.why


def _line(snapshot: Snapshot, standing: Standing | None, rules: Rules) -> Line:
    try:
        return Line(snapshot, standing, work_out(snapshot, rules), "")
    except CannotCalculate as fault:
        return Line(snapshot, standing, None, str(fault))


def _standings(viewer: PageContext) -> tuple[Rules, list[Standing]]:
    rules = settings_of(viewer.lender, viewer.as_of, viewer.known_at).load_rulebook().on(viewer.as_of)
    present = snapshots_of(viewer.lender, viewer.known_at, viewer.as_of)
    others = (each for each in snapshots_of(viewer.lender, viewer.known_at) if each not in present)
    found = [*standings(present, rules, viewer.as_of), *(Standing(each, False, _why_absent(each)) for each in others)]
    return rules, sorted(found, key=lambda each: each.snapshot.as_of, reverse=True)


def _why_absent(snapshot: Snapshot) -> str:
    if snapshot.status == "given":
        return "Used only until accounts were entered"
    return f"Not usable until {long_date(snapshot.usable_from)}"


def _worksheet(line: Line | None, rules: Rules, found: list[Standing], viewer: PageContext) -> dict[str, Any]:
    capital = line.capital if line else None
    warnings = list(capital.warnings if capital else ())
    if capital and line and line.standing and line.standing.in_use:
        warnings += [*certificate_warnings(line.snapshot, found, rules), *age_warnings(capital, rules, viewer.as_of)]
    return {"line": line, "base_name": rules.base_name, "warnings": warnings}


@page(Right.READ_POSITIONS)
def capital(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rules, found = _standings(viewer)
    lines = [_line(each.snapshot, each, rules) for each in found]
    in_use = next((line for line in lines if line.standing and line.standing.in_use), None)
    context = {
        "title": "Capital",
        "viewer": viewer,
        "actions": [("Add capital figures", reverse("add-record", args=["capital"]))] if viewer.may["change"] else (),
        "points": [Point(line.snapshot.as_of, line.capital.base) for line in reversed(lines) if line.capital],
        **_worksheet(in_use, rules, found, viewer),
    }
    empty = "Every limit is a percentage of capital. Add your latest audited figures."
    return list_page(
        Listing(request, SnapshotTable(lines), "set of accounts", "sets of accounts", empty),
        context,
        "capital/list.html",
    )


@page(Right.READ_POSITIONS)
def snapshot(request: HttpRequest, viewer: PageContext, ref: str) -> HttpResponse:
    version, current = version_shown(SnapshotVersion, viewer, ref, None)
    rules, found = _standings(viewer)
    standing = next((each for each in found if each.snapshot == version.row), None)
    shown = tabs(request, {"worksheet": "Worksheet", "history": "History"})
    actions = [
        (text, row_url(SnapshotVersion, ref, action=to)) for text, to in (("Change", "change"), ("Remove", "end"))
    ]
    context = {
        "kicker": "Capital",
        "title": f"{CAPITAL_STATUSES[version.status]}, {long_date(version.as_of)}",
        "tabs": shown,
        "actions": actions if current and viewer.may["change"] else (),
        "history": row_history(SnapshotVersion, viewer, ref) if shown.current == "history" else (),
        **_worksheet(_line(version.row, standing, rules), rules, found, viewer),
    }
    return render(request, "capital/snapshot.html", context)


urlpatterns = [path("capital/", capital, name="capital"), path("capital/<str:ref>/", snapshot, name="snapshot")]
navigation = [Entry("Capital", "capital", "Limits", 10, Right.READ_POSITIONS)]
