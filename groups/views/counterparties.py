"""The lists of counterparties and of declared memberships."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.views.filters import BookRows, Search, one_of
from controls.views.page_context import PageContext, page
from controls.views.rows import version_url
from groups.models import MembershipVersion
from groups.views.naming import PartyColumn, parties_of, with_party_name
from norms.book.vocabulary import PARTY_KINDS, RELATED_BY_DEFAULT, RELATIONS, YES_OR_NO
from ui.columns import DayColumn, TickColumn, WordColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page


class CounterpartyFilter(filters.FilterSet):
    q = Search("Name, id or PAN", "name__icontains", "ref__istartswith", "pan__iexact", "cin__iexact", "lei__iexact")
    kind = one_of(PARTY_KINDS, "Kind")
    relation = one_of(RELATIONS, "Relation")
    related_party = one_of(YES_OR_NO, "Related party", method="is_related")

    def is_related(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        related = Q(related_party="yes") | Q(related_party="", relation__in=RELATED_BY_DEFAULT)
        return rows.filter(related if value == "yes" else ~related)


class CounterpartyTable(tables.Table):
    tick = TickColumn("borrower", "ref")
    ref = tables.Column("Customer id", linkify=("party", [tables.A("ref")]))
    name = tables.Column(linkify=("party", [tables.A("ref")]))
    kind = WordColumn(PARTY_KINDS)
    relation = WordColumn(RELATIONS, default="")
    pan = tables.Column("PAN", default="")
    cin = tables.Column("CIN", visible=False)
    lei = tables.Column("LEI", visible=False)
    address = tables.Column(visible=False)
    related_party = WordColumn(YES_OR_NO, default="")

    wide_only = ("relation", "related_party", "pan")
    export_headings = {"ref": "Id"}
    export_name = "counterparties"


class MembershipFilter(filters.FilterSet):
    q = Search("Group or borrower", "group__icontains", "party__icontains", "counterparty_id__iexact")


class MembershipTable(tables.Table):
    tick = TickColumn("borrower", "counterparty_id")
    group = tables.Column(linkify=lambda record: version_url(record))
    party = PartyColumn()
    counterparty_id = tables.Column(visible=False)
    start = DayColumn("From", default="")
    until = DayColumn(default="")
    reason = tables.Column("Basis", default="")
    source = tables.Column()

    wide_only = ("reason", "source")
    export_headings = {"party": "Counterparty", "reason": "Ground"}


def _with_ticks(viewer: PageContext, listing: Listing, context: dict[str, Any]) -> HttpResponse:
    if not viewer.may["change"]:
        listing.table.exclude = ("tick",)
        return list_page(listing, context)
    return list_page(listing, context | {"selection": "groups/selection.html"})


@page(Right.READ_BOOK)
def counterparties(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = CounterpartyFilter(request.GET, parties_of(viewer).order_by("ref"))
    empty = "Upload a loan file, or add the first borrower by hand."
    table = CounterpartyTable(BookRows(viewer.lender, found.qs))
    listing = Listing(request, table, "borrower", "borrowers", empty, found.form)
    add = [("Add a borrower", reverse("add-counterparty"))]
    people = ("Directors and promoters", reverse("associates"))
    return _with_ticks(viewer, listing, {"actions": [*add * viewer.may["propose_party"], people]})


@page(Right.READ_BOOK)
def memberships(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = with_party_name(MembershipVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at), viewer).order_by(
        "group", "ref"
    )
    found = MembershipFilter(request.GET, rows)
    empty = "Declare a group by adding its first member."
    listing = Listing(request, MembershipTable(found.qs), "membership", "memberships", empty, found.form)
    context = {
        "title": "Group members",
        "lede": "These are the members that you have declared. A group also includes any company that its members "
        "control, and any borrower that depends on them.",
        "actions": [("Add a member", reverse("add-record", args=["memberships"]))] if viewer.may["change"] else (),
    }
    return _with_ticks(viewer, listing, context)


urlpatterns = [
    path("counterparties/", counterparties, name="counterparties"),
    path("memberships/", memberships, name="memberships"),
]
navigation = [
    Entry("Borrowers", "counterparties", "Book", 10, Right.READ_BOOK),
    Entry("Group members", "memberships", "Book", 38, Right.READ_BOOK),
]
