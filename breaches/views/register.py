"""The breach register, and its panels on other pages."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import django_filters as filters
import django_tables2 as tables
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse
from django.utils.html import format_html, format_html_join
from django_tables2.data import TableListData

from breaches.models import Breach
from breaches.queries import register
from controls.access import Right
from controls.views.filters import Search, one_of
from controls.views.page_context import PageContext, page
from norms.arithmetic import add_years
from norms.limits.breach_endings import ENDINGS
from norms.limits.breaches import CAUSES
from norms.limits.positions import Position
from ui.columns import NUMERIC, CroreColumn, DayColumn, StatusColumn, WordColumn
from ui.declarations import Entry, Panel
from ui.figures import ceiling_name
from ui.forms import DayInput
from ui.lists import Listing, list_page
from ui.templatetags.ui import excess, status

STATES = {"open": "Open", "closed": "Closed", "void": "Void"}
OUTCOMES = STATES | ENDINGS
SHADES = dict.fromkeys(OUTCOMES, "plain") | {"open": "bad", "cured": "good", "unknown": "warn"}
WIDE = {"th": {"class": "wide-only"}, "td": {"class": "wide-only"}}
WIDE_DAY = WIDE | {"td": {"class": "wide-only nowrap"}}
SHOWN = 8
LOOKED_AT = 500


def ceiling_of(breach: Breach) -> str:
    return ceiling_name(breach.target.scope, breach.source, breach.measure)


def wanting(entry: register.Entry) -> list[tuple[str, str]]:
    """The follow-up actions still due on a breach, each with the tone in which to show it."""
    missing = {
        ("Report to RBI now", "bad"): entry.report_due,
        ("Past its target date", "bad"): entry.overdue,
        ("No owner", "watch"): entry.state == "open" and not entry.follow_up.owner,
        ("No plan", "watch"): entry.state == "open" and not entry.follow_up.plan,
        ("Board to note", "plain"): entry.noting_due,
    }
    return [words for words, applies in missing.items() if applies]


class BreachFilter(filters.FilterSet):
    q = Search("Name or id", "name__icontains", "target__code__iexact")
    state = one_of(STATES, "Status", method="in_state")
    source = one_of({"rule": "RBI’s", "policy": "The Board’s"}, "Whose limit")
    cause = one_of(CAUSES, "Cause")
    since = filters.DateFilter(label="Over on or after", widget=DayInput, method="lasting_to")

    day: date

    def in_state(self, rows: QuerySet[Breach], name: str, value: str) -> QuerySet[Breach]:
        return register.in_state(rows, value, self.day)

    def lasting_to(self, rows: QuerySet[Breach], name: str, value: date) -> QuerySet[Breach]:
        return rows.exclude(closed_on__lte=value)


class Entries(TableListData):
    """Sorted and sliced in the database, so that only one page's follow-ups and peaks are read."""

    def __init__(self, viewer: PageContext, rows: QuerySet[Breach]) -> None:
        self.viewer, self.rows = viewer, rows
        super().__init__([])

    def order_by(self, aliases: Sequence[str]) -> None:
        if aliases:
            self.rows = self.rows.order_by(*aliases, "-id")

    def __len__(self) -> int:
        return self.rows.count()

    def __getitem__(self, part: slice) -> list[register.Entry]:
        return register.entries(self.viewer.lender, self.rows[part], min(self.viewer.as_of, self.viewer.today))

    def __iter__(self) -> Iterator[register.Entry]:
        return iter(self[:])


def _exported(label: str, accessor: str, kind: type[tables.Column] = tables.Column) -> tables.Column:
    return kind(label, accessor=accessor, visible=False)


