"""Links between parties: the list, one link's page, and confirming or rebutting it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import django_filters as filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right
from controls.edits import Edit
from controls.errors import Conflict
from controls.views.editing import editing_page, version_seen
from controls.views.filters import Search, one_of
from controls.views.page_context import FORM, PageContext, page
from controls.views.rows import described, origin, row_history, row_url, url_of, version_shown, version_url
from groups.models import LinkVersion
from groups.queries.parties import party_names
from groups.views.forms import FindingForm, RebuttalForm
from groups.views.naming import name_in
from norms.book.rows import Link, in_force
from norms.book.vocabulary import LINK_KINDS, LINK_STATUSES
from norms.groups.link_wording import link_sentence
from notation.printing import percent
from ui.columns import NUMERIC, DayColumn, StatusColumn, WordColumn
from ui.declarations import Entry
from ui.lists import Listing, list_page
from ui.tabs import tabs

SHADES = {"confirmed": "good", "suspected": "watch", "rebutted": "plain"}
FINDINGS = {"confirmed": ("Confirm", "confirm-link"), "rebutted": ("Mark as not connected", "rebut-link")}


class LinkLine(NamedTuple):
    """For diligence/links.html."""

    link: Link
    sentence: str
    url: str
    in_force: bool

    @property
    def shade(self) -> str:
        return SHADES[self.link.status]


def link_lines(viewer: PageContext, versions: Iterable[LinkVersion]) -> list[LinkLine]:
    found = list(versions)
    names = party_names(viewer.lender, viewer.as_of, {id_ for each in found for id_ in (each.from_id, each.to_id)})
    return [
        LinkLine(
            each.row, link_sentence(each.row, names.__getitem__), version_url(each), in_force(each.row, viewer.as_of)
        )
        for each in found
    ]


class LinkFilter(filters.FilterSet):
    q = Search("Either borrower", "from_name__icontains", "to_name__icontains", "from_id__iexact", "to_id__iexact")
    kind = one_of(LINK_KINDS, "Kind")
    status = one_of(LINK_STATUSES, "Status")


class LinkTable(tables.Table):
    from_name = tables.Column("Borrower", linkify=lambda record: url_of("party", record.from_id))
    from_id = tables.Column("From id", visible=False)
    kind = WordColumn(LINK_KINDS, "Link", linkify=lambda record: version_url(record), attrs={"td": {"class": "nowrap"}})
    to_name = tables.Column("Other borrower", linkify=lambda record: url_of("party", record.to_id))
    to_id = tables.Column("To id", visible=False)
    percent = tables.Column("Votes", default="", attrs=NUMERIC)
    status = StatusColumn(LINK_STATUSES, SHADES)
    start = DayColumn("From", default="")
    until = DayColumn(default="")
    reason = tables.Column("Evidence", default="")
    source = tables.Column(visible=False)
    rbi_reference = tables.Column("RBI’s acceptance", visible=False)

    wide_only = ("percent", "start", "until", "reason")
    export_headings = {"from_name": "Party", "to_name": "Other party"}

    def render_percent(self, value: Any) -> str:
        return percent(value)

    def value_percent(self, value: Any) -> Any:
        return value


@page(Right.READ_BOOK)
def links(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = LinkVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).order_by("ref", "source")
    found = LinkFilter(
        request.GET, rows.annotate(from_name=name_in(viewer, "from_id"), to_name=name_in(viewer, "to_id"))
    )
    empty = "Record who holds, controls or depends on whom, or upload a list of links."
    context = {
        "lede": "Confirmed links put borrowers in one group. A suspected link only gives a warning.",
        "actions": [("Add a link", reverse("add-record", args=["links"]))] * viewer.may["change"],
    }
    return list_page(Listing(request, LinkTable(found.qs), "link", "links", empty, found.form), context)


@page(Right.READ_BOOK)
def link(request: HttpRequest, viewer: PageContext, ref: str) -> HttpResponse:
    version, current = version_shown(LinkVersion, viewer, ref, request.GET.get("source"))
    row, shown = version.row, tabs(request, {"details": "Details", "history": "History"})
    names = party_names(viewer.lender, viewer.as_of, [row.from_id, row.to_id])
    ends = {"Borrower": row.from_id, "Linked to": row.to_id}
    findings = [
        (verb, f"{reverse(route, args=[ref])}?{urlencode({'source': version.source})}")
        for status, (verb, route) in FINDINGS.items()
        if status != row.status
    ]
    actions = [("Change", version_url(version, "change")), ("End", version_url(version, "end"))]
    context = {
        "kicker": f"Link · {LINK_STATUSES[row.status]}",
        "title": link_sentence(row, names.__getitem__),
        "tabs": shown,
        "version": version,
        "gone": not current,
        "actions": (actions + findings if row.status == "confirmed" else findings + actions)
        * (current and viewer.may["change"]),
        "related": [(label, names[id_], url_of("party", id_)) for label, id_ in ends.items()],
        "facts": {name: text for name, text in described(row, defaults=True).items() if name not in ends},
        "origin": origin(version),
        "history": row_history(LinkVersion, viewer, ref, version.source) if shown.current == "history" else (),
    }
    return render(request, "controls/record.html", context)


@page(Right.CHANGE, FORM)
def decide(request: HttpRequest, viewer: PageContext, ref: str, status: str) -> HttpResponse:
    version = version_seen(request, viewer, LinkVersion, ref)
    old = version.row
    kind = RebuttalForm if status == "rebutted" else FindingForm
    form = kind(request.POST if request.method == "POST" else None, initial={"effective": viewer.as_of})

    def edits() -> list[Edit]:
        if old.status == status:
            raise Conflict(f"The link is already marked “{LINK_STATUSES[status]}”.")
        typed = form.cleaned_data
        new = old._replace(status=status, reason=typed["why"], rbi_reference=typed.get("rbi_reference", ""))
        return [Edit(old, new, form.day(viewer.today), version.source)]

    context = {
        "kicker": link_lines(viewer, [version])[0].sentence,
        "title": "Confirm a link" if status == "confirmed" else "Mark as not connected",
        "version": version,
        "cancel_url": row_url(LinkVersion, ref, version.source),
    }
    return editing_page(request, viewer, form, edits, **context)


urlpatterns = [
    path("links/", links, name="links"),
    path("links/<path:ref>/", link, name="link"),
    path("confirm/links/<path:ref>/", decide, {"status": "confirmed"}, name="confirm-link"),
    path("rebut/links/<path:ref>/", decide, {"status": "rebutted"}, name="rebut-link"),
]
navigation = [Entry("Links", "links", "Book", 40, Right.READ_BOOK)]
