"""Sets a proposal against the portfolio limits and prohibitions that it touches."""

from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.errors import CannotCalculate
from norms.exposure.book_totals import (
    IF_DRAWN,
    Running,
    Tallies,
    Totals,
    add_up,
    fully_drawn,
    is_targeted,
    negated,
    total_exposure,
)
from norms.exposure.claims import Claim, ClaimColumns
from norms.exposure.selection import conditions_for, portfolio_rules
from norms.exposure.totaller import BookTotaller
from norms.limits.ceiling_tests import CeilingTest, Effect, Target
from norms.limits.ceilings import Bounds
from norms.limits.ledger import Ledger
from norms.limits.portfolio import (
    PortfolioPosition,
    further_ceilings,
    limits_on_exposure,
    needs_book_totals,
    with_names,
)
from norms.prudential.prohibitions import prohibitions_unmonitored
from norms.rulebook.working import Step
from notation.names import plain

# By id and key, since the name of one limit can be the id of another's value.
Positions = dict[tuple[str, str], PortfolioPosition]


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
            if rule.value.new_stake_above or any(each.stake_above for each in rule.value.counts)
        }
        self._before: dict[object, _Before] = {}
        # The totals of single parties and groups, by whether commitments are drawn.
        self._own: dict[bool, Totals] = {}
        self._of_holds: dict[tuple[str, ...], Totals] = {}

    @cached_property
    def book_totals(self) -> Totals:
        if self._totals is not None:
            return self._totals
        return self.ledger.measure(if_drawn=True).book_wide() if self._book_wide else {}

    @cached_property
    def book(self) -> Decimal:
        return total_exposure(self.book_totals)

    def tests(self, effect: Effect, held: dict[str, Effect], growth: Decimal | None = None) -> Iterator[CeilingTest]:
        """`growth` is what the proposal adds to today's book, if that is not simply its effect."""
        yield from self._stake_tests(effect)
        was, now = self._totallers(effect, held.values())
        change = self._change(effect, now)
        if now is not was:
            change = add_up([change, self._joining(was, now, held.values())])
        if not self._book_wide and not any(map(is_targeted, change)):
            return
        touched = frozenset(map(_subject, change))
        if (key := (touched, *held)) not in self._before:
            self._before[key] = self._standing(touched, held, was)
        book = self.book + (total_exposure(change) if growth is None else growth)
        after = self._positions(add_up([self._before[key].totals, change]), book)
        yield from _compared(self._before[key], after, touched, self.ledger)

    def regrouping(
        self, effect: Effect, held: Collection[Effect], growth: Decimal
    ) -> Callable[[Ledger], Iterator[CeilingTest]]:
        """Gives the tests of the further ceilings, with the same claims added up as a ledger merges and groups them."""
        totaller, in_full = self.ledger.tallier, self.terms.profile.check_fully_drawn
        alone = totaller.ungrouped()
        if not alone.cuts or not any(map(is_targeted, change := self._change(effect, alone))):
            return lambda structure: iter(())
        booked = Tallies(alone.limited(self.ledger.claim_columns(in_full))).targeted.totals()
        parts = [change, booked, *_changes(held, alone)]

        def tests(structure: Ledger) -> Iterator[CeilingTest]:
            def positions(totals: Totals, book: Decimal = self.book) -> Positions:
                return {(each.id, each.key): each for each in further_ceilings(totals, structure.terms, book)}

            moved, bare, *holds = (
                totaller.regrouped(each, structure.parties, structure.groups_limited) for each in parts
            )
            totals = add_up(
                {key: each[key] for key in moved if key in each} for each in (bare, *map(_never_loosening, holds))
            )
            before = _Before(totals, positions(totals), {}, {})
            return _compared(before, positions(add_up([totals, moved]), self.book + growth), moved, structure)

        return tests

    def _totallers(self, effect: Effect, held: Collection[Effect]) -> tuple[BookTotaller, BookTotaller]:
        """The totaller with the holds, and with the proposal too. Either may bring a party into real estate."""
        was = self.ledger.tallier
        if not was.asks_about_real_estate:
            return was, was
        was = was.with_real_estate(self._columns([claim for each in held for claim in each.added]))
        now = was.with_real_estate(self._columns(effect.added))
        return was, was if now.in_real_estate == was.in_real_estate else now

    def _joining(self, was: BookTotaller, now: BookTotaller, held: Collection[Effect] = ()) -> Totals:
        """What the facilities and holds of the parties that come into real estate would bring with them."""
        parties = {*now.in_real_estate} - {*was.in_real_estate}
        booked = chain.from_iterable(
            self.ledger.claims_on(id_, self.terms.profile.check_fully_drawn) for id_ in parties
        )
        claims = [*booked, *(claim for each in held for claim in each.added if claim.party_id in parties)]
        return add_up([now.limited_totals(claims), negated(was.limited_totals(claims))])

    def _standing(self, touched: frozenset[str], held: Mapping[str, Effect], totaller: BookTotaller) -> _Before:
        if (key := tuple(held)) not in self._of_holds:
            changes = _changes(held.values(), totaller)
            changes += [self._joining(self.ledger.tallier, totaller)] if totaller.asks_about_real_estate else []
            self._of_holds[key] = add_up(map(_never_loosening, changes))
        bare, today = (self._about(touched, in_full) for in_full in (self.terms.profile.check_fully_drawn, False))
        reserved = {key: amount for key, amount in self._of_holds[key].items() if _subject(key) in touched}
        unheld = self._positions(bare, self.book)
        totals = add_up([bare, reserved])
        return _Before(
            totals,
            self._positions(totals, self.book) if reserved else unheld,
            unheld,
            unheld if today == bare else self._positions(today, self.book),
        )

    def _about(self, touched: frozenset[str], in_full: bool) -> Totals:
        """The totals of these subjects, without holds."""
        parts = (self._by_subject.get(subject, {}) for subject in touched if not is_targeted(subject))
        found = {key: amount for each in parts for key, amount in each.items()}
        book = {key: amount for key, amount in found.items() if not key.startswith(IF_DRAWN)}
        if in_full:
            book = add_up([book, _never_loosening(add_up([fully_drawn(found), negated(book)]))])
        if not any(map(is_targeted, touched)):
            return book
        if in_full not in self._own:
            # The ledger has every facility of the proposal's parties and groups.
            totaller = self.ledger.tallier.only(cut for cut in self.ledger.tallier.cuts if cut.scope != "portfolio")
            self._own[in_full] = Tallies(totaller.limited(self.ledger.claim_columns(in_full))).targeted.totals()
        return book | {key: amount for key, amount in self._own[in_full].items() if key in touched}

    @cached_property
    def _by_subject(self) -> dict[str, dict[str, Decimal]]:
        found: dict[str, dict[str, Decimal]] = {}
        for key, amount in self.book_totals.items():
            found.setdefault(_subject(key), {})[key] = amount
        return found

    def _change(self, effect: Effect, totaller: BookTotaller) -> dict[str, Decimal]:
        change: Running = totaller.limited_totals(effect.added)
        for key, amount in totaller.limited_totals(effect.removed).items():
            change[key] -= amount
        return change

    def _columns(self, claims: Sequence[Claim]) -> ClaimColumns:
        return ClaimColumns.of(claims, self.ledger.parties)

    def _positions(self, totals: Totals, book: Decimal) -> Positions:
        return {(each.id, each.key): each for each in limits_on_exposure(totals, self.terms, book)}

    def untested(self, claims: Sequence[Claim]) -> Iterator[str]:
        """A warning for each monitored prohibition that cannot be tested on these claims, for want of a column."""
        unmonitored = {each.name for each in prohibitions_unmonitored(self.book_totals, self.terms)}
        selection = self.ledger.tallier.select(self._columns(claims))
        for cut in (cut for cut in self.ledger.tallier.cuts if cut.id not in unmonitored):
            for columns in (columns for columns, rows in selection.untestable(cut) if rows.any()):
                title = self.terms.rules[f"portfolio.{cut.id}"].value.title
                yield f"{title}: this cannot be tested unless the proposal gives its {' and '.join(columns)}."

    def _stake_tests(self, effect: Effect) -> Iterator[CeilingTest]:
        """A proposal under a limit on stakes must give its stake. A limit on new stakes is tested only here."""
        if not self._stake_rules:
            return
        selection = self.ledger.tallier.select(self._columns(effect.added))
        for name, rule in self._stake_rules.items():
            sets = ([c for c in conditions_for(each) if c.column != "stake_percent"] for each in rule.value.counts)
            for claim, is_met in zip(effect.added, selection.meets_any(map(tuple, sets)), strict=True):
                if not claim.facility or not is_met:
                    continue
                if claim.facility.stake_percent is None:
                    raise CannotCalculate(f"Give the stake that this would bring. {rule.value.title}.", "stake_percent")
                if rule.value.new_stake_above and claim.facility.stake_percent > rule.value.new_stake_above:
                    steps = (Step("Prohibited", ZERO, rule),)
                    bounds = Bounds("rule", "total", ZERO, ZERO, rule.citation, steps, self.terms.portfolio_binds)
                    target = Target("portfolio", f"{name}:{claim.party_id}", rule.value.title, ())
                    yield CeilingTest(target, bounds.against(ZERO), bounds.against(claim.gross), ZERO, ZERO, False)


