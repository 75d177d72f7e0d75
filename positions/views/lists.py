"""Every position, worst first; the groups; and one portfolio limit."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django_tables2.data import TableListData

from controls.access import Right
from controls.views.page_context import PageContext, page
from controls.views.rows import url_of
from exposures.queries.doubts import book_doubts
from exposures.views.figures import figures_of
from norms.book.cuts import limit_in_words
from norms.book.vocabulary import HEADROOMS, STATUSES
from norms.errors import CannotCalculate
from norms.limits.positions import Position
from norms.reports.ranking import percent_of
from positions.views.bars import portfolio_bar, position_bar
from ui.charts import draw_bullet
from ui.columns import NUMERIC, WIDE_NUMERIC, CroreColumn, StatusColumn
from ui.declarations import Entry
from ui.figures import of_base, share
from ui.forms import WordField
from ui.lists import Listing, list_page

# A portfolio limit's page lists this many more of the values or borrowers that it applies to, nearest first.
OTHERS_SHOWN = 50


class GroupFilter(forms.Form):
    q = forms.CharField(label="Name or id", required=False, widget=forms.SearchInput)
    status = WordField(STATUSES, "Any")


class PositionFilter(GroupFilter):
    scope = WordField({"party": "Borrowers", "group": "Groups"}, "Both", label="Borrowers or groups")


class Ordered(TableListData):
    """Leaves sorting and slicing to the query, so that a page costs the same on any size of book."""

    def __init__(self, query: Callable[..., Sequence[Position]]) -> None:
        self.query = query
        super().__init__(query())

    def order_by(self, aliases: Sequence[str]) -> None:
        self.data = self.query(order=aliases[0] if aliases else "status")


class PositionTable(tables.Table):
    scope = tables.Column(visible=False, orderable=False)
    id = tables.Column(visible=False, orderable=False)
    name = tables.Column("Borrower or group", attrs={"td": {"class": "name"}})
    bar = tables.TemplateColumn(
        verbose_name="Against the limits",
        template_name="ui/bullet.html",
        extra_context=lambda record: draw_bullet(position_bar(record).bullet),
        orderable=False,
        exclude_from_export=True,
        attrs={"th": {"class": "wide-only"}, "td": {"class": "bar wide-only"}},
    )
    status = StatusColumn()
    gross = CroreColumn(accessor="sums__gross", orderable=False, visible=False)
    exempt = CroreColumn(accessor="sums__exempt", orderable=False, visible=False)
    offset = CroreColumn(accessor="sums__offset", orderable=False, visible=False)
    moved_out = CroreColumn(accessor="sums__moved_out", orderable=False, visible=False)
    exposure = CroreColumn("Exposure", accessor="sums__exposure")
    of_base = tables.Column(accessor="sums__exposure", orderable=False, attrs=NUMERIC, exclude_from_export=True)
    limit = CroreColumn("Tightest limit", room=True, accessor="tightest__limit", orderable=False, visible=False)
    utilisation = tables.Column("Tightest limit used", attrs=WIDE_NUMERIC, initial_sort_descending=True)
    headroom = CroreColumn("Least headroom", room=True)
    rule_headroom = CroreColumn(HEADROOMS["rule"], room=True, orderable=False, attrs=WIDE_NUMERIC)
    policy_headroom = CroreColumn(HEADROOMS["policy"], room=True, orderable=False, attrs=WIDE_NUMERIC)

    # Last in the export, where the columns before it have kept their places since the first release.
    percent = tables.Column("% of the capital base", accessor="sums__exposure", orderable=False, visible=False)

    export_headings = {"name": "Party or group", "utilisation": "Used", "headroom": "Regulatory headroom"}
    base: Decimal

    def render_of_base(self, value: Decimal) -> str:
        return of_base(value, self.base)

    def value_percent(self, value: Decimal) -> Decimal | None:
        return percent_of(value, self.base)

    def render_name(self, record: Position) -> str:
        note = f"Group of {len(record.members)}" if record.scope == "group" else record.id
        return format_html('<a href="{}">{}</a><small>{}</small>', url_of(record.scope, record.id), record.name, note)

    def value_name(self, value: str) -> str:
        return value

    def render_utilisation(self, record: Position) -> str:
        return share(record.tightest.exposure, record.tightest.limit)

    def value_utilisation(self, value: Decimal) -> Decimal:
        return round(value, 6)


def _table(request: HttpRequest, viewer: PageContext, form: GroupFilter, scope: str = "") -> PositionTable:
    form.is_valid()
    asked = form.cleaned_data
    statuses = [asked["status"]] if asked.get("status") else []
    query = partial(figures_of(request, viewer).positions, asked.get("scope", scope), statuses, asked.get("q", ""))
    table, terms = PositionTable(Ordered(query)), figures_of(request, viewer).terms
    table.base, table.columns["of_base"].column.verbose_name = terms.capital.base, f"% of {terms.rules.base_name}"
    return table


def _legend(request: HttpRequest, viewer: PageContext) -> dict[str, Any]:
    return {"addon_name": figures_of(request, viewer).terms.rules.addon_name, "no_holds": True}


def _in_doubt(request: HttpRequest, viewer: PageContext) -> dict[str, int]:
    return {"in_doubt": sum(each.material for each in book_doubts(figures_of(request, viewer)))}


@page(Right.READ_POSITIONS)
def positions(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = PositionFilter(request.GET)
    empty = "No borrower has any exposure on this date. Upload a loan file, or choose a later date."
    listing = Listing(request, _table(request, viewer, form), "position", "positions", empty, form)
    lede = "Headroom here is before reservations, group limits and the drawing of commitments."
    lede += " Open a borrower to see what is available to sanction."
    return list_page(
        listing, {"lede": lede, **_legend(request, viewer), **_in_doubt(request, viewer)}, "positions/positions.html"
    )


@page(Right.READ_POSITIONS)
def groups(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = GroupFilter(request.GET)
    empty = "Make a group by adding its first member, or upload a loan file that has a Group column."
    actions = [("Add a member or group", reverse("add-record", args=["memberships"]))] * viewer.may["change"]
    actions += [("Declared memberships", reverse("memberships"))] * viewer.may["read_book"]
    listing = Listing(request, _table(request, viewer, form, "group"), "group", "groups", empty, form)
    context = {
        "lede": "Groups that you have declared, and those that follow from ownership, control or dependence.",
        "actions": actions,
    }
    return list_page(
        listing, context | _legend(request, viewer) | _in_doubt(request, viewer), "positions/positions.html"
    )


@page(Right.READ_POSITIONS)
def portfolio_limit(request: HttpRequest, viewer: PageContext, id_: str) -> HttpResponse:
    try:
        figures = figures_of(request, viewer)
        found = next(each for each in figures.portfolio if each.id == id_)
    except (StopIteration, CannotCalculate) as absent:
        raise Http404 from absent
    context: dict[str, Any] = {"kicker": "Portfolio limit", "title": found.title, "limit": found}
    others = [each for each in figures.portfolio if each.limit_id == found.limit_id and each is not found]
    if found.rule not in ("sector", "sensitive"):
        context["lede"] = ". ".join(limit_in_words(row, figures.terms.rules.base_name) for row in found.rows)
        context["others"] = [portfolio_bar(each) for each in others[:OTHERS_SHOWN]]
        context["borrower_url"] = found.is_of_each_borrower and url_of(found.scope, found.target)
    elif viewer.may["read_book"]:
        context["actions"] = [("Its facilities", f"{reverse('facilities')}?{urlencode({found.rule: found.target})}")]
    return render(request, "positions/portfolio_limit.html", context | {"bars": [portfolio_bar(found)]})


urlpatterns = [
    path("positions/", positions, name="positions"),
    path("groups/", groups, name="groups"),
    path("portfolio/<path:id_>/", portfolio_limit, name="portfolio-limit"),
]
navigation = [
    Entry("Positions", "positions", "Exposure", 20, Right.READ_POSITIONS),
    Entry("Groups", "groups", "Exposure", 25, Right.READ_POSITIONS),
]
