from collections.abc import Iterable

from controls.errors import Invalid
from controls.models import Lender, Version
from imports.models import SavedLayout, Upload
from imports.reader import Layout


def layout_called(name: str, lenders: Iterable[Lender] | None = None) -> Layout:
    layouts = SavedLayout.objects.all() if lenders is None else SavedLayout.objects.filter(lender__in=lenders)
    found = [each.options for each in layouts.filter(name__iexact=name)]
    if not found:
        there = ", ".join(layouts.values_list("name", flat=True)) or "none yet"
        raise Invalid({"layout": f"There is no layout called {name}. Saved layouts: {there}."})
    if any(options != found[0] for options in found):
        raise Invalid({"layout": f"Several lenders have a layout called {name}. Use `headroom layout show --lender`."})
    return Layout.from_json(found[0])


def upload_behind(version: Version) -> Upload | None:
    """The upload that a stored row came from (see its `row_number`), or None if the row was entered by hand."""
    return Upload.objects.filter(load__change_id=version.change_id).first()


def sources_of(lender: Lender) -> list[str]:
    return list(lender.loads.order_by("source").values_list("source", flat=True).distinct())
