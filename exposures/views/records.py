"""The page of one facility, trade, limit, membership, associate, trading position or dealer's day."""

from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.models import version_model
from controls.views.page_context import PageContext, page
from controls.views.rows import (
    ROUTES,
    described,
    label_in,
    origin,
    row_history,
    url_of,
    version_shown,
    version_url,
)
from exposures.queries.book import ledger_around
from exposures.queries.totals import stored_totals
from groups.queries.parties import party_records
from norms.book.cuts import limit_in_words
from norms.book.rows import Associate, DealerDay, Derivative, Facility, Limit, Membership, Repo
from norms.book.vocabulary import DEALER_TABLES, LIMIT_KINDS, LIMIT_SCOPES
from norms.errors import CannotCalculate
from norms.limits.ledger import Ledger
from norms.prudential.facility_figures import Monitored, facility_figures
from norms.rulebook.working import Step
from notation.printing import long_date
from ui.tabs import tabs


def _related(viewer: PageContext, version: Any) -> list[tuple[str, str, str]]:
    row = version.row
    columns = ["target"] if isinstance(row, Limit) and row.scope == "party" else version.party_columns
    named = {column: id_ for column in columns if (id_ := getattr(row, column))}
    records = party_records(viewer.lender, viewer.as_of, named.values())
    found = [
        (label_in(row, c), records[id_].name or id_, url_of("party", id_)) for c, id_ in named.items() if id_ in records
    ]
    if isinstance(row, Membership):
        found.append(("Group", row.group, url_of("group", row.group)))
    return found


def _workings(viewer: PageContext, row: Any) -> list[tuple[str, tuple[Step, ...]]]:
    """The working of each claim that the row makes: on its borrower, and on a cover's provider."""
    if not isinstance(row, Facility | Derivative | Repo):
        return []
    ids = [row.obligor_id, row.cover_provider] if isinstance(row, Facility) else [row.counterparty_id]
    ledger = ledger_around(viewer.lender, viewer.as_of, [id_ for id_ in ids if id_], known_at=viewer.known_at)
    found = []
    with suppress(CannotCalculate):
        found += [
            (f"Exposure to {ledger.parties.name_of(party)}", claim.working)
            for party in dict.fromkeys(ledger.parties.id_of(id_) for id_ in ids if id_)
            for claim in ledger.claims_on(party, explain=True)
            if claim.facility == row or row in claim.trades
        ]
        found += _prudential_workings(viewer, ledger, row) if isinstance(row, Facility) else ()
    return found


def _prudential_workings(viewer: PageContext, ledger: Ledger, row: Facility) -> list[tuple[str, tuple[Step, ...]]]:
    # Whether classes are monitored is read from the stored totals, as any others would take the whole book to find.
    monitored = Monitored.of(stored_totals(viewer.lender, min(viewer.as_of, viewer.today)), ledger.terms)
    places = [place for place in ledger.rows_of(row.obligor_id) if ledger.facilities[place] == row]
    return [
        (title, steps)
        for each in facility_figures(ledger.classification, monitored, places, explain=True)
        for title, steps in (("Asset class and provision", each.class_working), ("Risk weight", each.weight_working))
        if steps
    ]


def _title(row: Any, related: list[tuple[str, str, str]], ref: str) -> str:
    name = related[0][1] if related else ""
    if isinstance(row, Limit) and row.is_cut:
        return limit_in_words(row, name=name)
    if isinstance(row, Limit):
        return f"{LIMIT_KINDS[row.kind]} for {name or row.target or f'every {LIMIT_SCOPES[row.scope].lower()}'}"
    if isinstance(row, DealerDay):
        return long_date(row.date)
    if isinstance(row, Associate):
        return f"{row.name}, {row.role} of {name}"
    return f"{name} in {row.group}" if isinstance(row, Membership) else ref


@page(Right.READ_BOOK)
def record(request: HttpRequest, viewer: PageContext, table: str, ref: str) -> HttpResponse:
    model = version_model(table)
    version, current = version_shown(model, viewer, ref, request.GET.get("source"))
    shown, related = tabs(request, {"details": "Details", "history": "History"}), _related(viewer, version)
    linked = {name for name, *_ in related}
    actions = [("Change", version_url(version, "change")), ("End", version_url(version, "end"))]
    context = {
        "kicker": model.noun,
        "title": _title(version.row, related, ref),
        "tabs": shown,
        "version": version,
        "gone": not current,
        "actions": actions if current and viewer.may["change"] else (),
        "related": related,
        "facts": {name: text for name, text in described(version.row).items() if name not in linked},
        "origin": origin(version),
        "workings": _workings(viewer, version.row) if shown.current == "details" else (),
        "history": row_history(model, viewer, ref, version.source) if shown.current == "history" else (),
    }
    return render(request, "controls/record.html", context)


urlpatterns = [
    path(f"{table}/<path:ref>/", record, {"table": table}, name=ROUTES[table])
    for table in ("facilities", "derivatives", "repos", "limits", "memberships", "associates", *DEALER_TABLES)
]
