"""Sets a proposal against every ceiling that it touches, on top of the book and the live holds."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from norms.arithmetic import HUNDRED, ZERO
from norms.book import Derivative, Facility, Repo
from norms.ceilings import Bounds, Ceiling
from norms.claims import Claim
from norms.consolidation import prefixed_items
from norms.errors import CannotCalculate
from norms.exposures import Sums, add_sums, sum_claims
from norms.facilities import measure
from norms.groups import Group
from norms.ledger import Ledger
from norms.portfolio import PortfolioPosition, assess_portfolio, needs_book_totals
from norms.proposals import Hold, Item, replaced_by, still_held
from norms.tallies import Running, Totals, add_up, fully_drawn, new_tally, portfolio_rules, selects
from norms.trades import measure_trades
from norms.vocabulary import DERIVED_PREFIX
from norms.working import Step
from notation.names import plain


class Target(NamedTuple):
    scope: str
    id: str
    name: str
    members: tuple[str, ...]


class CeilingTest(NamedTuple):
    """One ceiling before and after, on the check's basis and with holds. `scope` is party, group or portfolio."""

    target: Target
    before: Ceiling
    after: Ceiling
    # The part of `before` that is held, and today's regulatory exposure.
    held: Decimal
    regulatory: Decimal
    # Whether the Board can cure it: a policy ceiling, or one that holds with the whole of the Board's extra.
    board_can_cure: bool
    # A ceiling of the consolidated book that the lender is part of.
    consolidated: bool = False

    @property
    def tested(self) -> bool:
        raised = self.after.exposure > self.before.exposure or self.after.headroom < self.before.headroom
        return raised and self.after.bounds.binding

    @property
    def fails(self) -> bool:
        return self.tested and self.after.headroom < 0


class Effect(NamedTuple):
    """The claims that some items add, and those that they take the place of."""

    added: list[Claim]
    removed: list[Claim]

    def on(self, target: Target) -> tuple[Sums, Sums]:
        ids = (target.id,) if target.scope == "party" else target.members
        return (
            sum_claims(claim for claim in self.added if claim.party_id in ids),
            sum_claims(claim for claim in self.removed if claim.party_id in ids),
        )

    @property
    def party_ids(self) -> list[str]:
        return list(dict.fromkeys(claim.party_id for claim in (*self.added, *self.removed)))


def verdict_of(tests: Iterable[CeilingTest]) -> str:
    failing = [test for test in tests if test.fails]
    if not failing:
        return "fits"
    return "needs_board" if all(test.board_can_cure for test in failing) else "exceeds"


