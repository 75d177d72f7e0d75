"""Adding, changing and ending any row of the book: a form, then its effect, then the change or the request."""

import hashlib
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from capital.views.forms import SnapshotForm
from controls import approvals
from controls.access import Right
from controls.models import Approval, SettingsVersion, Version, version_model
from controls.queries import settings_of, versions_of
from controls.views.desk import FORM, Desk, page, refusals_shown
from controls.views.record_form import EndForm, RecordForm
from controls.views.rows import row_url, version_shown
from controls.views.rulebook import SettingsForm
from exposures.edits import Edit, edits_from, edits_json
from exposures.operations.changes import prepare, propose
from exposures.views.effects import preview_context
from exposures.views.forms import DerivativeForm, FacilityForm, LimitForm, RepoForm
from groups.views.forms import AssociateForm, CounterpartyForm, LinkForm, MembershipForm, NewCounterpartyForm
from groups.views.naming import name_parties, settle_parties
from norms.book import Membership

FORMS: dict[str, type[RecordForm]] = {
    "counterparties": CounterpartyForm,
    "memberships": MembershipForm,
    "links": LinkForm,
    "associates": AssociateForm,
    "facilities": FacilityForm,
    "derivatives": DerivativeForm,
    "repos": RepoForm,
    "limits": LimitForm,
    "capital": SnapshotForm,
}


def editing_page(
    request: HttpRequest,
    desk: Desk,
    form: RecordForm,
    edits_of: Callable[[], list[Edit]],
    make: Callable[[list[Edit], str], object] | None = None,
    **context: Any,
) -> HttpResponse:
    """The first post shows the effect. Only the very edits that were shown can then be confirmed.

    `make` takes the edits and the reason, for an operation that does more than propose them.
    """
    name_parties(desk, form)
    if isinstance(form, FacilityForm):
        form.fit_addon(settings_of(desk.lender).load_rulebook().on(desk.today))
    if form.is_valid():
        with refusals_shown(form):
            settle_parties(desk, form)
            asked = edits_of()
            edits = prepare(desk.lender, asked)
            seal = hashlib.sha256(str(edits_json(edits)).encode()).hexdigest()
            if request.POST.get("confirm") == seal:
                why, earlier = form.cleaned_data["why"], _request_edited(request, desk)
                made = make(asked, why) if make else propose(desk.actor, desk.lender, asked, why, earlier)
                return _done(request, made, edits[0])
            context |= preview_context(desk.lender, asked) | {"seal": seal}
    context |= {"form": form, "waits": approvals.needs_second(desk.actor, desk.lender) or not desk.may["change"]}
    return render(request, "exposures/editing.html", context)


def _done(request: HttpRequest, made: object, edit: Edit) -> HttpResponse:
    if isinstance(made, Approval):
        messages.success(request, "Your request is waiting for a different risk user. Nothing has changed yet.")
        return redirect("approval", made.pk)
    messages.success(request, "The change has been made.")
    return redirect(record_url(edit) or "/")


def record_url(edit: Edit) -> str:
    if edit.model is SettingsVersion:
        return reverse("rulebook" if edit.changes_rulebook else "settings")
    return row_url(edit.model, edit.model.ref_of(edit.row), edit.source)


def _number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 18):
        raise Http404
    return int(text)


def _request_edited(request: HttpRequest, desk: Desk) -> Approval | None:
    if "request" not in request.GET:
        return None
    own = desk.lender.approvals.filter(kind="edits", requested_by=desk.actor.user)
    return get_object_or_404(own, pk=_number(request.GET["request"]))


def starting_values(request: HttpRequest, desk: Desk, kind: type[RecordForm], old: Any) -> dict[str, Any]:
    """A form starts from the row, from what the address gives, or from the request that is being edited."""
    initial: dict[str, Any] = {"effective": desk.as_of} | ({} if old else request.GET.dict())
    if (earlier := _request_edited(request, desk)) and type(
        (edit := edits_from(earlier.payload)[0]).new
    ) is kind.row_type:
        initial |= kind.values_of(edit.new) | {"effective": edit.effective, "why": earlier.reason}
    return initial


def _form(request: HttpRequest, desk: Desk, kind: type[RecordForm], old: Any = None) -> RecordForm:
    initial = starting_values(request, desk, kind, old)
    return kind(request.POST if request.method == "POST" else None, old=old, initial=initial)


def _model(table: str) -> type[Version]:
    if table not in FORMS:
        raise Http404
    return version_model(table)


def version_seen(request: HttpRequest, desk: Desk, model: type[Version], ref: str) -> Any:
    """The version that the form was opened on, so that someone else's change meanwhile is not overwritten."""
    source = request.GET.get("source")
    if "version" in request.POST:
        return get_object_or_404(versions_of(model, desk.lender, ref, source), pk=_number(request.POST["version"]))
    return version_shown(model, desk, ref, source)[0]


@page(Right.CHANGE, FORM)
def add(request: HttpRequest, desk: Desk, table: str) -> HttpResponse:
    model = _model(table)
    form = _form(request, desk, FORMS[table])
    title = f"Add {'an' if model.noun[0] in 'aeiou' else 'a'} {model.noun}"
    return editing_page(request, desk, form, lambda: [Edit(None, form.row(), form.day(desk.today))], title=title)


@page(Right.PROPOSE_PARTY, FORM)
def add_counterparty(request: HttpRequest, desk: Desk) -> HttpResponse:
    form = _form(request, desk, NewCounterpartyForm)

    def edits() -> list[Edit]:
        party, group = form.row(), form.cleaned_data["group"]
        rows = [party, Membership(group, party.counterparty_id)] if group else [party]
        return [Edit(None, row, form.day(desk.today)) for row in rows]

    return editing_page(request, desk, form, edits, title="Add a counterparty")


def _change(request: HttpRequest, desk: Desk, version: Any, kind: type[RecordForm], back: str) -> HttpResponse:
    form = _form(request, desk, kind, version.row)
    ending = kind is EndForm

    def edits() -> list[Edit]:
        return [Edit(version.row, None if ending else form.row(), form.day(desk.today), version.source)]

    title = Edit(version.row, None if ending else version.row, desk.today).title
    return editing_page(request, desk, form, edits, title=title, version=version, cancel_url=back)


@page(Right.CHANGE, FORM)
def change(request: HttpRequest, desk: Desk, table: str, ref: str) -> HttpResponse:
    version = version_seen(request, desk, model := _model(table), ref)
    return _change(request, desk, version, FORMS[table], row_url(model, ref, version.source))


@page(Right.CHANGE, FORM)
def end(request: HttpRequest, desk: Desk, table: str, ref: str) -> HttpResponse:
    version = version_seen(request, desk, model := _model(table), ref)
    return _change(request, desk, version, EndForm, row_url(model, ref, version.source))


@page(Right.CHANGE, FORM)
def change_settings(request: HttpRequest, desk: Desk) -> HttpResponse:
    return _change(request, desk, version_seen(request, desk, SettingsVersion, ""), SettingsForm, reverse("settings"))


urlpatterns = [
    path("add/counterparty/", add_counterparty, name="add-counterparty"),
    path("add/<slug:table>/", add, name="add-record"),
    path("change/<slug:table>/<path:ref>/", change, name="change-record"),
    path("end/<slug:table>/<path:ref>/", end, name="end-record"),
    path("settings/change/", change_settings, name="change-settings"),
]
