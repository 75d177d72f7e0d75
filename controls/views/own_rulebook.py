"""A lender's own rulebook: a file or typed text, its faults by line, its effect, and then the request."""

import re
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.api.rows import LONG_TEXTS
from controls.edits import Edit
from controls.models import Settings, SettingsVersion
from controls.views.editing import editing_page, starting_values, version_seen
from controls.views.page_context import FORM, PageContext, page
from controls.views.record_form import RecordForm, text
from norms.errors import RulebookError
from norms.rulebook.files import parse_rulebook

LONGEST = LONG_TEXTS["rulebook_text"]
STARTER = """extends = "{base}"
title = "Our rulebook"

# Give only what differs. Open a value on the Rulebook page to see its key. For example:
# [ceiling.party.total]
# percent = {{ from = {year}-04-01, value = 20, cite = "The circular's number and paragraph", mark = "T" }}
"""


class OwnRulebookForm(RecordForm):
    row_type = Settings
    sections = {"The file": ("file", "rulebook", "rulebook_text")}

    file = forms.FileField(label="Upload a TOML file", required=False, help_text="It replaces the name and text below.")
    rulebook = text("Its name", required=True)
    rulebook_text = forms.CharField(
        label="Its text",
        help_text="It builds on one of Headroom’s rulebooks, and replaces any earlier file of your own.",
        strip=False,
        max_length=LONGEST,
        widget=forms.Textarea({"class": "code", "spellcheck": "false", "wrap": "off"}),
    )

    def __init__(self, data: Any, upload: Any, **options: Any) -> None:
        """An upload fills in the name and text, so that it need not be chosen again to be mended or confirmed."""
        self.unreadable = ""
        if data is not None:
            data = data.copy()
            if upload is not None:
                self._take(upload, data)
            data["rulebook_text"] = data.get("rulebook_text", "").replace("\r\n", "\n")
        super().__init__(data, **options)

    def _take(self, upload: Any, data: Any) -> None:
        if not 0 < upload.size <= LONGEST:
            self.unreadable = f"{upload.name} is empty, or too large to be a rulebook."
            return
        try:
            data["rulebook_text"], data["rulebook"] = upload.read().decode("utf-8-sig"), upload.name
        except UnicodeDecodeError:
            self.unreadable = f"{upload.name} is not text. A rulebook is a TOML file saved as UTF-8."

    def prepare(self) -> None:
        self.fields["effective"].label = "Effective date"
        self.fields["effective"].help_text = "A value that gives a later date starts on that date."

    def clean(self) -> None:
        typed = self.cleaned_data
        if self.unreadable:
            self.add_error("file", self.unreadable)
        elif "rulebook" in typed and "rulebook_text" in typed:
            try:
                parse_rulebook(typed["rulebook_text"], typed["rulebook"])
            except RulebookError as error:
                for fault in error.faults:
                    self.add_error(None, _with_its_line(fault, typed["rulebook_text"]))


def _with_its_line(fault: str, written: str) -> str:
    place, lines = re.search(r", line (\d+): ", fault), written.split("\n")
    line = lines[int(place[1]) - 1].strip() if place and 0 < int(place[1]) <= len(lines) else ""
    return f"{fault}{'' if fault.endswith('?') else '.'} That line reads: {line[:200]}" if line else fault


@page(Right.CHANGE, FORM)
def own_rulebook(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    version = version_seen(request, viewer, SettingsVersion, "")
    old: Settings = version.row
    starter = {
        "rulebook": "our-rulebook.toml",
        "rulebook_text": STARTER.format(base=old.rulebook, year=viewer.today.year + 1),
    }
    initial = ({} if old.rulebook_text else starter) | starting_values(request, viewer, OwnRulebookForm, old)
    data = request.POST if request.method == "POST" else None
    form = OwnRulebookForm(data, request.FILES.get("file"), old=old, initial=initial)
    return editing_page(
        request,
        viewer,
        form,
        lambda: [Edit(old, form.row(), form.day(viewer.today), version.source)],
        title="Our own rulebook",
        kicker="Rulebook",
        version=version,
        cancel_url=reverse("rulebook"),
    )


urlpatterns = [path("rulebook/own/", own_rulebook, name="own-rulebook")]
