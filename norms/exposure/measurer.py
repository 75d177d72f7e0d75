"""Applies the rulebook's conversion factors and holds all else needed to measure a facility or trade."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_standard_asset_provision
from norms.book.columns import Coded, FacilityColumns, together
from norms.book.infrastructure import sub_sector_code
from norms.book.parties import Parties
from norms.book.ratings import is_at_least
from norms.book.rows import Counterparty, Facility
from norms.book.vocabulary import FACILITY_TYPES, GOVERNMENTS, MOVING_COVERS, OWN_RELATIONS
from norms.paise import Mask, Paise, alike, divided, times, to_paise, to_rupees, total
from norms.rulebook.rules import Rule, Rules


class TypeRules(NamedTuple):
    measure: str
    on_balance_sheet: bool
    nets_provision: bool
    revolving: bool
    whole_limit: bool
    earns_addon: bool
    # None if the type takes the factor of its commitment.
    factor_rule: Rule | None


@lru_cache(maxsize=2048)
def _type_rules(rules: Rules, name: str) -> TypeRules:
    on_balance_sheet = name not in rules["types.off_balance_sheet"].value
    general = "factor.on_balance_sheet" if on_balance_sheet else "factor.off_balance_sheet"
    by_commitment = name in rules.value("factor.by_commitment", ())
    return TypeRules(
        measure=next((each for each in ("shares", "other") if name in rules[f"types.{each}"].value), "credit"),
        on_balance_sheet=on_balance_sheet,
        nets_provision=on_balance_sheet and rules.value("relief.provision", False),
        revolving=name not in rules["types.non_revolving"].value,
        whole_limit=name not in rules.value("undrawn.whole_limit_except", [name]),
        earns_addon=not {name, "any"}.isdisjoint(rules["addon.types"].value),
        factor_rule=rules.applying(f"factor.{name}") or (None if by_commitment else rules[general]),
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
        self._facilities, self._group_deduction = facilities, to_paise(group_deduction)

    def obligors(self, facilities: FacilityColumns) -> Coded[Counterparty]:
        ids = facilities.obligor_id
        return Coded(ids.codes, self.parties.each(ids.values))

    def factors(self, facility_type: str, commitment: str, party_kind: str, fully_drawn: bool) -> tuple[Rule, Rule]:
        """The rules that give the conversion factors of the drawn part and of the undrawn part."""
        undrawn = self.rules[f"undrawn.{commitment}"]
        drawn = self.types[facility_type].factor_rule or undrawn
        if (facility_type, party_kind) == ("default_fund", "ccp"):
            undrawn = self.rules.applying("undrawn.ccp_default_fund") or undrawn
        in_full = fully_drawn and commitment != "cancellable"
        return drawn, drawn if drawn.value < undrawn.value or (in_full and drawn.value > undrawn.value) else undrawn

    def moves_to_provider(self, cover: str) -> Rule | None:
        """The rule, if any, by which this kind of cover moves exposure to its provider."""
        if cover == "guarantee_scheme":
            return self.rules.applying("relief.guarantee_scheme_moves")
        return self.rules.applying(f"relief.{cover}") if cover in MOVING_COVERS else None

    def seller_percent(self, rating: str) -> Decimal:
        """What a swap on a bond of this rating adds to its seller's exposure, as a percent of the amount covered."""
        good, other = self.rules.value("relief.cds_seller", (ZERO, ZERO))
        grade = self.rules.value("relief.cds_seller_grade")
        return Decimal(good if grade and is_at_least(rating, grade) else other)

    def is_netted(self, facility_type: str, asset_class: str) -> bool:
        """Whether a provision on such a facility comes off what is drawn."""
        return self.types[facility_type].nets_provision and not is_standard_asset_provision(facility_type, asset_class)

    def nets_provision(self, facilities: FacilityColumns) -> Mask:
        return together(facilities.type, facilities.asset_class).where(lambda each: self.is_netted(*each))

    def parts_of(self, facilities: FacilityColumns) -> tuple[Paise, Paise]:
        """The drawn and undrawn parts, before factors."""
        f, kind = facilities, facilities.type.map(self.types.__getitem__)
        drawn = outstanding = np.maximum(f.outstanding.paise, 0)
        if f.provision.paise.any():
            drawn = np.maximum(outstanding - f.provision.paise * self.nets_provision(f), 0)
        undrawn = f.undrawn.paise
        if (has_limit := f.sanctioned.given).any():
            limit = f.sanctioned.paise
            used = np.where(f.disbursed.given & ~kind.where(attrgetter("revolving")), f.disbursed.paise, outstanding)
            undrawn = np.where(has_limit & ~f.undrawn.given, limit - used, undrawn)
            is_whole = has_limit & kind.where(attrgetter("whole_limit"))
            undrawn = np.where(is_whole, np.maximum(undrawn, limit - outstanding), undrawn)
        is_open = ~f.status.equals("closed")
        drawn, undrawn = alike(drawn * is_open, np.maximum(undrawn, 0) * is_open)
        return drawn, undrawn

    def parts(self, facility: Facility) -> tuple[Decimal, Decimal]:
        drawn, undrawn = self.parts_of(FacilityColumns([facility]))
        return to_rupees(drawn[0]), to_rupees(undrawn[0])

    def under(self, rules: Rules) -> "ExposureMeasurer":
        return ExposureMeasurer(rules, self.day, self.parties, self._facilities, to_rupees(self._group_deduction))

    def deductible_of(self, facilities: FacilityColumns, of_anyone: bool = False) -> Paise:
        """How much of `deducted` qualifies, before scaling. For risk weights, it does whoever the party is."""
        qualifies = facilities.type.where(lambda name: self.types[name].on_balance_sheet)
        if not of_anyone:
            qualifies &= self.obligors(facilities).field("relation").among(OWN_RELATIONS)
            qualifies &= bool(self.rules.applying("relief.deducted"))
        deductible: Paise = np.minimum(facilities.deducted.paise, self.parts_of(facilities)[0]) * qualifies
        return deductible

    @cached_property
    def _all_deductible(self) -> dict[bool, int]:
        facilities = FacilityColumns.of(self._facilities)
        deducted = facilities.where(facilities.deducted.paise != 0)
        return {of_anyone: total(self.deductible_of(deducted, of_anyone)) for of_anyone in (False, True)}

    def scaled_down(self, deductible: Paise, of_anyone: bool = False) -> Paise:
        """The amounts, scaled so that all the book's together fit in the capital's group deduction."""
        if (whole := self._all_deductible[of_anyone]) <= self._group_deduction:
            return deductible
        return divided(times(deductible, self._group_deduction), whole)

    def is_unlisted_sub_sector(self, spelling: str) -> bool:
        return not self._addon_rating and sub_sector_code(spelling) not in self._sub_sectors

    def qualifies(self, facility_type: str, party_kind: str, rating: str, infra_sector: str, is_infra: bool) -> bool:
        """Whether such a facility earns the add-on."""
        if not self.types[facility_type].earns_addon or party_kind in self._addon_excluded:
            return False
        if self._addon_rating:
            return is_at_least(rating, self._addon_rating)
        return self.is_infrastructure(infra_sector, is_infra)

    def is_infrastructure(self, infra_sector: str, is_marked: bool) -> bool:
        return not self.is_unlisted_sub_sector(infra_sector) if infra_sector else is_marked

    def earns_addon(self, row: Facility, party: Counterparty) -> bool:
        return self.qualifies(row.type, party.kind, row.rating, row.infra_sector, row.infrastructure)

    def exemption_of(self, party_kind: str, claim_type: str, secondary_market: bool = False) -> tuple[str, Rule] | None:
        """The reason and rule that exempt all that is left of a claim, or None."""
        if party_kind == "central_bank" and not self.rules.applying("relief.central_government"):
            return None
        is_cleared = party_kind in ("qccp", "ccp") and claim_type in self.rules.value(f"relief.{party_kind}", ())
        if party_kind in GOVERNMENTS or is_cleared:
            reason = party_kind
        elif secondary_market and party_kind == "nbfc" and claim_type == "bond":
            reason = "secondary_market"
        else:
            return None
        rule = self.rules.applying(f"relief.{reason}")
        return (reason, rule) if rule else None
