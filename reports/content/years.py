"""Tables of the notes to accounts, with a column for each year."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.reports.disclosures import Lines
from norms.reports.facility_figures import FacilityFigures
from reports.content.common import short_date
from reports.document import Column, Table, supplied


class Year(NamedTuple):
    """`facts` is None where the book does not reach its last day, and `tier1` where there is no usable capital."""

    key: str
    last: date
    facts: FacilityFigures | None
    tier1: Decimal | None


def table_of_years(
    key: str, years: list[Year], lines: Callable[[FacilityFigures], Lines], labels: Mapping[str, str], note: str = ""
) -> Table:
    found = {year.key: lines(year.facts) if year.facts else {} for year in years}
    rows = [
        {
            "line": line,
            "particulars": label,
            "unit": "percent" if line == "percent" else "money",
            "style": "total" if label.startswith("Total exposure to the") else "",
            **{year: supplied(figures.get(line)) for year, figures in found.items()},
        }
        for line, label in labels.items()
        if line != "no_line" or any(figures.get(line) for figures in found.values())
    ]
    columns = [Column("particulars", "Particulars", "text"), Column("line", "Line", "text", data_only=True)]
    return Table(
        key, "", [*columns, *(Column(year.key, short_date(year.last), "figure") for year in years)], rows, note
    )
