"""What surrounds every page: the menu, the lender, and the basis of the figures."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from django.http import HttpRequest
from django.urls import reverse

from ui.declarations import DAILY, SECTIONS, Entry, Panel, declared

# The parts of an address that say which date is shown. Links and forms carry them on.
DATING = ("as_of", "known_at")
# A menu with more lines than this would run off a laptop's screen, so its less used sections fold.
LINES_THAT_FIT = 16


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

    def allows(self, right: Enum | None) -> bool:
        return right is None or right in self.rights


class MenuLine(NamedTuple):
    label: str
    url: str
    current: bool
    waiting: int


class MenuSection(NamedTuple):
    name: str
    lines: list[MenuLine]
    unfolded: bool


def frame_of(request: HttpRequest) -> Frame:
    """The request's frame. A higher app, which knows the lender and its capital, builds it via `frame_makers`."""
    if "frame" not in vars(request):
        makers = declared("frame_makers")
        vars(request)["frame"] = makers[0](request) if makers else Frame()
    frame: Frame = vars(request)["frame"]
    return frame


def menu(request: HttpRequest) -> list[MenuSection]:
    frame = frame_of(request)
    entries: list[Entry] = sorted((e for e in declared("navigation") if frame.allows(e.right)), key=lambda e: e.order)
    urls = {entry: reverse(entry.url_name) for entry in entries}
    current = max((url for url in urls.values() if request.path.startswith(url)), key=len, default="")
    sections: dict[str, list[MenuLine]] = {section: [] for section in SECTIONS}
    for entry, url in urls.items():
        sections[entry.section].append(
            MenuLine(entry.label, url, url == current, entry.count(request) if entry.count else 0)
        )
    fits = len(entries) <= LINES_THAT_FIT
    return [
        MenuSection(name, lines, fits or name in DAILY or any(line.current or line.waiting for line in lines))
        for name, lines in sections.items()
        if lines
    ]


def panels_at(request: HttpRequest, place: str) -> list[Panel]:
    frame = frame_of(request)
    return sorted((p for p in declared("panels") if p.place == place and frame.allows(p.right)), key=lambda p: p.order)
