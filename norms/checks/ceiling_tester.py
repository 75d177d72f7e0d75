"""Sets a proposal against every ceiling that it touches, on top of the book and the live holds."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property

from norms.arithmetic import HUNDRED, ZERO
from norms.book.rows import Derivative, Facility, Repo
from norms.book.vocabulary import DERIVED_PREFIX
from norms.checks.capital_tester import CapitalTester, CapitalUse
from norms.checks.consolidation import prefixed_items
from norms.checks.portfolio_tester import PortfolioTester
from norms.checks.proposals import Hold, Item, replaced_by, still_held
from norms.checks.related_parties import is_threshold, threshold_tests
from norms.exposure.book_totals import Totals
from norms.exposure.claims import Claim
from norms.exposure.facilities import measure_each
from norms.exposure.sums import NOTHING, Sums, sum_claims
from norms.exposure.trades import measure_trades
from norms.groups.connections import Group
from norms.limits.ceiling_tests import CeilingTest, Effect, Target
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger


class CeilingTester:
    """`totals` are the lender's book-wide totals, with what would be drawn; omit them if the ledger has the whole book.

    `being_replaced` are the facilities that the proposal replaces, so no hold may count on replacing them too.
    """

    def __init__(
        self,
        ledger: Ledger,
        holds: Sequence[Hold] = (),
        totals: Totals | None = None,
        being_replaced: Sequence[Facility] = (),
    ) -> None:
        self.ledger, self.terms = ledger, ledger.terms
        self._totals, self._being_replaced = totals, being_replaced
        self.portfolio = PortfolioTester(ledger, totals)
        self.capital = CapitalTester(self.portfolio)
        self._tests: dict[object, list[CeilingTest]] = {}
        self._in_full = ledger.book.profile.check_fully_drawn
        self._sums: dict[tuple[frozenset[str], bool], Sums] = {}
        self._reserved: dict[object, tuple[Decimal, Decimal]] = {}
        self._measured: dict[tuple[Facility, bool], tuple[Claim, ...]] = {}
        self._replaced: dict[tuple[str, str], list[Facility]] = {}
        self.holds = [hold for hold in holds if hold.expires_on is None or ledger.day < hold.expires_on]
        # The consolidated book's tester, and this lender's prefix in it.
        self.parent: tuple[CeilingTester, str] | None = None
        taken = list(being_replaced)
        self._held: dict[str, Effect] = {}
        self._holds_of: defaultdict[str, list[str]] = defaultdict(list)
        self._held_trades: list[tuple[str, Derivative | Repo]] = []
        left = [still_held(hold, ledger) for hold in self.holds]
        self._claims_of([item.row for items in left for item in items if isinstance(item.row, Facility)], True)
        for hold, items in zip(self.holds, left, strict=True):
            self._held[hold.reference] = effect = self._effect_of_hold(hold, items, taken)
            for id_ in effect.party_ids:
                self._holds_of[id_].append(hold.reference)

    def widened(self, ledger: Ledger, holds: Sequence[Hold]) -> "CeilingTester":
        """A tester of the same proposal, on more of the same book."""
        return CeilingTester(ledger, holds, self._totals, self._being_replaced)

    def tests(
        self, items: Sequence[Item], without: Iterable[str] = (), also: Iterable[Group] = ()
    ) -> list[CeilingTest]:
        """`without` leaves out the holds with those references; `also` tries groups that the book does not have."""
        asked = (tuple(items), frozenset(without), tuple(also))
        if asked not in self._tests:
            self._tests[asked] = self._work_out(*asked)
        return self._tests[asked]

    def _work_out(self, items: Sequence[Item], left_out: frozenset[str], also: Iterable[Group]) -> list[CeilingTest]:
        effect = self._effect(items, left_out)
        held = {reference: each for reference, each in self._held.items() if reference not in left_out}
        return [
            *self._tests_within(self.ledger, effect, left_out, also),
            *self.portfolio.tests(effect, held, self._growth(items, effect)),
            *self.capital.tests(effect, held.values()),
            *threshold_tests(items, self.ledger),
            *self._consolidated_tests(items, left_out),
        ]

    def expect(self, item: Item, likely: Item) -> None:
        """If the item has still to be measured, measures the `likely` one with it, at almost no further cost."""
        if (
            isinstance(item.row, Facility)
            and isinstance(likely.row, Facility)
            and (item.row, True) not in self._measured
        ):
            self._claims_of([item.row, likely.row], True)

    def capital_use(self, items: Sequence[Item]) -> CapitalUse | None:
        """None unless the lender's total RWA is known."""
        return self.capital.use(self._effect(items), self._held.values())

    @property
    def books(self) -> list["CeilingTester"]:
        """The tester of the lender's own book, and then that of any consolidated one."""
        return [self, self.parent[0]] if self.parent else [self]

    def book_with(self, items: Sequence[Item]) -> Decimal:
        """What a limit that is a share of the book is a share of, in a check of these items."""
        return self.portfolio.book + self._growth(items, self._effect(items))

    def _growth(self, items: Sequence[Item], effect: Effect) -> Decimal:
        """What the items add to today's book, in which what they replace is not fully drawn."""
        replaced = self._claims_of([old for item in items for old in self.replaced(item)], False)
        removed = (*replaced, *(claim for claim in effect.removed if claim.trades))
        return sum((each.exposure for each in effect.added), ZERO) - sum(each.exposure for each in removed)

    def regrouping(self, items: Sequence[Item], first: "CeilingTester") -> Callable[[Ledger], list[CeilingTest]]:
        """Gives the tests of parties and groups, with the same claims added up as a ledger merges and groups them.

        `first` has tested the items already. These tests leave out what is held, and today's regulatory exposure.
        """
        effect = first._effect(items)
        further = self.portfolio.regrouping(effect, self._held.values(), first._growth(items, effect))
        return lambda structure: [*self._tests_within(structure, effect, is_supposed=True), *further(structure)]

    def _tests_within(
        self,
        structure: Ledger,
        effect: Effect,
        left_out: frozenset[str] = frozenset(),
        also: Iterable[Group] = (),
        is_supposed: bool = False,
    ) -> Iterator[CeilingTest]:
        parties = structure.parties
        ids = dict.fromkeys(map(parties.id_of, effect.party_ids))
        groups = [*(group for id_ in ids for group in structure.bound_with(id_)), *also]
        targets = [Target("party", id_, parties.name_of(id_), parties.ids_of(id_)) for id_ in ids]
        targets += dict.fromkeys(Target("group", group.id, group.name, group.members) for group in groups)
        for target in targets:
            # A claim is on one id of its party, so a target takes the claims on every id of its members.
            counted = frozenset(target.members).union(*(parties.aliases.get(id_, ()) for id_ in target.members))
            today = NOTHING if is_supposed else self._standing(counted, False)
            yield from self._target_tests(target, counted, structure.terms, effect, left_out, today)

    def _consolidated_tests(self, items: Sequence[Item], without: Iterable[str]) -> Iterator[CeilingTest]:
        """Tests of the consolidated book. They show totals only, to hide other lenders' ids, members and holds."""
        if self.parent is None:
            return
        tester, prefix = self.parent
        for test in tester.tests(prefixed_items(items, prefix), [prefix + reference for reference in without]):
            if is_threshold(test):
                continue
            scope, id_, name, members = test.target
            own = [member.removeprefix(prefix) for member in members if member.startswith(prefix)]
            if scope == "party" and own:
                id_, name = own[0], self.ledger.parties.name_of(own[0])
            elif scope == "group" and id_.startswith(DERIVED_PREFIX) and not id_.startswith(DERIVED_PREFIX + prefix):
                id_, name = DERIVED_PREFIX + str(zlib.crc32(id_.encode())), "A connected group"
            target = Target(scope, id_.replace(prefix, "", 1), f"{name}, consolidated", tuple(own))
            limit = test.limit if test.limit and not test.limit.is_of_each_borrower else None
            yield test._replace(target=target, consolidated=True, limit=limit)

    def held_on(self, target: Target) -> dict[str, Decimal]:
        """What each hold adds to a party's or group's total."""
        found = {name: _reserved([each.on(target)], target.scope, "total")[0] for name, each in self._held.items()}
        return {reference: amount for reference, amount in found.items() if amount}

    @cached_property
    def held_totals(self) -> Totals:
        """What the holds' facilities and trades would bring to the totals."""
        return self.ledger.tallier.limited_totals([claim for each in self._held.values() for claim in each.added])

    def trade_claims(self, items: Sequence[Item]) -> list[Claim]:
        """Each proposed trade's claim and working. A trade in a netting set gets the working of the whole set."""
        proposed = [item.row for item in items]
        return [claim for claim in self._effect(items).added if any(trade in proposed for trade in claim.trades)]

    def replaced(self, item: Item) -> list[Facility]:
        if (key := (item.replaces, item.replaces_source)) not in self._replaced:
            self._replaced[key] = replaced_by(item, self.ledger)
        return self._replaced[key]

    def _effect(self, items: Sequence[Item], left_out: frozenset[str] = frozenset()) -> Effect:
        added = self._claims_of([item.row for item in items if isinstance(item.row, Facility)], True)
        removed = self._claims_of([old for item in items for old in self.replaced(item)], self._in_full)
        for party, proposed in self._trades_by_party(items).items():
            booked = [trade for trades in self.ledger.trades_of(party) for trade in trades]
            held = [
                trade
                for reference, trade in self._held_trades
                if reference not in left_out and self.ledger.parties.id_of(trade.counterparty_id) == party
            ]
            # Take the worst case: trades can together undo netting that each alone keeps, and a hold may be released.
            worst = max(
                (
                    Effect(self._measure_trades([*others, *proposed]), self._measure_trades(others))
                    for others in ([booked, booked + held] if held else [booked])
                ),
                key=_rise,
            )
            added += worst.added
            removed += worst.removed
        return Effect(added, removed)

    def _claims_of(self, facilities: Sequence[Facility], in_full: bool) -> list[Claim]:
        new = [each for each in facilities if (each, in_full) not in self._measured]
        for facility, claims in zip(new, measure_each(new, self.ledger.measurer, in_full), strict=True):
            self._measured[facility, in_full] = claims
        return [claim for each in facilities for claim in self._measured[each, in_full]]

    def _trades_by_party(self, items: Sequence[Item]) -> dict[str, list[Derivative | Repo]]:
        trades: defaultdict[str, list[Derivative | Repo]] = defaultdict(list)
        for item in items:
            if not isinstance(item.row, Facility):
                trades[self.ledger.parties.id_of(item.party_id)].append(item.row)
        return trades

    def _effect_of_hold(self, hold: Hold, items: Sequence[Item], taken: list[Facility]) -> Effect:
        """A facility is replaced only once. A held trade counts for no less than it would alone, because the
        netting that it relies on can be used up by the next trade."""
        added, removed = [], []
        for item in items:
            old = self.replaced(item)
            effect = self._effect([item if len(old) == 1 and old[0] not in taken else item._replace(replaces="")])
            taken += old
            if not isinstance(item.row, Facility):
                effect = max(effect, Effect(self._measure_trades([item.row._replace(netting_set="")]), []), key=_rise)
                self._held_trades.append((hold.reference, item.row))
            added += effect.added
            removed += effect.removed
        return Effect(added, removed)

    def _measure_trades(self, trades: Sequence[Derivative | Repo]) -> list[Claim]:
        derivatives = [trade for trade in trades if isinstance(trade, Derivative)]
        return list(
            measure_trades(derivatives, [each for each in trades if isinstance(each, Repo)], self.ledger.measurer)
        )

    def _standing(self, ids: frozenset[str], in_full: bool) -> Sums:
        if (ids, in_full) not in self._sums:
            self._sums[ids, in_full] = self.ledger.sums(in_full).together(ids)
        return self._sums[ids, in_full]

    def _on_hold(
        self, ids: frozenset[str], left_out: frozenset[str], scope: str, measure: str
    ) -> tuple[Decimal, Decimal]:
        if (key := (ids, left_out, scope, measure)) not in self._reserved:
            theirs = {reference for id_ in self._holds_of.keys() & ids for reference in self._holds_of[id_]}
            self._reserved[key] = _reserved((self._held[each].among(ids) for each in theirs - left_out), scope, measure)
        return self._reserved[key]

    def _target_tests(
        self, target: Target, ids: frozenset[str], terms: Terms, effect: Effect, left_out: frozenset[str], today: Sums
    ) -> Iterator[CeilingTest]:
        scope, id_, _, members = target
        standing, (added, removed) = self._standing(ids, self._in_full), effect.among(ids)
        for index, bounds in enumerate(terms.bounds(scope, id_, members)):
            figures = [each.within(bounds.measure, scope) for each in (standing, added, removed)]
            reserved = self._on_hold(ids, left_out, scope, bounds.measure)
            before = [now + more for now, more in zip(figures[0], reserved, strict=True)]
            after = [now + more - less for now, more, less in zip(before, figures[1], figures[2], strict=True)]
            ceiling = bounds.against(*after)
            curable = ceiling.headroom < 0 and (
                bounds.source == "policy"
                or terms.bounds(scope, id_, members, extra=HUNDRED)[index].against(*after).headroom >= 0
            )
            regulatory = today.within(bounds.measure, scope)[0]
            yield CeilingTest(target, bounds.against(*before), ceiling, reserved[0], regulatory, curable)


def _rise(effect: Effect) -> Decimal:
    return sum_claims(effect.added).gross - sum_claims(effect.removed).gross


def _reserved(held: Iterable[tuple[Sums, Sums]], scope: str, measure_: str) -> tuple[Decimal, Decimal]:
    """What holds add to one measure, and its add-on part. A hold may be released, so none ever makes room."""
    total = ordinary = ZERO
    for sides in held:
        (more, more_addon), (less, less_addon) = (sums.within(measure_, scope) for sums in sides)
        total += max(ZERO, more - less)
        ordinary += max(ZERO, (more - more_addon) - (less - less_addon))
    return total, total - ordinary
