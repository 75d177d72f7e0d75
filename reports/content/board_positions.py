"""The board pack's pages on positions: trends, the largest exposures, the add-on, sectors and concentration."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from norms.arithmetic import HUNDRED, ZERO, add_months
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Totals, sectors, total_exposure
from norms.limits.ceilings import Ceiling, Terms
from norms.limits.comparisons import deciding_ceiling
from norms.limits.portfolio import PortfolioPosition, headline
from norms.limits.positions import Position
from norms.reports.large_exposures import yardstick
from norms.reports.overview import SCOPES, Overview, index_of
from norms.reports.ranking import percent_of, percent_used
from notation.printing import CRORE, grouped, percent
from positions.views.bars import bullet_of, position_bar
from reports.content.common import ID, SCOPE, SOURCES, counted, short_date
from reports.document import Chart, Column, Part, Row, Table, supplied
from reports.queries.viewpoint import Viewpoint
from ui.charts import Bullet, common_scale, draw_bullet
from ui.figures import ceiling_name, with_unit

MONTHS = 12
SECTORS = 15
ADDON_USERS = 10
BAR = Column("bar", "Against the limits", "bar")
STANDING = (
    BAR,
    Column("status", "Status", "status"),
    Column("exposure", "Exposure"),
    Column("limit", "Limit", "room"),
    Column("source", "Set by", "word", words=SOURCES),
    Column("used", "Limit used", "percent"),
    Column("headroom", "Headroom", "room"),
)


class Month(NamedTuple):
    """`party` and `group` are the largest share of its outer limit that any party, or any group, used."""

    day: date
    base: Decimal
    exposure: Decimal
    top_percent: Decimal | None
    hhi: Decimal | None
    party: Decimal | None
    group: Decimal | None
    party_name: str = ""
    group_name: str = ""


def _month(overview: Overview) -> Month:
    spread, terms = overview.concentration, overview.terms
    used = (percent_used(c.exposure, c.limit) if (c := overview.fullest.get(scope)) else None for scope in SCOPES)
    names = (overview.fullest_names.get(scope, "") for scope in SCOPES)
    figures: tuple[Any, ...] = (spread.exposure, spread.top_percent, spread.hhi, *used, *names)
    return Month(terms.day, terms.capital.base, *figures)


def months(view: Viewpoint, now: Overview) -> list[Month]:
    """The month-ends of the past year that have figures, and then the report's own date."""
    found = []
    for ago in range(MONTHS - 1, 0, -1):
        day = add_months(view.day.replace(day=1), 1 - ago) - timedelta(1)
        figures = view.figures(day)
        try:
            if day >= view.first_day and (terms := figures.terms):
                found.append(_month(Overview(figures.exposures(), terms)))
        except CannotCalculate:
            continue
    return [*found, _month(now)]


def _chart(title: str, note: str, values: Sequence[tuple[date, Decimal | None]], limit: Decimal | None = None) -> Chart:
    scale = max(limit or ZERO, *(value or ZERO for _, value in values)) or HUNDRED

    def column(day: date, value: Decimal | None) -> Row:
        over = bool(value and limit and value > limit)
        # A whole number would hide an excess of less than a half.
        places = 2 if value and limit and 0 < abs(value - limit) < 1 else 0 if scale >= 20 else 1
        height = max(value or ZERO, ZERO) / scale * HUNDRED
        return {
            "label": f"{day:%b}",
            "year": day.year if day.month == 1 or day == values[0][0] else "",
            "text": "" if value is None else grouped(value, places),
            "height": f"{height:.2f}",
            "top": f"{HUNDRED - height:.2f}",
            "tone": "over" if over else "latest" if day == values[-1][0] else "earlier",
        }

    return Chart(
        title, note, [column(*each) for each in values], f"{HUNDRED - limit / scale * HUNDRED:.2f}" if limit else ""
    )


def _who(found: Sequence[Month], scope: str) -> str:
    """Who the chart's columns are, latest first. The table beneath it names every month's."""
    named = [(getattr(month, f"{scope}_name"), month.day) for month in found]
    runs = [(name, [day for _, day in run]) for name, run in groupby(named, lambda each: each[0]) if name]
    said = [f"{name} since {days[0]:%B}" for name, days in runs[-1:]]
    said += [f"before that, {name}" for name, _ in runs[-2:-1]]
    return "; ".join(said) + "." * bool(said)


