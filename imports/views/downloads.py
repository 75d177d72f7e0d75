from collections.abc import Callable
from pathlib import PurePath
from tempfile import TemporaryFile
from typing import IO, Any

from django.http import FileResponse, Http404, HttpRequest
from django.urls import path
from django.utils.text import slugify

from controls.access import Right
from controls.queries import settings_of
from controls.views.page_context import PageContext, page
from imports.exports import export_book
from imports.models import Upload
from imports.operations.uploads import faults_of
from imports.reader.marking import write_faults
from imports.reader.template import write_template
from imports.views.uploading import upload_of
from norms.prudential.requirements import is_dealer


def attachment(name: str, write: Callable[[IO[bytes]], None]) -> Any:
    # The response closes it.
    out = TemporaryFile()  # noqa: SIM115
    write(out)
    out.seek(0)
    return FileResponse(out, as_attachment=True, filename=name)


def original_of(upload: Upload) -> Any:
    if not upload.sha256 or not upload.path.is_file():
        raise Http404("There is no file for this upload.")
    # Never serve a file with its own content type, because it may be a web page with scripts in it.
    kind = "application/octet-stream"
    return FileResponse(upload.path.open("rb"), as_attachment=True, filename=upload.file_name, content_type=kind)


@page(Right.READ_BOOK)
def original(request: HttpRequest, viewer: PageContext, pk: int) -> Any:
    return original_of(upload_of(viewer, pk))


@page(Right.READ_BOOK)
def faults(request: HttpRequest, viewer: PageContext, pk: int) -> Any:
    upload = upload_of(viewer, pk)
    encoding = upload.layout.get("encoding", "")
    return attachment(
        f"{PurePath(upload.file_name).stem}-faults.xlsx",
        lambda out: write_faults(faults_of(upload), upload.path, out, upload.file_name, encoding),
    )


@page(Right.READ_BOOK)
def template(request: HttpRequest, viewer: PageContext) -> Any:
    for_dealer = is_dealer(settings_of(viewer.lender).load_rulebook())
    return attachment("headroom-template.xlsx", lambda out: write_template(out, for_dealer))


@page(Right.READ_BOOK)
def export(request: HttpRequest, viewer: PageContext) -> Any:
    zipped = request.GET.get("format") == "zip"
    name = f"{slugify(viewer.lender.name) or 'book'}-{viewer.as_of}.{'zip' if zipped else 'xlsx'}"
    return attachment(name, lambda out: export_book(viewer.lender, viewer.as_of, out, zipped, viewer.known_at))


urlpatterns = [
    path("loads/<int:pk>/original/", original, name="load-original"),
    path("loads/<int:pk>/faults/", faults, name="load-faults"),
    path("loads/template/", template, name="load-template"),
    path("loads/export/", export, name="book-export"),
]
