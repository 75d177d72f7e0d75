"""An exposure set against its ceilings."""

from decimal import Decimal
from typing import NamedTuple

from norms.book.vocabulary import STATUSES
from norms.exposure.sums import Exposure, Sums
from norms.limits.ceilings import Ceiling, Terms, status_of

FLAGGED = ("breach", "over_policy", "near")
STATUS_RANK = {status: rank for rank, status in enumerate(STATUSES)}


class Position(NamedTuple):
    scope: str
    id: str
    name: str
    members: tuple[str, ...]
    sums: Sums
    ceilings: tuple[Ceiling, ...]
    status: str

    @property
    def headroom(self) -> Decimal:
        return min(ceiling.headroom for ceiling in self.ceilings if ceiling.measure != "shares")

    @property
    def addon_headroom(self) -> Decimal:
        return min(ceiling.addon_headroom for ceiling in self.ceilings if ceiling.measure != "shares")

    @property
    def tightest(self) -> Ceiling:
        return max(self.ceilings, key=lambda ceiling: ceiling.utilisation)

    @property
    def utilisation(self) -> Decimal:
        return max(ceiling.utilisation for ceiling in self.ceilings)


def judge(exposure: Exposure, terms: Terms) -> Position:
    scope, id_, _, members, sums = exposure
    ceilings = tuple(
        bounds.against(*sums.within(bounds.measure, scope)) for bounds in terms.bounds(scope, id_, members)
    )
    return Position(*exposure, ceilings, status_of(ceilings, terms.profile.near_percent))


def worst_first(position: Position) -> tuple[int, Decimal, str, str]:
    return STATUS_RANK[position.status], -position.utilisation, position.scope, position.id
