"""The rules behind a report's figures that were not read in the regulator's text: those marked [S] or [R]."""

from collections.abc import Iterable
from typing import NamedTuple

from norms.exposure.claims import NO_FACILITY, Claim
from norms.exposure.measurement import Measurement, Taken
from norms.exposure.selection import portfolio_rules
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger
from norms.paise import Mask, Places
from norms.rulebook.keys import label_of, value_in_words
from norms.rulebook.rules import Rule


class Relied(NamedTuple):
    mark: str
    rule: str
    value: str
    source: str
    # None for a reading that is in no rulebook.
    origin: Rule | None = None


def _reading(rule: str, value: str) -> Relied:
    return Relied("R", rule, value, "The text is silent")


# These are in the calculation itself, and so in no rulebook.
_RELIEFS = _reading("Covers and deductions", "taken off the drawn part first, before factors")
_SCALED = _reading("Deductions above the capital's group deduction", "scaled down to fit")
_DEPENDENCE = _reading("Economic dependence", "runs one way")
_NO_POSITIVE = _reading("A netting set with no positive value", "add-ons are not netted")
_LONG_LIST = 8


class RulesReliedOn:
    """Collects rules as the figures use them."""

    def __init__(self) -> None:
        self._rules: set[Rule | None] = set()
        self._others: set[Relied] = set()

    def on(self, rules: Iterable[Rule | None]) -> None:
        self._rules.update(rules)

    def on_all_of(self, other: "RulesReliedOn") -> None:
        self._rules |= other._rules
        self._others |= other._others

    def on_capital(self, terms: Terms) -> None:
        self.on(step.rule for step in terms.capital.worksheet)
        self.on([terms.rules["capital.base"]])
        if terms.capital.snapshot.status != "given":
            self.on(map(terms.rules.applying, ("capital.statuses", "capital.year_end_only")))

    def on_ceilings(self, terms: Terms) -> None:
        rules = terms.rules
        self.on([*rules.under("ceiling"), *portfolio_rules(rules, terms.profile).values()])
        self.on([rules.applying("policy.required")])
        if not terms.binding:
            self.on(map(rules.by_key.get, ("information_only.when", "information_only.portfolio")))

    def on_links(self, ledger: Ledger) -> None:
        kinds = {link.kind for link in ledger.book.links if link.status == "confirmed"}
        if "votes" in kinds:
            self._rules.add(ledger.rules["group.control_percent"])
        if "depends_on" in kinds:
            self._others.add(_DEPENDENCE)

    def on_claims(self, ledger: Ledger, wanted: Mask) -> None:
        """`wanted` picks from the ledger's claim columns."""
        rules, claims, measured = ledger.rules, ledger.claim_columns(), ledger.measurement()
        is_moved_in = claims.type.equals("protection")
        is_eased = claims.of_facility("cover").filled | (claims.amount_of_facility("deducted").paise != 0) | is_moved_in
        for relief in claims.reliefs:
            if len(rows := relief.rows[wanted[relief.rows] & (relief.amounts != 0)]):
                self._rules.add(relief.rule)
                self._others.update([_RELIEFS] if is_eased[rows].any() else [])
        for claim, is_wanted in zip(ledger.trade_claims, wanted[len(claims) - len(ledger.trade_claims) :], strict=True):
            if is_wanted:
                self.on([rules["trade.bands"], *(step.rule for step in claim.working)])
                if claim.type == "derivative" and claim.trades[0].netting_set and _none_positive(claim):
                    self._others.add(_NO_POSITIVE)
        providers = set(claims.party.take(wanted & is_moved_in).distinct().values)
        for step in (each for each in measured.steps if isinstance(each, Taken) and each.reason == "state_guarantee"):
            if measured.provider.take(step.rows[step.effect != 0]).among(providers).any():
                self._rules.add(rules.by_key.get("relief.state_guarantee_exempt"))
        if wanted[claims.cautions.get("deducted_scaled", claims.place[:0])].any():
            self._others.add(_SCALED)
        self._on_facilities(measured, claims.place[wanted & (claims.place != NO_FACILITY)])

    def _on_facilities(self, measured: Measurement, rows: Places) -> None:
        f, kind, by_key = measured.facilities, measured.kind, measured.measurer.rules.by_key
        self.on(drawn for drawn, _ in measured.factors.take(rows).distinct().values)
        self.on(undrawn for _, undrawn in measured.factors.take(rows[measured.undrawn[rows] != 0]).distinct().values)
        named = {
            "types": kind.field("measure").take(rows),
            "relief": f.cover.take(rows),
            "sensitive": f.sensitive.take(rows),
        }
        self.on(by_key.get(f"{key}.{name}") for key, cells in named.items() for name in cells.distinct().values)
        grounds = {
            "types.non_revolving": ~kind.field("revolving").filled & f.disbursed.given,
            "types.off_balance_sheet": ~kind.field("on_balance_sheet").filled,
            "relief.provision": f.provision.paise != 0,
            "relief.cash_margin": f.cash_margin.paise != 0,
            "addon.types": measured.addon,
            "addon.sectors": f.infra_sector.filled,
        }
        self.on(by_key.get(key) for key, is_used in grounds.items() if is_used[rows].any())

    @property
    def listed(self) -> list[Relied]:
        """Secondary sources first, then readings."""
        # Two years' rulebooks can hold the same rule.
        ruled = (Relied(r.mark, label_of(r), _value(r), r.cite, r) for r in self._rules if r and r.mark != "T")
        found = {each[:4]: each for each in (*ruled, *self._others)}
        return [found[key] for key in sorted(found, key=lambda key: (key[0] != "S", key))]


def _none_positive(claim: Claim) -> bool:
    return all(getattr(trade, "mtm", 0) <= 0 for trade in claim.trades)


def _value(rule: Rule) -> str:
    if isinstance(rule.value, tuple) and len(rule.value) > _LONG_LIST:
        return f"{value_in_words(rule.value[:3])} and {len(rule.value) - 3} more"
    return value_in_words(rule.value)
