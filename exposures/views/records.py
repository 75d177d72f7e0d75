"""The page of one facility, trade, limit, membership or associate."""

from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.models import FORMS, version_model
from controls.views.desk import Desk, page
from controls.views.rows import ROUTES, described, label_of, row_history, version_shown, version_url, who_made
from exposures.queries.book import ledger_around
from exposures.views.bars import url_of
from groups.queries.parties import party_records
from norms.book import Associate, Derivative, Facility, Limit, Membership, Repo
from norms.errors import CannotCalculate
from norms.vocabulary import LIMIT_KINDS
from norms.working import Step
from notation.printing import long_date
from ui.tabs import tabs


def _related(desk: Desk, version: Any) -> list[tuple[str, str, str]]:
    row = version.row
    columns = ["target"] if isinstance(row, Limit) and row.scope == "party" else version.party_columns
    named = {column: id_ for column in columns if (id_ := getattr(row, column))}
    records = party_records(desk.lender, desk.as_of, named.values())
    found = [
        (label_of(c), records[id_].name or id_, url_of("party", id_)) for c, id_ in named.items() if id_ in records
    ]
    if isinstance(row, Membership):
        found.append(("Group", row.group, url_of("group", row.group)))
    return found


def _workings(desk: Desk, row: Any) -> list[tuple[str, tuple[Step, ...]]]:
    """Of each claim that the row makes: on its borrower, and on a cover's provider."""
    if not isinstance(row, Facility | Derivative | Repo):
        return []
    ids = [row.obligor_id, row.cover_provider] if isinstance(row, Facility) else [row.counterparty_id]
    ledger = ledger_around(desk.lender, desk.as_of, [id_ for id_ in ids if id_], known_at=desk.known_at)
    with suppress(CannotCalculate):
        return [
            (f"Exposure to {ledger.parties.name_of(party)}", claim.working)
            for party in dict.fromkeys(ledger.parties.id_of(id_) for id_ in ids if id_)
            for claim in ledger.claims_on(party, explain=True)
            if claim.facility == row or row in claim.trades
        ]
    return []


def origin(version: Any) -> str:
    change = version.change
    if load := getattr(change, "load", None):
        place = f", row {version.row_number}" if version.row_number else ""
        return f"From the load of {load.source} as of {long_date(load.as_of)}{place}."
    entered = f"Entered by {who_made(change)}."
    if version.source == FORMS:
        return entered
    if version.table == "links":
        return f"{entered} A decision on it stands for as long as {version.source} goes on saying the same."
    return f"{entered} It stands until the next load of {version.source}."


def _title(row: Any, related: list[tuple[str, str, str]], ref: str) -> str:
    name = related[0][1] if related else ""
    if isinstance(row, Limit):
        return f"{LIMIT_KINDS[row.kind]} for {name or row.target or f'every {row.scope}'}"
    if isinstance(row, Associate):
        return f"{row.name}, {row.role} of {name}"
    return f"{name} in {row.group}" if isinstance(row, Membership) else ref


@page(Right.READ_BOOK)
def record(request: HttpRequest, desk: Desk, table: str, ref: str) -> HttpResponse:
    model = version_model(table)
    version, current = version_shown(model, desk, ref, request.GET.get("source"))
    shown, related = tabs(request, {"details": "Details", "history": "History"}), _related(desk, version)
    linked = {name for name, *_ in related}
    actions = [("Change", version_url(version, "change")), ("End", version_url(version, "end"))]
    context = {
        "kicker": model.noun,
        "title": _title(version.row, related, ref),
        "tabs": shown,
        "version": version,
        "gone": not current,
        "actions": actions if current and desk.may["change"] else (),
        "related": related,
        "facts": {name: text for name, text in described(version.row).items() if name not in linked},
        "origin": origin(version),
        "workings": _workings(desk, version.row) if shown.current == "details" else (),
        "history": row_history(model, desk, ref, version.source) if shown.current == "history" else (),
    }
    return render(request, "controls/record.html", context)


urlpatterns = [
    path(f"{table}/<path:ref>/", record, {"table": table}, name=ROUTES[table])
    for table in ("facilities", "derivatives", "repos", "limits", "memberships", "associates")
]
