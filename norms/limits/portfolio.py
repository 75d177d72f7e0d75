"""Limits that are not on one borrower's whole exposure: sectors, classes of paper, and prohibitions."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO, limit_of
from norms.book.vocabulary import SENSITIVE_CLASSES
from norms.exposure.book_totals import Totals, of_kind, portfolio_rules, sectors
from norms.limits.ceilings import Bounds, Ceiling, Terms, status_of
from norms.limits.positions import STATUS_RANK
from norms.rulebook.rules import Rule
from norms.rulebook.values import PortfolioRule
from norms.rulebook.working import Step
from notation.names import plain
from notation.printing import percent, rupees

_SENSITIVE = {plain(spelling): name for name, label in SENSITIVE_CLASSES.items() for spelling in (name, label)}


class PortfolioPosition(NamedTuple):
    """`rule` is a portfolio rule's name, "sector" or "sensitive"; `target` its party, sector or class, if it has one.

    With no `ceiling`, the limit cannot be calculated and the status is "not_calculated".
    """

    rule: str
    target: str
    title: str
    exposure: Decimal
    ceiling: Ceiling | None
    status: str

    @property
    def id(self) -> str:
        target = plain(self.target) if self.rule == "sector" else self.target
        return f"{self.rule}:{target}" if target else self.rule


def assess_portfolio(totals: Totals, terms: Terms) -> list[PortfolioPosition]:
    """Every limit that has exposure or that the Board has named, worst first."""
    found = [*_sector_positions(totals, terms)]
    for name, rule in portfolio_rules(terms.rules, terms.profile).items():
        kind = f"party_rule:{name}"
        exposures = of_kind(totals, kind) if rule.value.per_party else {"": totals.get(f"rule:{name}", ZERO)}
        if any(exposures.values()):
            bounds = _rule_bounds(rule, totals.get(f"rule_base:{name}", ZERO), terms)
            found += [
                _position(name, party, rule.value.title + (f": {party}" if party else ""), amount, bounds, terms)
                for party, amount in exposures.items()
                if amount
            ]
    return sorted(found, key=_worst_first)


def headline(portfolio: list[PortfolioPosition]) -> list[PortfolioPosition]:
    """Shortens the list: a per-borrower rule keeps only the borrowers over its limit, or else the nearest one."""
    shown: set[str] = set()
    found = []
    for each in portfolio:
        if each.rule in ("sector", "sensitive") or each.rule not in shown or each.status == "breach":
            found.append(each)
            shown.add(each.rule)
    return found


def sector_rows(terms: Terms) -> list[str]:
    """The targets of the Board's limits by sector, "" for a general one, leaving out sensitive classes."""
    return [row.target for row in terms.limits if row.scope == "sector" and plain(row.target) not in _SENSITIVE]


def limited_classes(terms: Terms) -> list[str]:
    """The sensitive classes on which the Board has set a limit."""
    targets = (plain(row.target) for row in terms.limits if row.scope == "sector")
    return list(dict.fromkeys(_SENSITIVE[target] for target in targets if target in _SENSITIVE))


def columns_tested(terms: Terms) -> list[str]:
    """The optional facility columns that one of this lender's portfolio limits depends on."""
    rules = [rule.value for rule in portfolio_rules(terms.rules, terms.profile).values()]
    selectors = [selector for rule in rules for selector in (*rule.counts, *rule.of)]
    tested = {
        "sensitive": bool(limited_classes(terms)),
        "stake_percent": any(rule.new_stake_above for rule in rules),
        "unlisted": any(each.unlisted is not None for each in selectors),
        "capital_instrument": any(each.capital_instrument is not None for each in selectors),
    }
    return [column for column, matters in tested.items() if matters]


def needs_book_totals(terms: Terms) -> bool:
    book_wide = any(not rule.value.per_party for rule in portfolio_rules(terms.rules, terms.profile).values())
    return book_wide or any(row.scope == "sector" for row in terms.limits)


def _sector_positions(totals: Totals, terms: Terms) -> Iterator[PortfolioPosition]:
    named = {plain(row.target): row.target for row in terms.limits if row.scope == "sector" and row.target}
    exposures = {plain(name): (name, amount) for name, amount in sectors(totals).items() if name}
    for key in sorted(exposures.keys() | named.keys()):
        if key in named and (sensitive := _SENSITIVE.get(key)):
            bounds = terms.sector_bounds(named[key], general=False)
            amount = totals.get(f"sensitive:{sensitive}", ZERO)
            yield _position("sensitive", sensitive, SENSITIVE_CLASSES[sensitive], amount, bounds, terms)
            if key not in exposures:
                continue
        name, amount = exposures.get(key) or (named[key], ZERO)
        if bounds := terms.sector_bounds(name, general=True):
            yield _position("sector", name, f"Sector: {named.get(key, name)}", amount, bounds, terms)


def _rule_bounds(rule: Rule, counted_base: Decimal, terms: Terms) -> Bounds | None:
    meaning: PortfolioRule = rule.value
    base = counted_base if meaning.of else terms.capital.capital_funds
    if meaning.amount is not None:
        step = Step("The rulebook's figure" if meaning.amount else "Prohibited", ZERO + meaning.amount, rule)
    elif base is None or meaning.percent is None:
        return None
    else:
        of = "the holdings that it is measured against" if meaning.of else "capital funds"
        step = Step(f"{percent(meaning.percent)} of {of}, {rupees(base)}", limit_of(meaning.percent, base), rule)
    assert step.amount is not None
    return Bounds("rule", "total", step.amount, step.amount, rule.citation, (step,), terms.binding)


def _position(
    rule: str, target: str, title: str, amount: Decimal, bounds: Bounds | None, terms: Terms
) -> PortfolioPosition:
    if bounds is None:
        return PortfolioPosition(rule, target, title, amount, None, "not_calculated")
    ceiling = bounds.against(amount)
    return PortfolioPosition(rule, target, title, amount, ceiling, status_of([ceiling], terms.profile.near_percent))


def _worst_first(each: PortfolioPosition) -> tuple[int, Decimal, str]:
    return STATUS_RANK.get(each.status, 1), -each.ceiling.utilisation if each.ceiling else ZERO, each.id
