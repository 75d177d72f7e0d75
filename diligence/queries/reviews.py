from collections.abc import Collection
from datetime import date
from itertools import count, takewhile
from typing import NamedTuple

from django.db.models import QuerySet

from controls.models import Lender
from diligence.models import Review
from exposures.queries.positions import Figures
from norms.assessment import needs_review
from norms.groups.interdependence import due_on
from norms.limits.positions import Position

AT_ONCE = 200


class Due(NamedTuple):
    position: Position
    last: date | None


def reviews_of(lender: Lender, ids: Collection[str]) -> QuerySet[Review]:
    return Review.objects.filter(lender=lender, counterparty_id__in=ids)


def reviews_due(figures: Figures) -> list[Due]:
    """Largest first. Raises CannotCalculate where there is no capital."""
    large = _large_parties(figures)
    made = reviews_of(figures.lender, [id_ for each in large for id_ in each.members]).order_by("reviewed_on")
    latest = dict(made.values_list("counterparty_id", "reviewed_on"))
    found = (Due(each, max((latest[id_] for id_ in each.members if id_ in latest), default=None)) for each in large)
    return [each for each in found if each.last is None or due_on(each.last) <= figures.day]


def _large_parties(figures: Figures) -> list[Position]:
    found: list[Position] = []
    if figures.terms.rules.applying("group.review_percent"):
        ranked = figures.positions("party", order="-exposure")
        for start in count(0, AT_ONCE):
            found += takewhile(lambda each: needs_review(each, figures.terms), ranked[start : start + AT_ONCE])
            if len(found) < start + AT_ONCE:
                break
    return found
