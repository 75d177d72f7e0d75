"""Sets a proposal against the portfolio limits and prohibitions that it touches."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Running, Tallies, Totals, add_up, fully_drawn, negated, portfolio_rules, selects
from norms.exposure.claims import Claim
from norms.limits.ceiling_tests import CeilingTest, Effect, Target
from norms.limits.ceilings import Bounds
from norms.limits.ledger import Ledger
from norms.limits.portfolio import PortfolioPosition, assess_portfolio, needs_book_totals
from norms.rulebook.working import Step
from notation.names import plain

Positions = dict[str, PortfolioPosition]


class _Before(NamedTuple):
    totals: Totals
    with_holds: Positions
    without_holds: Positions
    regulatory: Positions


class PortfolioTester:
    def __init__(self, ledger: Ledger, totals: Totals | None, claims_on: object = None) -> None:
        """`claims_on` is not used. It is accepted for programs written against the release."""
        self.ledger, self.terms, self._totals = ledger, ledger.terms, totals
        self._book_wide = needs_book_totals(self.terms)
        self._stake_rules = {
            name: rule
            for name, rule in portfolio_rules(ledger.rules, self.terms.profile).items()
            if rule.value.new_stake_above
        }
        self._before: dict[object, _Before] = {}

    @cached_property
    def book_totals(self) -> Totals:
        if self._totals is not None:
            return self._totals
        return self.ledger.measure(if_drawn=True).totals() if self._book_wide else {}

    def tests(self, effect: Effect, held: dict[str, Effect]) -> Iterator[CeilingTest]:
        yield from self._stake_tests(effect)
        change = self._tally(*effect)
        if not self._book_wide and not any(key.startswith("party_rule:") for key in change):
            return
        touched = frozenset(map(_subject, change))
        if (key := (touched, *held)) not in self._before:
            self._before[key] = self._standing(touched, effect.party_ids, held.values())
        totals, was, bare, today = self._before[key]
        for id_, position in self._positions(add_up([totals, change])).items():
            if _subject(_key_of(position)) not in touched:
                continue
            if (after := position.ceiling) is None:
                raise CannotCalculate(
                    f"{position.title}: the limit cannot be calculated, as the capital gives no tier1."
                )
            earlier = (was[id_].ceiling if id_ in was else None) or after.bounds.against(ZERO)
            reserved = earlier.exposure - (bare[id_].exposure if id_ in bare else ZERO)
            regulatory = today[id_].exposure if id_ in today else ZERO
            target = Target("portfolio", id_, position.title, ())
            yield CeilingTest(target, earlier, after, reserved, regulatory, after.source == "policy")

    def _standing(self, touched: frozenset[str], parties: Sequence[str], held: Collection[Effect]) -> _Before:
        def about(totals: Totals) -> Totals:
            return {key: amount for key, amount in totals.items() if _subject(key) in touched}

        def unheld(in_full: bool) -> Totals:
            book = about(fully_drawn(self.book_totals) if in_full else self.book_totals)
            own = self._own_totals(parties, in_full) if any(key.startswith("party_rule:") for key in touched) else {}
            return {**book, **{key: amount for key, amount in about(own).items() if key.startswith("party_rule:")}}

        bare, tallier = unheld(self.terms.profile.check_fully_drawn), self.ledger.tallier
        added, removed = (tallier.limited_totals_of_each([each[side] for each in held]) for side in (0, 1))
        changes = (add_up([more, negated(less)]) for more, less in zip(added, removed, strict=True))
        totals = add_up([bare, *(about(_never_loosening(each)) for each in changes)])
        return _Before(totals, self._positions(totals), self._positions(bare), self._positions(unheld(False)))

    def _own_totals(self, parties: Sequence[str], in_full: bool) -> Totals:
        return Tallies(self.ledger.tallier.limited(self.ledger.claim_columns(in_full))).totals(parties)

    def _tally(self, added: Sequence[Claim], removed: Sequence[Claim]) -> Running:
        tally = self.ledger.tallier.limited_totals(added)
        for key, amount in self.ledger.tallier.limited_totals(removed).items():
            tally[key] -= amount
        return tally

    def _positions(self, totals: Totals) -> Positions:
        return {position.id: position for position in assess_portfolio(totals, self.terms)}

    def _stake_tests(self, effect: Effect) -> Iterator[CeilingTest]:
        for name, rule in self._stake_rules.items():
            for claim in effect.added:
                if not claim.facility or not selects(rule.value.counts, claim, self.ledger.parties[claim.party_id]):
                    continue
                if claim.facility.stake_percent is None:
                    raise CannotCalculate(f"Give the stake that this would bring. {rule.value.title}.", "stake_percent")
                if claim.facility.stake_percent > rule.value.new_stake_above:
                    steps = (Step("Prohibited", ZERO, rule),)
                    bounds = Bounds("rule", "total", ZERO, ZERO, rule.citation, steps, self.terms.binding)
                    target = Target("portfolio", f"{name}:{claim.party_id}", rule.value.title, ())
                    yield CeilingTest(target, bounds.against(ZERO), bounds.against(claim.gross), ZERO, ZERO, False)


def _never_loosening(change: Totals) -> Totals:
    """Stops a hold from making room: keeps only increases, and a limit's base rises no more than what it counts."""
    raised = {key: amount for key, amount in change.items() if amount > 0 and not key.startswith("rule_base:")}
    bases = {key: amount for key, amount in change.items() if key.startswith("rule_base:")}
    return raised | {key: min(amount, raised.get(_subject(key), ZERO)) for key, amount in bases.items()}


def _subject(key: str) -> str:
    """Maps all the totals keys that one portfolio limit reads to a single key."""
    kind, _, name = key.partition(":")
    return f"sector:{plain(name)}" if kind == "sector" else f"rule:{name}" if kind == "rule_base" else key


def _key_of(position: PortfolioPosition) -> str:
    if position.rule in ("sector", "sensitive"):
        return f"{position.rule}:{position.target}"
    return f"party_rule:{position.id}" if position.target else f"rule:{position.rule}"
