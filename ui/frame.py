"""What surrounds every page: the user's rights, the lender, and the basis of the figures."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum

from django.http import HttpRequest

from ui.declarations import Panel, declared

# The parts of an address that say which date is shown. Links and forms carry them on.
DATING = ("as_of", "known_at")


@dataclass(frozen=True)
class Basis:
    as_of: date
    today: date
    known_at: datetime | None = None
    # The changes recorded after the date shown that affect it, each with the moment just before it was recorded.
    learnt_since: Sequence[tuple[str, datetime]] = ()
    rulebook: str = ""
    base_name: str = ""
    base: Decimal | None = None
    capital_as_of: date | None = None
    problem: str = ""
    waiting: bool = False

    @property
    def is_live(self) -> bool:
        return self.as_of == self.today and self.known_at is None


@dataclass(frozen=True)
class Frame:
    rights: Collection[Enum] = ()
    lender: str = ""
    other_lenders: Sequence[tuple[int, str]] = ()
    basis: Basis | None = None
    # The name of the route that is the user's daily task.
    front: str = ""

    @property
    def tier1(self) -> Decimal | None:
        return self.basis.base if self.basis else None

    def allows(self, right: Enum | None) -> bool:
        return right is None or right in self.rights


def frame_of(request: HttpRequest) -> Frame:
    """The request's frame. A higher app, which knows the lender and its capital, builds it via `frame_makers`."""
    if "frame" not in vars(request):
        makers = declared("frame_makers")
        vars(request)["frame"] = makers[0](request) if makers else Frame()
    frame: Frame = vars(request)["frame"]
    return frame


def panels_at(request: HttpRequest, place: str) -> list[Panel]:
    frame = frame_of(request)
    return sorted((p for p in declared("panels") if p.place == place and frame.allows(p.right)), key=lambda p: p.order)
