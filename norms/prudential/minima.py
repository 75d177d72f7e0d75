"""The least capital that a lender must have, and the other limits on its whole balance sheet."""

from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, WIDE, ZERO, floor_paisa, least_of
from norms.book.columns import Coded
from norms.book.vocabulary import OTHER_ASSETS
from norms.exposure.book_totals import Entries, Totals, facility_entries
from norms.exposure.measurement import Measurement
from norms.prudential.adequacy import Adequacy, adequacy, is_complete, needs_crar
from norms.prudential.requirements import Basis, Requirement, Unmonitored
from norms.prudential.weighing import is_weighed
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step
from notation.printing import in_words, long_date, percent, rupees

_INFRASTRUCTURE, _ASSETS = "rule:infrastructure_share", "rule_base:infrastructure_share"
_RWA = (
    "Enter your other assets, such as cash and premises, with the capital. Risk-weighted assets are then worked out "
    "from the book. Or enter your own total of risk-weighted assets there."
)


class Ratio(NamedTuple):
    """A kind of capital that must be at least a share of total RWA."""

    name: str
    label: str
    rule: Rule
    capital: Decimal | None
    # What to enter if the capital is not known.
    needs: str

    @property
    def title(self) -> str:
        return f"{self.label} of at least {percent(self.rule.value)}"

    def against(self, rwa: Decimal, basis: Basis) -> Requirement:
        assert self.capital is not None
        needed = least_of(self.rule.value, rwa)
        steps = (
            Step(f"Needed: {percent(self.rule.value)} of risk-weighted assets of {rupees(rwa)}", needed, self.rule),
            Step("Capital that counts", self.capital),
        )
        return Requirement(self.name, self.title, needed, self.capital, self.rule, steps, _binds(basis))

    def room(self, rwa: Decimal) -> Decimal:
        """How much more RWA the capital would carry. Negative if it carries too much already."""
        return floor_paisa(WIDE.divide(max(self.capital or ZERO, ZERO) * HUNDRED, self.rule.value)) - rwa


def _binds(basis: Basis) -> bool:
    return not basis.profile.is_any_of(basis.rules.value("minimum.information_only", ()))


def ratios(found: Adequacy | None, basis: Basis) -> Iterator[Ratio]:
    """Those that apply to the lender."""
    rules, capital = basis.rules, basis.capital
    if needs_crar(basis):
        needs = "Enter Tier 1 with the capital." if capital.tier1 is None else "Enter Tier 2 with the capital."
        yield Ratio("crar", "CRAR", rules["capital.crar_minimum"], found.net_capital if found else None, needs)
        higher = basis.profile.gold_lender and rules.applying("minimum.tier1_gold_lender")
        if rule := higher or rules.applying("minimum.tier1"):
            yield Ratio("tier1", "Tier 1 ratio", rule, capital.tier1, "Enter Tier 1 with the capital.")
    if rule := rules.applying("minimum.cet1"):
        yield Ratio("cet1", "Common equity ratio", rule, capital.cet1, "Enter common equity Tier 1 with the capital.")


def room_to_lend(found: Adequacy | None, basis: Basis) -> tuple[Decimal, Ratio] | None:
    """How much more can be lent at a weight of 100% before a capital ratio stops it, and that ratio."""
    if found is None or (rwa := found.total_rwa) is None or not _binds(basis):
        return None
    rooms = ((each.room(rwa), each) for each in ratios(found, basis) if each.capital is not None and each.rule.value)
    return min(rooms, key=lambda pair: pair[0], default=None)


