"""A dealer's capital charge for market risk: the higher of the standardised charge and the one from value at risk."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal, localcontext
from typing import NamedTuple

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.prudential.duration_ladder import Ladder
from norms.prudential.requirements import Basis, Unmonitored
from norms.rulebook.rules import Rules
from norms.rulebook.working import Step
from notation.printing import in_words, long_date, percent


class ValueAtRisk(NamedTuple):
    charge: Decimal
    # How many daily figures were averaged.
    days: int
    working: tuple[Step, ...]


@dataclass(frozen=True)
class MarketRisk:
    rules: Rules
    ladder: Ladder
    fx: Decimal
    # The open position or its limit, whichever is higher.
    fx_position: Decimal
    options: Decimal
    value_at_risk: ValueAtRisk | None

    @property
    def standardised(self) -> Decimal:
        return self.ladder.net + self.ladder.vertical + self.ladder.horizontal + self.fx + self.options

    @property
    def var(self) -> Decimal | None:
        return self.value_at_risk.charge if self.value_at_risk else None

    @property
    def charge(self) -> Decimal:
        return max(self.standardised, self.var or ZERO)

    @property
    def rwa(self) -> Decimal:
        return round_paisa(self.charge * self.rules["market.link"].value)

    @property
    def working(self) -> tuple[Step, ...]:
        """The standardised charge. That of the VaR charge is in `value_at_risk`."""
        rules, fx = self.rules, self.rules["market.fx_percent"]
        position = f"the higher of the open position and its limit, {in_words(self.fx_position)}"
        return (
            Step("Net position of the whole trading book", self.ladder.net, rules["market.yield_changes"]),
            Step("Vertical disallowance", self.ladder.vertical, rules["market.vertical"]),
            Step("Horizontal disallowance", self.ladder.horizontal, rules["market.within_zones"]),
            Step(f"Foreign exchange: {percent(fx.value)} of {position}", self.fx, fx),
            Step("Options", self.options),
            Step("Standardised charge", self.standardised, total=True),
        )

    @property
    def warnings(self) -> list[str]:
        wanted = self.rules["market.var_days"].value
        if self.value_at_risk is None:
            return [
                "There is no value at risk (var) for any earlier day, so the market risk charge is the standardised "
                "one, with no flat charges. It may be too low."
            ]
        if (days := self.value_at_risk.days) < wanted:
            return [
                f"Value at risk (var) is given for only {days} of the {wanted} earlier days that are needed, so the "
                "market risk charge uses the average of those."
            ]
        return []


def market_risk(basis: Basis) -> MarketRisk | None:
    """None unless the rulebook charges for market risk and there is a trading book."""
    rules = basis.rules
    if not rules.applying("market.link") or not basis.trading:
        return None
    daily, day = basis.daily, basis.day
    position = max(abs(daily.amount("fx_open", day)), daily.amount("fx_limit", day))
    fx = round_paisa(position * rules["market.fx_percent"].value / HUNDRED)
    return MarketRisk(rules, basis.ladder, fx, position, daily.amount("options_charge", day), _value_at_risk(basis))


def market_risk_unmonitored(basis: Basis) -> Iterator[Unmonitored]:
    if (rule := basis.rules.applying("market.link")) and not basis.trading:
        needs = "Upload the trading book as the table trading, with position_id, market_value and duration."
        yield Unmonitored("market_risk", "Capital charge for market risk", rule, needs, "trading")


def _value_at_risk(basis: Basis) -> ValueAtRisk | None:
    daily, day = basis.daily, basis.day
    span, times, flat = (basis.rules[f"market.{key}"] for key in ("var_days", "var_multiple", "flat_percent"))
    if not (figures := daily.latest("var", day - timedelta(1), span.value)):
        return None
    outside = sum((abs(row.market_value) for row in basis.trading if row.flat), ZERO)
    unhedged = max(ZERO, daily.amount("fcnr_loans", day) - daily.amount("fcnr_hedged", day))
    with localcontext(WIDE):
        last, total = figures[0], sum((each.amount for each in figures), ZERO)
        scaled, rate = times.value * total / len(figures), flat.value / HUNDRED
        charge = round_paisa(max(last.amount, scaled) + rate * (outside + unhedged))
    mean = round_paisa(total / len(figures))
    working = (
        Step(f"Value at risk on {long_date(last.day)}", last.amount),
        Step(f"Its average over the last {len(figures)} business days", mean, span),
        Step(f"{times.value} times that average", round_paisa(scaled), times),
        Step("The higher of the last figure and that multiple", round_paisa(max(last.amount, scaled)), total=True),
        *(
            Step(f"{percent(flat.value)} of {what}, {in_words(amount)}", round_paisa(rate * amount), flat)
            for what, amount in (("positions outside the model", outside), ("unhedged FCNR(B) loans", unhedged))
        ),
        Step("Charge by value at risk", charge, total=True),
    )
    return ValueAtRisk(charge, len(figures), working)
