"""The menu: a line for each section that the user has pages in, and that section's pages as tabs."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple, get_args

from django.http import HttpRequest
from django.urls import reverse

from ui.declarations import Entry, Section, declared
from ui.frame import frame_of

SECTIONS: tuple[Section, ...] = get_args(Section)


class MenuLine(NamedTuple):
    label: str
    url: str
    current: bool
    waiting: int


class Menu(NamedTuple):
    lines: list[MenuLine]
    tabs: list[MenuLine]


def menu(request: HttpRequest) -> Menu:
    """The user's front page leads its section, and that section leads the menu. A short menu needs no tabs."""
    frame = frame_of(request)
    entries: list[Entry] = [each for each in declared("navigation") if frame.allows(each.right)]
    entries.sort(key=lambda each: (each.url_name != frame.front, SECTIONS.index(each.section), each.order))
    urls = {entry: reverse(entry.url_name) for entry in entries}
    here = max((e for e in entries if request.path.startswith(urls[e])), key=lambda e: len(urls[e]), default=None)

    @cache
    def is_shown(entry: Entry) -> bool:
        return entry is here or entry.when is None or entry.when(request)

    @cache
    def waiting(entry: Entry) -> int:
        return entry.count(request) if entry.count and is_shown(entry) else 0

    def each_of(some: Iterable[Entry]) -> list[MenuLine]:
        return [MenuLine(e.label, urls[e], e is here, waiting(e)) for e in some if is_shown(e)]

    if len(entries) <= len(SECTIONS):
        return Menu(each_of(entries), [])
    lines, tabs = [], []
    for section in dict.fromkeys(entry.section for entry in entries):
        own = [entry for entry in entries if entry.section == section]
        if first := next(filter(is_shown, own), None):
            label = first.label if len(own) == 1 or first.url_name == frame.front else section
            lines.append(MenuLine(label, urls[first], here in own, sum(map(waiting, own))))
        if here and here in own and request.path == urls[here]:
            tabs = each_of(own)
    return Menu(lines, tabs if len(tabs) > 1 else [])
