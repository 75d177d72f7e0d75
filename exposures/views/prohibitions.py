"""The portfolio rules that nothing is held against, so that the dashboard shows every one in force."""

from typing import Any

from django.http import HttpRequest

from controls.views.desk import Desk
from exposures.views.frame import figures_of
from norms.rule_keys import value_in_words
from norms.tallies import portfolio_rules
from ui.declarations import Panel


def unused_rules(request: HttpRequest, desk: Desk) -> dict[str, Any] | None:
    figures = figures_of(request, desk)
    rules, used = portfolio_rules(figures.terms.rules, figures.terms.profile), {each.rule for each in figures.portfolio}
    lines = [(rule, value_in_words(rule.value)) for name, rule in rules.items() if name not in used]
    return {"lines": lines} if lines else None


panels = [Panel("portfolio", "exposures/prohibitions.html", unused_rules)]
