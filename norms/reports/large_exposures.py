"""The large exposures return: who is in each of its four sections."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import filterfalse
from typing import NamedTuple

from norms.arithmetic import HUNDRED
from norms.exposure.sums import Exposure, is_former
from norms.limits.ceilings import Terms
from norms.reports.ranking import Leaders, percent_of


class Listed(NamedTuple):
    scope: str
    id: str
    name: str
    amount: Decimal
    percent: Decimal | None


def yardstick(terms: Terms) -> tuple[str, Decimal]:
    """The name and amount of the base: Tier 1, or the rulebook's own base if the capital has no Tier 1."""
    tier1 = terms.capital.tier1
    return (terms.rules.base_name, terms.capital.base) if tier1 is None else ("Tier 1", tier1)


def is_large(amount: Decimal, terms: Terms) -> bool:
    """Compared before any rounding. With no capital above zero, every amount is large."""
    return bool(amount > 0 and amount * HUNDRED >= terms.rules["report.large_percent"].value * yardstick(terms)[1])


def large_exposures(exposures: Iterable[Exposure], terms: Terms) -> dict[str, list[Listed]]:
    base, mark = yardstick(terms)[1], terms.rules["report.large_percent"].value

    def listed(each: Exposure, amount: Decimal) -> Listed:
        return Listed(each.scope, each.id, each.name, amount, percent_of(amount, base, mark))

    largest = Leaders(terms.rules["report.largest"].value, _largest_first)
    large: dict[str, list[Listed]] = {"B": [], "C": [], "D": []}
    for each in filterfalse(is_former, exposures):
        sums = each.sums
        if sums.exposure:
            largest.add(listed(each, sums.exposure))
        if is_large(sums.exposure, terms):
            large["B"].append(listed(each, sums.exposure))
        elif is_large(sums.gross - sums.exempt, terms):
            large["C"].append(listed(each, sums.gross - sums.exempt))
        if is_large(sums.exempt, terms):
            large["D"].append(listed(each, sums.exempt))
    return {"A": largest.items, **{name: sorted(rows, key=_largest_first) for name, rows in large.items()}}


def _largest_first(row: Listed) -> tuple[Decimal, str, str]:
    return -row.amount, row.scope, row.id
