"""The capital adequacy statement: a dealer's in the form of Annex II, and any other lender's ratios."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from norms.arithmetic import ZERO, round_paisa
from norms.limits.ceilings import Terms
from norms.limits.portfolio import PortfolioPosition
from norms.prudential.adequacy import Adequacy, adequacy
from norms.prudential.market_risk import MarketRisk, market_risk
from norms.prudential.weighing import is_weighed
from norms.reports.rules_relied_on import RulesReliedOn
from norms.rulebook.citations import citation_in_words
from norms.rulebook.working import Step
from notation.printing import long_date, percent
from reports.document import ROWS, Column, Content, Part, Row, Table, supplied
from reports.queries.viewpoint import Viewpoint

MINIMA = ("crar", "tier1", "cet1", "net_owned_fund")
_ID = Column("id", "Id", "text", data_only=True)
_PARTICULARS = Column("name", "Particulars", "text")
_FIGURE = Column("amount", "Amount", "figure")
MINIMUM_COLUMNS = (
    _PARTICULARS._replace(label="Requirement"),
    _ID,
    Column("source", "Source", "text", beneath="name"),
    Column("needed", "Needed", "excess"),
    Column("held", "Available", "room"),
    Column("surplus", "Surplus", "room"),
    Column("status", "Status", "status"),
)
LADDER_COLUMNS = (
    Column("name", "Time band", "text"),
    Column("zone", "Zone", "count", width=3),
    Column("change", "Change in yield", "percent", width=5),
    Column("long_value", "Market value, long", width=7),
    Column("short_value", "Market value, short", width=7),
    Column("long", "Sensitivity, long", width=7),
    Column("short", "Sensitivity, short", width=7),
    Column("disallowed", "Vertical disallowance", width=8),
    Column("net", "Net", width=5),
)
HORIZONTAL_COLUMNS = (
    Column("name", "Horizontal disallowance", "text"),
    Column("long", "Long"),
    Column("short", "Short"),
    Column("matched", "Matched"),
    Column("rate", "Rate", "percent"),
    Column("disallowed", "Disallowed"),
)
COUNTED_ONCE = (
    "As printed in the directions, line (vii)(g) adds line (vi) to line (ii), which would count the surplus twice. "
    "Capital is counted once here, as in paras 99 and 101. This is our reading."
)


def capital_statement(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    figures = view.figures(view.day)
    terms = figures.terms
    unknown = Adequacy(None, None, None, None, terms.capital.tier1, terms.capital.tier2, ZERO, None, ())
    found = adequacy(figures.totals, terms) or unknown
    risk, is_dealer = market_risk(terms), bool(terms.rules.applying("market.link"))
    minima = {each.rule: each for each in figures.portfolio if each.requirement}
    rows = [_minimum(minima[name]) for name in MINIMA if name in minima]
    summary = _annex(found, risk, terms) if is_dealer else _ratios(found)
    against = Table(
        "minima", "Against RBI’s minimums", MINIMUM_COLUMNS, rows, empty="No minimum on capital is monitored."
    )
    parts = [
        Part(
            "Statement 1 (Summary)" if is_dealer else "Capital ratios",
            "Statement",
            [summary, against],
            _lede(found, terms),
        ),
        *(
            [Part("Risk-weighted assets", "Risk-weighted assets", [_working("rwa", "", found.working)])]
            if found.working
            else ()
        ),
        *(_market_parts(risk) if risk else ()),
        Part("Capital funds", "Capital funds", [_capital(found, terms)]),
    ]
    reliance.on(step.rule for step in found.working)
    reliance.on(each.requirement.rule for name, each in minima.items() if each.requirement and name in MINIMA)
    reliance.on(terms.rules.under("weight") if found.credit_rwa is not None else ())
    reliance.on(terms.rules.under("market") if risk else ())
    reliance.on_capital(terms)
    measure = "Assets and commitments at RBI’s conversion factors and risk weights"
    return Content(parts, f"As on {long_date(view.day)}", warnings=figures.warnings, measure=measure)


def _lede(found: Adequacy, terms: Terms) -> str:
    if found.basis == "stated":
        return "Total risk-weighted assets are as entered with the capital. They were not worked out from the book."
    if not is_weighed(terms.rules):
        return "Headroom does not work out capital ratios under this lender’s rulebook."
    if found.credit_rwa is None:
        return (
            "Risk-weighted assets are not known. Enter them with the capital, or enter the assets that are not in the "
            "book so that they can be worked out."
        )
    return "" if found.basis else "There is no trading book on this date, so the total and the ratio are not known."


def _minimum(position: PortfolioPosition) -> Row:
    assert position.requirement
    assert position.ceiling
    source, ceiling = citation_in_words(position.requirement.rule.citation), position.ceiling
    sides = {"needed": position.exposure, "held": ceiling.limit, "surplus": ceiling.headroom}
    return {"id": position.rule, "name": position.title, "source": source, "status": position.status, **sides}


def _row(id_: str, name: str, amount: Decimal | None, unit: str = "money", style: str = "") -> Row:
    return {"id": id_, "name": name, "amount": supplied(amount), "unit": unit, "style": style}


def _annex(found: Adequacy, risk: MarketRisk | None, terms: Terms) -> Table:
    least, link = percent(terms.rules["capital.crar_minimum"].value), terms.rules["market.link"].value
    charge = risk.charge if risk else None
    lines = {
        "(i)": _row("credit_rwa", "Total risk-weighted assets (RWA) for credit risk", found.credit_rwa),
        "(ii)(a)": _row("tier1", "Tier 1 capital funds, after deductions", found.tier1),
        "(ii)(b)": _row("tier2", "Tier 2 capital funds eligible", found.tier2),
        "(ii)(c)": _row("capital_funds", "Total of available Tier 1 and Tier 2 capital funds", found.capital_funds),
        "(iii)": _row(
            "credit_capital", f"Minimum capital for credit risk: {least} of (i)", found.credit_capital, "excess"
        ),
        "(iv)": _row(
            "surplus", "Excess of capital funds available for market risk: (ii)(c) less (iii)", found.surplus, "room"
        ),
        "(v)": _row("charge", "Market risk charge: the higher of the standardised and VaR methods", charge),
        "(vi)": _row("surplus", "Capital funds available to meet (v), as at (iv)", found.surplus, "room"),
        "(vii)(a)": _row("credit_rwa", "Total RWA for credit risk, as at (i)", found.credit_rwa),
        "(vii)(b)": _row("charge", "Capital charge for market risk, as at (v)", charge),
        "(vii)(c)": _row("link", "Numerical link for (b)", link, "factor"),
        "(vii)(d)": _row("market_rwa", "RWA for market risk: (b) times (c)", risk.rwa if risk else None),
        "(vii)(e)": _row("total_rwa", "Total RWA: (a) plus (d)", found.total_rwa, style="total"),
        "(vii)(f)": _row(
            "minimum_capital", f"Minimum capital required: {least} of (e)", found.minimum_capital, "excess"
        ),
        "(vii)(g)": _row("capital_funds", "Total capital funds available", found.capital_funds),
        "(vii)(h)": _row("set_aside", "Less: capital funds prescribed by other regulators", found.set_aside),
        "(vii)(i)": _row(
            "net_capital", "Net capital funds for primary dealer business: (g) less (h)", found.net_capital
        ),
        "(viii)": _row("crar", "Capital to risk-weighted assets ratio (CRAR)", found.crar, "percent", "total"),
    }
    rows = [{"line": line, **row} for line, row in lines.items()]
    return Table(
        ROWS,
        "",
        (Column("line", "Line", "word", width=1), _PARTICULARS._replace(width=9), _ID, _FIGURE),
        rows,
        COUNTED_ONCE,
    )


def _ratios(found: Adequacy) -> Table:
    rows = [
        _row("tier1", "Tier 1 capital", found.tier1),
        _row("tier2", "Tier 2 capital", found.tier2),
        _row("net_capital", "Capital funds", found.net_capital, style="total"),
        _row("total_rwa", "Total risk-weighted assets", found.total_rwa),
        _row("tier1_ratio", "Tier 1 ratio", found.tier1_ratio, "percent"),
        _row("crar", "Capital to risk-weighted assets ratio (CRAR)", found.crar, "percent", "total"),
    ]
    return Table(ROWS, "", (_PARTICULARS, _ID, _FIGURE), rows)


def _working(key: str, title: str, steps: Iterable[Step], note: str = "") -> Table:
    columns = (_PARTICULARS, Column("cite", "Source", "text", beneath="name"), Column("amount", "Amount"))
    rows = [
        {"name": step.label, "amount": step.amount, "style": "total" * step.total}
        | {"cite": step.rule and citation_in_words(step.rule.citation)}
        for step in steps
    ]
    return Table(key, title, columns, rows, note)


def _capital(found: Adequacy, terms: Terms) -> Table:
    note = ""
    if found.tier2 != terms.capital.tier2:
        note = "Tier 2 in the statement differs, as it caps general provisions on the risk-weighted assets worked out."
    return _working("capital_funds", "", terms.capital.worksheet, note)


def _market_parts(risk: MarketRisk) -> Iterator[Part]:
    bands = [
        {"name": band.match.label, "zone": band.zone, "change": band.change}
        | _amounts(band, "long_value", "short_value")
        | _amounts(band.match, "long", "short", "disallowed", "net")
        for band in risk.ladder.bands
    ]
    steps = [
        {"name": each.label, "rate": each.percent} | _amounts(each, "long", "short", "matched", "disallowed")
        for each in risk.ladder.horizontal_steps
    ]
    tables = [
        Table("ladder", "Duration ladder", LADDER_COLUMNS, bands),
        Table("horizontal", "Matching within and between the zones", HORIZONTAL_COLUMNS, steps),
        _working("standardised", "The charge", risk.working),
    ]
    yield Part("Market risk: the standardised method", "Standardised", tables)
    if risk.value_at_risk:
        yield Part("Market risk: value at risk", "Value at risk", [_working("var", "", risk.value_at_risk.working)])


def _amounts(line: object, *names: str) -> Row:
    """Sensitivities are kept unrounded until they are charged. Nil is left blank, so that the ladder can be read."""
    return {name: round_paisa(getattr(line, name)) or None for name in names}