class Desk:
    """`totals` are the lender's book-wide tallies, with what would be drawn; leave them out for a whole book.

    `being_replaced` are the facilities that the proposal replaces: no hold may count on replacing one as well.
    """

    def __init__(
        self,
        ledger: Ledger,
        holds: Sequence[Hold] = (),
        totals: Totals | None = None,
        being_replaced: Sequence[Facility] = (),
    ) -> None:
        self.ledger, self.terms, self._totals = ledger, ledger.terms, totals
        self._in_full = ledger.book.profile.check_fully_drawn
        self._sums: dict[tuple[str, str, tuple[str, ...], bool], Sums] = {}
        self._claims: dict[tuple[str, bool], list[Claim]] = {}
        self._replaced: dict[tuple[str, str], list[Facility]] = {}
        self.holds = [hold for hold in holds if hold.expires_on is None or ledger.day < hold.expires_on]
        # The consolidated book's desk, and this lender's prefix in it.
        self.parent: tuple[Desk, str] | None = None
        taken = list(being_replaced)
        self._held = {hold.reference: self._effect_of_hold(still_held(hold, ledger), taken) for hold in self.holds}

    def tests(
        self, items: Sequence[Item], without: Iterable[str] = (), also: Iterable[Group] = ()
    ) -> list[CeilingTest]:
        """`without` leaves out the holds with those references; `also` tries groups that the book does not have."""
        effect, left_out = self._effect(items), set(without)
        held = [each for reference, each in self._held.items() if reference not in left_out]
        parties, ids = self.ledger.parties, effect.party_ids
        groups = [*(group for id_ in ids for group in self.ledger.groups_of(id_)), *also]
        targets = [Target("party", id_, parties.name_of(id_), parties.ids_of(id_)) for id_ in ids]
        targets += dict.fromkeys(Target("group", group.id, group.name, group.members) for group in groups)
        return [
            *(test for target in targets for test in self._target_tests(target, effect, held)),
            *self._portfolio_tests(effect, held),
            *self._stake_tests(effect),
            *self._consolidated_tests(items, left_out),
        ]

    def _consolidated_tests(self, items: Sequence[Item], without: Iterable[str]) -> Iterator[CeilingTest]:
        """They show totals only: no id, member or hold of another lender's."""
        if self.parent is None:
            return
        desk, prefix = self.parent
        for test in desk.tests(prefixed_items(items, prefix), [prefix + reference for reference in without]):
            scope, id_, name, members = test.target
            own = [member.removeprefix(prefix) for member in members if member.startswith(prefix)]
            if scope == "party" and own:
                id_, name = own[0], self.ledger.parties.name_of(own[0])
            elif scope == "group" and id_.startswith(DERIVED_PREFIX) and not id_.startswith(DERIVED_PREFIX + prefix):
                id_, name = DERIVED_PREFIX + str(zlib.crc32(id_.encode())), "A connected group"
            target = Target(scope, id_.replace(prefix, "", 1), f"{name}, consolidated", tuple(own))
            yield test._replace(target=target, consolidated=True)

    def held_on(self, target: Target) -> dict[str, Decimal]:
        """What each hold adds to a party's or group's total."""
        found = {reference: _reserved([effect], target, "total")[0] for reference, effect in self._held.items()}
        return {reference: amount for reference, amount in found.items() if amount}

    def replaced(self, item: Item) -> list[Facility]:
        if (key := (item.replaces, item.replaces_source)) not in self._replaced:
            self._replaced[key] = replaced_by(item, self.ledger)
        return self._replaced[key]

    def _effect(self, items: Sequence[Item]) -> Effect:
        gauge = self.ledger.gauge
        added = [claim for item in items if isinstance(item.row, Facility) for claim in measure(item.row, gauge, True)]
        removed = [
            claim for item in items for old in self.replaced(item) for claim in measure(old, gauge, self._in_full)
        ]
        trades: defaultdict[str, list[Derivative | Repo]] = defaultdict(list)
        for item in items:
            if not isinstance(item.row, Facility):
                trades[self.ledger.parties.id_of(item.party_id)].append(item.row)
        for party, proposed in trades.items():
            derivatives, repos = self.ledger.trades_of(party)
            removed += measure_trades(derivatives, repos, gauge)
            added += self._measure_trades([*derivatives, *repos, *proposed])
        return Effect(added, removed)

    def _effect_of_hold(self, items: Sequence[Item], taken: list[Facility]) -> Effect:
        """A facility is replaced only once. A held trade counts for no less than it would alone, because the
        netting that it relies on can be used up by the next trade."""
        added, removed = [], []
        for item in items:
            old = self.replaced(item)
            effect = self._effect([item if len(old) == 1 and old[0] not in taken else item._replace(replaces="")])
            taken += old
            if not isinstance(item.row, Facility):
                alone = Effect(self._measure_trades([item.row._replace(netting_set="")]), [])
                effect = max(
                    effect, alone, key=lambda each: sum_claims(each.added).gross - sum_claims(each.removed).gross
                )
            added += effect.added
            removed += effect.removed
        return Effect(added, removed)

    def _measure_trades(self, trades: Sequence[Derivative | Repo]) -> list[Claim]:
        derivatives = [trade for trade in trades if isinstance(trade, Derivative)]
        return list(measure_trades(derivatives, [each for each in trades if isinstance(each, Repo)], self.ledger.gauge))

    def _claims_on(self, party: str, in_full: bool) -> list[Claim]:
        if (party, in_full) not in self._claims:
            self._claims[party, in_full] = self.ledger.claims_on(party, in_full)
        return self._claims[party, in_full]

    def _standing(self, target: Target, in_full: bool) -> Sums:
        if (key := (target.scope, target.id, target.members, in_full)) not in self._sums:
            ids = (target.id,) if target.scope == "party" else target.members
            self._sums[key] = add_sums(sum_claims(self._claims_on(id_, in_full)) for id_ in ids)
        return self._sums[key]

    def _target_tests(self, target: Target, effect: Effect, held: Sequence[Effect]) -> Iterator[CeilingTest]:
        scope, id_, _, members = target
        standing, today, (added, removed) = (
            self._standing(target, self._in_full),
            self._standing(target, False),
            effect.on(target),
        )
        for index, bounds in enumerate(self.terms.bounds(scope, id_, members)):
            figures = [each.within(bounds.measure, scope) for each in (standing, added, removed)]
            reserved = _reserved(held, target, bounds.measure)
            before = [now + more for now, more in zip(figures[0], reserved, strict=True)]
            after = [now + more - less for now, more, less in zip(before, figures[1], figures[2], strict=True)]
            ceiling = bounds.against(*after)
            curable = ceiling.headroom < 0 and (
                bounds.source == "policy"
                or self.terms.bounds(scope, id_, members, extra=HUNDRED)[index].against(*after).headroom >= 0
            )
            regulatory = today.within(bounds.measure, scope)[0]
            yield CeilingTest(target, bounds.against(*before), ceiling, reserved[0], regulatory, curable)

    @cached_property
    def book_totals(self) -> Totals:
        if self._totals is not None:
            return self._totals
        return self.ledger.measure(if_drawn=True).totals() if needs_book_totals(self.terms) else {}

    def _tally(self, added: Iterable[Claim], removed: Iterable[Claim] = ()) -> Running:
        tally = new_tally()
        for sign, claims in ((1, added), (-1, removed)):
            for claim in claims:
                self.ledger.tallier.add_limited(tally, claim, sign)
        return tally

    def _portfolio_tests(self, effect: Effect, held: Sequence[Effect]) -> Iterator[CeilingTest]:
        change = self._tally(*effect)
        touched = {_subject(key) for key in change}

        def about(totals: Totals) -> Totals:
            return {key: amount for key, amount in totals.items() if _subject(key) in touched}

        def standing(in_full: bool) -> Totals:
            book = about(fully_drawn(self.book_totals) if in_full else self.book_totals)
            own = self._tally(claim for party in effect.party_ids for claim in self._claims_on(party, in_full))
            return {**book, **{key: amount for key, amount in about(own).items() if key.startswith("party_rule:")}}

        if not needs_book_totals(self.terms) and not any(key.startswith("party_rule:") for key in change):
            return
        unheld = standing(self._in_full)
        before = add_up([unheld, *(about(_never_loosening(self._tally(*each))) for each in held)])
        was, bare, today = (self._portfolio(totals) for totals in (before, unheld, standing(False)))
        for id_, position in self._portfolio(add_up([before, change])).items():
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

    def _portfolio(self, totals: Totals) -> dict[str, PortfolioPosition]:
        return {position.id: position for position in assess_portfolio(totals, self.terms)}

    def _stake_tests(self, effect: Effect) -> Iterator[CeilingTest]:
        for name, rule in portfolio_rules(self.ledger.rules, self.ledger.book.profile).items():
            for claim in effect.added if rule.value.new_stake_above else ():
                if not claim.facility or not selects(rule.value.counts, claim, self.ledger.parties[claim.party_id]):
                    continue
                if claim.facility.stake_percent is None:
                    raise CannotCalculate(f"Give the stake that this would bring. {rule.value.title}.", "stake_percent")
                if claim.facility.stake_percent > rule.value.new_stake_above:
                    steps = (Step("Prohibited", ZERO, rule),)
                    bounds = Bounds("rule", "total", ZERO, ZERO, rule.citation, steps, self.terms.binding)
                    target = Target("portfolio", f"{name}:{claim.party_id}", rule.value.title, ())
                    yield CeilingTest(target, bounds.against(ZERO), bounds.against(claim.gross), ZERO, ZERO, False)


