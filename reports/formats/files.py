"""A report as a file of each format."""

from datetime import datetime
from typing import NamedTuple

from django.http import HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from notation.sheets import XLSX_TYPE
from reports.content.building import moment_in_words
from reports.document import Document
from reports.formats.data import as_json, hash_of
from reports.formats.setting import set_report
from reports.formats.workbook import as_xlsx
from ui.pdf import render_pdf

FORMATS = {"pdf": "application/pdf", "xlsx": XLSX_TYPE, "json": "application/json"}


class Signature(NamedTuple):
    by: str
    at: datetime


def as_file(document: Document, format_: str, signature: Signature | None = None) -> bytes:
    if format_ == "json":
        return as_json(document)
    if signature:
        state = f"Signed off by {signature.by} on {moment_in_words(signature.at)}"
    else:
        state = f"Not signed off. Printed on {moment_in_words(timezone.now())}"
    stamp = [("Sign-off", state), ("SHA-256 (JSON)", hash_of(document))]
    if format_ == "xlsx":
        return as_xlsx(document, stamp)
    return render_pdf("reports/report.typ", set_report(document) | {"stamp": stamp, "footer": state})


def file_name(document: Document, format_: str) -> str:
    head = document["head"]
    return f"{slugify(head['lender']) or 'lender'}-{document['kind']}-{head['as_of']}.{format_}"


def file_response(document: Document, format_: str, content: bytes) -> HttpResponse:
    response = HttpResponse(content, content_type=FORMATS[format_])
    disposition = content_disposition_header(format_ != "pdf", file_name(document, format_))
    response["Content-Disposition"] = disposition or ""
    return response
