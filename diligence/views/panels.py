"""Doubts, suggestions and reviews on the work list and the dashboard, and on the page of a party or a group."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.http import urlencode

from controls.access import Right
from controls.views.page_context import PageContext, page_context_of
from diligence.queries.reviews import reviews_due, reviews_of
from diligence.queries.suggestions import suggestions_of
from diligence.views.reviews import adding
from exposures.queries.doubts import Inquiry, book_doubts, doubts_about
from exposures.views.figures import figures_of
from norms.assessment import needs_review
from norms.doubts import Doubt
from norms.errors import CannotCalculate
from norms.groups.interdependence import due_on
from norms.limits.positions import Position
from ui.declarations import Panel

SHOWN = 5


def first_open(found: QuerySet[Any]) -> dict[str, Any]:
    waiting = found.filter(state="open")
    return {"suggestions": list(waiting[:SHOWN]), "count": waiting.count()}


def _shown(viewer: PageContext, doubts: Sequence[Doubt], party: str = "") -> dict[str, Any] | None:
    may_settle = viewer.may["read_book"] and viewer.is_live
    url = reverse("doubts") + (f"?{urlencode({'party': party})}" if party else "")
    context = {"doubts": doubts[:SHOWN], "count": len(doubts), "settle_url": may_settle and url}
    return context | {"settle_text": "Settle them" if viewer.may["change"] else "See them all"} if doubts else None


def _to_work_on(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    with suppress(CannotCalculate):
        return _shown(viewer, book_doubts(figures_of(request, viewer)))
    return None


def _material(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    found = _shown(viewer, [each for each in book_doubts(figures_of(request, viewer)) if each.material])
    return found and found | {"heading": "Doubts that would change a status"}


def _about(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    if (viewer := page_context_of(request)) is None or not position.members:
        return None
    party = position.id if position.scope == "party" else position.members[0]
    inquiry = Inquiry(viewer.lender, viewer.as_of, viewer.known_at)
    return _shown(viewer, doubts_about(inquiry, [party], [party] * (position.scope == "party"), shown=SHOWN), party)


def _suggested(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    viewer = page_context_of(request)
    if viewer is None or not viewer.is_live:
        return None
    found = first_open(suggestions_of(viewer.lender, position.members))
    return found if found["count"] else None


def _due(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    with suppress(CannotCalculate):
        if due := reviews_due(figures_of(request, viewer)):
            return {"due": [(*each, adding(each.position.id)) for each in due[:SHOWN]], "count": len(due)}
    return None


def _reviews(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    if (viewer := page_context_of(request)) is None:
        return None
    made = list(reviews_of(viewer.lender, position.members).filter(reviewed_on__lte=viewer.as_of)[:SHOWN])
    current = bool(made) and viewer.as_of < due_on(made[0].reviewed_on)
    return {
        "reviews": made,
        "is_due": not current and needs_review(position, figures_of(request, viewer).terms),
        "add_url": viewer.may["change"] and adding(position.id),
    }


panels = [
    Panel("urgent", "sanctions/doubts.html", _to_work_on, 20),
    Panel("dashboard", "sanctions/doubts.html", _material, 1),
    Panel("standing", "sanctions/doubts.html", _about, 1),
    Panel("work", "diligence/due_panel.html", _due, 21),
    Panel("connections", "diligence/suggestions_panel.html", _suggested, 20, Right.READ_BOOK),
    Panel("connections", "diligence/reviews_panel.html", _reviews, 30, Right.READ_BOOK),
]