def capital_requirements(totals: Totals, basis: Basis) -> Iterator[Requirement | Unmonitored]:
    found = adequacy(totals, basis) if is_weighed(basis.rules) else None
    for ratio in ratios(found, basis):
        if found is None or found.total_rwa is None:
            also = " A dealer's total also needs its trading book." * bool(basis.rules.applying("market.link"))
            yield Unmonitored(ratio.name, ratio.title, ratio.rule, _RWA + also)
        elif ratio.capital is None:
            yield Unmonitored(ratio.name, ratio.title, ratio.rule, ratio.needs)
        else:
            yield ratio.against(found.total_rwa, basis)
    if rule := basis.rules.applying("minimum.leverage"):
        yield _leverage(rule, basis)
    if rule := basis.rules.applying("minimum.infrastructure_share"):
        yield _infrastructure_share(rule, totals, basis)
    if rule := basis.rules.applying("minimum.net_owned_fund"):
        yield _net_owned_fund(rule, basis)


def no_longer_monitored(before: Basis, after: Basis) -> Iterator[str]:
    """A warning if new capital lacks an item that a requirement needs. Only what the capital states is compared."""
    watched = {each.name for each in capital_requirements({}, before) if isinstance(each, Requirement)}
    lost = [each for each in capital_requirements({}, after) if isinstance(each, Unmonitored) and each.name in watched]
    if lost:
        yield (
            f"With the capital as on {long_date(after.capital.as_of)}, these would no longer be monitored: "
            f"{', '.join(each.title for each in lost)}. {' '.join(dict.fromkeys(each.needs for each in lost))}"
        )


def _leverage(rule: Rule, basis: Basis) -> Requirement | Unmonitored:
    title = f"Outside liabilities of at most {rule.value} times owned fund"
    owed, owned = basis.capital.item("outside_liabilities"), basis.capital.owned_fund
    if owed is None or owned is None:
        needs = "Enter outside liabilities and owned fund with the capital."
        return Unmonitored("leverage", title, rule, needs)
    limit = floor_paisa(max(owned, ZERO) * rule.value)
    steps = (Step(f"{rule.value} times owned fund of {rupees(owned)}", limit, rule),)
    return Requirement("leverage", title, owed, limit, rule, steps, binding=_binds(basis))


def infrastructure_entries(measured: Measurement) -> Iterator[Entries]:
    if measured.measurer.rules.applying("minimum.infrastructure_share"):
        is_asset = measured.kind.where(attrgetter("on_balance_sheet"))
        for key, rows in ((_ASSETS, is_asset), (_INFRASTRUCTURE, np.logical_and(is_asset, measured.addon))):
            yield facility_entries(measured, rows, Coded.constant(key, len(rows)), measured.drawn)


def _infrastructure_share(rule: Rule, totals: Totals, basis: Basis) -> Requirement | Unmonitored:
    name, title = "infrastructure_share", f"Infrastructure lending of at least {percent(rule.value)} of assets"
    if not is_complete(basis.capital.snapshot):
        return Unmonitored(name, title, rule, "Enter the assets that are not in the book with the capital.")
    assets = totals.get(_ASSETS, ZERO) + sum(basis.capital.item(item) or ZERO for item in OTHER_ASSETS)
    needed, lent = least_of(rule.value, assets), totals.get(_INFRASTRUCTURE, ZERO)
    steps = (
        Step(f"Needed: {percent(rule.value)} of total assets of {rupees(assets)}", needed, rule),
        Step("Drawn by infrastructure facilities", lent),
    )
    return Requirement(name, title, needed, lent, rule, steps, _binds(basis))


def _net_owned_fund(rule: Rule, basis: Basis) -> Requirement | Unmonitored:
    higher = {"non_core": basis.profile.non_core, "market_maker": basis.profile.cds_market_maker}
    others = (basis.rules.applying(f"minimum.net_owned_fund_{name}") for name, is_so in higher.items() if is_so)
    rule = max((rule, *filter(None, others)), key=attrgetter("value"))
    title, needed = f"Net owned fund of at least {in_words(rule.value)}", ZERO + rule.value
    if (has := basis.capital.net_owned_fund) is None:
        needs = "Enter the capital worksheet, or owned fund and the group deduction, with the capital."
        return Unmonitored("net_owned_fund", title, rule, needs)
    steps = (Step("Needed", needed, rule), Step("Net owned fund", has))
    return Requirement("net_owned_fund", title, needed, has, rule, steps, _binds(basis))
