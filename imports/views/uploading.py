"""Bringing a file, and saying how it is to be read."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from controls.access import Right
from controls.errors import Conflict, Invalid
from controls.queries import settings_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from imports.models import SavedLayout, Upload
from imports.operations import answers, layouts, uploads
from imports.queries import limited_values, sources_of
from imports.reader import BadBook, Layout
from imports.reader.glance import glance_at
from imports.views.forms import UploadForm
from imports.views.mapping_form import MappingForm, in_sentences
from norms.prudential.requirements import is_dealer
from ui.forms import scale_amounts
from ui.frame import frame_of


def upload_of(viewer: PageContext, pk: int) -> Upload:
    return get_object_or_404(Upload, pk=pk, lender=viewer.lender)


@page(Right.LOAD, FORM, today_only=True)
def new_load(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    sources = sources_of(viewer.lender)
    given = (request.POST, request.FILES) if request.method == "POST" else ()
    form = UploadForm(viewer.lender, *given, initial={"source": sources[0] if len(sources) == 1 else "main"})
    scale_amounts(form, frame_of(request).tier1)
    if form.is_valid():
        with refusals_shown(form):
            files, saved = form.cleaned_data["file"], form.cleaned_data["layout"]
            upload = uploads.receive(viewer.actor, viewer.lender, files, saved, **form.details)
            return _next_page(uploads.start(viewer.actor, upload))
    lede = "Upload your loan system’s export as it is. You will see what it changes before anything is stored."
    context = {"title": "Upload a file", "kicker": "Uploads", "lede": lede, "form": form, "sources": sources}
    return render(request, "imports/new.html", {**context, "submit": "Read the file", "cancel_url": reverse("loads")})


def _needs_mapping(upload: Upload) -> bool:
    """Whether some fault is one that a choice on the mapping page can mend."""
    return any(each.unknown_in or " --" in each.message for each in uploads.faults_of(upload).problems)


@page(Right.LOAD, FORM, today_only=True)
def mapping(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    upload = upload_of(viewer, pk)
    if upload.reverses or not upload.is_open or upload.made_by != viewer.actor.user:
        return redirect("load", pk)
    layout, faults = Layout.from_json(upload.layout), uploads.faults_of(upload)
    glance = glance_at(upload.path, upload.file_name, layout, sheet=request.GET.get("sheet", ""), with_rows=True)
    initial = {name: getattr(upload, name) for name in ("as_of", "source", "tier1", "partial", "layout_name")}
    if not SavedLayout.objects.filter(lender=viewer.lender).exists():
        initial["layout_name"] = f"Loan file from {upload.source}"[:100]
    tags = list(limited_values(viewer.lender, [viewer.today]))
    for_dealer = is_dealer(settings_of(viewer.lender)._replace(**upload.settings).load_rulebook())
    form = MappingForm(
        glance, layout, faults.problems, request.POST or None, tags=tags, for_dealer=for_dealer, initial=initial
    )
    scale_amounts(form, frame_of(request).tier1)
    if form.is_valid():
        with refusals_shown(form):
            chosen, name = form.chosen_layout(), form.cleaned_data["layout_name"]
            upload = _read_again(viewer, upload, chosen, name, **form.details)
            if form.cleaned_data["heading_row"] or "stay" in request.POST:
                return redirect(request.get_full_path())
            return _next_page(upload)
    context = {"title": f"How to read {upload}", "kicker": "Uploads", "upload": upload, "form": form, "glance": glance}
    context |= {"faults": faults.lines(on_page=True)[:8], "counted": sum(row.fate == "counts" for row in glance.lines)}
    if not form.is_bound and (advice := answers.advice_for(upload)):
        causes = BadBook(advice.causes).lines(on_page=True)[:8]
        context |= {"advice": advice, "causes": causes, "suggestion": list(in_sentences(advice.options))}
    return render(request, "imports/mapping.html", context)


@page(Right.LOAD, ("POST",), today_only=True)
def answer(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    """Lays a suggested answer over the upload's layout."""
    upload = upload_of(viewer, pk)
    if upload.reverses:
        return redirect("load", pk)
    try:
        layout = Layout.from_json(upload.layout).with_remedy(request.POST.get("answer", ""))
        return _next_page(_read_again(viewer, upload, layout, answers.layout_to_keep(upload, layout)))
    except (ValueError, RecursionError, Invalid, Conflict) as error:
        messages.error(request, f"That answer could not be used. {error}")
        return redirect("load", pk)


def _read_again(viewer: PageContext, upload: Upload, layout: Layout, name: str, **details: Any) -> Upload:
    upload = uploads.start(viewer.actor, upload, layout=layout.as_json(), layout_name=name, **details)
    if name:
        headings = list(glance_at(upload.path, upload.file_name, layout).examples)
        layouts.save_layout(viewer.actor, viewer.lender, name, layout, headings, upload.source)
    return upload


def _next_page(upload: Upload) -> HttpResponse:
    return redirect("load-mapping" if _needs_mapping(upload) else "load", upload.pk)


urlpatterns = [
    path("loads/new/", new_load, name="load-new"),
    path("loads/<int:pk>/mapping/", mapping, name="load-mapping"),
    path("loads/<int:pk>/answer/", answer, name="load-answer"),
]
