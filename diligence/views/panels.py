"""Suggestions and reviews on the work list, and on the page of a party, a group or a check."""

from contextlib import suppress
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

from controls.access import Right
from controls.views.desk import Desk, desk_of
from diligence.queries.reviews import reviews_due, reviews_of
from diligence.queries.suggestions import structure_around, suggestions_of
from diligence.views.reviews import adding
from exposures.models import Check
from exposures.views.frame import figures_of
from norms.assessment import needs_review
from norms.errors import CannotCalculate
from norms.interdependence import due_on
from norms.positions import Position
from notation.dates import today_in_india
from ui.declarations import Panel

SHOWN = 5


def first_open(found: QuerySet[Any]) -> dict[str, Any]:
    waiting = found.filter(state="open")
    return {"suggestions": list(waiting[:SHOWN]), "count": waiting.count()}


def _to_work_on(request: HttpRequest, desk: Desk) -> dict[str, Any]:
    return first_open(suggestions_of(desk.lender))


def _about(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    desk = desk_of(request)
    if desk is None or not desk.is_live:
        return None
    found = first_open(suggestions_of(desk.lender, position.members))
    return found if found["count"] else None


def _about_borrower(request: HttpRequest, check: Check) -> dict[str, Any] | None:
    """The verdict takes no account of these, so the officer should see them."""
    ledger = structure_around(check.lender, today_in_india(), [check.counterparty_id])
    grouped = (member for group in ledger.groups_of(check.counterparty_id) for member in group.members)
    found = first_open(suggestions_of(check.lender, {*ledger.parties.ids_of(check.counterparty_id), *grouped}))
    return found | {"heading": "Possibly connected, and not counted above"} if found["count"] else None


def _due(request: HttpRequest, desk: Desk) -> dict[str, Any] | None:
    with suppress(CannotCalculate):
        if due := reviews_due(figures_of(request, desk)):
            return {"due": [(*each, adding(each.position.id)) for each in due[:SHOWN]], "count": len(due)}
    return None


def _reviews(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    if (desk := desk_of(request)) is None:
        return None
    made = list(reviews_of(desk.lender, position.members).filter(reviewed_on__lte=desk.as_of)[:SHOWN])
    current = bool(made) and desk.as_of < due_on(made[0].reviewed_on)
    return {
        "reviews": made,
        "is_due": not current and needs_review(position, figures_of(request, desk).terms),
        "add_url": desk.may["change"] and adding(position.id),
    }


panels = [
    Panel("work", "diligence/suggestions_panel.html", _to_work_on, 20),
    Panel("work", "diligence/due_panel.html", _due, 21),
    *(
        Panel(place, "diligence/suggestions_panel.html", _about, 20, Right.READ_BOOK)
        for place in ("party", "group", "connections")
    ),
    Panel("check", "diligence/suggestions_panel.html", _about_borrower, 20),
    Panel("connections", "diligence/reviews_panel.html", _reviews, 30, Right.READ_BOOK),
]
