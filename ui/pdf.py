"""PDFs, set by Typst from the `.typ` files under templates/."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typst
from django.http import HttpResponse
from django.utils.http import content_disposition_header

TEMPLATES = Path(__file__).resolve().parent.parent / "templates"


def render_pdf(template: str, values: Mapping[str, Any]) -> bytes:
    """The template reads `json(bytes(sys.inputs.data))`. Users' text arrives as data, so it is never markup."""
    data = json.dumps(values, default=str)
    return typst.compile(str(TEMPLATES / template), root=str(TEMPLATES), sys_inputs={"data": data}, format="pdf")


def pdf_response(pdf: bytes, filename: str) -> HttpResponse:
    response = HttpResponse(pdf, content_type="application/pdf")
    response["Content-Disposition"] = content_disposition_header(False, filename) or ""
    return response
