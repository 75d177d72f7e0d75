"""Lists the portfolio rules with no exposure against them, so that the dashboard shows every rule in force."""

from typing import Any

from django.http import HttpRequest

from controls.views.page_context import PageContext
from exposures.views.figures import figures_of
from norms.exposure.selection import portfolio_rules
from norms.rulebook.keys import value_in_words
from ui.declarations import Panel


def unused_rules(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    figures = figures_of(request, viewer)
    rules, used = portfolio_rules(figures.terms.rules, figures.terms.profile), {each.rule for each in figures.portfolio}
    lines = [(rule, value_in_words(rule.value)) for name, rule in rules.items() if name not in used]
    return {"lines": lines} if lines else None


panels = [Panel("portfolio", "dashboard/prohibitions.html", unused_rules)]
