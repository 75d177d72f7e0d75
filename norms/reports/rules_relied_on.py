"""The rules behind a report's figures that were not read in the regulator's text: those marked [S] or [R]."""

from collections.abc import Iterable
from typing import NamedTuple

from norms.exposure.book_totals import portfolio_rules
from norms.exposure.claims import Claim
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger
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
_ADDON = _reading("Who may use the add-on", "only exposure that qualifies for it")
_RELIEFS = _reading("Covers and deductions", "taken off the drawn part first, before factors")
_SCALED = _reading("Deductions above the capital's group deduction", "scaled down to fit")
_DEPENDENCE = _reading("Economic dependence", "runs one way")
_NO_POSITIVE = _reading("A netting set with no positive value", "add-ons are not netted")
_FACTORING = Relied("S", "Factoring without recourse", "counts on the debtor", "CRM")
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
        self.on([rules.applying("policy.required"), None if terms.binding else rules["information_only.when"]])
        if any(each.top > each.ordinary for scope in ("party", "group") for each in terms.bounds(scope)):
            self._others.add(_ADDON)

    def on_links(self, ledger: Ledger) -> None:
        kinds = {link.kind for link in ledger.book.links if link.status == "confirmed"}
        if "votes" in kinds:
            self._rules.add(ledger.rules["group.control_percent"])
        if "depends_on" in kinds:
            self._others.add(_DEPENDENCE)

    def on_claim(self, claim: Claim, ledger: Ledger) -> None:
        rules, facility = ledger.rules, claim.facility
        for relief in claim.reliefs:
            self._rules.add(relief.rule)
            if facility and (facility.cover or facility.deducted):
                self._others.add(_RELIEFS)
        if facility is None:
            self.on([rules["trade.bands"], *(step.rule for step in claim.working)])
            if claim.type == "derivative" and claim.trades[0].netting_set and _none_positive(claim):
                self._others.add(_NO_POSITIVE)
        elif claim.type != "protection":
            self._on_facility(claim, ledger)
        elif facility.cover == "state_guarantee":
            self._rules.add(rules.by_key.get("relief.state_guarantee_exempt"))

    def _on_facility(self, claim: Claim, ledger: Ledger) -> None:
        assert claim.facility
        facility, kind = claim.facility, ledger.measurer.types[claim.type]
        self._rules.add(kind.factor_rule)
        grounds = {
            f"undrawn.{facility.commitment}": ledger.measurer.parts(facility)[1],
            "types.non_revolving": not kind.revolving and facility.disbursed is not None,
            "types.off_balance_sheet": not kind.on_balance_sheet,
            f"types.{kind.measure}": kind.measure != "credit",
            "relief.provision": facility.provision,
            "relief.cash_margin": facility.cash_margin,
            f"relief.{facility.cover}": facility.cover,
            f"sensitive.{facility.sensitive}": facility.sensitive,
            "addon.types": claim.addon,
            "addon.sectors": facility.infra_sector,
        }
        self.on(ledger.rules.by_key.get(key) for key, used in grounds.items() if used)
        if facility.obligor_id != facility.counterparty_id:
            self._others.add(_FACTORING)
        if "deducted_scaled" in claim.cautions:
            self._others.add(_SCALED)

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
