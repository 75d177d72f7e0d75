"""The Board's limits."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django.db.models import Case, OuterRef, Subquery, When
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.edits import Edit
from controls.views.editing import editing_page
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page
from controls.views.rows import version_url
from exposures.models import LimitVersion
from exposures.queries.idle_limits import ledger_of_limits
from exposures.views.cut_form import CutForm
from exposures.views.figures import figures_of
from groups.views.naming import parties_of
from norms.book import vocabulary as words
from norms.book.cuts import cut_in_words
from norms.book.rows import Limit, in_force
from norms.errors import CannotCalculate
from norms.limits.ceilings import Bounds, Terms
from norms.limits.idle_limits import idle_limits
from norms.limits.portfolio_warnings import portfolio_warnings
from notation.printing import percent
from ui.columns import NUMERIC, CroreColumn, DayColumn, WordColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page
from ui.templatetags.ui import status


class LimitFilter(filters.FilterSet):
    q = Search("Name or resolution", "target__icontains", "party__icontains", "reason__icontains")
    kind = one_of(words.LIMIT_KINDS, "Kind")
    scope = one_of(words.LIMIT_SCOPES, "Scope")


class LimitTable(tables.Table):
    target = tables.Column("Applies to", empty_values=(), linkify=lambda record, table: table.url_of(record))
    kind = WordColumn(words.LIMIT_KINDS, attrs={"td": {"class": "nowrap"}})
    percent = tables.Column(attrs=NUMERIC)
    addon_percent = tables.Column("Extra", attrs=NUMERIC)
    amount = CroreColumn()
    start = DayColumn("From")
    until = DayColumn()
    state = tables.Column(empty_values=(), orderable=False)
    reason = tables.Column("Authority", default="")
    viewer: PageContext
    idle: Mapping[Limit, str] = {}
    group_names: Mapping[str, str] = {}

    wide_only = ("kind", "addon_percent", "start", "until", "reason")
    export_headings = {"addon_percent": "Add-on"}

    def url_of(self, record: Any) -> str | None:
        return version_url(record) if self.viewer.may["read_book"] else None

    def render_target(self, record: Any) -> str:
        names = self.group_names if record.scope == "group" else words.SENSITIVE_CLASSES
        name = record.party if record.scope == "party" else names.get(record.target)
        if record.kind == "related_threshold":
            return "Each loan to a related party"
        row: Limit = record.row
        if row.is_cut:
            cut = cut_in_words(row, name or "")
            return cut if row.is_further_ceiling or cut == row.target else f"{row.target}: {cut}"
        scope = words.LIMIT_SCOPES[row.scope]
        return f"{scope}: {name or row.target}" if row.target else f"Every {scope.lower()}"

    def value_target(self, record: Any) -> str:
        return re.sub("^Borrower: ", "Party: ", self.render_target(record)).replace("Every borrower", "Every party")

    def render_percent(self, value: Decimal, record: Any) -> str:
        return percent(value) if record.of == "base" else f"{percent(value)} of {words.LIMIT_BASES[record.of]}"

    def render_addon_percent(self, value: Decimal) -> str:
        return percent(value)

    def value_state(self, record: Any) -> str:
        if in_force(record.row, self.viewer.as_of):
            if record.row in self.idle:
                return "Binds former members" if record.kind == "policy" and record.members else "No effect"
            return "In force"
        return "To come" if record.start and record.start > self.viewer.as_of else "Ended"

    def render_state(self, record: Any) -> str:
        state = self.value_state(record)
        return status(
            "", state, {"In force": "good", "No effect": "watch", "Binds former members": "watch"}.get(state, "plain")
        )


@page(Right.READ_POSITIONS)
def limits(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    name = Subquery(parties_of(viewer).filter(ref=OuterRef("target")).values("name")[:1])
    rows = LimitVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).annotate(party=name)
    found = LimitFilter(
        request.GET, rows.order_by(Case(When(target="", then=0), default=1), "scope", "target", "start")
    )
    table = LimitTable(found.qs)
    table.viewer = viewer
    context: dict[str, Any] = {
        "title": "The Board’s limits",
        "lede": "The Board’s limits apply as well as RBI’s, and never loosen them.",
        "actions": [
            ("Add a limit", reverse("add-record", args=["limits"])),
            ("Limit a part of the book", reverse("add-cut")),
        ]
        * viewer.may["change"],
    }
    with suppress(CannotCalculate):
        terms = (figures := figures_of(request, viewer)).terms
        context |= {"limits": list(general_limits(terms)), "addon_name": terms.rules.addon_name}
        ledger = ledger_of_limits(viewer.lender, viewer.as_of, viewer.known_at)
        table.idle, table.group_names = idle_limits(ledger), {each.id: each.name for each in ledger.connections.groups}
        context["warnings"] = [*table.idle.values(), *portfolio_warnings(terms, figures.totals)]
    empty = "Only RBI’s limits apply. Add the Board’s limits for one borrower and for a group."
    return list_page(Listing(request, table, "limit", "limits", empty, found.form), context, "exposures/limits.html")


@page(Right.CHANGE, FORM)
def add_cut(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = CutForm(request.POST if request.method == "POST" else None)
    context = {"title": "Limit a part of the book", "cancel_url": reverse("limits")}
    return editing_page(request, viewer, form, lambda: [Edit(None, form.row(), viewer.today)], None, **context)


def general_limits(terms: Terms) -> Iterator[tuple[str, Bounds, Bounds | None]]:
    for scope, name in (("party", "Limit for one borrower"), ("group", "Limit for a group")):
        found = {each.source: each for each in terms.bounds(scope) if each.measure == "total"}
        yield name, found.get("rule") or found["policy"], found.get("policy")


urlpatterns = [path("limits/", limits, name="limits"), path("add-a-cut/", add_cut, name="add-cut")]
navigation = [Entry("Board’s limits", "limits", "Limits", 20, Right.READ_POSITIONS)]
