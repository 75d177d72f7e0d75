"""The lists of a dealer's trading positions and daily figures."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django import forms
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.models import Version
from controls.views.page_context import PageContext, lender_of, page
from controls.views.rows import version_url
from exposures.models import DealerDayVersion, TradingVersion
from norms.book.vocabulary import DAILY_FIGURES
from ui.columns import NUMERIC, CroreColumn, DayColumn
from ui.forms import DayInput
from ui.lists import Listing, list_page


def has_rows(model: type[Version]) -> Callable[[HttpRequest], bool]:
    """For a menu entry that only a lender which has supplied that table should see."""
    return lambda request: model.objects.known().filter(lender=lender_of(request)).exists()


class PositionFilter(filters.FilterSet):
    q = filters.CharFilter(label="Id or ISIN", method="search", widget=forms.SearchInput)
    source = filters.CharFilter(label="Source")

    def search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(Q(ref__icontains=text) | Q(isin=text.upper()))


class PositionTable(tables.Table):
    ref = tables.Column("Id", linkify=lambda record: version_url(record), attrs={"td": {"class": "nowrap"}})
    isin = tables.Column("ISIN", default="")
    market_value = CroreColumn("Market value")
    duration = tables.Column("Duration, years", attrs=NUMERIC)
    flat = tables.Column("Flat charge")
    source = tables.Column()

    wide_only = ("isin", "flat", "source")

    def render_duration(self, value: Decimal) -> str:
        return f"{value:.2f}"

    def value_duration(self, value: Decimal) -> Decimal:
        return value

    def render_flat(self, value: bool) -> str:
        return "Yes" if value else ""


class DayFilter(filters.FilterSet):
    first = filters.DateFilter("date", "gte", label="From", widget=DayInput)
    last = filters.DateFilter("date", "lte", label="To", widget=DayInput)


class DayTable(tables.Table):
    date = DayColumn("Balances as on", linkify=lambda record: version_url(record))

    wide_only = tuple(DAILY_FIGURES)[2:]


def _rows(model: type[Version], viewer: PageContext) -> QuerySet[Any]:
    return model.objects.on(viewer.lender, viewer.as_of, viewer.known_at)


def _adding(label: str, model: type[Version], viewer: PageContext) -> list[tuple[str, str]]:
    return [(label, reverse("add-record", args=[model.table]))] * viewer.may["change"]


@page(Right.READ_BOOK)
def trading(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = PositionFilter(request.GET, _rows(TradingVersion, viewer).order_by("ref", "source"))
    empty = "Add a position by hand, or upload the positions in a file called trading.csv."
    context = {
        "title": "Trading book",
        "lede": "The positions on which market risk is charged. A short position is negative.",
        "actions": [*_adding("Add a position", TradingVersion, viewer), ("Market risk", reverse("market-risk"))],
    }
    return list_page(Listing(request, PositionTable(found.qs), "position", "positions", empty, found.form), context)


@page(Right.READ_BOOK)
def dealer_days(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = DayFilter(request.GET, rows := _rows(DealerDayVersion, viewer).order_by("-date"))
    used = rows.aggregate(**{f"{name}_given": Count(name) for name in DAILY_FIGURES})
    columns = [
        (name, CroreColumn(label, default="", visible=bool(used[f"{name}_given"])))
        for name, label in DAILY_FIGURES.items()
    ]
    empty = "Enter a day’s figures by hand, or upload them in a file called dealer_days.csv."
    context = {
        "title": "Daily figures",
        "lede": "Each figure but value at risk stands until the next one in its column, so a holiday needs no row.",
        "actions": [*_adding("Add a day", DealerDayVersion, viewer), ("Funding", reverse("funding"))],
    }
    table = DayTable(found.qs, extra_columns=columns)
    return list_page(Listing(request, table, "day", "days", empty, found.form), context)


urlpatterns = [path("trading/", trading, name="trading"), path("dealer_days/", dealer_days, name="dealer-days")]
