"""The provision that each advance requires, by its class."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, ZERO, add_months, round_paisa, whole_months
from norms.book.columns import Coded, over_one_denominator, together
from norms.book.rows import Derivative, Facility
from norms.exposure.claims import Claim
from norms.paise import Mask, Paise, Places, alike, column, divided, times, to_paise, to_rupees
from norms.prudential.classification import DOUBTFUL, LOSS, SUBSTANDARD, Classification
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import looked_up
from norms.rulebook.working import Step
from notation.printing import long_date, percent, rupees


class Rates(NamedTuple):
    """The percentages required on what security covers, and on the rest."""

    secured: Decimal
    unsecured: Decimal
    rule: Rule


def rates_for(rank: int, category: str, phase: str, rules: Rules) -> Rates:
    if rank in (SUBSTANDARD, LOSS):
        rule = rules["provision.loss" if rank == LOSS else "provision.substandard"]
        return Rates(rule.value, rule.value, rule)
    if DOUBTFUL <= rank < LOSS:
        return Rates((rule := rules["provision.doubtful"]).value[rank - DOUBTFUL], HUNDRED, rule)
    tables = filter(None, (rules["provision.standard"], rules.applying(f"provision.{phase}")))
    rate, rule = max(((looked_up(each.value, category) or ZERO, each) for each in tables), key=lambda pair: pair[0])
    return Rates(rate, rate, rule)


class Provisions:
    """Each column is zero for a facility that is not an advance."""

    def __init__(self, classes: Classification) -> None:
        self.classes, f, rules = classes, classes.facilities, classes.rules
        self.outstanding: Paise = np.maximum(f.outstanding.paise, 0) * classes.is_advance
        self.held: Paise = f.provision.paise * classes.is_advance
        self.required = np.zeros_like(self.outstanding)
        self.by_lease_rules: Mask = classes.is_lease & classes.is_npa & (classes.rank != LOSS)
        self.lacks_asset: Mask = self.by_lease_rules & ~f.operating_lease.filled
        if not classes.is_advance.any():
            return
        traits = together(Coded(classes.rank, range(len(classes.classes.values))), classes.category, f.project_phase)
        self._rates = traits.map(lambda each: rates_for(each[0], each[1], each[2], rules))
        self._secured = np.minimum(f.security_value.paise, self.outstanding)
        (on_secured, on_rest), denominator = over_one_denominator(self._rates.map(_shares))
        whole = times(self._secured, on_secured) + times(self.outstanding - self._secured, on_rest)
        self.required = divided(whole, denominator, half_up=True)
        if len(leases := self.by_lease_rules.nonzero()[0]):
            self._provide_for(leases)

    def _provide_for(self, leases: Places) -> None:
        f, day, rules = self.classes.facilities, self.classes.day, self.classes.rules
        amounts = column([to_paise(_lease(each, day, rules)[0]) for each in f.take(leases)])
        self.required, amounts = alike(self.required, amounts)
        self.required[leases] = amounts
        self.lacks_asset &= ~(f.asset_cost.given & f.asset_date.filled)

    @property
    def shortfall(self) -> Paise:
        """One NPA's surplus covers no other."""
        found: Paise = np.maximum(self.required - self.held, 0) * self.classes.is_npa
        return found

    def working(self, row: int) -> Iterator[Step]:
        classes = self.classes
        if not classes.is_advance[row]:
            return
        outstanding, secured = to_rupees(self.outstanding[row]), to_rupees(self._secured[row])
        on_secured, on_rest, rule = self._rates.at(row)
        if self.by_lease_rules[row]:
            yield from _lease(classes.facilities[row], classes.day, classes.rules)[1]
        elif on_secured == on_rest:
            yield Step(f"{percent(on_rest)} of {rupees(outstanding)} outstanding", to_rupees(self.required[row]), rule)
        else:
            yield Step("All that its security does not cover", outstanding - secured, rule)
            label = f"{percent(on_secured)} of the {rupees(secured)} that it covers"
            yield Step(label, to_rupees(self.required[row]) - outstanding + secured, rule)
        yield Step("Provision required", to_rupees(self.required[row]), total=True)
        if short := to_rupees(self.shortfall[row]):
            yield Step("Less provision held", -to_rupees(self.held[row]))
            yield Step("Shortfall", short, total=True)


def _shares(rates: Rates) -> tuple[Decimal, Decimal]:
    return rates.secured / HUNDRED, rates.unsecured / HUNDRED


def _rounded(amount: Fraction) -> Decimal:
    return to_rupees(floor(amount * 100 + Fraction(1, 2)))


def _lease(row: Facility, day: date, rules: Rules) -> tuple[Decimal, list[Step]]:
    """A non-performing lease or hire purchase. These are few, so each is worked out by itself, in exact fractions."""
    outstanding, expiry = max(row.outstanding, ZERO), rules["provision.lease_expiry_months"]
    if row.maturity and day >= add_months(row.maturity, expiry.value):
        label = f"All of it, as it matured on {long_date(row.maturity)}, at least {expiry.value} months ago"
        return outstanding, [Step(label, outstanding, expiry)]
    uncovered, security, steps = Fraction(0), row.security_value or ZERO, []
    if row.operating_lease:
        security += row.cash_margin
    else:
        life, value = rules["provision.lease_life_months"], Fraction(0)
        if row.asset_cost is not None and row.asset_date:
            value = Fraction(row.asset_cost) * max(0, life.value - whole_months(row.asset_date, day)) / life.value
        uncovered = max(Fraction(0), Fraction(outstanding - row.cash_margin) - value)
        label = f"Outstanding, less the asset's depreciated value of {rupees(_rounded(value))} and any cash margin"
        steps.append(Step(label, _rounded(uncovered), life))
    since, rule = row.overdue_since, rules["provision.lease"]
    passed = sum(day > add_months(since, months) for months in rules["provision.lease_months"].value) if since else 0
    rate = (ZERO, *rule.value)[passed]
    more = max(Fraction(0), Fraction(rate) / 100 * (Fraction(outstanding) - uncovered) - Fraction(security))
    label = f"{percent(rate)} of the rest, for the time overdue, less security of {rupees(security)}"
    required = _rounded(uncovered + more)
    return required, [*steps, Step(label, required - _rounded(uncovered), rule)]


def on_derivatives(trades: Sequence[Claim], rules: Rules) -> Iterable[tuple[str, Decimal]]:
    """The standard provision on each live derivative that is in the lender's favour, with its counterparty."""
    rate = rules.value("provision.derivatives")
    return [
        (claim.party_id, round_paisa(trade.mtm * rate / HUNDRED))
        for claim in (trades if rate else ())
        for trade in claim.trades
        if isinstance(trade, Derivative) and trade.mtm > 0
    ]
