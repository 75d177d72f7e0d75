from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from django.db.models import Q

from controls.errors import Invalid
from controls.models import Lender, Version
from exposures.models import LimitVersion
from imports.models import SavedLayout, Upload
from imports.reader import Layout
from norms.book.cuts import conditions_of, facility_columns_named
from norms.book.rows import in_force
from norms.book.vocabulary import SENSITIVE_CLASSES
from norms.limits.portfolio import class_named
from notation.names import plain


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


def limited_values(lender: Lender, days: Sequence[date]) -> dict[str, set[str]]:
    """By the facilities' column, the keys of the values that the Board limits on these days. "" is every value."""
    found: defaultdict[str, set[str]] = defaultdict(set)
    # The consolidated book's limits turn on its members' columns.
    books = Q(lender=lender) | Q(lender__consolidates=lender.parent_id or lender.pk)
    versions = LimitVersion.objects.known().filter(books, valid_from__lte=max(days), valid_until__gt=min(days))
    for row in (each.row for each in versions if any(in_force(each.row, day) for day in days)):
        if row.scope == "sector":
            named = class_named(row.target)
            # Land acquisition counts as commercial real estate, so every class is watched.
            found["sensitive" if named else "sector"] |= {*map(plain, SENSITIVE_CLASSES if named else [row.target])}
        for column in facility_columns_named(row) if row.is_cut else ():
            keys = [each.keys for each in conditions_of(row.where) if each[:2] == (column, "=")]
            found[column] |= keys[0] if keys and column not in ("sensitive", "infrastructure", "unlisted") else {""}
    return dict(found)
