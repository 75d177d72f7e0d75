"""The list of directors, promoters and guarantors."""

import django_filters as filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.views.filters import Search, one_of
from controls.views.page_context import PageContext, page
from controls.views.rows import version_url
from groups.models import AssociateVersion
from groups.views.naming import PartyColumn, with_party_name
from norms.book.vocabulary import ASSOCIATE_ROLES
from ui.columns import WordColumn
from ui.lists import Listing, list_page


class AssociateFilter(filters.FilterSet):
    q = Search("Name, DIN, PAN or customer id", "name__icontains", "identifier__iexact", "counterparty_id__iexact")
    role = one_of(ASSOCIATE_ROLES, "Role")


class AssociateTable(tables.Table):
    name = tables.Column(linkify=lambda record: version_url(record))
    identifier = tables.Column("DIN or PAN", default="")
    role = WordColumn(ASSOCIATE_ROLES)
    party = PartyColumn()
    counterparty_id = tables.Column(visible=False)
    source = tables.Column()

    wide_only = ("identifier", "source")
    export_headings = {"party": "Counterparty"}


@page(Right.READ_BOOK)
def associates(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = with_party_name(AssociateVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at), viewer).order_by(
        "ref", "source"
    )
    found = AssociateFilter(request.GET, rows)
    empty = "Add one, or upload a list of them."
    listing = Listing(request, AssociateTable(found.qs), "associate", "associates", empty, found.form)
    context = {
        "kicker": "Borrowers",
        "title": "Directors, promoters and guarantors",
        "lede": "If two borrowers share one of these people, Headroom suggests that they may be connected.",
        "actions": [("Add a person", reverse("add-record", args=["associates"]))] * viewer.may["change"],
    }
    return list_page(listing, context)


urlpatterns = [path("associates/", associates, name="associates")]