def trend(found: Sequence[Month], terms: Terms) -> Part:
    base, top = terms.rules.base_name, terms.rules["report.top"].value
    whose = "RBI’s" if terms.bounds("party")[0].source == "rule" else "the Board’s"
    used = f"% of {whose} limit (the dashed line)."
    charts = [
        _chart(
            "The borrower nearest its limit",
            f"{used} {_who(found, 'party')}",
            [(m.day, m.party) for m in found],
            HUNDRED,
        ),
        _chart(
            "The group nearest its limit", f"{used} {_who(found, 'group')}", [(m.day, m.group) for m in found], HUNDRED
        ),
        _chart("Total exposure", "₹ crore", [(m.day, m.exposure / CRORE) for m in found]),
        _chart(base, "₹ crore, as in use on each date", [(m.day, m.base / CRORE) for m in found]),
    ]
    columns = [
        Column("day", "Date", "date"),
        Column("base", base),
        Column("exposure", "Total exposure"),
        Column("top_percent", f"Share of the top {top}", "percent"),
        Column("hhi", "HHI", "count", data_only=True),
        Column("party_name", "Borrower nearest its limit", "text", width=16),
        Column("party", "Limit used", "percent"),
        Column("group_name", "Group nearest its limit", "text", width=11),
        Column("group", "Limit used", "percent"),
    ]
    lede = "At each month-end, and on the date of this pack. Any excess between month-ends is listed under Breaches."
    table = Table("trend", "", columns, [each._asdict() for each in found])
    return Part("The past twelve months", "Trend", [table], lede, charts if len(found) > 1 else [])


def standing(terms: Terms) -> list[Column]:
    """The columns for borrowers and groups, whose limits RBI states as a percentage of the capital base."""
    return [*STANDING[:3], Column("of_base", f"% of {terms.rules.base_name}", "percent"), *STANDING[3:]]


def position_rows(positions: Sequence[Position], one_scale: bool = True, base: Decimal | None = None) -> list[Row]:
    bullets = [position_bar(each).bullet for each in positions]
    scale = common_scale(bullets) if one_scale else None
    return [
        {"name": each.name, "scope": each.scope, "id": each.id, "status": each.status, "link": each[:2]}
        | {"bar": draw_bullet(bullet, scale), **_against(each.scope, ceiling)}
        | {"of_base": percent_of(ceiling.exposure, base)}
        for each, bullet in zip(positions, bullets, strict=True)
        for ceiling in [deciding_ceiling(each) or each.tightest]
    ]


def _against(scope: str, ceiling: Ceiling) -> Row:
    return {
        "ceiling": ceiling_name(scope, ceiling.source, ceiling.measure),
        "source": ceiling.source,
        "exposure": ceiling.exposure,
        "is_minimum": ceiling.bounds.is_minimum,
        "limit": ceiling.limit,
        "used": percent_used(ceiling.exposure, ceiling.limit),
        "headroom": ceiling.headroom,
    }


def portfolio_row(position: PortfolioPosition) -> Row:
    ceiling = position.ceiling
    row = {"name": position.title, "scope": "portfolio", "id": position.id, "status": position.status}
    if ceiling is None:
        return row | {"exposure": position.exposure}
    bar = draw_bullet(bullet_of([ceiling], position.status))
    return row | {"bar": bar, "link": ("portfolio-limit", position.id), **_against("portfolio", ceiling)}


def largest(overview: Overview) -> Part:
    tables = []
    for scope, noun, key in (("group", "group", "groups"), ("party", "borrower", "parties")):
        leaders, plural = overview.largest[scope], f"{noun}s"
        rows, seen = position_rows(leaders.items, base=overview.terms.capital.base), leaders.seen
        title = f"The {len(rows)} largest of {grouped(seen, 0)} {plural}" if seen > len(rows) else plural.capitalize()
        columns = [Column("name", noun.capitalize(), "text"), ID, *standing(overview.terms)]
        tables.append(Table(f"largest_{key}", title, columns, rows, empty=f"No {noun} has any exposure."))
    lede = (
        "Each is set against RBI’s limit if it is in breach, and otherwise against its tightest limit. "
        "Headroom is before reservations and the drawing of commitments."
    )
    return Part("The largest exposures", "Largest", tables, lede)


