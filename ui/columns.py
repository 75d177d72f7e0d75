"""Columns for list pages. Each shows a figure rounded for reading, and exports the exact value."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.utils import timezone
from django.utils.dateformat import format as format_date
from django.utils.html import format_html

from norms.book.vocabulary import STATUSES
from norms.rulebook.rules import Rule
from ui.templatetags import ui

NUMERIC = {"th": {"class": "num"}, "td": {"class": "num"}}
WIDE_NUMERIC = {"th": {"class": "num wide-only"}, "td": {"class": "num wide-only"}}
# Users' programs read exports, so a word keeps there the label that it was released with, whatever pages now call it.
EXPORTED_LABELS = {
    "over_policy": "Over policy",
    "near": "Near",
    "cured": "Cured",
    "fits": "Fits",
    "needs_board": "Needs the Board",
    "exceeds": "Exceeds",
    "held": "Held",
    "moved_out": "Moved",
    "rebutted": "Rebutted",
    "policy": "Board policy",
    "board_extra": "Board's extra",
    "limits": "The Board's limits, an extra or a dispensation changed",
    "hold_expiring": "Hold expiring",
    "book_stale": "Book stale",
}


class CroreColumn(tables.Column):
    """Rupees, shown in crore. With `room`, rounded down."""

    def __init__(self, verbose_name: str | None = None, *, room: bool = False, **options: Any) -> None:
        self.room = room
        super().__init__(verbose_name, **{"attrs": NUMERIC, "initial_sort_descending": not room, **options})

    def render(self, value: Decimal) -> str:
        return ui.room(value) if self.room else ui.crore(value)

    def value(self, value: Decimal) -> Decimal:
        return value


class DayColumn(tables.Column):
    """A date, or a moment in local time."""

    def __init__(self, verbose_name: str | None = None, **options: Any) -> None:
        super().__init__(verbose_name, **{"attrs": {"td": {"class": "nowrap"}}, **options})

    def render(self, value: date) -> str:
        if isinstance(value, datetime):
            return format_date(timezone.localtime(value), "j M Y, H:i")
        return format_date(value, "j M Y")

    def value(self, value: date) -> date | str:
        return timezone.localtime(value).isoformat(" ", "seconds") if isinstance(value, datetime) else value


class WordColumn(tables.Column):
    """A word of a vocabulary, by its label."""

    def __init__(self, words: Mapping[str, str], verbose_name: str | None = None, **options: Any) -> None:
        self.words = words
        super().__init__(verbose_name, **options)

    def render(self, value: str) -> str:
        return self.words.get(value, value)

    def value(self, value: str) -> str:
        return EXPORTED_LABELS.get(value) or self.words.get(value, value)


class StatusColumn(WordColumn):
    """A status badge. `shades` colours states other than a position's: good, watch, warn, bad or plain."""

    def __init__(
        self, words: Mapping[str, str] = STATUSES, shades: Mapping[str, str] | None = None, **options: Any
    ) -> None:
        # For a model field with choices, django-tables2 passes the label in place of the stored word.
        self.shades = {key: shade for word, shade in (shades or {}).items() for key in (word, words.get(word, word))}
        super().__init__(words, **options)

    def render(self, value: str) -> str:
        return ui.status(value, super().render(value), self.shades.get(value, ""))


class TickColumn(tables.Column):
    """A box that sends the row's value, as `name`, with the page's form whose id is "selection"."""

    def __init__(self, name: str, accessor: str) -> None:
        heading = format_html('<span class="unseen">{}</span>', "Choose")
        super().__init__(heading, accessor=accessor, orderable=False, exclude_from_export=True)
        self.name = name

    def render(self, value: str) -> str:
        box = '<input type="checkbox" form="selection" name="{0}" value="{1}" aria-label="Choose {1}">'
        return format_html(box, self.name, value)


class CitationColumn(tables.Column):
    def __init__(self, verbose_name: str, marked: bool = False, **options: Any) -> None:
        super().__init__(verbose_name, orderable=False, **options)
        self.marked = marked

    def render(self, value: Rule) -> str:
        return (ui.cite_marked if self.marked else ui.cite)(value.cite, value.mark)

    def value(self, value: Rule) -> str:
        return value.citation
