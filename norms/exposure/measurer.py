"""Applies the rulebook's conversion factors and holds all else needed to measure a facility or trade."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, WIDE, ZERO, floor_paisa
from norms.book.asset_quality import is_standard_asset_provision
from norms.book.infrastructure import sub_sector_code
from norms.book.parties import Parties
from norms.book.ratings import is_at_least
from norms.book.rows import Counterparty, Facility
from norms.book.vocabulary import COMMITMENTS, FACILITY_TYPES, GOVERNMENTS, OWN_RELATIONS
from norms.rulebook.rules import Rule, Rules


class TypeRules(NamedTuple):
    measure: str
    on_balance_sheet: bool
    nets_provision: bool
    revolving: bool
    whole_limit: bool
    earns_addon: bool
    factor: Decimal
    factor_rule: Rule
    undrawn_factors: dict[str, Decimal]


def _type_rules(rules: Rules, name: str) -> TypeRules:
    on_balance_sheet = name not in rules["types.off_balance_sheet"].value
    general = "factor.on_balance_sheet" if on_balance_sheet else "factor.off_balance_sheet"
    factor = rules.applying(f"factor.{name}") or rules[general]
    return TypeRules(
        measure=next((each for each in ("shares", "other") if name in rules[f"types.{each}"].value), "credit"),
        on_balance_sheet=on_balance_sheet,
        nets_provision=on_balance_sheet and rules.value("relief.provision", False),
        revolving=name not in rules["types.non_revolving"].value,
        whole_limit=name not in rules.value("undrawn.whole_limit_except", [name]),
        earns_addon=not {name, "any"}.isdisjoint(rules["addon.types"].value),
        factor=factor.value / HUNDRED,
        factor_rule=factor,
        undrawn_factors={each: min(factor.value, rules[f"undrawn.{each}"].value) / HUNDRED for each in COMMITMENTS},
    )


class _Types(dict[str, TypeRules]):
    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    def __missing__(self, name: str) -> TypeRules:
        if name not in FACILITY_TYPES:
            raise KeyError(name)
        found = self[name] = _type_rules(self.rules, name)
        return found


class ExposureMeasurer:
    """If `facilities` has any with a `deducted` amount, it must have all the lender's, as they are scaled together."""

    def __init__(
        self, rules: Rules, day: date, parties: Parties, facilities: Iterable[Facility], group_deduction: Decimal
    ) -> None:
        self.rules, self.day, self.parties = rules, day, parties
        self.types = _Types(rules)
        self._addon_rating: str = rules.value("addon.rating", "")
        self._addon_excluded = frozenset(rules.value("addon.excluded_kinds", ()))
        self._sub_sectors = frozenset(rules.value("addon.sectors", ()))
        self._group_deduction = group_deduction
        self._deducted = sum((self.deductible(each) for each in facilities if each.deducted), ZERO)

    def parts(self, facility: Facility) -> tuple[Decimal, Decimal]:
        """The drawn and undrawn parts, before factors."""
        if facility.status == "closed":
            return ZERO, ZERO
        kind, limit, undrawn = self.types[facility.type], facility.sanctioned, facility.undrawn
        drawn = outstanding = facility.outstanding if facility.outstanding > 0 else ZERO
        if facility.provision and kind.nets_provision and not is_standard_asset_provision(facility):
            drawn = max(ZERO, outstanding - facility.provision)
        if limit is None:
            return drawn, ZERO if undrawn is None or undrawn < 0 else undrawn
        if undrawn is None:
            undrawn = limit - (outstanding if kind.revolving or facility.disbursed is None else facility.disbursed)
        if kind.whole_limit:
            undrawn = max(undrawn, limit - outstanding)
        return drawn, undrawn if undrawn > 0 else ZERO

    def deductible(self, facility: Facility) -> Decimal:
        """How much of `deducted` qualifies, before scaling."""
        party = self.parties[facility.obligor_id]
        if party.relation not in OWN_RELATIONS or not self.rules.applying("relief.deducted"):
            return ZERO
        return min(facility.deducted, self.parts(facility)[0]) if self.types[facility.type].on_balance_sheet else ZERO

    def scaled(self, deductible: Decimal) -> Decimal:
        if self._deducted <= self._group_deduction:
            return deductible
        return floor_paisa(WIDE.divide(WIDE.multiply(deductible, self._group_deduction), self._deducted))

    def is_unlisted_sub_sector(self, spelling: str) -> bool:
        return not self._addon_rating and sub_sector_code(spelling) not in self._sub_sectors

    def earns_addon(self, facility: Facility, party: Counterparty) -> bool:
        if not self.types[facility.type].earns_addon or party.kind in self._addon_excluded:
            return False
        if self._addon_rating:
            return is_at_least(facility.rating, self._addon_rating)
        if facility.infra_sector:
            return not self.is_unlisted_sub_sector(facility.infra_sector)
        return facility.infrastructure

    def exemption(
        self, party: Counterparty, claim_type: str, secondary_market: bool = False
    ) -> tuple[str, Rule] | None:
        """The reason and rule that exempt all that is left of a claim, or None."""
        if party.kind in GOVERNMENTS:
            reason = party.kind
        elif party.kind == "qccp" and claim_type in self.rules.value("relief.qccp", ()):
            reason = "qccp"
        elif secondary_market and party.kind == "nbfc" and claim_type == "bond":
            reason = "secondary_market"
        else:
            return None
        rule = self.rules.applying(f"relief.{reason}")
        return (reason, rule) if rule else None