class BreachTable(tables.Table):
    number = _exported("No.", "breach__pk")
    name = tables.Column("Borrower, group or limit", accessor="breach__name", orderable=True)
    code = _exported("Id", "breach__target__code")
    ceiling = tables.Column(accessor="breach", visible=False)
    state = StatusColumn(OUTCOMES, SHADES, accessor="outcome", verbose_name="Status")
    opened_on = DayColumn("Opened", accessor="breach__opened_on", orderable=True, attrs=WIDE_DAY)
    closed_on = DayColumn("Closed", orderable=True, attrs=WIDE_DAY)
    days = tables.Column(attrs=NUMERIC)
    cause = WordColumn(CAUSES, accessor="breach__cause", orderable=True, attrs=WIDE)
    peak_on = _exported("Peak on", "peak__start", DayColumn)
    peak_exposure = _exported("Exposure at the peak", "peak__exposure", CroreColumn)
    peak_limit = _exported("Limit at the peak", "peak__limit", CroreColumn)
    peak_excess = CroreColumn("Peak excess", accessor="peak__amount", orderable=True)
    owner = tables.Column("Owner", accessor="follow_up__owner", empty_values=(), attrs=WIDE)
    plan = _exported("Plan", "follow_up__plan")
    target_date = _exported("Target date", "follow_up__target_date", DayColumn)
    rbi_reported_on = _exported("Reported to RBI", "follow_up__rbi_reported_on", DayColumn)
    rbi_reference = _exported("Reference of the report", "follow_up__rbi_reference")
    board_noted_on = _exported("Noted by the Board", "follow_up__board_noted_on", DayColumn)
    board_reference = _exported("Minute", "follow_up__board_reference")
    running_off = tables.BooleanColumn(visible=False, yesno="yes,no")

    export_headings = {"name": "Party, group or limit", "state": "State"}

    class Meta:
        orderable = False

    def render_state(self, value: str, column: StatusColumn, record: register.Entry) -> str:
        note = "Running off" if record.running_off else "Corrected rule" if record.breach.restated_at else ""
        return format_html("{}<small>{}</small>", column.render(value), note) if note else column.render(value)

    def value_state(self, value: str) -> str:
        return OUTCOMES[value]

    def render_peak_excess(self, value: Decimal) -> str:
        return excess(value)

    def value_peak_excess(self, value: Decimal) -> Decimal:
        return value

    def render_name(self, record: register.Entry) -> str:
        url, breach = reverse("breach", args=[record.breach.pk]), record.breach
        return format_html('<a href="{}">{}</a><small>{}</small>', url, breach.name, ceiling_of(breach))

    def value_name(self, value: str) -> str:
        return value

    def value_ceiling(self, value: Breach) -> str:
        whose = "Board policy" if value.source == "policy" else "RBI limit"
        on = {"party": "one party", "group": "a group"}.get(value.target.scope, "the portfolio")
        return f"{whose} on {on}" + ("" if value.measure == "total" else f", {value.measure}")

    def render_owner(self, value: str, record: register.Entry) -> str:
        marks = format_html_join("", "<small>{}</small>", ((status("", *each),) for each in wanting(record)))
        return format_html("{}{}", value, marks)

    def value_owner(self, value: str) -> str:
        return value


@page(Right.READ_POSITIONS)
def breach_list(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    found = BreachFilter(request.GET, register.breaches_between(viewer.lender, date.min, viewer.as_of))
    found.day = viewer.as_of
    empty = "No limit has been exceeded up to this date. Any breach will appear here by itself."
    listing = Listing(request, BreachTable(Entries(viewer, found.qs)), "breach", "breaches", empty, found.form)
    lede = "A breach opens and closes by itself as the figures change. Nobody can delete or close one by hand."
    lede += " If a correction shows that a breach never happened, it is kept and marked void."
    lede += " The register is as it is known now." * bool(viewer.known_at)
    return list_page(listing, {"title": "Breach register", "lede": lede})


def _panel(heading: str, found: Iterable[register.Entry], count: int) -> dict[str, Any] | None:
    lines = [(each, ceiling_of(each.breach), wanting(each)) for each in found]
    context = {
        "heading": heading,
        "lines": lines,
        "more": max(0, count - len(lines)),
        "states": OUTCOMES,
        "shades": SHADES,
    }
    return context if lines else None


def _latest(viewer: PageContext, heading: str, rows: QuerySet[Breach]) -> dict[str, Any] | None:
    """Lists open breaches first. The register has no history, so pages "as known then" omit this panel."""
    if viewer.known_at:
        return None
    day = min(viewer.as_of, viewer.today)
    rows = rows.order_by(Case(When(closed_on__lte=day, then=1), default=0), "-opened_on", "-id")
    return _panel(heading, register.entries(viewer.lender, rows[:SHOWN], day), rows.count())


def of_the_year(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    rows = register.breaches_between(viewer.lender, add_years(viewer.as_of, -1) + timedelta(1), viewer.as_of)
    context = _latest(viewer, "Breaches of the last twelve months", rows.filter(voided_at=None))
    return context and context | {"folds": True}


def of_a_position(request: HttpRequest, position: Position) -> dict[str, Any] | None:
    viewer: PageContext = vars(request)["viewer"]
    rows = register.breaches_between(viewer.lender, date.min, viewer.as_of)
    return _latest(viewer, "Breaches", register.of_target(rows, viewer.lender, position.scope, position.id))


def to_follow_up(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    """Reads a limited number of breaches, RBI's first: a load in the wrong unit can put a whole book in breach."""
    rows = register.unsettled(viewer.lender).order_by("-source", "-opened_on", "-id")[:LOOKED_AT]
    found = register.entries(viewer.lender, rows, viewer.today)
    all_seen = len(found) < LOOKED_AT
    found = sorted(filter(wanting, found), key=lambda each: (not each.report_due, each.state != "open"))
    context = _panel("Breaches to follow up", found[:SHOWN], len(found) * all_seen)
    return context and context | {"brief": True}


urlpatterns = [path("breaches/", breach_list, name="breaches")]
navigation = [Entry("Breaches", "breaches", "Exposure", 30, Right.READ_POSITIONS)]
panels = [
    Panel("dashboard", "breaches/breach_panel.html", of_the_year, 70),
    Panel("urgent", "breaches/breach_panel.html", to_follow_up, 10),
    Panel("party", "breaches/breach_panel.html", of_a_position, 20),
    Panel("group", "breaches/breach_panel.html", of_a_position, 20),
]
