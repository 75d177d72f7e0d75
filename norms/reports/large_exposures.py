"""The large exposures return: who is in each of its four sections."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, PAISA, WIDE
from norms.exposure.sums import Exposure, Exposures
from norms.limits.ceilings import Terms
from norms.paise import to_paise
from norms.reports.ranking import Leaders, highest, percent_of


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


def least_large(terms: Terms) -> Decimal:
    """The least amount that is large. With no capital above zero, every amount is."""
    share = WIDE.multiply(terms.rules["report.large_percent"].value / HUNDRED, yardstick(terms)[1])
    return max(PAISA, share.quantize(PAISA, ROUND_CEILING))


def is_large(amount: Decimal, terms: Terms) -> bool:
    return amount >= least_large(terms)


def large_exposures(exposures: Iterable[Exposure], terms: Terms) -> dict[str, list[Listed]]:
    base, mark = yardstick(terms)[1], terms.rules["report.large_percent"].value

    def listed(each: Exposure, amount: Decimal) -> Listed:
        return Listed(each.scope, each.id, each.name, amount, percent_of(amount, base, mark))

    largest = Leaders(terms.rules["report.largest"].value, _largest_first)
    large: dict[str, list[Listed]] = {"B": [], "C": [], "D": []}
    every = Exposures.of(exposures)
    is_listed = ~every.are_former
    could_be = every.sums["gross"] >= to_paise(least_large(terms))
    could_be |= highest(every.sums["exposure"] * is_listed, terms.rules["report.largest"].value)
    for each in every.take((is_listed & could_be).nonzero()[0]):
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
