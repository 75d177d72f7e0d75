"""The rulebook in force, with each value's citation and mark, and the lender's settings."""

from typing import NamedTuple

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from controls.access import Right
from controls.models import Settings, SettingsVersion
from controls.queries import settings_of
from controls.views.desk import Desk, page
from controls.views.record_form import RecordForm, flag
from controls.views.rows import described, label_of, row_history
from norms import rule_keys
from norms.rulebook import load_shipped, shipped_ids
from norms.rules import Rule
from norms.vocabulary import MARKS
from ui.columns import CitationColumn, DayColumn
from ui.declarations import Entry
from ui.forms import WordField
from ui.lists import Listing, list_page
from ui.tabs import tabs

TOPICS = {
    "Ceilings": ("ceiling", "policy", "information_only"),
    "Add-on": ("addon",),
    "Portfolio": ("portfolio", "sensitive"),
    "Capital": ("capital",),
    "Exposure": ("types", "factor", "undrawn"),
    "Reliefs": ("relief",),
    "Trades": ("trade", "derivative", "repo", "haircut"),
    "Groups": ("group",),
    "Reporting": ("breach", "report"),
}
TOPIC_OF = {prefix: topic for topic, prefixes in TOPICS.items() for prefix in prefixes}


class RuleLine(NamedTuple):
    topic: str
    label: str
    value: str
    rule: Rule


class RuleFilter(forms.Form):
    q = forms.CharField(label="Rule or citation", required=False, widget=forms.SearchInput)
    topic = WordField({topic: topic for topic in TOPICS}, "Any")
    mark = WordField({mark: f"[{mark}] {meaning}" for mark, meaning in MARKS.items()}, "Any")

    def keeps(self, line: RuleLine) -> bool:
        asked = self.cleaned_data
        return (
            asked.get("q", "").casefold() in f"{line.label} {line.rule.cite} {line.rule.key}".casefold()
            and asked.get("topic", "") in ("", line.topic)
            and asked.get("mark", "") in ("", line.rule.mark)
        )


class RuleTable(tables.Table):
    topic = tables.Column(attrs={"td": {"class": "quiet wide-only"}, "th": {"class": "wide-only"}})
    label = tables.Column("Rule", attrs={"td": {"class": "third"}})
    value = tables.Column(orderable=False, attrs={"td": {"class": "third"}})
    citation = CitationColumn("Source", accessor="rule")
    start = DayColumn("Since", accessor="rule__start", default="", orderable=False)
    key = tables.Column(accessor="rule__key", visible=False)


def _line(rule: Rule) -> RuleLine:
    topic = TOPIC_OF.get(rule.key.partition(".")[0], "Other")
    return RuleLine(topic, rule_keys.label_of(rule), rule_keys.value_in_words(rule.value), rule)


@page(Right.READ_POSITIONS)
def rulebook(request: HttpRequest, desk: Desk) -> HttpResponse:
    book = settings_of(desk.lender, desk.as_of, desk.known_at).load_rulebook()
    order, form = [*TOPICS, "Other"], RuleFilter(request.GET)
    form.is_valid()
    lines = sorted(map(_line, book.on(desk.as_of).by_key.values()), key=lambda line: order.index(line.topic))
    cited = " ".join(line.rule.cite for line in lines)
    context = {
        "title": book.title,
        "kicker": f"Rulebook {book.id} · version {book.version}",
        "book": book,
        "marks": [(mark, meaning, sum(line.rule.mark == mark for line in lines)) for mark, meaning in MARKS.items()],
        "documents": [(name, title) for name, title in book.documents.items() if name in cited],
        "coming": [day for day in book.turning_days if day > desk.as_of],
        "desk": desk,
    }
    table = RuleTable([line for line in lines if form.keeps(line)])
    return list_page(Listing(request, table, "rule", "rules", "", form, len(lines)), context, "controls/rulebook.html")


class SettingsForm(RecordForm):
    row_type = Settings
    sections = {
        "Rules": ("rulebook", "near_percent", "check_fully_drawn"),
        "The desk": ("hold_days", "stale_days", "require_totp"),
        "What the lender is": Settings._fields[Settings._fields.index("held_by_nofhc") :],
    }

    rulebook = forms.ChoiceField(help_text="An NBFC in a bank’s group follows the upper layer’s, whatever its layer.")
    near_percent = forms.DecimalField(label="Near a limit from, %", min_value=1, max_value=100, decimal_places=2)
    check_fully_drawn = flag(
        "Checks count existing commitments as fully drawn",
        "Switch this off only by Board policy: the lender could then commit to more than its limit.",
    )
    hold_days = forms.IntegerField(label=label_of("hold_days"), min_value=1, max_value=366)
    stale_days = forms.IntegerField(label=label_of("stale_days"), min_value=1, max_value=366)
    require_totp = flag("Everyone must use two-step sign-in")
    held_by_nofhc = flag("Held by a non-operative financial holding company (NOFHC)")
    public_funds = flag("Takes public funds")
    issues_guarantees = flag("Issues guarantees")
    systemically_important = flag("Systemically important")
    government_company = flag("A government company")
    core_investment_company = flag("A core investment company")

    def prepare(self) -> None:
        choices = {id_: f"{id_}: {load_shipped(id_).title}" for id_ in shipped_ids()}
        own = {self.old.rulebook: f"{self.old.rulebook} (our own)"} if self.old.rulebook_text else {}
        self.fields["rulebook"] = WordField(
            own | choices, label="Rulebook", help_text=self.fields["rulebook"].help_text
        )

    def row(self) -> Settings:
        row: Settings = super().row()
        return row if row.rulebook == self.old.rulebook else row._replace(rulebook_text="")


@page(Right.READ_BOOK)
def settings(request: HttpRequest, desk: Desk) -> HttpResponse:
    shown = tabs(request, {"settings": "Settings", "history": "History"})
    facts = described(settings_of(desk.lender, desk.as_of, desk.known_at)._replace(rulebook_text=""))
    facts["Second approval"] = "Required" if desk.lender.second_approval else "Switched off by the operator"
    context = {
        "title": "Settings",
        "kicker": desk.lender.name,
        "tabs": shown,
        "facts": facts,
        "history": row_history(SettingsVersion, desk, "") if shown.current == "history" else (),
        "actions": [("Change", reverse("change-settings"))] if desk.actor.may(Right.CHANGE) else (),
    }
    return render(request, "controls/record.html", context)


urlpatterns = [path("rulebook/", rulebook, name="rulebook"), path("settings/", settings, name="settings")]
navigation = [
    Entry("Rulebook", "rulebook", "Limits", 40, Right.READ_POSITIONS),
    Entry("Settings", "settings", "Control", 40, Right.READ_BOOK),
]
