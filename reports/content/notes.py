"""The notes to accounts: the financial year to the report's date, beside the year before."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta

from norms.book.vocabulary import LINES_OF_CLASS, SECTOR_HEADS
from norms.errors import CannotCalculate
from norms.reports import disclosures
from norms.reports.disclosures import year_name, year_start
from norms.reports.facility_figures import FacilityFigures, Slice
from norms.reports.large_exposures import yardstick
from norms.reports.ranking import percent_of
from norms.reports.rules_relied_on import RulesReliedOn
from notation.printing import long_date, percent
from reports.content.common import BREACH_COLUMNS, breach_row, counted, coverage, short_date
from reports.content.related import related_gaps, related_note
from reports.content.years import Year, table_of_years
from reports.document import NOT_SUPPLIED, Column, Content, Part, Row, Table
from reports.queries.breaches import Breaches
from reports.queries.viewpoint import Viewpoint
from ui.figures import with_unit

REAL_ESTATE = {
    "residential_mortgage": "Direct: residential mortgages",
    "commercial_real_estate": "Direct: commercial real estate, with land acquisition",
    **LINES_OF_CLASS["mortgage_backed"],
    "no_line": "Mortgage-backed securities: kind not supplied",
    "housing_finance": "Indirect: National Housing Bank and housing finance companies",
    "total": "Total exposure to the real estate sector",
}
CAPITAL_MARKET = {
    **LINES_OF_CLASS["capital_market"],
    "no_line": "Line not supplied",
    "total": "Total exposure to the capital market",
}
NPA_NOTE = "A borrower is non-performing if any of its facilities is, and its whole exposure then counts."


def notes_to_accounts(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    rules = view.terms.rules
    reliance.on_ceilings(view.terms)
    reliance.on(rules[f"report.{key}"] for key in ("top", "top_npas", "advances", "sub_sector_percent"))
    years = [Year("current", view.day, view.facts, yardstick(view.terms)[1]), _previous_year(view, reliance)]
    top = rules["report.top"].value
    intra_group = {
        "total": "Total intra-group exposure",
        "top": f"Total of the {top} largest intra-group exposures",
        "percent": "Intra-group exposure as a share of total exposure",
        "gross": "Intra-group exposure before what is deducted from owned fund or offset",
    }

    def shares(what: str) -> dict[str, str]:
        return {
            "top": f"{what} the {top} largest borrowers",
            "total": f"{what} all borrowers",
            "percent": "Share of the largest",
        }

    classes = "The book gives no sensitive class." if not view.facts.sensitive else ""
    relations = "" if view.facts.has_relations else "The book gives no counterparty a relation to the lender."
    advances = table_of_years(
        "advances", years, lambda each: disclosures.concentration(each.advances), shares("Advances to")
    )
    exposures = table_of_years(
        "exposures", years, lambda s: disclosures.concentration(s.exposures), shares("Exposure to")
    )
    npas = {"top": f"Exposure to the {counted(rules['report.top_npas'].value, 'largest non-performing borrower')}"}
    tables = {
        "Exposure to the real estate sector": table_of_years(
            "real_estate", years, disclosures.real_estate, REAL_ESTATE, classes
        ),
        "Exposure to the capital market": table_of_years(
            "capital_market", years, disclosures.capital_market, CAPITAL_MARKET, classes
        ),
        "Intra-group exposures": table_of_years("intra_group", years, disclosures.intra_group, intra_group, relations),
        "Concentration of advances": advances._replace(note="Advances are loans outstanding, before provisions."),
        "Concentration of exposures": exposures,
        "Concentration of NPAs": table_of_years("largest_npas", years, disclosures.largest_npas, npas, NPA_NOTE),
    }
    parts = [_limits_exceeded(view, years)]
    parts += [Part(title, table.key.replace("_", " ").capitalize(), [table]) for title, table in tables.items()]
    threshold = percent(rules["report.sub_sector_percent"].value)
    parts.append(Part("Sectoral exposure", "Sectors", _sectoral_exposure(years, view.facts, threshold)))
    warnings = [*view.figures(view.day).warnings, *_gaps(years)]
    if rule := rules.applying("report.related_parties"):
        reliance.on([rule, rules["report.related_layout"]])
        parts.append(Part("Exposures to related parties", "Related parties", [related_note(years)]))
        warnings += (gap for year in years if year.facts for gap in related_gaps(year.facts.related, year.last))
    ended = (view.day.month, view.day.day) == (3, 31)
    period = (
        f"For the year ended {long_date(view.day)}" if ended else f"For {year_name(view.day)}, to {long_date(view.day)}"
    )
    numbered = [part._replace(title=f"{number}. {part.title}") for number, part in enumerate(parts, 1)]
    return Content(numbered, period, warnings=warnings)


def _previous_year(view: Viewpoint, reliance: RulesReliedOn) -> Year:
    year = Year("previous", year_start(view.day) - timedelta(1), None, None)
    with suppress(CannotCalculate):
        if view.first_day <= year.last:
            year = year._replace(facts=(facts := view.facts_on(year.last)))
            reliance.on_all_of(facts.reliance)
            terms = view.figures(year.last).terms
            year = year._replace(tier1=yardstick(terms)[1])
            reliance.on_capital(terms)
            reliance.on_ceilings(terms)
    return year


def _gaps(years: list[Year]) -> Iterator[str]:
    for year in years:
        day = long_date(year.last)
        if year.facts is None:
            yield f"The previous year is not supplied: there is no book, or no rule in force, on {day}."
            continue
        if year.tier1 is None:
            yield f"There is no usable capital on {day}, so no sub-sector has a line for its size in that year."
        whole = disclosures.together(year.facts.sectors.values())
        if whole.npa is not None and whole.unclassified:
            yield f"On {day}, {with_unit(whole.unclassified)} of exposure has no asset class, and may hold more NPAs."
        if unknown := sorted(year.facts.unknown_classes):
            named = ", ".join(unknown[:10])
            yield f"On {day}, these asset classes are not understood, and count as not supplied: {named}."


def _limits_exceeded(view: Viewpoint, years: list[Year]) -> Part:
    breaches, tables = Breaches(view), []
    for year, key in zip(years, ("limits_exceeded", "limits_exceeded_previous_year"), strict=True):
        first = year_start(year.last)
        judged, gaps = coverage(view, first, year.last)
        title = f"{year.key.capitalize()} year: {long_date(first)} to {long_date(year.last)}"
        rows = [breach_row(each) for each in breaches.between(first, year.last)]
        empty = "No limit was exceeded" + (" on the days that the book covers." if gaps else ".")
        tables.append(Table(key, title, BREACH_COLUMNS, rows, gaps if judged else "", empty if judged else gaps))
    lede = "Every limit exceeded at any time in the year, cured ones too. The peak is the greatest excess in that year."
    return Part("Single-borrower, group and portfolio limits exceeded", "Limits exceeded", tables, lede)


def _sectors(years: list[Year], by_head: bool) -> list[Row]:
    """Rows for RBI's heads with the large sectors in each, or for the lender's sectors with their sub-sectors."""
    yearly_facts = [year.facts for year in years if year.facts]
    large = {
        pair
        for y in years
        if y.facts and y.tier1 is not None
        for pair in disclosures.large_sub_sectors(y.facts, y.tier1, by_head)
    }

    def row(sector: str, sub_sector: str, style: str, find: Callable[[FacilityFigures], Slice | None]) -> Row:
        found: Row = {"particulars": sub_sector or sector, "sector": sector, "sub_sector": sub_sector, "style": style}
        for year in years:
            found |= _sector_figures(year.key, (find(year.facts) or Slice()) if year.facts else None)
        return found

    def rows_of(key: str, name: str) -> Iterator[Row]:
        def within(facts: FacilityFigures) -> Mapping[str, Slice]:
            return disclosures.breakdown(facts, by_head).get(key, {})

        yield row(name, "", "", lambda facts: disclosures.together(within(facts).values()))
        names = {sub: part.name for facts in reversed(yearly_facts) for sub, part in within(facts).items()}
        shown = sorted(sub for sector, sub in large if sector == key)
        for sub in shown:
            yield row(name, names[sub], "indent", lambda facts, sub=sub: within(facts).get(sub))  # type: ignore[misc]
        if shown and names.keys() - set(shown):
            yield row(name, "Others", "indent", lambda facts: disclosures.other_sub_sectors(facts, key, shown, by_head))

    named = (_heads if by_head else _own_sectors)(yearly_facts)
    rows = [each for key, name in named.items() for each in rows_of(key, name)]
    return [*rows, row("Total", "", "total", lambda facts: disclosures.together(facts.sectors.values()))]


def _heads(yearly_facts: list[FacilityFigures]) -> dict[str, str]:
    has_none = any(part.exposure or part.npa for facts in yearly_facts for part in facts.heads.get("", {}).values())
    return SECTOR_HEADS | ({"": "Head not supplied"} if has_none else {})


def _own_sectors(yearly_facts: list[FacilityFigures]) -> dict[str, str]:
    named = {
        key: part.name
        for facts in reversed(yearly_facts)
        for key, part in facts.sectors.items()
        if part.exposure or part.npa
    }
    order = sorted(named, key=lambda key: (not key, -yearly_facts[0].sectors.get(key, Slice()).exposure, key))
    return {key: named[key] or "Sector not supplied" for key in order}


def _sectoral_exposure(years: list[Year], now: FacilityFigures, threshold: str) -> list[Table]:
    columns = [Column("particulars", "Sector", "text")]
    columns += [
        Column(key, key.replace("_", "-").capitalize(), "text", data_only=True) for key in ("sector", "sub_sector")
    ]
    for year in years:
        columns += [
            Column(f"{year.key}_exposure", f"Exposure on {short_date(year.last)}"),
            Column(f"{year.key}_npa", "Gross NPAs"),
            Column(f"{year.key}_npa_percent", "NPAs to exposure", "percent"),
        ]
    own_line = f"above {threshold} of Tier 1 in either year has its own line."
    of_heads, of_sectors = f"An industry {own_line}", f"A sub-sector {own_line}"
    if any(part.exposure for part in now.heads.get("", {}).values()):
        of_heads += " What has no head is shown apart, so any head may be larger than it appears."
    if not any(name for parts in now.sub_sectors.values() for name in parts):
        of_sectors += " Sub-sectors are not supplied."
    return [
        Table("sector_heads", "Under RBI’s five heads", columns, _sectors(years, by_head=True), of_heads),
        Table("sectors", "By the lender’s own sectors", columns, _sectors(years, by_head=False), of_sectors),
    ]


def _sector_figures(year: str, part: Slice | None) -> Row:
    keys = (f"{year}_exposure", f"{year}_npa", f"{year}_npa_percent")
    if part is None:
        return dict.fromkeys(keys, NOT_SUPPLIED)
    if part.npa is None:
        unknown = NOT_SUPPLIED if part.exposure else None
        return dict(zip(keys, (part.exposure, unknown, unknown), strict=True))
    return dict(zip(keys, (part.exposure, part.npa, percent_of(part.npa, part.exposure)), strict=True))