def _compared(before: _Before, positions: Positions, touched: Container[str], ledger: Ledger) -> Iterator[CeilingTest]:
    _, earlier, bare, today = before
    for id_, position in positions.items():
        if position.key not in touched:
            continue
        was = earlier.get(id_) or position._replace(exposure=ZERO, ceiling=None)
        if (after := position.ceiling) is None:
            if position.exposure <= was.exposure:
                continue
            raise CannotCalculate(f"{position.title}: the limit cannot be calculated, as {position.unknown}.")
        # A limit that is a share of the book is tested only if the proposal raises what it counts.
        is_of_book = any(row.of == "book" for row in position.rows)
        was_under = (None if is_of_book else was.ceiling) or after.bounds.against(was.exposure)
        reserved = was.exposure - (bare[id_].exposure if id_ in bare else ZERO)
        regulatory = today[id_].exposure if id_ in today else ZERO
        target = Target("portfolio", position.id, with_names([position], ledger.name_of)[0].title, ())
        yield CeilingTest(target, was_under, after, reserved, regulatory, after.source == "policy", limit=position)


def _changes(held: Collection[Effect], totaller: BookTotaller) -> list[Totals]:
    added, removed = (totaller.limited_totals_of_each([each[side] for each in held]) for side in (0, 1))
    return [add_up([more, negated(less)]) if less else more for more, less in zip(added, removed, strict=True)]


def _never_loosening(change: Totals) -> Totals:
    """Stops a hold or a drawing from making room: only increases stay, and a base rises no more than what it counts."""
    raised = {key: amount for key, amount in change.items() if amount > 0 and not key.startswith("rule_base:")}
    bases = {key: amount for key, amount in change.items() if key.startswith("rule_base:")}
    return raised | {key: min(amount, raised.get(_subject(key), ZERO)) for key, amount in bases.items()}


@lru_cache(maxsize=4096)
def _subject(key: str) -> str:
    """Maps all the totals keys that one portfolio position reads to that position's `key`."""
    kind, _, name = (key := key.removeprefix(IF_DRAWN)).partition(":")
    if kind == "sector":
        return f"sector:{plain(name)}"
    return f"rule:{name.partition('|')[0]}" if kind in ("rule", "rule_base") else key
