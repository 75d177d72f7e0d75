"""The list that all pages share: a count, filters kept in the URL, sorting, paging, and export of the current view."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header, urlencode
from django.utils.text import slugify

from notation.printing import grouped
from notation.sheets import XLSX_TYPE, write_csv, write_xlsx
from ui.columns import CroreColumn
from ui.frame import DATING

MOST_EXPORTED = 300_000


@dataclass
class Listing:
    """`form` holds the filters, already applied to the table's rows: a FilterSet's `form`, or any other.

    `empty` says what to do when there are no rows at all. A phone drops the columns in the table's `wide_only`.
    """

    request: HttpRequest
    table: tables.Table
    noun: str
    plural: str
    empty: str
    form: forms.BaseForm | None = None
    per_page: int = 50

    def __post_init__(self) -> None:
        for name in getattr(self.table, "wide_only", ()):
            column = self.table.columns[name].column
            classes = {cell: column.attrs.get(cell, {}).get("class", "") for cell in ("th", "td")}
            column.attrs = column.attrs | {cell: {"class": f"{old} wide-only".strip()} for cell, old in classes.items()}

    @property
    def kept(self) -> list[tuple[str, str]]:
        return [(name, self.request.GET.get(name, "")) for name in ("tab", *DATING, "sort") if name in self.request.GET]

    @property
    def filtered(self) -> bool:
        return self.form is not None and any(self.request.GET.get(name) for name in self.form.fields)

    @property
    def clear_url(self) -> str:
        return f"{self.request.path}?{urlencode(self.kept)}"

    @property
    def has_amounts(self) -> bool:
        return any(isinstance(column.column, CroreColumn) for column in self.table.columns)

    @property
    def rows(self) -> Iterator[list[tuple[str, Any]]]:
        """Each row's cells with their HTML attributes, worked out once per column instead of once per cell."""
        attributes = {column.name: column.attrs["td"].as_html() for column in self.table.columns}
        for row in self.table.paginated_rows:
            yield [(each, row.get_cell(name)) for name, each in attributes.items()]

    @property
    def page_numbers(self) -> Iterable[int | str]:
        numbers: Iterable[int | str] = self.table.paginator.get_elided_page_range(self.table.page.number, on_ends=1)
        return numbers


def list_page(listing: Listing, context: Mapping[str, Any], template: str = "ui/list.html") -> HttpResponse:
    """Renders the list as its own page, or within any template that includes "ui/listing.html"."""
    request = listing.request
    export = request.GET.get("export")
    tables.RequestConfig(request, paginate=False).configure(listing.table)
    if export in ("csv", "xlsx") and len(listing.table.rows) <= MOST_EXPORTED:
        return _export(listing, export)
    if export in ("csv", "xlsx"):
        advice = "Narrow it with the filters, or export the whole book from Uploads."
        messages.warning(request, f"A list of over {grouped(MOST_EXPORTED, 0)} rows cannot be exported. {advice}")
    listing.table.paginate(per_page=listing.per_page)
    listing.table.page = listing.table.paginator.get_page(request.GET.get("page"))
    return render(request, template, {"title": listing.plural.capitalize(), "listing": listing, **context})


def _export(listing: Listing, kind: str) -> HttpResponse:
    """Hidden columns are exported too, and amounts are exact rupees.

    Users' programs read the headings, so a table gives in `export_headings` those that its page has since reworded.
    """
    rows, kept = listing.table.as_values(), getattr(listing.table, "export_headings", {})
    next(rows)
    headings = [
        f"{kept.get(each.name, each.header)}{' (₹)' * isinstance(each.column, CroreColumn)}"
        for each in listing.table.columns.iterall()
        if not each.column.exclude_from_export
    ]
    name = getattr(listing.table, "export_name", listing.plural)
    if kind == "csv":
        # The byte order mark tells Excel that the file is UTF-8.
        response = HttpResponse("\ufeff", content_type="text/csv; charset=utf-8")
        write_csv(headings, rows, response)
    else:
        workbook = BytesIO()
        write_xlsx({name.capitalize(): (headings, rows)}, workbook)
        response = HttpResponse(workbook.getvalue(), content_type=XLSX_TYPE)
    response["Content-Disposition"] = content_disposition_header(True, f"{slugify(name)}.{kind}") or ""
    return response
