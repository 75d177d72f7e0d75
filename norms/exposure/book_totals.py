"""Book-wide totals. Each is a plain sum over claims, so parts of a book can be tallied apart and added up.

A key is "kind:name". The kinds are `total`, `sector`, `sensitive`, `exempt`, `offset`, `moved_out` (by reason), `rule`
and `rule_base` (what a portfolio rule counts, and out of what), `party_rule` (named "rule:party") and `count`.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from norms.arithmetic import ONE, ZERO
from norms.book.parties import Parties
from norms.book.ratings import is_rated
from norms.book.rows import Counterparty, Profile
from norms.book.vocabulary import GOVERNMENTS
from norms.exposure.claims import Claim
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import PortfolioRule, Selector
from notation.names import plain

Totals = Mapping[str, Decimal]
Running = defaultdict[str, Decimal]

# A key with this prefix holds what drawing every commitment would add to that total.
IF_DRAWN = "if_drawn:"


def new_tally() -> Running:
    return defaultdict(lambda: ZERO)


def portfolio_rules(rules: Rules, profile: Profile) -> dict[str, Rule]:
    found = rules.under("portfolio")
    return {r.key.removeprefix("portfolio."): r for r in found if not r.value.when or getattr(profile, r.value.when)}


def selects(selectors: Iterable[Selector], claim: Claim, party: Counterparty) -> bool:
    facility = claim.facility if claim.type != "protection" else None
    return any(
        (not each.types or claim.type in each.types)
        and (not each.kinds or party.kind in each.kinds)
        and (not each.relations or party.relation in each.relations)
        and each.government in (None, party.kind in GOVERNMENTS)
        and each.capital_instrument in (None, bool(facility and facility.capital_instrument))
        and each.unlisted in (None, bool(facility and facility.unlisted))
        and each.rated in (None, bool(facility and is_rated(facility.rating)))
        for each in selectors
    )


class BookTotaller:
    def __init__(self, rules: Rules, profile: Profile, parties: Parties) -> None:
        self._parties = parties
        self._rules: dict[str, PortfolioRule] = {
            name: rule.value for name, rule in portfolio_rules(rules, profile).items() if not rule.value.new_stake_above
        }
        self._also_in = {rule.key.removeprefix("sensitive."): rule.value for rule in rules.under("sensitive")}
        self._rule_keys: dict[tuple[object, ...], tuple[str, ...]] = {}

    def add(self, tally: Running, claim: Claim) -> None:
        self.add_limited(tally, claim)
        tally["total:gross"] += claim.gross
        if claim.addon:
            tally["total:addon_exposure"] += claim.exposure
        for relief in claim.reliefs:
            tally[f"{relief.outcome}:{relief.reason}"] += relief.amount
        for caution in claim.cautions:
            tally[f"count:{caution}"] += ONE
        if (facility := claim.facility) and claim.type != "protection":
            tally["count:facilities"] += ONE
            if facility.sanctioned is not None or facility.undrawn is not None:
                tally["count:commitments"] += ONE

    def add_limited(self, tally: Running, claim: Claim, sign: int = 1, prefix: str = "") -> None:
        """Adds the claim to only those totals that a ceiling can be set on."""
        facility = claim.facility if claim.type != "protection" else None
        exposure = claim.exposure if sign > 0 else -claim.exposure
        tally[f"{prefix}sector:{facility.sector if facility else ''}"] += exposure
        if facility and facility.sensitive:
            for name in {facility.sensitive, self._also_in.get(facility.sensitive, facility.sensitive)}:
                tally[f"{prefix}sensitive:{name}"] += exposure
        # Portfolio rules count holdings before reliefs: a cash margin does not make a prohibited loan allowed.
        for key in self._keys_for(claim):
            tally[prefix + (key + claim.party_id if key.endswith(":") else key)] += sign * claim.gross

    def _keys_for(self, claim: Claim) -> tuple[str, ...]:
        party, facility = self._parties[claim.party_id], claim.facility
        traits = facility and (facility.capital_instrument, facility.unlisted, facility.rating)
        alike = (claim.type, party.kind, party.relation, traits)
        keys = self._rule_keys.get(alike)
        if keys is None:
            counted = [(name, rule) for name, rule in self._rules.items() if selects(rule.counts, claim, party)]
            keys = self._rule_keys[alike] = (
                *(f"party_rule:{name}:" if rule.per_party else f"rule:{name}" for name, rule in counted),
                *(f"rule_base:{name}" for name, rule in self._rules.items() if selects(rule.of, claim, party)),
            )
        return keys


def add_up(tallies: Iterable[Totals]) -> dict[str, Decimal]:
    total = new_tally()
    for tally in tallies:
        for key, amount in tally.items():
            total[key] += amount
    return {key: amount for key, amount in total.items() if amount}


def negated(totals: Totals) -> dict[str, Decimal]:
    return {key: -amount for key, amount in totals.items()}


def of_kind(totals: Totals, kind: str) -> dict[str, Decimal]:
    """One kind's totals by name, largest first."""
    found = {key[len(kind) + 1 :]: amount for key, amount in totals.items() if key.startswith(f"{kind}:")}
    return dict(sorted(found.items(), key=lambda item: (-item[1], item[0])))


def sectors(totals: Totals) -> dict[str, Decimal]:
    """Exposure by sector, largest first, with spellings of one sector added up. "" is what has no sector."""
    spellings: dict[str, str] = {"": ""}
    merged = new_tally()
    for name, amount in of_kind(totals, "sector").items():
        merged[spellings.setdefault(plain(name), name)] += amount
    return dict(sorted(merged.items(), key=lambda item: (-item[1], item[0])))


def total_exposure(totals: Totals) -> Decimal:
    return sum(of_kind(totals, "sector").values(), ZERO)


def fully_drawn(totals: Totals) -> dict[str, Decimal]:
    return add_up({key.removeprefix(IF_DRAWN): amount} for key, amount in totals.items())
