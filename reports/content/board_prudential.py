"""What the board pack says of capital adequacy and asset quality."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR

from exposures.queries.positions import Figures
from norms.arithmetic import ZERO, percent_rounded_down
from norms.book.vocabulary import ASSET_CLASSES
from norms.prudential.adequacy import adequacy
from norms.prudential.asset_quality import AssetQuality, asset_quality
from norms.prudential.minima import ratios, room_to_lend
from notation.printing import long_date, percent
from reports.document import Column, Part, Row, Table
from ui.figures import with_unit

TITLE = "Capital and asset quality"
_IN_A_SENTENCE = {"crar": "CRAR", "tier1": "the Tier 1 ratio", "cet1": "the common equity ratio"}


def sentences(figures: Figures) -> Iterator[str]:
    """For the first page. None, for a lender that supplies neither."""
    found = adequacy(figures.totals, figures.terms)
    if found and (room := room_to_lend(found, figures.terms)):
        amount, ratio = room
        share = percent_rounded_down(ratio.capital, found.total_rwa)
        least = f"its minimum of {percent(ratio.rule.value)}"
        stands = _IN_A_SENTENCE[ratio.name] + f", now {share}%," * (share is not None)
        if amount > 0:
            more = with_unit(amount, ROUND_FLOOR)
            yield f"The company can lend {more} more, at a risk weight of 100%, before {stands} falls to {least}."
        else:
            yield f"Capital allows no more lending that carries a risk weight: {stands} is not above {least}."
        if found.basis == "stated":
            day = long_date(figures.terms.capital.as_of)
            yield f"That rests on risk-weighted assets as stated on {day}, and does not count loans made since."
    if quality := asset_quality(figures.totals):
        short = f" Provisions on them are short by {with_unit(quality.shortfall, ROUND_CEILING)}." * bool(
            quality.shortfall
        )
        short += " The loan data gives no provision against any loan." * quality.lacks_provisions
        gross, net = quality.gross_npa_percent or ZERO, quality.net_npa_percent or ZERO
        yield f"Gross NPAs are {gross}% of advances, and net NPAs {net}%.{short}"


def parts(figures: Figures) -> Iterator[Part]:
    tables = list(_capital(figures))
    if quality := asset_quality(figures.totals):
        tables.append(_classes(quality))
    if tables:
        yield Part(TITLE, "Capital and NPAs", tables)


def _capital(figures: Figures) -> Iterator[Table]:
    found, statuses = adequacy(figures.totals, figures.terms), {each.id: each for each in figures.portfolio}
    if found is None or found.total_rwa is None:
        return
    rows: list[Row] = [
        {
            "name": each.label,
            "ratio": percent_rounded_down(each.capital, found.total_rwa),
            "minimum": each.rule.value,
            "capital": each.capital,
            "needed": statuses[each.name].exposure,
            "status": statuses[each.name].status,
        }
        for each in ratios(found, figures.terms)
        if each.capital is not None
    ]
    columns = [
        Column("name", "Ratio", "text"),
        Column("ratio", "Now", "percent"),
        Column("minimum", "Minimum", "percent"),
        Column("capital", "Capital", "room"),
        Column("needed", "Capital needed", "excess"),
        Column("status", "Status", "status"),
    ]
    how = "worked out from the book" if found.basis == "worked" else "as stated with the capital"
    if rows:
        yield Table(
            "adequacy",
            "Capital adequacy",
            columns,
            rows,
            f"Risk-weighted assets are {with_unit(found.total_rwa)}, {how}.",
        )


def _classes(quality: AssetQuality) -> Table:
    sides = {"outstanding": quality.by_class, "required": quality.required, "held": quality.held}
    rows: list[Row] = [
        {"name": label, **{key: each.get(name, ZERO) for key, each in sides.items()}}
        for name, label in {**ASSET_CLASSES, "derivatives": "Derivatives"}.items()
        if any(name in each for each in sides.values())
    ]
    rows.append({"name": "Total", "style": "total", **{key: sum(each.values(), ZERO) for key, each in sides.items()}})
    columns = [
        Column("name", "Class", "text"),
        Column("outstanding", "Outstanding"),
        Column("required", "Provision required"),
        Column("held", "Provision held"),
    ]
    note = "The provision held is that entered against each loan, without any general provision on standard assets."
    return Table("asset_classes", "Advances by class", columns, rows, note)
