"""Putting several borrowers in one group, as one request."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from controls.access import Right
from controls.edits import Edit
from controls.errors import Invalid
from controls.views.editing import editing_page
from controls.views.page_context import FORM, PageContext, page
from controls.views.record_form import RecordForm, text
from groups.models import MembershipVersion
from groups.queries.parties import party_records
from groups.views.naming import party_meant
from norms.book.rows import Membership
from ui.forms import PickerField, WordField, picked

MOST_BORROWERS = 200
PRESENT_GROUPS = {
    "stay": "They also stay in any group that they are in now",
    "leave": "They leave their present groups",
}


class RegroupForm(RecordForm):
    row_type = None
    sections = {"Borrowers": ("borrower", "another"), "Group": ("group", "reason", "present")}

    borrower = forms.MultipleChoiceField(label="Chosen", required=False, widget=forms.CheckboxSelectMultiple)
    another = PickerField(
        label="Add a borrower", required=False, help_text="They join the list when you show the effect."
    )
    group = PickerField("suggest-groups", label="Group", max_length=200, help_text="A new name starts a new group.")
    reason = text("Basis", "Such as a common promoter.", length=1000)
    present = WordField(PRESENT_GROUPS, label="Their present groups", widget=forms.RadioSelect)


def _form(request: HttpRequest, viewer: PageContext) -> RegroupForm:
    """A borrower that is typed in joins those that are ticked."""
    data: Any = request.POST.copy() if request.method == "POST" else None
    if data and data.get("another") and (party := party_meant(viewer, PickerField().to_python(data["another"]))):
        data.appendlist("borrower", party.counterparty_id)
        data["another"] = ""
    ids = list(dict.fromkeys((request.GET if data is None else data).getlist("borrower")))
    if len(ids) > MOST_BORROWERS:
        raise Invalid({"": f"Choose at most {MOST_BORROWERS} borrowers, or upload a list of the group's members."})
    present = "leave" if "move" in request.GET else "stay"
    form = RegroupForm(data, initial={"borrower": ids, "present": present, "effective": viewer.as_of})
    known = party_records(viewer.lender, viewer.today, ids)
    field: Any = form.fields["borrower"]
    field.choices = [(id_, picked(known[id_].name, id_)) for id_ in ids if id_ in known]
    return form


def _edits(viewer: PageContext, typed: dict[str, Any], day: date) -> Iterator[Edit]:
    ids, group = list(dict.fromkeys(typed["borrower"])), typed["group"]
    stored = MembershipVersion.objects.on(viewer.lender, day).filter(counterparty_id__in=ids).order_by("ref", "source")
    current = [each for each in stored if (each.start or day) <= day < (each.until or date.max)]
    members = {each.counterparty_id for each in current if each.group == group and each.until is None}
    yield from (Edit(None, Membership(group, id_, reason=typed["reason"]), day) for id_ in ids if id_ not in members)
    if typed["present"] == "leave":
        yield from (Edit(each.row, None, day, each.source) for each in current if each.group != group)


@page(Right.CHANGE, FORM)
def regroup(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = _form(request, viewer)

    def edits() -> list[Edit]:
        if form.cleaned_data["another"]:
            raise Invalid({"another": "No borrower has exactly this name. Choose one of the suggestions."})
        if not form.cleaned_data["borrower"]:
            raise Invalid({"another": "Choose at least one borrower."})
        if found := list(_edits(viewer, form.cleaned_data, form.day(viewer.today))):
            return found
        raise Invalid({"group": "They are all in this group already."})

    title = "Move borrowers to a group" if "move" in request.GET else "Make borrowers a group"
    return editing_page(request, viewer, form, edits, title=title, cancel_url=reverse("counterparties"))


urlpatterns = [path("regroup/", regroup, name="regroup")]