def addon(overview: Overview, totals: Totals) -> Part:
    name = overview.terms.rules.addon_name
    columns = [
        Column("name", "Borrower or group", "text"),
        ID,
        SCOPE._replace(label="Kind"),
        Column("exposure", "Exposure"),
        Column("qualifying", "Of which qualifies"),
        Column("addon_used", "Extra in use"),
        Column("headroom", "Headroom for any loan", "room"),
        Column("addon_headroom", f"Headroom for {name}", "room"),
    ]
    rows = [
        {"name": each.name, "id": each.id, "scope": each.scope, "link": each[:2], "qualifying": ceiling.addon_exposure}
        | {key: getattr(ceiling, key) for key in ("exposure", "addon_used", "headroom", "addon_headroom")}
        for each, ceiling in overview.addon.items[:ADDON_USERS]
    ]
    qualifies = with_unit(totals.get("total:addon_exposure", ZERO))
    lede = f"{qualifies} of exposure qualifies as {name}. Only that may go above the ordinary limit."
    note = "The least headroom comes first. It is under RBI’s limit if there is one. The Board’s may be tighter."
    table = Table(
        "addon", "", columns, rows, note if rows else "", "No borrower or group has any exposure that qualifies."
    )
    return Part(f"The extra for {name}", "Add-on", [table], lede)


def _sector_rows(totals: Totals, base: Decimal) -> list[Row]:
    found = [(name or "Sector not supplied", amount) for name, amount in sectors(totals).items() if amount]
    if len(found) > SECTORS + 1:
        found[SECTORS:] = [(f"{len(found) - SECTORS} others", sum((amount for _, amount in found[SECTORS:]), ZERO))]
    whole, scale = total_exposure(totals), common_scale(Bullet(amount) for _, amount in found)

    def row(name: str, amount: Decimal) -> Row:
        return {
            "name": name,
            "exposure": amount,
            "share": percent_of(amount, whole),
            "of_base": percent_of(amount, base),
        }

    rows = [row(*each) | {"bar": draw_bullet(Bullet(each[1]), scale)} for each in found]
    return [*rows, row("Total", whole) | {"style": "total"}]


def by_sector(totals: Totals, portfolio: list[PortfolioPosition], terms: Terms) -> Part:
    columns = [
        Column("name", "Sector", "text"),
        BAR._replace(label=""),
        Column("exposure", "Exposure"),
        Column("share", "Share", "percent"),
        Column("of_base", f"% of {terms.rules.base_name}", "percent"),
    ]
    limited = [Column("name", "Applies to", "text"), ID, *STANDING]
    tables = [
        Table("sectors", "", columns, _sector_rows(totals, terms.capital.base)),
        Table(
            "portfolio",
            "Sector and portfolio limits",
            limited,
            [portfolio_row(each) for each in headline(portfolio)],
            empty="None applies.",
        ),
    ]
    return Part("Sectors", "Sectors", tables)


def concentration(overview: Overview, totals: Totals) -> Part:
    spread, rules = overview.concentration, overview.terms.rules
    top, (base, tier1) = rules["report.top"].value, yardstick(overview.terms)
    named = [amount for name, amount in sectors(totals).items() if name]
    large = f"{percent(rules['report.large_percent'].value)} of {base} or more"
    lines = [
        ("borrowers", "Borrowers with exposure", "count", spread.borrowers),
        ("largest_percent", "Share of the largest borrower", "percent", spread.largest_percent),
        ("top", f"Exposure to the {top} largest borrowers", "money", spread.top),
        ("top_percent", "Their share of all exposure", "percent", spread.top_percent),
        ("large", f"Borrowers at {large}", "count", spread.large),
        (
            "large_percent",
            f"Their exposure together, as a share of {base}",
            "percent",
            percent_of(spread.large_exposure, tier1),
        ),
        ("hhi", "Herfindahl–Hirschman index (HHI) by borrower", "count", spread.hhi),
        ("sector_hhi", "HHI by sector, where a sector is given", "count", supplied(index_of(named))),
    ]
    rows = [{"line": key, "particulars": label, "unit": unit, "value": value} for key, label, unit, value in lines]
    columns = [Column("particulars", "Measure", "text"), Column("line", "Line", "text", data_only=True)]
    note = "HHI adds up the squares of the shares. It is 10,000 for a single borrower, and lower for a wider spread."
    if spread.equivalent:
        note += f" The book is as concentrated as one of {counted(spread.equivalent, 'borrower')} of equal size."
    table = Table(
        "concentration", "", [*columns, Column("value", short_date(overview.terms.day), "figure")], rows, note
    )
    return Part("Concentration", "Concentration", [table])
