"""One year's figures for the notes to accounts. None is a figure that the book does not supply."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal

from norms.arithmetic import HUNDRED, ZERO
from norms.book.vocabulary import LINES_OF_CLASS
from norms.reports.facility_figures import FacilityFigures, Slice, Top
from norms.reports.ranking import percent_of
from notation.dates import year_start as year_start

Lines = dict[str, Decimal | None]
REAL_ESTATE = (
    "residential_mortgage",
    "commercial_real_estate",
    "land_acquisition",
    "mortgage_backed",
    "housing_finance",
)


def last_quarter_end(day: date) -> date:
    """The last quarter end before `day`."""
    return date(day.year, day.month - (day.month - 1) % 3, 1) - timedelta(1)


def year_name(day: date) -> str:
    first = year_start(day).year
    return f"{first}–{(first + 1) % 100:02}"


def _of_classes(facts: FacilityFigures, *names: str) -> Decimal | None:
    """Exposure in these sensitive classes; None if no facility has a class. Otherwise a blank means no class."""
    if not facts.sensitive:
        return None
    return sum((amount for name in names for amount in facts.sensitive.get(name, {}).values()), ZERO)


def _lines(facts: FacilityFigures, name: str) -> Lines:
    """A class's exposure by line. If part of the class has no line, an empty line is None (unknown), not zero."""
    found: Mapping[str, Decimal] = facts.sensitive.get(name, {})
    empty = None if found.get("") or not facts.sensitive else ZERO
    return {line: found.get(line, empty) for line in LINES_OF_CLASS[name]} | {"no_line": found.get("", ZERO)}


def real_estate(facts: FacilityFigures) -> Lines:
    return {
        "residential_mortgage": _of_classes(facts, "residential_mortgage"),
        "commercial_real_estate": _of_classes(facts, "commercial_real_estate", "land_acquisition"),
        **_lines(facts, "mortgage_backed"),
        "housing_finance": _of_classes(facts, "housing_finance"),
        "total": _of_classes(facts, *REAL_ESTATE),
    }


def capital_market(facts: FacilityFigures) -> Lines:
    return _lines(facts, "capital_market") | {"total": _of_classes(facts, "capital_market")}


def intra_group(facts: FacilityFigures) -> Lines:
    own = facts.intra_group
    found: Lines = {
        "total": own.total,
        "top": own.top,
        "percent": percent_of(own.total, facts.exposures.total) or ZERO,
        "gross": facts.intra_group_gross,
    }
    return found if facts.has_relations else dict.fromkeys(found)


def concentration(of: Top) -> Lines:
    return {"total": of.total, "top": of.top, "percent": percent_of(of.top, of.total) or ZERO}


def largest_npas(facts: FacilityFigures) -> Lines:
    has_classes = together(facts.sectors.values()).npa is not None
    return {"top": facts.non_performing.top if has_classes else None}


def large_sub_sectors(facts: FacilityFigures, tier1: Decimal, by_head: bool = False) -> set[tuple[str, str]]:
    """The (sector, sub-sector) or (head, sector) pairs whose exposure is above the rulebook's share of Tier 1."""
    least = facts.rules["report.sub_sector_percent"].value * tier1
    return {
        (outer, name)
        for outer, parts in breakdown(facts, by_head).items()
        for name, part in parts.items()
        if name and part.exposure and part.exposure * HUNDRED > least
    }


def breakdown(facts: FacilityFigures, by_head: bool) -> Mapping[str, Mapping[str, Slice]]:
    return facts.heads if by_head else facts.sub_sectors


def together(parts: Iterable[Slice]) -> Slice:
    whole = Slice()
    for part in parts:
        whole.add(part)
    return whole


def other_sub_sectors(facts: FacilityFigures, sector: str, shown: Collection[str], by_head: bool = False) -> Slice:
    return together(part for name, part in breakdown(facts, by_head).get(sector, {}).items() if name not in shown)
