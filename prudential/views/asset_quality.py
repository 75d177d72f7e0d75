"""The book by asset class, its NPAs and provisions, and the accounts that are about to turn."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.memory import remembered
from controls.views.page_context import PageContext, page, page_context_of
from controls.views.rows import row_url, url_of
from exposures.models import FacilityVersion
from exposures.queries.totals import has_total
from exposures.views.figures import figures_of
from norms.arithmetic import ZERO
from norms.book.vocabulary import ASSET_CLASSES
from norms.limits.positions import Position
from norms.prudential.asset_quality import (
    NPA_CLASSES,
    SWITCH,
    AssetQuality,
    asset_quality,
    class_warnings,
    classes_unmonitored,
    is_classed,
)
from prudential.queries import Account, accounts_behind
from ui.columns import NUMERIC, CroreColumn, DayColumn, StatusColumn
from ui.declarations import Entry, Panel
from ui.forms import WordField
from ui.lists import Listing, list_page

SOON = timedelta(30)
MOST_SHOWN = 10
SHADES = {name: "bad" if name in (*NPA_CLASSES, "npi") else "watch" for name in ASSET_CLASSES} | {"standard": "good"}
_VIEWS = {"npa": "All NPAs", "short": "With a shortfall", "soon": "Turning NPA within 30 days", **ASSET_CLASSES}


class AccountFilter(forms.Form):
    q = forms.CharField(label="Borrower or account number", required=False, widget=forms.SearchInput)
    show = WordField(_VIEWS, "All", label="Show")


class AccountTable(tables.Table):
    borrower = tables.Column(linkify=lambda record: url_of("party", record.figures.party_id))
    account = tables.Column(
        "Loan account number",
        accessor="figures__facility__facility_id",
        attrs={"td": {"class": "nowrap"}},
        linkify=lambda record, table: table.url_of(record),
    )
    asset_class = StatusColumn(ASSET_CLASSES, SHADES, verbose_name="Class", accessor="figures__asset_class")
    days = tables.Column("Days overdue", accessor="figures__days_overdue", attrs=NUMERIC)
    npa_since = DayColumn("NPA since", accessor="figures__npa_since")
    turns_npa_on = DayColumn("Turns NPA on", visible=False)
    outstanding = CroreColumn("Outstanding", accessor="figures__facility__outstanding")
    required = CroreColumn("Provision required", accessor="figures__provision_required")
    held = CroreColumn("Provision held", accessor="figures__provision_held")
    shortfall = CroreColumn("Shortfall")
    may_open = False

    wide_only = ("account", "days", "npa_since", "required", "held", "shortfall")

    def url_of(self, account: Account) -> str | None:
        row = account.figures.facility
        return row_url(FacilityVersion, row.facility_id, row.source) if self.may_open else None


def _is_soon(account: Account, viewer: PageContext) -> bool:
    return account.turns_npa_on is not None and account.turns_npa_on <= viewer.as_of + SOON


def _chosen(accounts: list[Account], form: AccountFilter, viewer: PageContext) -> Iterator[Account]:
    asked = form.cleaned_data if form.is_valid() else {}
    show, text = asked.get("show"), asked.get("q", "").casefold()
    for each in accounts:
        name, ids = each.figures.asset_class, (each.borrower, each.figures.party_id, each.figures.facility.facility_id)
        views = {"npa": name in NPA_CLASSES, "short": each.shortfall, "soon": _is_soon(each, viewer), name: True}
        if (not show or views.get(show)) and any(text in id_.casefold() for id_ in ids):
            yield each


def _by_class(quality: AssetQuality) -> list[tuple[str, str, Decimal, Decimal, Decimal]]:
    sides = (quality.by_class, quality.required, quality.held)
    return [
        (name, label, sides[0].get(name, ZERO), sides[1].get(name, ZERO), sides[2].get(name, ZERO))
        for name, label in ASSET_CLASSES.items()
        if any(name in each for each in sides)
    ]


@page(Right.READ_POSITIONS)
def asset_quality_page(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures, context = figures_of(request, viewer), dict[str, Any](title="Asset quality")
    if (quality := asset_quality(figures.totals)) is None:
        context["unmonitored"] = next(classes_unmonitored(figures.totals, figures.terms.rules), None)
        return render(request, "prudential/asset_quality.html", context)
    accounts = remembered(viewer.lender, ("behind", viewer.as_of, viewer.known_at), lambda: accounts_behind(figures))
    soon = sorted(
        (each for each in accounts if _is_soon(each, viewer)), key=lambda each: each.turns_npa_on or viewer.as_of
    )
    table = AccountTable(list(_chosen(accounts, form := AccountFilter(request.GET), viewer)))
    table.may_open = viewer.may["read_book"]
    context |= {
        "quality": quality,
        "classes": _by_class(quality),
        "required": sum(quality.required.values(), ZERO),
        "held": sum(quality.held.values(), ZERO),
        "soon": [(each, url_of("party", each.figures.party_id)) for each in soon[:MOST_SHOWN]],
        "soon_count": len(soon),
        "soon_total": sum((max(each.figures.facility.outstanding, ZERO) for each in soon), ZERO),
        "warnings": list(class_warnings(figures.totals, with_shortfall=False)),
    }
    listing = Listing(request, table, "account", "accounts", "No account is overdue or non-performing.", form)
    return list_page(listing, context, "prudential/asset_quality.html")


def of_position(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    viewer = page_context_of(request)
    if viewer is None or not is_classed((figures := figures_of(request, viewer)).totals):
        return None
    accounts = [each for each in accounts_behind(figures, position.members) if each.figures.asset_class != "standard"]
    shown = [
        (each, ASSET_CLASSES[name := each.figures.asset_class or ""], SHADES[name]) for each in accounts[:MOST_SHOWN]
    ]
    return {"accounts": shown, "more": len(accounts) - len(shown), "scope": position.scope} if accounts else None


def _is_monitored(request: HttpRequest) -> bool:
    viewer = page_context_of(request)
    return viewer is not None and has_total(viewer.lender, viewer.today, SWITCH)


urlpatterns = [path("asset-quality/", asset_quality_page, name="asset-quality")]
navigation = [Entry("Asset quality", "asset-quality", "Exposure", 35, Right.READ_POSITIONS, when=_is_monitored)]
panels = [Panel("standing", "prudential/arrears.html", of_position, order=10)]
