"""Adding, changing and ending any row of the book: a form, then its effect, then the change or the request."""

import hashlib
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from controls import approvals
from controls.access import Right
from controls.editor import editor
from controls.edits import Edit, edits_from, edits_json, names_in
from controls.models import Approval, SettingsVersion, Version, version_model
from controls.queries import versions_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import EndForm, RecordForm
from controls.views.rows import row_url, version_shown
from controls.views.rulebook import SettingsForm
from norms.book.rows import Membership
from ui.forms import scale_amounts
from ui.frame import frame_of


def editing_page(
    request: HttpRequest,
    viewer: PageContext,
    form: RecordForm,
    edits_of: Callable[[], list[Edit]],
    make: Callable[[list[Edit], str], object] | None = None,
    **context: Any,
) -> HttpResponse:
    """The first post shows the effect. Only the very edits that were shown can then be confirmed.

    `make` takes the edits and the reason, for an operation that does more than propose them.
    """
    book = editor()
    book.start_form(viewer, form)
    scale_amounts(form, frame_of(request).tier1)
    if form.is_valid():
        with refusals_shown(form):
            book.finish_form(viewer, form)
            asked = edits_of()
            edits = book.prepare(viewer.lender, asked)
            seal = hashlib.sha256(str(edits_json(edits)).encode()).hexdigest()
            if request.POST.get("confirm") == seal:
                why, earlier = form.cleaned_data["why"], _request_edited(request, viewer)
                made = make(asked, why) if make else book.propose(viewer.actor, viewer.lender, asked, why, earlier)
                return _done(request, made, edits[0])
            context |= book.preview_context(viewer.lender, asked) | {"seal": seal}
    context |= {"form": form, "waits": approvals.needs_second(viewer.actor, viewer.lender) or not viewer.may["change"]}
    return render(request, "controls/editing.html", context)


def _done(request: HttpRequest, made: object, edit: Edit) -> HttpResponse:
    if isinstance(made, Approval):
        messages.success(request, "Sent to a checker. Nothing changes until they approve it.")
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


def _request_edited(request: HttpRequest, viewer: PageContext) -> Approval | None:
    if "request" not in request.GET:
        return None
    own = viewer.lender.approvals.filter(kind="edits", requested_by=viewer.actor.user)
    return get_object_or_404(own, pk=_number(request.GET["request"]))


def starting_values(request: HttpRequest, viewer: PageContext, kind: type[RecordForm], old: Any) -> dict[str, Any]:
    """A form starts from the row, from what the address gives, or from the request that is being edited."""
    initial: dict[str, Any] = {"effective": viewer.as_of} | ({} if old else request.GET.dict())
    if (earlier := _request_edited(request, viewer)) and type(
        (edit := edits_from(earlier.payload)[0]).new
    ) is kind.row_type:
        initial |= kind.values_of(edit.new) | {"effective": edit.effective, "why": earlier.reason}
    return initial


def _form(request: HttpRequest, viewer: PageContext, kind: type[RecordForm], old: Any = None) -> RecordForm:
    initial = starting_values(request, viewer, kind, old)
    return kind(request.POST if request.method == "POST" else None, old=old, initial=initial)


def _model(table: str) -> type[Version]:
    if table not in editor().forms:
        raise Http404
    return version_model(table)


def version_seen(request: HttpRequest, viewer: PageContext, model: type[Version], ref: str) -> Any:
    """The version that the form was opened on, so that someone else's change meanwhile is not overwritten."""
    source = request.GET.get("source")
    if "version" in request.POST:
        return get_object_or_404(versions_of(model, viewer.lender, ref, source), pk=_number(request.POST["version"]))
    return version_shown(model, viewer, ref, source)[0]


@page(Right.CHANGE, FORM)
def add(request: HttpRequest, viewer: PageContext, table: str) -> HttpResponse:
    model = _model(table)
    kind = editor().forms[table]
    if earlier := _request_edited(request, viewer):
        row = edits_from(earlier.payload)[0].new
        kind = kind.for_row(row) if isinstance(row, kind.row_type) else kind
    form = _form(request, viewer, kind)
    title = kind.adding or f"Add {'an' if model.noun[0] in 'aeiou' else 'a'} {model.noun}"
    return editing_page(request, viewer, form, lambda: [Edit(None, form.row(), form.day(viewer.today))], title=title)


@page(Right.PROPOSE_PARTY, FORM)
def add_counterparty(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form = _form(request, viewer, editor().forms["new counterparty"])

    def edits() -> list[Edit]:
        party, group = form.row(), form.cleaned_data["group"]
        rows = [party, Membership(group, party.counterparty_id)] if group else [party]
        return [Edit(None, row, form.day(viewer.today)) for row in rows]

    return editing_page(request, viewer, form, edits, title="Add a borrower")


def _change(request: HttpRequest, viewer: PageContext, version: Any, kind: type[RecordForm], back: str) -> HttpResponse:
    form = _form(request, viewer, kind, version.row)
    ending = kind is EndForm

    def edits() -> list[Edit]:
        return [Edit(version.row, None if ending else form.row(), form.day(viewer.today), version.source)]

    shown = Edit(version.row, None if ending else version.row, viewer.today)
    title = shown.titled(names_in(viewer.lender, shown))
    return editing_page(request, viewer, form, edits, title=title, version=version, cancel_url=back)


@page(Right.CHANGE, FORM)
def change(request: HttpRequest, viewer: PageContext, table: str, ref: str) -> HttpResponse:
    version = version_seen(request, viewer, model := _model(table), ref)
    return _change(
        request, viewer, version, editor().forms[table].for_row(version.row), row_url(model, ref, version.source)
    )


@page(Right.CHANGE, FORM)
def end(request: HttpRequest, viewer: PageContext, table: str, ref: str) -> HttpResponse:
    version = version_seen(request, viewer, model := _model(table), ref)
    return _change(request, viewer, version, EndForm, row_url(model, ref, version.source))


@page(Right.CHANGE, FORM)
def change_settings(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    return _change(
        request, viewer, version_seen(request, viewer, SettingsVersion, ""), SettingsForm, reverse("settings")
    )


urlpatterns = [
    path("add/counterparty/", add_counterparty, name="add-counterparty"),
    path("add/<slug:table>/", add, name="add-record"),
    path("change/<slug:table>/<path:ref>/", change, name="change-record"),
    path("end/<slug:table>/<path:ref>/", end, name="end-record"),
    path("settings/change/", change_settings, name="change-settings"),
]
