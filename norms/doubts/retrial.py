"""A proposal checked again, as if a doubt were true."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from operator import attrgetter

from norms.arithmetic import ZERO
from norms.book.rows import Book, Facility
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.related_parties import is_threshold
from norms.checks.verdict import Answer, open_tester
from norms.doubts.doubt import Doubt, Supposition
from norms.doubts.pricing import called, unpriced
from norms.doubts.supposing import Neighbourhoods, supposed
from norms.doubts.wording import over, roughly
from norms.errors import CannotCalculate
from norms.groups.connections import Group
from norms.limits.ceiling_tests import CeilingTest, verdict_of
from norms.limits.ledger import Ledger

_STANDING = attrgetter("kind", "relation", "is_related", "public_sector")


def _room(tests: Iterable[CeilingTest]) -> Decimal | None:
    return min((test.after.headroom for test in tests if test.tested), default=None)


def with_outcome(doubt: Doubt, answer: Answer, tests: Sequence[CeilingTest]) -> Doubt:
    """`tests` are those of the same proposal with the doubt taken as true."""
    was = {(test.target[:2], test.consolidated, test.after.bounds[:2]): test.after for test in answer.tests}
    own = max((test.after.exposure for test in answer.tests if test.target.scope != "portfolio"), default=ZERO)
    moves = (
        abs(old.headroom - test.after.headroom) if old else test.after.exposure - own
        for test in tests
        for old in [was.get((test.target[:2], test.consolidated, test.after.bounds[:2]))]
    )
    at_stake = max([ZERO, *moves])
    doubt = doubt._replace(at_stake=at_stake, amount=at_stake if doubt.amount is None else doubt.amount)
    if (verdict := verdict_of(tests)) == answer.verdict:
        return doubt
    worst = min((t for t in tests if t.fails), key=lambda t: (t.board_can_cure, t.after.headroom), default=None)
    if worst is None:
        consequence = "the proposal would be within limits"
    elif is_threshold(worst):
        consequence = f"it is lending to a related party, which needs Board approval above {roughly(worst.after.limit)}"
    else:
        needs = ", which needs Board approval" * (verdict == "needs_board")
        subject = "capital" if worst.after.bounds.is_minimum else called(worst.target.scope, worst.target.name)
        consequence = f"{subject} would be {over(worst.after)}{needs}"
    return doubt._replace(
        material=True, outcome=verdict, consequence=consequence, at_stake=at_stake or answer.proposal.amount
    )


class Regroupings:
    """The parties and groups around a proposal under each supposition. `ledger` needs no facilities."""

    def __init__(self, answer: Answer, ledger: Ledger) -> None:
        self._ledger, self.parts = ledger, Neighbourhoods(ledger)
        proposal = answer.proposal
        replaced = [old for item in proposal.items for old in answer.tester.replaced(item)]
        self._affected = proposal.party_ids | {id_ for old in replaced for id_ in (old.obligor_id, old.cover_provider)}
        self._affected -= {""}
        self._own = self.parts.around(self._affected)
        self._structures: dict[Supposition, Ledger] = {}

    def near(self, supposition: Supposition) -> tuple[set[str], Supposition]:
        """The parties that can affect the proposal, and the supposition cut down to them, so that it stays quick."""
        groups = {row.group for row in supposition.memberships if row.counterparty_id in self._own}
        joined = [row for row in supposition.memberships if row.group in groups or self._is_own(row.group)]
        same = tuple(ids for ids in supposition.same if not self._own.isdisjoint(ids))
        cut = supposition._replace(facilities=(), memberships=tuple(joined), same=same)
        near = self._own | self.parts.around(cut.parties, cut.groups)
        return near, cut._replace(
            facilities=tuple(row for row in supposition.facilities if row.counterparty_id in near)
        )

    def _is_own(self, group: str) -> bool:
        found = self._ledger.group(group)
        return found is not None and found.members[0] in self._own

    def under(self, supposition: Supposition) -> Ledger:
        """A ledger of who would be who, and in which groups, with no exposures."""
        if supposition not in self._structures:
            near, cut = self.near(supposition)
            book = supposed(self.parts.structure(near), cut._replace(facilities=()))
            self._structures[supposition] = self._ledger.with_book(book)
        return self._structures[supposition]

    def groups_under(self, supposition: Supposition) -> list[Group]:
        """The groups against which the proposal could then be tested."""
        structure = self.under(supposition)
        return [group for id_ in self._affected for group in structure.bound_with(id_)]


class Retrial:
    """Prices the doubts about an answer. `tester` has the claims of their parties, and of the groups under them."""

    def __init__(
        self, answer: Answer, tester: CeilingTester | None = None, regroupings: Regroupings | None = None
    ) -> None:
        self._answer, self._tester, self._given = answer, tester or answer.tester, regroupings

    @cached_property
    def _regroupings(self) -> Regroupings:
        return Regroupings(self._answer, self._tester.ledger)

    def price(self, doubt: Doubt) -> Doubt:
        answer = self._answer
        if doubt.supposing == Supposition():
            # An amount left out can only make the verdict worse, and no verdict is worse than "exceeds".
            return doubt if answer.verdict == "exceeds" else unpriced(doubt, _room(answer.tests))
        try:
            return with_outcome(doubt, answer, self.tests(doubt.supposing))
        except CannotCalculate:
            return doubt

    def tests(self, supposition: Supposition) -> list[CeilingTest]:
        """Most doubts change only whose a claim is, and then the measured claims are just added up again."""
        answer = self._answer
        if not supposition.facilities and not supposition.kinds:
            structure = (self._given or self._regroupings).under(supposition)
            new_limits = structure.book.limits[len(self._tester.ledger.book.limits) :]
            if not any(row.is_cut for row in new_limits) and self._keeps_claims(supposition, structure):
                return [*self._regrouped(structure), *self._unmoved]
        return self.supposing(supposition).tests(answer.proposal.items)

    @cached_property
    def _regrouped(self) -> Callable[[Ledger], list[CeilingTest]]:
        return self._tester.regrouping(self._answer.proposal.items, self._answer.tester)

    @cached_property
    def _unmoved(self) -> list[CeilingTest]:
        """The tests that do not depend on who is in which group."""
        return [
            test
            for test in self._answer.tests
            if test.consolidated
            or (test.target.scope == "portfolio" and not (test.limit and test.limit.is_further_ceiling))
        ]

    def _keeps_claims(self, supposition: Supposition, structure: Ledger) -> bool:
        was, now = self._tester.ledger.parties, structure.parties
        return all(
            was.id_of(id_) not in self._entangled and _STANDING(was[id_]) == _STANDING(now[id_])
            for ids in supposition.same
            for id_ in ids
        )

    @cached_property
    def _entangled(self) -> set[str]:
        """The parties whose claims, or whose limits, a merger could change though their kind and relation stay."""
        tester, answer = self._tester, self._answer
        ledger, facilities = tester.ledger, tester.ledger.book.facilities
        asked = [item.row for item in chain(answer.proposal.items, *(hold.items for hold in tester.holds))]
        # A cover counts only if its provider is not the borrower, and one party's trades may be netted.
        found = {row.cover_provider for row in (*facilities, *asked) if isinstance(row, Facility)}
        found.update(row.counterparty_id for row in asked if not isinstance(row, Facility))
        found.update(trade.counterparty_id for each in (ledger.book.derivatives, ledger.book.repos) for trade in each)
        # A facility takes up a hold only if both are one party's.
        matched = {key for hold in tester.holds for key in hold.matches}
        found.update(
            row.obligor_id for row in facilities if row.hold_reference or (row.source, row.facility_id) in matched
        )
        # Some portfolio limits are for each party, and the consolidated book's tests show the party's name.
        limits = [test.target.id for test in self._unmoved if test.target.scope == "portfolio"]
        # A merger can also bring a borrower into the business of real estate.
        is_any = answer.tester.parent or answer.tester.ledger.tallier.asks_about_real_estate
        for party in (test.target.id for test in answer.tests if test.target.scope == "party"):
            if is_any or any(id_.endswith(f":{party}") for id_ in limits):
                found.add(party)
        return set(map(ledger.parties.id_of, found - {""}))

    def supposing(self, supposition: Supposition) -> CeilingTester:
        """A tester of the supposed book, measured afresh."""
        ledger = self._tester.ledger
        near, cut = self._regroupings.near(supposition)
        book, totals = supposed(self._book_of(near), cut), self._tester.portfolio.book_totals
        tester = open_tester(
            self._answer.proposal, book, ledger.rulebook, ledger.day, self._tester.holds, totals, is_supposed=True
        )
        tester.parent = self._answer.tester.parent
        return tester

    @cached_property
    def _deducted(self) -> list[Facility]:
        return [each for each in self._tester.ledger.book.facilities if each.deducted]

    def _book_of(self, near: set[str]) -> Book:
        ledger, parts = self._tester.ledger, self._regroupings.parts
        held = {item.party_id for hold in self._tester.holds for item in hold.items}
        ids = {ledger.parties.id_of(id_) for id_ in near | held}
        facilities = {id(each): each for id_ in sorted(ids) for each in ledger.facilities_of(id_) if not each.deducted}
        rows = [*facilities.values(), *self._deducted]
        rows_named = (id_ for row in rows for id_ in (row.counterparty_id, row.cover_provider, row.debtor_id) if id_)
        holds_named = (getattr(item.row, "cover_provider", "") for hold in self._tester.holds for item in hold.items)
        book = parts.structure(parts.around([*near, *held, *rows_named, *filter(None, holds_named)]))
        return replace(book, facilities=rows, derivatives=ledger.book.derivatives, repos=ledger.book.repos)
