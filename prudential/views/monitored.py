"""What is monitored: every limit that applies to the lender, its state, and what would switch on those that are not."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from capital.models import SnapshotVersion
from controls.access import Right
from controls.views.page_context import PageContext, page
from controls.views.rows import row_url, url_of
from exposures.queries.positions import Figures
from exposures.views.figures import figures_of
from norms.book.cuts import limit_in_words
from norms.exposure.selection import portfolio_rules
from norms.limits.ceilings import STATUS_RANK
from norms.limits.portfolio import PortfolioPosition
from norms.limits.portfolio_warnings import missing_limits
from norms.prudential.asset_quality import asset_quality
from norms.prudential.market_risk import market_risk
from norms.prudential.monitoring import not_monitored
from norms.prudential.requirements import Unmonitored
from norms.rulebook.keys import value_in_words
from norms.rulebook.rules import Rule
from ui.declarations import Entry
from ui.figures import minimum_in_words, with_unit

_COUNTED = {"breach": "over RBI’s limit", "over_policy": "over Board policy", "near": "near the limit"}


class Line(NamedTuple):
    title: str
    url: str
    rule: Rule | None
    # A position's status, or blank where there is nothing to judge.
    status: str
    remark: str = ""


def _of_statuses(counts: Counter[str]) -> tuple[str, str]:
    worst = min(counts, key=lambda each: STATUS_RANK.get(each, 1), default="within")
    return worst, ", ".join(f"{counts[each]:,} {words}" for each, words in _COUNTED.items() if counts[each])


def _of_positions(title: str, rule: Rule | None, found: Sequence[PortfolioPosition]) -> Line:
    """`found` are the positions under one limit, worst first."""
    if not found:
        return Line(
            title, reverse("rule", args=[rule.key]) if rule else "", rule, "within", "Nothing counts towards it."
        )
    first, (status, remark) = found[0], _of_statuses(Counter(each.status for each in found))
    if first.ceiling and not first.ceiling.bounds.binding:
        remark = "For information only."
    elif first.ceiling and first.is_minimum:
        remark = f"{minimum_in_words(first.ceiling)}."
    elif first.ceiling and first.ceiling.limit and len(found) == 1:
        remark = f"{with_unit(first.exposure)} against a limit of {with_unit(first.ceiling.limit, ROUND_FLOOR)}."
    return Line(title, url_of("portfolio", first.id), rule, status, remark or first.unknown)


def _borrowers(figures: Figures) -> Iterator[Line]:
    terms = figures.terms
    for scope, title in (("party", "Single-borrower limit"), ("group", "Group limit")):
        counts = Counter({each: len(figures.positions(scope, [each])) for each in _COUNTED})
        status, remark = _of_statuses(+counts)
        rule = terms.rules.applying(f"ceiling.{scope}.total.percent") or terms.rules.applying("policy.required")
        remark = remark if terms.binding else f"RBI’s limit is for information only. {remark}"
        yield Line(title, f"{reverse('positions')}?scope={scope}", rule, status, remark)
    if rule := terms.rules.applying("related.threshold"):
        yield Line(
            "Lending to a related party that needs Board approval",
            reverse("rule", args=[rule.key]),
            rule,
            "",
            "Every check tests it.",
        )


def _rulebook(figures: Figures, unmonitored: set[str]) -> Iterator[Line]:
    for name, rule in portfolio_rules(figures.terms.rules, figures.terms.profile).items():
        title = rule.value.title if rule.value.amount == 0 else f"{rule.value.title}: {value_in_words(rule.value)}"
        line = _of_positions(title, rule, [each for each in figures.portfolio if each.rule == name and not each.rows])
        if rule.value.new_stake_above:
            yield line._replace(status="", remark="Every check of a new stake tests it.")
        elif name not in unmonitored:
            yield line


def _prudential(figures: Figures) -> Iterator[Line]:
    rules = figures.terms.rules
    if quality := asset_quality(figures.totals):
        short = with_unit(quality.shortfall, ROUND_CEILING)
        remark = f"Provisions are short by {short}." if quality.shortfall else "No shortfall."
        remark += " No provision is entered against any loan." * quality.lacks_provisions
        yield Line("Asset classes and provisions", reverse("asset-quality"), rules["asset.by_borrower"], "", remark)
    if risk := market_risk(figures.terms):
        yield Line(
            "Market risk", reverse("market-risk"), rules["market.link"], "", f"The charge is {with_unit(risk.charge)}."
        )
    found = sorted((each for each in figures.portfolio if each.requirement), key=lambda each: each.title)
    yield from (_of_positions(each.title, each.requirement and each.requirement.rule, [each]) for each in found)


def _boards(figures: Figures) -> Iterator[Line]:
    for row in (row for row in figures.terms.limits if row.is_cut or row.scope == "sector"):
        title = limit_in_words(row) if row.is_cut else f"Sector: {row.target.replace('_', ' ') or 'each one'}"
        yield _of_positions(title, None, [each for each in figures.portfolio if row in each.rows])


def _where_to_enter(lacking: Unmonitored, figures: Figures) -> tuple[str, str]:
    """The words and address of a link to the form that takes what is lacking."""
    if lacking.table == "capital":
        form = row_url(SnapshotVersion, figures.terms.capital.snapshot.as_of.isoformat(), action="change")
        return "Open the capital figures", f"{form}#id_other_assets_0"
    if lacking.table == "dealer_days":
        return "Open the daily figures", reverse("dealer-days")
    return "Upload a file", reverse("load-new")


@page(Right.READ_POSITIONS)
def monitored(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures = figures_of(request, viewer)
    lacking = not_monitored(figures.totals, figures.terms)
    parts = {
        "Borrowers and groups": _borrowers(figures),
        "Capital, asset quality and funding": _prudential(figures),
        "RBI’s other limits and prohibitions": _rulebook(figures, {each.name for each in lacking}),
        "The Board’s limits on parts of the book": _boards(figures),
    }
    context = {
        "title": "What is monitored",
        "lede": "Every limit that applies to this lender, and how it stands.",
        "parts": [(title, found) for title, lines in parts.items() if (found := list(lines))],
        "viewer": viewer,
        "lacking": [(each, *_where_to_enter(each, figures)) for each in lacking],
        "warnings": list(missing_limits(figures.terms, figures.totals)),
    }
    return render(request, "prudential/monitored.html", context)


urlpatterns = [path("monitored/", monitored, name="monitored")]
navigation = [Entry("What is monitored", "monitored", "Limits", 35, Right.READ_POSITIONS)]
