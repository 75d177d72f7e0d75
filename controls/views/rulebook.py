"""The rulebook in force, with each value's citation and mark, and the lender's settings."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from controls.access import Right
from controls.confirmations import STATES, Standing, standings
from controls.models import Lender, Settings, SettingsVersion
from controls.queries import settings_of
from controls.views.page_context import PageContext, page
from controls.views.record_form import RecordForm, flag
from controls.views.rows import described, label_of, row_history, who_made
from norms.book.rows import Profile
from norms.book.vocabulary import MARKS
from norms.checks.hold_expiry import MOST_HOLD_DAYS
from norms.rulebook import keys
from norms.rulebook.files import load_shipped, shipped_ids
from norms.rulebook.rules import Rule
from notation.printing import long_date
from ui.columns import CitationColumn, DayColumn, StatusColumn
from ui.declarations import Entry
from ui.forms import WordField
from ui.lists import Listing, list_page
from ui.tabs import tabs

TOPICS = {
    "Ceilings": ("ceiling", "policy", "information_only"),
    "Add-on": ("addon",),
    "Portfolio": ("portfolio", "sensitive", "required", "related"),
    "Capital": ("capital",),
    "Exposure": ("types", "factor", "undrawn"),
    "Reliefs": ("relief",),
    "Trades": ("trade", "derivative", "repo", "haircut"),
    "Groups": ("group",),
    "Reporting": ("breach", "report"),
}
TOPIC_NAMES = {topic: topic for topic in TOPICS} | {"Ceilings": "Limits", "Add-on": "Extra limit"}
TOPIC_OF = {prefix: topic for topic, prefixes in TOPICS.items() for prefix in prefixes}


@dataclass(frozen=True)
class RuleLine:
    topic: str
    label: str
    value: str
    rule: Rule
    standing: Standing | None

    @property
    def state(self) -> str:
        return self.standing.state if self.standing else ""


class RuleFilter(forms.Form):
    q = forms.CharField(label="Rule or citation", required=False, widget=forms.SearchInput)
    topic = WordField(TOPIC_NAMES, "Any")
    mark = WordField({mark: f"[{mark}] {meaning}" for mark, meaning in MARKS.items()}, "Any")
    state = WordField(STATES, "Any", label="Confirmation")

    def keeps(self, line: RuleLine) -> bool:
        asked = self.cleaned_data
        return (
            asked.get("q", "").casefold() in f"{line.label} {line.rule.cite} {line.rule.key}".casefold()
            and asked.get("topic", "") in ("", line.topic)
            and asked.get("mark", "") in ("", line.rule.mark)
            and asked.get("state", "") in ("", line.state)
        )


class RuleTable(tables.Table):
    topic = tables.Column(attrs={"td": {"class": "quiet wide-only"}, "th": {"class": "wide-only"}})
    label = tables.Column("Rule", linkify=("rule", [tables.A("rule__key")]))
    value = tables.Column(orderable=False, attrs={"td": {"class": "third"}})
    citation = CitationColumn("Source", marked=True, accessor="rule")
    start = DayColumn("Since", accessor="rule__start", default="", orderable=False)
    state = StatusColumn(STATES, {"confirmed": "good", "lapsed": "watch"}, verbose_name="Confirmation", default="")
    key = tables.Column(accessor="rule__key", visible=False)
    confirmed_by = tables.Column(accessor="standing__record__recorded_by", visible=False)
    confirmed_as = tables.Column(accessor="standing__record__value", visible=False)
    confirmed_against = tables.Column(accessor="standing__record__note", visible=False)

    def render_topic(self, value: str) -> str:
        return TOPIC_NAMES.get(value, value)

    def value_topic(self, value: str) -> str:
        return value

    def render_state(self, value: str, column: StatusColumn, record: RuleLine) -> str:
        made = record.standing and record.standing.record
        if not made:
            return format_html('<span class="quiet small nowrap">{}</span>', STATES[value])
        when = long_date(timezone.localdate(made.recorded_at))
        return format_html("{}<small>{}, {}</small>", column.render(value), made.recorded_by, when)

    def value_state(self, value: str) -> str:
        return STATES[value]


def _lines(lender: Lender, rules: Collection[Rule]) -> list[RuleLine]:
    order, found = [*TOPICS, "Other"], standings(lender, rules)
    lines = (
        RuleLine(
            TOPIC_OF.get(rule.key.partition(".")[0], "Other"),
            keys.label_of(rule),
            keys.value_in_words(rule.value),
            rule,
            found.get(rule.key),
        )
        for rule in rules
    )
    return sorted(lines, key=lambda line: order.index(line.topic))


def _followed(viewer: PageContext) -> list[tuple[date | None, Any, str]]:
    """Each rulebook that the lender has followed, latest first: from when, its version, and who brought it in."""
    versions = SettingsVersion.objects.known(viewer.known_at).filter(lender=viewer.lender).select_related("change")
    runs = groupby(versions.order_by("valid_from"), lambda each: (each.rulebook, each.rulebook_text))
    firsts = [next(run) for _, run in runs]
    return [(None if each.valid_from == date.min else each.valid_from, each, who_made(each.change)) for each in firsts][
        ::-1
    ]


@page(Right.READ_POSITIONS)
def rulebook(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    chosen = settings_of(viewer.lender, viewer.as_of, viewer.known_at)
    book, form = chosen.load_rulebook(), RuleFilter(request.GET)
    form.is_valid()
    lines = _lines(viewer.lender, book.on(viewer.as_of).by_key.values())
    cited = " ".join(line.rule.cite for line in lines)
    whose = "Our own rulebook" if chosen.rulebook_text else "Rulebook"
    own = "Change our rulebook" if chosen.rulebook_text else "Apply a new circular"
    context = {
        "title": book.title,
        "kicker": f"{whose} · version {book.version}",
        "actions": [(own, reverse("own-rulebook"))] * viewer.may["change"],
        "book": book,
        "marks": [(mark, meaning, sum(line.rule.mark == mark for line in lines)) for mark, meaning in MARKS.items()],
        "states": Counter(line.state for line in lines),
        "documents": [(name, title) for name, title in book.documents.items() if name in cited],
        "coming": [day for day in book.turning_days if day > viewer.as_of],
        "followed": _followed(viewer),
        "viewer": viewer,
    }
    table = RuleTable([line for line in lines if form.keeps(line)])
    return list_page(Listing(request, table, "rule", "rules", "", form, len(lines)), context, "controls/rulebook.html")


@page(Right.READ_POSITIONS)
def rulebook_file(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    version = get_object_or_404(SettingsVersion.objects.exclude(rulebook_text=""), lender=viewer.lender, pk=pk)
    response = HttpResponse(version.rulebook_text, "application/toml; charset=utf-8")
    response["Content-Disposition"] = (
        content_disposition_header(True, f"{slugify(Path(version.rulebook).stem)}.toml") or ""
    )
    return response


class SettingsForm(RecordForm):
    row_type = Settings
    sections = {
        "Rules": ("rulebook", "near_percent", "check_fully_drawn"),
        "Checks, reservations and sign-in": ("hold_days", "stale_days", "refuse_doubtful_holds", "require_totp"),
        "About the company": Profile._fields[Profile._fields.index("held_by_nofhc") :],
    }

    rulebook = forms.ChoiceField(
        help_text="An NBFC or housing finance company in a bank’s group follows the Upper Layer’s rules, whatever "
        "its layer. So does an Upper Layer housing finance company."
    )
    near_percent = forms.DecimalField(label="Warn at this % of a limit", min_value=1, max_value=100, decimal_places=2)
    check_fully_drawn = flag(
        "Checks count existing commitments as fully drawn",
        "Switch this off only by Board policy: the lender could then commit to more than its limit.",
    )
    hold_days = forms.IntegerField(label=label_of("hold_days"), min_value=1, max_value=MOST_HOLD_DAYS)
    stale_days = forms.IntegerField(
        label=label_of("stale_days"),
        min_value=1,
        max_value=366,
        help_text="Leave it at 7 to go by how often you usually upload.",
    )
    refuse_doubtful_holds = flag("Refuse a reservation by API where a doubt could change the answer")
    require_totp = flag("Everyone must use two-step sign-in")
    held_by_nofhc = flag("Held by a non-operative financial holding company (NOFHC)")
    public_funds = flag("Takes public funds", "With no public funds and no guarantees, a Middle Layer NBFC is exempt.")
    issues_guarantees = flag("Issues guarantees")
    systemically_important = flag("Systemically important")
    government_company = flag("A government company", "Its breaches that stood on 24 June 2026 may run off.")
    core_investment_company = flag("A core investment company", "RBI’s borrower and group limits do not bind it.")
    gold_lender = flag("Gold loans are half or more of its financial assets", "It then needs Tier 1 of 12%.")
    non_core = flag("A primary dealer with non-core business", "It then needs net owned fund of ₹250 crore.")
    cds_market_maker = flag("A primary dealer that makes a market in credit default swaps")

    def prepare(self) -> None:
        choices = {id_: load_shipped(id_).title for id_ in shipped_ids()}
        own = {self.old.rulebook: f"{self.old.rulebook} (our own)"} if self.old.rulebook_text else {}
        self.fields["rulebook"] = WordField(
            own | choices, label="Rulebook", help_text=self.fields["rulebook"].help_text
        )

    def row(self) -> Settings:
        row: Settings = super().row()
        return row if row.rulebook == self.old.rulebook else row._replace(rulebook_text="")


@page(Right.READ_BOOK)
def settings(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    shown = tabs(request, {"settings": "Settings", "history": "History"})
    facts = described(settings_of(viewer.lender, viewer.as_of, viewer.known_at)._replace(rulebook_text=""))
    facts["Maker and checker"] = "On" if viewer.lender.second_approval else "Off: changes take effect at once"
    context = {
        "title": "Settings",
        "kicker": viewer.lender.name,
        "tabs": shown,
        "facts": facts,
        "history": row_history(SettingsVersion, viewer, "") if shown.current == "history" else (),
        "actions": [("Change", reverse("change-settings"))] if viewer.actor.may(Right.CHANGE) else (),
    }
    return render(request, "controls/record.html", context)


urlpatterns = [
    path("rulebook/", rulebook, name="rulebook"),
    path("rulebook/files/<int:pk>/", rulebook_file, name="rulebook-file"),
    path("settings/", settings, name="settings"),
]
navigation = [
    Entry("Rulebook", "rulebook", "Limits", 40, Right.READ_POSITIONS),
    Entry("Settings", "settings", "Administration", 90, Right.READ_BOOK),
]
