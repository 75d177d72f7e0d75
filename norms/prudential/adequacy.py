"""Total risk-weighted assets (RWA), and capital as a share of them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, ZERO, least_of, percent_rounded_down, round_paisa
from norms.book.rows import Snapshot
from norms.book.vocabulary import CAPITAL_ITEMS, OTHER_ASSETS
from norms.capital.worksheet import tier2_against
from norms.exposure.book_totals import Totals
from norms.prudential.market_risk import market_risk
from norms.prudential.requirements import Basis
from norms.prudential.weighing import CREDIT_RWA, is_weighed
from norms.rulebook.working import Step
from notation.printing import in_words, long_date

# Each is worded to follow "3 facilities have".
WEIGHT_CAUTIONS = {
    "securitised": "securitised paper with no risk weight of its own. It is weighted at 100%, and RBI's weights for "
    "securitisation may be higher",
    "weight_fraction": "a risk weight of 1.5% or less. Write 100 for 100%",
}


class Adequacy(NamedTuple):
    """`basis` is "worked" or "stated", or None where only the credit RWA is known. Tier 2 is as the ratios cap it."""

    basis: str | None
    credit_rwa: Decimal | None
    market_rwa: Decimal | None
    total_rwa: Decimal | None
    tier1: Decimal | None
    tier2: Decimal | None
    # The capital that other regulators require, which a dealer cannot count.
    set_aside: Decimal
    # The least CRAR, where one applies.
    minimum: Decimal | None
    working: tuple[Step, ...]

    @property
    def minimum_capital(self) -> Decimal | None:
        return None if self.total_rwa is None or self.minimum is None else least_of(self.minimum, self.total_rwa)

    @property
    def capital_funds(self) -> Decimal | None:
        return None if self.tier1 is None else self.tier1 + (self.tier2 or ZERO)

    @property
    def net_capital(self) -> Decimal | None:
        """None where no Tier 2 is stated and Tier 1 alone falls short, since capital funds are then unknown."""
        if self.capital_funds is None or self.total_rwa is None:
            return None
        net = self.capital_funds - self.set_aside
        return None if self.tier2 is None and net < (self.minimum_capital or net) else net

    @property
    def credit_capital(self) -> Decimal | None:
        return None if self.credit_rwa is None or self.minimum is None else least_of(self.minimum, self.credit_rwa)

    @property
    def surplus(self) -> Decimal | None:
        if self.capital_funds is None or self.credit_capital is None:
            return None
        return self.capital_funds - self.credit_capital

    def ratios(self, more: Decimal = ZERO) -> tuple[Decimal | None, Decimal | None]:
        """CRAR and the Tier 1 ratio, with `more` added to the total RWA and capital as it is."""
        whole = None if self.total_rwa is None else self.total_rwa + more
        return percent_rounded_down(self.net_capital, whole), percent_rounded_down(self.tier1, whole)

    @property
    def crar(self) -> Decimal | None:
        return self.ratios()[0]

    @property
    def tier1_ratio(self) -> Decimal | None:
        return self.ratios()[1]


def is_complete(snapshot: Snapshot) -> bool:
    """Whether the lender has declared that its book and its other assets are all that it has."""
    return any(line.item == "other_assets_100" for line in snapshot.lines)


def has_rwa(basis: Basis) -> bool:
    return is_weighed(basis.rules) and (is_complete(basis.capital.snapshot) or bool(basis.capital.risk_weighted_assets))


def needs_crar(basis: Basis) -> bool:
    rules = basis.rules
    return bool(rules.applying("minimum.crar")) and (
        basis.profile.gold_lender or not rules.applying("minimum.gold_only")
    )


def adequacy(totals: Totals, basis: Basis) -> Adequacy | None:
    if not has_rwa(basis):
        return None
    capital, rules, risk = basis.capital, basis.rules, market_risk(basis)
    steps = list(_credit_steps(totals, basis)) if is_complete(capital.snapshot) else []
    credit = steps[-1].amount if steps else None
    kind: str | None
    if credit is not None and (risk or not rules.applying("market.link")):
        kind, whole = "worked", credit + (risk.rwa if risk else ZERO)
        if risk:
            steps += [
                Step("Market risk", risk.rwa, rules["market.link"]),
                Step("Risk-weighted assets", whole, total=True),
            ]
    elif stated := capital.risk_weighted_assets:
        kind, whole = "stated", stated
        steps.append(Step(f"Risk-weighted assets, as stated on {long_date(capital.as_of)}", stated, total=True))
    else:
        return _with_capital(None, credit, None, None, basis, steps)
    return _with_capital(kind, credit, risk.rwa if risk else None, whole, basis, steps)


def _with_capital(
    kind: str | None,
    credit: Decimal | None,
    market: Decimal | None,
    whole: Decimal | None,
    basis: Basis,
    steps: list[Step],
) -> Adequacy:
    capital, rules = basis.capital, basis.rules
    tier2 = tier2_against(whole, capital, rules) if kind == "worked" and whole is not None else capital.tier2
    set_aside = capital.item("other_regulators_capital") if rules.applying("minimum.other_regulators") else None
    minimum = rules["capital.crar_minimum"].value if needs_crar(basis) else None
    return Adequacy(kind, credit, market, whole, capital.tier1, tier2, set_aside or ZERO, minimum, tuple(steps))


def _credit_steps(totals: Totals, basis: Basis) -> Iterator[Step]:
    credit = totals.get(CREDIT_RWA, ZERO)
    yield Step("Facilities and trades in the book, weighted", credit, basis.rules["weight.other"])
    for item, weight in OTHER_ASSETS.items():
        if amount := basis.capital.item(item):
            credit += (weighted := round_paisa(amount * weight / HUNDRED))
            yield Step(f"{CAPITAL_ITEMS[item]}: {in_words(amount)}", weighted)
    yield Step("Risk-weighted assets for credit risk", credit, total=True)


def adequacy_warnings(totals: Totals, basis: Basis) -> Iterator[str]:
    if (found := adequacy(totals, basis)) is None or found.credit_rwa is None:
        return
    if found.basis is None and basis.capital.item("general_provisions"):
        yield "With no trading book and no stated risk-weighted assets, general provisions count for nothing."
    for name, words in WEIGHT_CAUTIONS.items():
        if count := int(totals.get(f"count:{name}", 0)):
            yield f"{'1 facility has' if count == 1 else f'{count:,} facilities have'} {words}."
