"""Reading reports in tests."""

import subprocess

from notation.dates import today_in_india
from reports.content.building import build_report
from reports.formats.data import as_data
from tests.support.books import cr
from tests.support.processes import program


def report(lender, kind, day=None, known_at=None):
    return as_data(build_report(lender, kind, day or today_in_india(), known_at))


def money(crore):
    return f"{cr(crore):.2f}"


def picked(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def pdf_pages(pdf):
    """The text of each page, with its spacing made plain."""
    program("pdftotext")
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    return [" ".join(page.split()) for page in text.decode().split("\f")[:-1]]
