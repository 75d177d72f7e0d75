"""The doubts about a check, each priced by checking the proposal again as if it were true."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain

from norms.arithmetic import ZERO, add_years
from norms.book.rows import Book, Facility
from norms.book.vocabulary import SENSITIVE_CLASSES
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.hold_expiry import DEFAULT_HOLD_DAYS
from norms.checks.verdict import Answer, open_tester
from norms.doubts.detection import identity_doubts, securities_in
from norms.doubts.doubt import Doubt, Supposition
from norms.doubts.pricing import called, gravest_first, unpriced
from norms.doubts.supposing import Neighbourhoods, supposed
from norms.doubts.wording import listed, over
from norms.errors import CannotCalculate
from norms.exposure.sums import sum_claims
from norms.limits.ceiling_tests import CeilingTest, verdict_of
from norms.limits.change_dates import known_changes
from norms.limits.ledger import Ledger
from norms.limits.portfolio import limited_classes
from notation.names import plain
from notation.printing import long_date

# A check looks a year ahead, and at no more than this many days within it, so that it stays quick.
DAYS_TRIED = 12


def parties_tested(answer: Answer) -> list[str]:
    """The borrowers, and then the other members of their groups."""
    own = [test.target for test in answer.tests if not test.consolidated]
    borrowers = (target.id for target in own if target.scope == "party")
    return list(dict.fromkeys((*borrowers, *(id_ for each in own if each.scope == "group" for id_ in each.members))))


def borrowers_of(answer: Answer) -> list[str]:
    return list(dict.fromkeys(answer.tester.ledger.parties.id_of(item.party_id) for item in answer.proposal.items))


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
    else:
        needs = ", which needs Board approval" * (verdict == "needs_board")
        consequence = f"{called(worst.target.scope, worst.target.name)} would be {over(worst.after)}{needs}"
    return doubt._replace(
        material=True, outcome=verdict, consequence=consequence, at_stake=at_stake or answer.proposal.amount
    )


class Retrial:
    """Checks an answer's proposal again on other books. `tester` has every row that bears on the doubts' parties."""

    def __init__(self, answer: Answer, tester: CeilingTester | None = None) -> None:
        self._answer, self._tester = answer, tester or answer.tester

    @cached_property
    def _parts(self) -> Neighbourhoods:
        return Neighbourhoods(self._tester.ledger)

    @cached_property
    def _own(self) -> set[str]:
        proposal = self._answer.proposal
        replaced = (old.obligor_id for item in proposal.items for old in self._tester.replaced(item))
        return self._parts.around([*proposal.party_ids, *replaced])

    @cached_property
    def _deducted(self) -> list[Facility]:
        return [each for each in self._tester.ledger.book.facilities if each.deducted]

    def _near(self, supposition: Supposition) -> tuple[Book, Supposition]:
        """The book and supposition cut down to what can affect the proposal, so that large ones stay quick."""
        ledger = self._tester.ledger
        groups = {row.group for row in supposition.memberships if row.counterparty_id in self._own}
        joined = [row for row in supposition.memberships if row.group in groups or self._is_own(row.group)]
        same = tuple(ids for ids in supposition.same if not self._own.isdisjoint(ids))
        cut = supposition._replace(facilities=(), memberships=tuple(joined), same=same)
        near = self._own | self._parts.around(cut.parties, cut.groups)
        cut = cut._replace(facilities=tuple(row for row in supposition.facilities if row.counterparty_id in near))
        held = {item.party_id for hold in self._tester.holds for item in hold.items}
        ids = {ledger.parties.id_of(id_) for id_ in near | held}
        facilities = {id(each): each for id_ in sorted(ids) for each in ledger.facilities_of(id_) if not each.deducted}
        rows = [*facilities.values(), *self._deducted]
        rows_named = (id_ for row in rows for id_ in (row.counterparty_id, row.cover_provider, row.debtor_id) if id_)
        holds_named = (getattr(item.row, "cover_provider", "") for hold in self._tester.holds for item in hold.items)
        book = self._parts.structure(self._parts.around([*near, *held, *rows_named, *filter(None, holds_named)]))
        return replace(book, facilities=rows, derivatives=ledger.book.derivatives, repos=ledger.book.repos), cut

    def _is_own(self, group: str) -> bool:
        found = self._tester.ledger.group(group)
        return found is not None and found.members[0] in self._own

    def supposing(self, supposition: Supposition) -> CeilingTester:
        ledger = self._tester.ledger
        book = supposed(*self._near(supposition))
        totals = self._tester.portfolio.book_totals
        tester = open_tester(self._answer.proposal, book, ledger.rulebook, ledger.day, self._tester.holds, totals)
        tester.parent = self._answer.tester.parent
        return tester

    def price(self, doubt: Doubt) -> Doubt:
        answer = self._answer
        if doubt.supposing == Supposition():
            # An amount left out can only make the verdict worse, and no verdict is worse than "exceeds".
            return doubt if answer.verdict == "exceeds" else unpriced(doubt, _room(answer.tests))
        try:
            return with_outcome(doubt, answer, self.supposing(doubt.supposing).tests(answer.proposal.items))
        except CannotCalculate:
            return doubt

    def later(self, days: Iterable[date], ledger_on: Callable[[date], Ledger], hold_days: int) -> Iterator[Doubt]:
        """A doubt for the first of these days with another verdict; material if a hold placed today lasts that long."""
        answer, today = self._answer, self._tester.ledger.day
        standing = [hold._replace(expires_on=None) for hold in self._tester.holds]
        for day in sorted(day for day in set(days) if today < day <= add_years(today, 1))[:DAYS_TRIED]:
            try:
                ledger = ledger_on(day)
                totals = self._tester.portfolio.book_totals
                tester = open_tester(answer.proposal, ledger.book, ledger.rulebook, day, standing, totals)
                tester.parent = answer.tester.parent
                tests = tester.tests(answer.proposal.items)
            except CannotCalculate:
                continue
            if verdict_of(tests) != answer.verdict:
                doubt = Doubt(
                    "still_to_come",
                    f"from:{day}",
                    f"From {long_date(day)}, a facility, cover, limit, link, capital figure or rule changes.",
                    "Check for an amount that will still be within limits then.",
                    f"the change dated {long_date(day)} is counted",
                    tuple(borrowers_of(answer)),
                )
                yield with_outcome(doubt, answer, tests)._replace(material=day <= today + timedelta(hold_days))
                return


def turning_days(answer: Answer) -> list[date]:
    """The later days on which rows around the proposal take effect or end."""
    ledger = answer.tester.ledger
    facilities = [each for party in parties_tested(answer) for each in ledger.facilities_of(party)]
    facilities += [item.row for item in answer.proposal.items if isinstance(item.row, Facility)]
    return known_changes(replace(ledger.book, facilities=facilities), ledger.rulebook, ledger.day)


def not_said(answer: Answer) -> Iterator[Doubt]:
    """A doubt for a facility with no sensitive class, if the Board limits any. Priced in the tightest class."""
    items, classes = answer.proposal.items, limited_classes(answer.tester.terms)
    silent = [
        item for item in items if isinstance(item.row, Facility) and not (item.row.sensitive or item.not_sensitive)
    ]
    if not classes or not silent:
        return
    sectors = {plain(getattr(item.row, column)) for item in silent for column in ("sector", "sub_sector")}
    likely = [name for name in classes if sectors & {plain(name), plain(SENSITIVE_CLASSES[name])}] or classes
    labels = [SENSITIVE_CLASSES[name].lower() for name in likely]
    tried = []
    for name, label in zip(likely, labels, strict=True):
        doubt = Doubt(
            "not_said",
            "sensitive",
            f"The Board limits {listed(labels)} exposure, and the proposal does not give its sensitive class.",
            'Check again with its sensitive class, or with "none".',
            f"it is {label} exposure",
            tuple(borrowers_of(answer)),
            sum((item.amount for item in silent), ZERO),
        )
        classed = [
            item._replace(row=item.row._replace(sensitive=name))
            if isinstance(item.row, Facility) and item in silent
            else item
            for item in items
        ]
        priced = with_outcome(doubt, answer, answer.tester.tests(classed))
        tried.append(priced._replace(at_stake=doubt.amount or ZERO))
    yield gravest_first(tried)[0]


def bearing_on(doubts: Sequence[Doubt], ledger: Ledger, focus: Sequence[str]) -> list[Doubt]:
    """The doubts, without the suspected links that could not reach these parties' groups."""
    near = ledger.possible_neighbours(focus) if any(each.supposing.links for each in doubts) else set()
    return [
        each
        for each in doubts
        if not each.supposing.links or not near.isdisjoint(each.parties) or {*focus} & {*each.parties}
    ]


def check_doubts(answer: Answer, given: Iterable[Doubt] = ()) -> list[Doubt]:
    """A check's doubts, gravest first, for a whole book in memory, including those `given` by its files."""
    ledger, retrial = answer.tester.ledger, Retrial(answer)
    borrowers, focus = borrowers_of(answer), parties_tested(answer)

    def size_of(id_: str) -> Decimal:
        return sum_claims(ledger.claims_on(id_)).exposure + answer.proposal.amount * (id_ in borrowers)

    securities = securities_in(chain(ledger.book.facilities, (item.row for item in answer.proposal.items)))
    found = bearing_on(identity_doubts(ledger, focus, size_of, securities, (), borrowers), ledger, focus)
    later = retrial.later(turning_days(answer), lambda day: ledger, DEFAULT_HOLD_DAYS)
    return gravest_first([*map(retrial.price, (*given, *found)), *not_said(answer), *later])


def verdict_warnings(answer: Answer) -> Iterator[str]:
    """The doubts that would alter the verdict, for a whole book that is in memory."""
    return (each.message for each in check_doubts(answer) if each.is_warning)
