"""The lender's own columns, and the values that its facilities have in a column, for forms and filters."""

import re
from datetime import date

from django.db.models import Func, QuerySet, TextField, Value
from django.db.models.functions import Cast, Coalesce

from controls.memory import remembered
from controls.models import Lender
from controls.queries import Period
from exposures.models import FacilityVersion, LimitVersion
from exposures.queries.cut_values import cut_values
from norms.book.cuts import conditions_of, facility_columns_named, key_of
from norms.book.tags import PREFIX, spelt_once, squashed, tag_columns

# A form must open quickly on a large book, so its suggestions come from this many facilities.
SAMPLED = 20_000


def as_text(column: str) -> Coalesce:
    """A column or a tag in SQL. It is blank if the facility has none."""
    name = "_?".join(map(re.escape, squashed(column.removeprefix(PREFIX))))
    tag = Func("tags", Value(f"(?n)^{name}=(.*)$"), function="substring")
    return Coalesce(
        tag if column.startswith(PREFIX) else Cast(column, TextField()), Value(""), output_field=TextField()
    )


def tags_among(rows: QuerySet[FacilityVersion], most: int) -> list[str]:
    """The tag columns of the first so many of these facilities."""
    texts = set(rows.order_by().values_list("tags", flat=True)[:most])
    return spelt_once(sorted({column for text in texts for column in tag_columns(text)}))


def values_in_use(lender: Lender, day: date) -> dict[str, list[str]]:
    """By column, one spelling of each value that the lender's limits name or that its facilities have."""

    def find() -> dict[str, list[str]]:
        cuts = [span.value for span in Period(lender, day, day).read(LimitVersion) if span.value.is_cut]
        found = [(column, ()) for row in cuts for column in facility_columns_named(row)]
        named = [(each.column, each.values) for row in cuts for each in conditions_of(row.where)]
        columns: dict[str, tuple[str, dict[str, str]]] = {}
        for column, values in (*found, *named, *cut_values(lender, day, SAMPLED).items()):
            spellings = columns.setdefault(squashed(column), (column, {}))[1]
            spellings |= {key_of(column, value): value for value in values}
        return {column: sorted(spellings.values(), key=str.casefold) for column, spellings in columns.values()}

    return remembered(lender, ("values in use", day), find)


def tags_in_use(lender: Lender, day: date) -> list[str]:
    """The tag columns that the lender's limits name, and then those of its book."""
    return [column for column in values_in_use(lender, day) if column.startswith(PREFIX)]


def values_of_column(lender: Lender, day: date, column: str) -> list[str]:
    return next((each for name, each in values_in_use(lender, day).items() if squashed(name) == squashed(column)), [])