def _reserved(held: Iterable[Effect], target: Target, measure_: str) -> tuple[Decimal, Decimal]:
    """What holds add to one measure, and its add-on part. A hold may be released, so none ever makes room."""
    total = ordinary = ZERO
    for effect in held:
        (more, more_addon), (less, less_addon) = (sums.within(measure_, target.scope) for sums in effect.on(target))
        total += max(ZERO, more - less)
        ordinary += max(ZERO, (more - more_addon) - (less - less_addon))
    return total, total - ordinary


def _never_loosening(change: Totals) -> Totals:
    """A hold raises what a rule counts, and raises the base of its limit by no more than that."""
    raised = {key: amount for key, amount in change.items() if amount > 0 and not key.startswith("rule_base:")}
    bases = {key: amount for key, amount in change.items() if key.startswith("rule_base:")}
    return raised | {key: min(amount, raised.get(_subject(key), ZERO)) for key, amount in bases.items()}


def _subject(key: str) -> str:
    """The same for the keys that one portfolio limit reads."""
    kind, _, name = key.partition(":")
    return f"sector:{plain(name)}" if kind == "sector" else f"rule:{name}" if kind == "rule_base" else key


def _key_of(position: PortfolioPosition) -> str:
    if position.rule in ("sector", "sensitive"):
        return f"{position.rule}:{position.target}"
    return f"party_rule:{position.id}" if position.target else f"rule:{position.rule}"
