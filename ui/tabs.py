"""The tabs of a record's page. Each is a link, so it can be bookmarked and printed."""

from collections.abc import Mapping
from typing import NamedTuple

from django.http import HttpRequest
from django.utils.http import urlencode
from django.utils.text import slugify

from ui.frame import DATING, panels_at


class Tabs(NamedTuple):
    labels: dict[str, str]
    current: str
    # The part of the address that says which record, on which date.
    kept: str


def tabs(request: HttpRequest, labels: Mapping[str, str], place: str = "") -> Tabs:
    """The page's own tabs, with those that panels at `place` add after the first."""
    first, *rest = labels.items()
    added = [(slugify(panel.tab), panel.tab) for panel in panels_at(request, place) if panel.tab]
    every = dict([first, *added, *rest])
    kept = "".join(f"&{urlencode({name: request.GET[name]})}" for name in (*DATING, "source") if name in request.GET)
    asked = request.GET.get("tab", "")
    return Tabs(every, asked if asked in every else first[0], kept)
