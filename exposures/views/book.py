"""The lists of facilities and trades."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.db.models import Q, QuerySet
from django.db.models.lookups import IExact
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.models import Version
from controls.views.filters import BookRows, one_of
from controls.views.page_context import PageContext, page
from controls.views.rows import label_of, version_url
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.facility_columns import as_text, tags_among, tags_in_use
from groups.views.naming import PartyColumn, parties_of, with_party_name
from norms.book import vocabulary as words
from norms.book.rows import Facility
from norms.book.tags import PREFIX, tag_of
from ui.columns import CroreColumn, DayColumn, WordColumn
from ui.declarations import Entry
from ui.lists import MOST_EXPORTED, Listing, list_page
from ui.tabs import tabs

# A search for a common word stops at this many parties, rather than reading every facility's name.
PARTIES_SEARCHED = 5000
MOST_TAG_FILTERS = 4


class RowFilter(filters.FilterSet):
    q = filters.CharFilter(label="Name or number", method="search", widget=forms.SearchInput)
    source = filters.CharFilter(label="Source")

    def __init__(self, request: HttpRequest, viewer: PageContext, model: type[Version]) -> None:
        rows = with_party_name(model.objects.on(viewer.lender, viewer.as_of, viewer.known_at), viewer).order_by(
            "ref", "source"
        )
        super().__init__(request.GET, rows)
        self.viewer = viewer

    def search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        named = parties_of(self.viewer).filter(name__icontains=text).values_list("ref", flat=True)[:PARTIES_SEARCHED]
        return rows.filter(self.by_id(text) | Q(counterparty_id__in=[text, *named]))

    def by_id(self, text: str) -> Q:
        return Q(ref__startswith=text) | Q(ref__startswith=text.upper())


class FacilityFilter(RowFilter):
    type = one_of(words.FACILITY_TYPES, "Type")
    status = one_of(words.FACILITY_STATUSES, "Status")
    cover = one_of(words.COVERS, "Cover")
    sector = filters.CharFilter(label="Sector", lookup_expr="iexact")
    sensitive = one_of(words.SENSITIVE_CLASSES, "Sensitive class")

    def __init__(self, request: HttpRequest, viewer: PageContext) -> None:
        super().__init__(request, viewer, FacilityVersion)
        for column in tags_in_use(viewer.lender, viewer.as_of)[:MOST_TAG_FILTERS]:
            self.filters[column] = filters.CharFilter(column, label=label_of(column), method=self.by_tag)

    def by_tag(self, rows: QuerySet[Any], column: str, text: str) -> QuerySet[Any]:
        return rows.filter(IExact(as_text(column), text))

    def by_id(self, text: str) -> Q:
        return super().by_id(text) | Q(isin=text.upper())


class RowTable(tables.Table):
    ref = tables.Column("Id", linkify=lambda record: version_url(record), attrs={"td": {"class": "nowrap"}})
    party = PartyColumn("Counterparty")
    counterparty_id = tables.Column("Counterparty id", visible=False)


class TagColumn(tables.Column):
    def __init__(self, column: str) -> None:
        super().__init__(column, accessor="tags", visible=False, orderable=False)

    def value(self, value: str) -> str:
        return tag_of(value, self.verbose_name.removeprefix(PREFIX))


class FacilityTable(RowTable):
    export_headings = {"party": "Counterparty"}

    party = PartyColumn()
    type = WordColumn(words.FACILITY_TYPES)
    sector = tables.Column(default="")
    outstanding = CroreColumn()
    sanctioned = CroreColumn()
    cover = WordColumn(words.COVERS, visible=False)
    status = WordColumn(words.FACILITY_STATUSES)
    source = tables.Column()

    wide_only = ("type", "sector", "sanctioned", "status", "source")


class DerivativeTable(RowTable):
    kind = WordColumn(words.DERIVATIVE_KINDS)
    notional = CroreColumn()
    mtm = CroreColumn("Mark to market")
    collateral = CroreColumn()
    maturity = DayColumn()
    netting_set = tables.Column(default="")
    source = tables.Column()

    wide_only = ("kind", "collateral", "maturity", "netting_set", "source")


class RepoTable(RowTable):
    side = WordColumn(words.REPO_SIDES)
    cash = CroreColumn()
    security_id = tables.Column("Security")
    security_value = CroreColumn("Its value")
    maturity = DayColumn()
    netting_set = tables.Column(default="")
    source = tables.Column()

    wide_only = ("security_id", "security_value", "maturity", "netting_set", "source")


def _listed(
    request: HttpRequest, viewer: PageContext, found: RowFilter, table: tables.Table, template: str, **context: Any
) -> HttpResponse:
    model = found.queryset.model
    empty = f"Upload a file that has a {model.table} table, or add one by hand."
    add = [(f"Add a {model.noun}", reverse("add-record", args=[model.table]))]
    listing = Listing(request, table, model.noun, model.table, empty, found.form)
    return list_page(listing, {"actions": add if viewer.may["change"] else (), **context}, template)


@page(Right.READ_BOOK)
def facilities(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = FacilityFilter(request, viewer)
    unseen = [name for name in Facility._fields if name not in {*FacilityTable.base_columns, "facility_id", "tags"}]
    exported = [(name, tables.Column(visible=False)) for name in unseen]
    tags = tags_among(found.qs, MOST_EXPORTED) if "export" in request.GET else ()
    exported += [(f"tag{number}", TagColumn(column)) for number, column in enumerate(tags)]
    table = FacilityTable(BookRows(viewer.lender, found.qs), extra_columns=exported)
    return _listed(request, viewer, found, table, "ui/list.html")


@page(Right.READ_BOOK)
def trades(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    shown = tabs(request, {"derivatives": "Derivatives", "repos": "Repos"})
    model, table = (RepoVersion, RepoTable) if shown.current == "repos" else (DerivativeVersion, DerivativeTable)
    found = RowFilter(request, viewer, model)
    return _listed(request, viewer, found, table(found.qs), "ui/tabbed_list.html", title="Trades", tabs=shown)


urlpatterns = [path("facilities/", facilities, name="facilities"), path("trades/", trades, name="trades")]
navigation = [
    Entry("Facilities", "facilities", "Book", 30, Right.READ_BOOK),
    Entry("Trades", "trades", "Book", 35, Right.READ_BOOK),
]
