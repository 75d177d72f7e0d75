"""The loads, and one load: its progress, its faults or its preview, and what can be done with it."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django_htmx.http import HttpResponseClientRefresh

from controls import approvals
from controls.access import Right, require
from controls.errors import Invalid
from controls.models import Approval, Version
from controls.queries import why_not_reversible
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from imports.models import SavedLayout, Upload
from imports.operations import layouts, uploads
from imports.queries import upload_behind
from imports.reader.problems import for_page
from imports.views.forms import DecisionForm
from imports.views.uploading import upload_of
from norms.serialise import doubt_from
from ui.columns import DayColumn
from ui.declarations import Entry, Panel
from ui.lists import Listing, list_page
from ui.templatetags import ui

SHADES = {"stored": "good", "faulty": "bad", "waiting": "watch", "ready": "watch"}
MOVES_SHOWN = 10


class LoadTable(tables.Table):
    file_name = tables.Column("File", empty_values=(), linkify=lambda record: reverse("load", args=[record.pk]))
    load_id = tables.Column("No.")
    source = tables.Column()
    as_of = DayColumn("Balances as on")
    state = tables.Column("Status")
    made_by = tables.Column("Uploaded by", default="The operator")
    made_at = DayColumn("Uploaded on")
    sha256 = tables.Column("SHA-256", visible=False)

    wide_only = ("load_id", "source", "made_by", "made_at")
    export_headings = {
        "load_id": "Load",
        "as_of": "Book's date",
        "state": "State",
        "made_by": "By",
        "made_at": "Brought on",
    }
    export_name = "loads"

    def render_file_name(self, record: Upload) -> str:
        return str(record)

    def value_file_name(self, record: Upload) -> str:
        return f"Reversal of load {record.reverses_id}" if record.reverses_id else record.file_name

    def render_state(self, record: Upload) -> str:
        return ui.status(record.outcome, record.outcome_in_words, SHADES.get(record.outcome, "plain"))

    def value_state(self, record: Upload) -> str:
        return record.outcome_in_words


class LoadFilter(django_filters.FilterSet):
    file = django_filters.CharFilter("file_name", "icontains", label="File")
    source = django_filters.CharFilter("source", "iexact", label="Source")
    state = django_filters.ChoiceFilter(choices=Upload.State.choices, label="Status", empty_label="Any")


@page(Right.READ_BOOK, today_only=True)
def loads(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    filters = LoadFilter(request.GET, Upload.objects.filter(lender=viewer.lender).select_related("made_by", "approval"))
    empty = "Risk staff can upload the loan system’s export as it is, or fill in the blank template."
    actions = [("Upload a file", reverse("load-new"))] * viewer.actor.may(Right.LOAD)
    context = {
        "lede": "Every file that has been uploaded. The originals are kept.",
        "actions": [
            *actions,
            ("Export the book", reverse("book-export")),
            ("Blank template", reverse("load-template")),
        ],
        "layouts": SavedLayout.objects.filter(lender=viewer.lender),
        "viewer": viewer,
    }
    return list_page(
        Listing(request, LoadTable(filters.qs), "upload", "uploads", empty, filters.form), context, "imports/list.html"
    )


def preview_context(upload: Upload) -> dict[str, Any]:
    preview = upload.preview
    effect = preview.get("effect")

    def moves(kind: str) -> list[dict[str, Any]]:
        found = effect[kind] if effect else ()
        return [
            {**each, "kind": kind, "before": Decimal(each["before"]), "after": Decimal(each["after"])} for each in found
        ]

    every = [*moves("opens"), *moves("closes"), *moves("others")]
    news = [each for each in every if each["kind"] != "others" or each["status"] != (each["was"] or "within")]
    material = [each for each in preview.get("open_doubts", ()) if each["material"] and each["consequence"]]
    listed = {each["message"] for each in material}
    return {
        "upload": upload,
        "preview": preview,
        **{name: [for_page(each) for each in preview.get(name, ())] for name in ("doubts", "notes")},
        "warnings": [for_page(each) for each in preview.get("warnings", ()) if each not in listed],
        "material": [doubt_from(each | {"evidence": for_page(each["evidence"])}) for each in material],
        "counts": {
            "borrowers" if table == "counterparties" else table.replace("_", " "): each
            for table, each in preview.get("counts", {}).items()
        },
        "totals": [
            (
                "trading positions" if table == "trading" else table,
                each["column"].replace("_", " "),
                [(each[when]["count"], Decimal(each[when]["total"])) for when in ("before", "after")],
            )
            for table, each in preview.get("totals", {}).items()
        ],
        "titled_date": "titled_date" in preview and date.fromisoformat(preview["titled_date"]),
        "effect": effect
        and {**effect, "day": date.fromisoformat(effect["day"]), "change": Decimal(effect["exposure_change"])},
        "first_upload": not upload.lender.loads.filter(source=upload.source).exists(),
        "shown_moves": len(every),
        "moves": news[:MOVES_SHOWN],
        "more_moves": [*news[MOVES_SHOWN:], *(each for each in every if each not in news)],
    }


@page(Right.READ_BOOK, FORM, today_only=True)
def load(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    upload, form = upload_of(viewer, pk), DecisionForm(request.POST if request.method == "POST" else None)
    if request.headers.get("HX-Request") and not upload.is_working:
        return HttpResponseClientRefresh()
    if form.is_bound:
        require(viewer.actor, Right.LOAD)
    if form.is_valid():
        with refusals_shown(form):
            return redirect("load", _act(viewer, upload, request.POST.get("action", ""), **form.cleaned_data).pk)
    own, may_load = upload.made_by == viewer.actor.user and not upload.by_feed, viewer.actor.may(Right.LOAD)
    context: dict[str, Any] = {
        "title": str(upload),
        "kicker": f"Upload {upload.load_id}" if upload.load else "Uploads",
        "form": form,
        "faults": uploads.faults_of(upload).lines(on_page=True),
        "may_change": own and may_load and upload.is_open,
        "may_approve": upload.outcome == "waiting"
        and upload.made_by != viewer.actor.user
        and viewer.actor.may(Right.APPROVE),
        "may_reverse": may_load and upload.load and not why_not_reversible(upload.load),
        "needs_second": approvals.needs_second(viewer.actor, viewer.lender),
        "shade": SHADES.get(upload.outcome, "plain"),
    }
    context |= preview_context(upload)
    context["needs_confirming"] = bool(context["doubts"])
    offers_date = context["titled_date"] and context["may_change"] and upload.state == Upload.State.READY
    # A doubt that is shown to the author as a question with buttons is not repeated as a warning.
    asked = tuple(each["text"] for each in upload.preview.get("questions", ()) if context["may_change"])
    asked += ("A title in the file says",) if offers_date else ()
    context |= {name: [each for each in context[name] if not each.startswith(asked)] for name in ("doubts", "warnings")}
    return render(request, "imports/load.html", context)


def _act(viewer: PageContext, upload: Upload, action: str, reason: str, confirmed: bool, as_of: date | None) -> Upload:
    if action == "submit":
        if "titled_date" in upload.preview and not confirmed:
            raise Invalid(
                {"confirmed": "The file's title gives another date. Use that one, or tick this to keep yours."}
            )
        return uploads.submit(viewer.actor, upload, confirmed, reason)
    if action in ("again", "discard"):
        return (uploads.start if action == "again" else uploads.discard)(viewer.actor, upload)
    if action in ("approve", "reject") and upload.approval:
        (approvals.approve if action == "approve" else approvals.reject)(viewer.actor, upload.approval, reason)
        return upload
    if action == "reverse" and upload.load:
        return uploads.propose_reversal(viewer.actor, upload.load, reason)
    if action == "use_title" and "titled_date" in upload.preview:
        return uploads.start(viewer.actor, upload, as_of=date.fromisoformat(upload.preview["titled_date"]))
    if action == "redate" and upload.load:
        if as_of is None:
            raise Invalid({"as_of": "Give the date that its balances are really as on."})
        return uploads.propose_redating(viewer.actor, upload.load, as_of, reason)
    raise Invalid({"": "That cannot be done to this upload."})


@page(Right.LOAD, ("POST",))
def remove_layout(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    saved = get_object_or_404(SavedLayout, pk=pk, lender=viewer.lender)
    layouts.remove_layout(viewer.actor, saved)
    messages.success(request, f"The layout {saved} was removed.")
    return redirect("loads")


def _approval_panel(request: HttpRequest, approval: Approval) -> dict[str, Any] | None:
    upload = Upload.objects.filter(approval=approval).first()
    return preview_context(upload) if upload else None


def _origin_panel(request: HttpRequest, version: Version) -> dict[str, Any] | None:
    upload = upload_behind(version)
    return {"upload": upload, "row": version.row_number} if upload else None


navigation = [Entry("Uploads", "loads", "Uploads", 10, Right.READ_BOOK)]
panels = [
    Panel("approval", "imports/approval.html", _approval_panel, right=Right.READ_BOOK),
    Panel("record", "imports/origin.html", _origin_panel, right=Right.READ_BOOK),
]
urlpatterns = [
    path("loads/", loads, name="loads"),
    path("loads/<int:pk>/", load, name="load"),
    path("loads/layouts/<int:pk>/remove/", remove_layout, name="layout-remove"),
]
