from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from django import template
from django.template.loader import render_to_string
from django.utils.html import format_html, format_html_join
from django.utils.text import slugify

from norms.book.vocabulary import MARKS, STATUSES, VERDICTS
from norms.rulebook.citations import citation_in_words
from notation import printing
from ui import charts, figures
from ui import frame as frames
from ui.guide import help_url
from ui.menu import Menu, menu

register = template.Library()
register.filter(help_url)

NOTHING = "\N{EN DASH}"
TONES = {"breach": "bad", "exceeds": "bad", "over_policy": "warn", "needs_board": "warn", "near": "watch"}
TONES |= {"within": "good", "fits": "good", "in_doubt": "watch"}


def _figure(amount: Decimal, text: str, kind: str) -> str:
    sign = " negative" if amount < 0 else ""
    return format_html(
        '<data class="{}{}" value="{}" title="{}">{}</data>', kind, sign, amount, figures.exact(amount), text
    )


@register.filter
def crore(amount: Decimal | None) -> str:
    return _figure(amount, figures.in_crore(amount), "crore") if isinstance(amount, Decimal) else NOTHING


@register.filter
def room(amount: Decimal | None) -> str:
    """Headroom in crore: rounded down, so room is never overstated nor a shortfall understated."""
    return (
        _figure(amount, figures.in_crore(amount, ROUND_FLOOR), "crore room") if isinstance(amount, Decimal) else NOTHING
    )


@register.filter
def excess(amount: Decimal | None) -> str:
    """An excess in crore, rounded up so that it matches the negative headroom, which is rounded down."""
    return _figure(amount, figures.in_crore(amount, ROUND_CEILING), "crore") if isinstance(amount, Decimal) else NOTHING


@register.filter
def counted(amount: Decimal | None, is_minimum: bool) -> str:
    return excess(amount) if is_minimum else crore(amount)


@register.filter
def money(amount: Decimal | None) -> str:
    return _figure(amount, figures.with_unit(amount), "money") if isinstance(amount, Decimal) else NOTHING


@register.filter
def money_room(amount: Decimal | None) -> str:
    if not isinstance(amount, Decimal):
        return NOTHING
    return _figure(amount, figures.with_unit(amount, ROUND_FLOOR), "money room")


@register.filter
def money_excess(amount: Decimal) -> str:
    return _figure(amount, figures.with_unit(amount, ROUND_CEILING), "money")


@register.filter
def rupees(amount: Decimal | None) -> str:
    return figures.exact(amount) if isinstance(amount, Decimal) else NOTHING


@register.filter
def share(part: Decimal | None, whole: Decimal | None) -> str:
    return figures.share(part, whole) if isinstance(part, Decimal) and isinstance(whole, Decimal) else NOTHING


@register.filter
def of_base(part: Decimal | None, base: Decimal | None) -> str:
    return figures.of_base(part, base) if isinstance(part, Decimal) and isinstance(base, Decimal) else NOTHING


@register.filter
def percent(number: Decimal | None) -> str:
    return printing.percent(number) if isinstance(number, Decimal) else NOTHING


@register.filter
def count(number: int) -> str:
    return printing.grouped(number, 0)


@register.filter
def label(word: str, labels: Mapping[str, str]) -> str:
    return labels.get(word, word)


@register.filter
def any_with(rows: Sequence[object], name: str) -> bool:
    """Whether a column has anything to show."""
    return any(getattr(row, name) is not None for row in rows)


@register.filter
def tone(word: str) -> str:
    return TONES.get(word, "plain")


@register.simple_tag
def status(word: str, text: str = "", shade: str = "") -> str:
    """A status or verdict as a word, a shape and a colour. Other states give their own text and shade."""
    text = text or STATUSES.get(word) or VERDICTS.get(word) or word.replace("_", " ").capitalize()
    return format_html('<span class="status {}">{}</span>', shade or tone(word), text)


@register.simple_tag
def cite(citation: str, mark: str = "") -> str:
    return format_html('<span class="cite">{}</span>', cited(f"{citation} [{mark}]" if mark else citation))


@register.filter
def cited(citation: str) -> str:
    return citation_in_words(citation)


@register.simple_tag
def cite_marked(citation: str, mark: str) -> str:
    """For the rulebook's own pages, which explain the short names and the marks."""
    marked = format_html('<abbr class="mark mark-{0}" title="{1}">[{0}]</abbr>', mark, MARKS[mark])
    return format_html('<span class="cite">{} {}</span>', citation, marked)


@register.simple_tag
def unit() -> str:
    return format_html('<span class="unit">{}</span>', "₹ crore")


@register.inclusion_tag("ui/bullet.html")
def bullet(bar: charts.Bullet, scale: Decimal | None = None) -> dict[str, Any]:
    return charts.draw_bullet(bar, scale)


@register.inclusion_tag("ui/waterfall.html")
def waterfall(steps: Sequence[charts.Step]) -> dict[str, Any]:
    return {"rows": charts.draw_waterfall(steps)}


@register.inclusion_tag("ui/trend.html")
def trend(points: Sequence[charts.Point], name: str = "Exposure") -> dict[str, Any]:
    return {"name": name, **charts.draw_trend(points)}


@register.simple_tag(takes_context=True)
def page_frame(context: template.RequestContext) -> frames.Frame:
    return frames.frame_of(context.request)


@register.simple_tag(takes_context=True)
def page_menu(context: template.RequestContext) -> Menu:
    return menu(context.request)


@register.simple_tag(takes_context=True)
def panels(context: template.RequestContext, place: str, subject: Any = None, tab: str = "") -> str:
    request = context.request
    filled = ((p, p.context(request, subject)) for p in frames.panels_at(request, place) if slugify(p.tab) == tab)
    pieces = ((render_to_string(p.template, values, request),) for p, values in filled if values is not None)
    return format_html_join("", "{}", pieces)
