"""One year's figures for the notes to accounts. None is a figure that the book does not supply."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal

from norms.arithmetic import HUNDRED, ZERO
from norms.ranking import percent_of
from norms.survey import Slice, Survey, Top
from norms.vocabulary import LINES_OF_CLASS

Lines = dict[str, Decimal | None]
REAL_ESTATE = (
    "residential_mortgage",
    "commercial_real_estate",
    "land_acquisition",
    "mortgage_backed",
    "housing_finance",
)


def year_start(day: date) -> date:
    """The 1 April that begins its financial year."""
    return date(day.year - (day.month < 4), 4, 1)


def last_quarter_end(day: date) -> date:
    """The last one before that day."""
    return date(day.year, day.month - (day.month - 1) % 3, 1) - timedelta(1)


def year_name(day: date) -> str:
    first = year_start(day).year
    return f"{first}–{(first + 1) % 100:02}"


def _of_classes(survey: Survey, *names: str) -> Decimal | None:
    """Once any facility has a class, one without is taken to have none."""
    if not survey.sensitive:
        return None
    return sum((amount for name in names for amount in survey.sensitive.get(name, {}).values()), ZERO)


def _lines(survey: Survey, name: str) -> Lines:
    """While some of a class has no line, a line with nothing in it is not known to be zero."""
    found: Mapping[str, Decimal] = survey.sensitive.get(name, {})
    empty = None if found.get("") or not survey.sensitive else ZERO
    return {line: found.get(line, empty) for line in LINES_OF_CLASS[name]} | {"no_line": found.get("", ZERO)}


def real_estate(survey: Survey) -> Lines:
    return {
        "residential_mortgage": _of_classes(survey, "residential_mortgage"),
        "commercial_real_estate": _of_classes(survey, "commercial_real_estate", "land_acquisition"),
        **_lines(survey, "mortgage_backed"),
        "housing_finance": _of_classes(survey, "housing_finance"),
        "total": _of_classes(survey, *REAL_ESTATE),
    }


def capital_market(survey: Survey) -> Lines:
    return _lines(survey, "capital_market") | {"total": _of_classes(survey, "capital_market")}


def intra_group(survey: Survey) -> Lines:
    own = survey.intra_group
    found: Lines = {
        "total": own.total,
        "top": own.top,
        "percent": percent_of(own.total, survey.exposures.total) or ZERO,
        "gross": survey.intra_group_gross,
    }
    return found if survey.has_relations else dict.fromkeys(found)


def concentration(of: Top) -> Lines:
    return {"total": of.total, "top": of.top, "percent": percent_of(of.top, of.total) or ZERO}


def large_sub_sectors(survey: Survey, tier1: Decimal) -> set[tuple[str, str]]:
    """Each with its sector: those above the rulebook's share of Tier 1."""
    least = survey.rules["report.sub_sector_percent"].value * tier1
    return {
        (sector, name)
        for sector, parts in survey.sub_sectors.items()
        for name, part in parts.items()
        if name and part.exposure and part.exposure * HUNDRED > least
    }


def together(parts: Iterable[Slice]) -> Slice:
    whole = Slice()
    for part in parts:
        whole.add(part)
    return whole


def other_sub_sectors(survey: Survey, sector: str, shown: Collection[str]) -> Slice:
    return together(part for name, part in survey.sub_sectors.get(sector, {}).items() if name not in shown)
