"""How far capital can fall before each ceiling is exceeded."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import PAISA, floor_paisa, limit_of
from norms.capital.worksheet import with_base
from norms.exposure.book_totals import Totals
from norms.exposure.sums import Exposure
from norms.limits.ceilings import Terms
from norms.limits.portfolio import assess_portfolio
from norms.limits.positions import judge
from norms.prudential.requirements import MINIMA

# Falls, in percent, that are tried in turn, so that only exposures large enough to matter are read.
FALLS = (10, 25, 50, 75, 90)


class Exposed(NamedTuple):
    """An exposure under the ceilings of one source: rule or policy."""

    scope: str
    id: str
    name: str
    source: str
    exposure: Decimal

    @property
    def is_minimum(self) -> bool:
        return self.scope == "portfolio" and self.id in MINIMA


class Tipping(NamedTuple):
    """The exposure is within its ceiling at a capital base of `least_base`, and over it at a paisa less."""

    what: Exposed
    least_base: Decimal
    fall: Decimal


def tipping_points(
    terms: Terms, totals: Totals, at_least: Callable[[Decimal], Iterable[Exposure]]
) -> Iterator[Tipping]:
    """Tipping points, nearest first, except for what is already over. `at_least` lists exposures from an amount up."""
    base = high = terms.capital.base
    for fall in FALLS if base > 0 else ():
        low = limit_of(Decimal(100 - fall), base)
        exposures = {each[:2]: each for each in at_least(_at(terms, low).least_limit)}
        over_at_low, over_at_high = (_over(_at(terms, each), totals, exposures.values()) for each in (low, high))
        for what, least in _narrow(terms, totals, exposures, over_at_low - over_at_high, low, high):
            yield Tipping(what, least, base - least)
        high = low


def _at(terms: Terms, base: Decimal) -> Terms:
    return terms.with_capital(with_base(terms.capital, base))


def _over(terms: Terms, totals: Totals, exposures: Iterable[Exposure]) -> set[Exposed]:
    found = {
        Exposed(*exposure[:3], ceiling.source, exposure.sums.exposure)
        for exposure in exposures
        for ceiling in judge(exposure, terms).ceilings
        if ceiling.is_exceeded
    }
    return found | {
        Exposed("portfolio", each.id, each.title, each.ceiling.source, each.exposure)
        for each in (assess_portfolio(totals, terms) if totals else ())
        if each.ceiling and each.ceiling.is_exceeded
    }


def _narrow(
    terms: Terms,
    totals: Totals,
    exposures: Mapping[tuple[str, str], Exposure],
    exposed: set[Exposed],
    low: Decimal,
    high: Decimal,
) -> Iterator[tuple[Exposed, Decimal]]:
    """Bisects between `low`, where all `exposed` are over, and `high`, where none is, with the ceilings' rounding."""
    if high - low <= PAISA:
        yield from ((each, high) for each in sorted(exposed))
    elif exposed:
        middle, theirs = floor_paisa((low + high) / 2), {each[:2] for each in exposed}
        totals = totals if any(scope == "portfolio" for scope, _ in theirs) else {}
        over = exposed & _over(_at(terms, middle), totals, (exposures[key] for key in theirs if key in exposures))
        yield from _narrow(terms, totals, exposures, over, middle, high)
        yield from _narrow(terms, totals, exposures, exposed - over, low, middle)
