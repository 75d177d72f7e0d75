"""The doubts about a check, from the book as it is committed now."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, partial

from controls.edits import Edit, edited, edits_from
from controls.memory import remembered
from controls.models import Approval, Lender
from controls.prepared import exists, read_once
from exposures.queries.affected_parties import affected_parties
from exposures.queries.book import ledgers
from exposures.queries.doubts import Inquiry, Search
from exposures.queries.rwa_growth import rwa_growth
from exposures.queries.totals import current_totals
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.verdict import Answer, open_tester
from norms.doubts import Doubt
from norms.doubts.many_members import priced_doubts
from norms.doubts.pricing import gravest_first
from norms.doubts.retrial import Regroupings, Retrial, with_outcome
from norms.doubts.stated_rwa import outgrown_rwa
from norms.doubts.verdicts import (
    bearing_on,
    borrowers_of,
    not_said,
    parties_tested,
    still_to_come,
    turning_days,
)
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Totals, add_up, negated
from norms.limits.ceiling_tests import CeilingTest
from norms.limits.change_dates import known_changes
from norms.limits.portfolio import needs_book_totals
from sanctions.models import RESOLUTION
from sanctions.queries.check_inputs import CheckInputs, StoredAnswer, in_consolidated_book, inputs_for

# Look-alikes are sought for the borrower and for at most this many members of its groups.
MOST_MEMBERS = 300


def search_around(lender: Lender, answer: Answer) -> Search:
    ledger = answer.tester.ledger
    return Inquiry(lender, ledger.day).search(ledger, parties_tested(answer)[:MOST_MEMBERS], borrowers_of(answer))


def check_doubts(
    lender: Lender, answer: StoredAnswer, without_hold: str | None = None, search: Search | None = None
) -> list[Doubt]:
    """Returns the most serious doubt first. `search` is `search_around`, if that was started earlier."""
    # These come first, because the search for look-alikes adds rows whose dates do not matter.
    later = list(_later(lender, answer))
    found = _unpriced(lender, answer, answer.inputs, search)
    return gravest_first(
        [
            *priced_doubts(answer, found, borrowers_of(answer), partial(_retrial, answer, answer.inputs)),
            *_in_other_members(lender, answer),
            *not_said(answer),
            *outgrown_rwa(answer, partial(_rwa_growth, answer)),
            *later,
            *_waiting_for_approval(lender, answer, without_hold),
        ]
    )


def _unpriced(lender: Lender, answer: Answer, inputs: CheckInputs, search: Search | None = None) -> list[Doubt]:
    ledger, search = answer.tester.ledger, search or search_around(lender, answer)
    found = Inquiry(lender, ledger.day).unpriced(inputs.around, search, answer.proposal)
    return bearing_on(found, ledger, parties_tested(answer))


def _retrial(answer: Answer, inputs: CheckInputs, doubts: Sequence[Doubt]) -> Retrial:
    """Reads the claims of only those parties that a doubt names, or would bring into a borrower's group."""
    if not (suppositions := [each.supposing for each in doubts if each.supposing.parties or each.supposing.groups]):
        return Retrial(answer)
    around, ledger = inputs.around, answer.tester.ledger
    named = {id_ for each in suppositions for id_ in each.parties}
    around.connect((), {id_ for each in suppositions for id_ in each.groups})
    around.tie(named)
    around.expect(named)
    while True:
        book = answer.proposal.added_to(around.history.book_on(ledger.day))
        regroupings = Regroupings(answer, structure := ledger.with_book(book))
        groups = {group for each in suppositions for group in regroupings.groups_under(each)}
        if not around.connect((), {group.id for group in groups if not group.is_derived}):
            break
    around.claim(named)
    named.update(*(group.members for group in groups))
    inputs.read_claims({alias for id_ in named for alias in structure.parties.ids_of(id_)})
    wider = ledger.with_book(answer.proposal.added_to(around.history.book_on(ledger.day)))
    return Retrial(answer, answer.tester.widened(wider, inputs.holds), regroupings)


def _in_other_members(lender: Lender, answer: StoredAnswer) -> Iterator[Doubt]:
    """Doubts about look-alikes in the consolidated book. They never show another lender's names or ids."""
    if answer.tester.parent is None or answer.above is None:
        return
    whole = answer.above.around.history.period.lender
    tester, prefix = answer.tester.parent
    proposal = in_consolidated_book(lender, whole, answer.proposal)
    above = replace(answer, proposal=proposal, tester=tester, tests=tester.tests(proposal.items))
    ours = f"upload:{prefix}"
    found = [
        each
        for each in _unpriced(whole, above, answer.above)
        if not each.key.startswith(ours)
        and (each.about_file or any(not id_.startswith(prefix) for id_ in each.parties))
    ]
    retrial = _retrial(above, answer.above, found)
    name, ledger = answer.tester.ledger.parties.name_of(borrowers_of(answer)[0]), answer.tester.ledger
    for doubt in found:
        shown = Doubt(
            doubt.kind,
            f"consolidated:{doubt.key}",
            "The consolidated book has an open doubt that involves another lender in it.",
            "Ask the risk staff of the consolidated book to settle it.",
            f"another lender in the consolidated book has more exposure to {name} or its group than is counted",
            tuple(id_.removeprefix(prefix) for id_ in doubt.parties if id_.startswith(prefix)),
        )
        if not doubt.supposing.parties and not doubt.supposing.groups:
            yield shown._replace(material=retrial.price(doubt).material)
            continue
        own = open_tester(
            answer.proposal,
            ledger.book,
            ledger.rulebook,
            ledger.day,
            answer.tester.holds,
            answer.tester.portfolio.book_totals,
        )
        own.parent = retrial.supposing(doubt.supposing), prefix
        yield with_outcome(shown, answer, own.tests(answer.proposal.items))


def _rwa_growth(answer: StoredAnswer, tester: CeilingTester) -> Decimal:
    inputs = answer.above if answer.above and tester is not answer.tester else answer.inputs
    return rwa_growth(inputs.around.history.period.lender, tester.terms, tester.portfolio.book_totals)


def _later(lender: Lender, answer: StoredAnswer) -> Iterator[Doubt]:
    history = answer.inputs.around.history
    hold_days = history.settings_on(answer.tester.ledger.day).hold_days
    days = [*turning_days(answer), *history.later_days()]
    if answer.tester.parent is None or answer.above is None:
        return still_to_come(answer, days, history.ledger_on, hold_days)
    (tester, prefix), above = answer.tester.parent, answer.above.around.history
    days += (*known_changes(tester.ledger.book, tester.ledger.rulebook, tester.ledger.day), *above.later_days())
    proposal = cache(partial(in_consolidated_book, lender, above.period.lender, answer.proposal))
    holds = [hold._replace(expires_on=None) for hold in tester.holds]

    def parent_on(day: date) -> tuple[CeilingTester, str]:
        ledger, totals = above.ledger_on(day), tester.portfolio.book_totals
        return open_tester(proposal(), ledger.book, ledger.rulebook, day, holds, totals, is_supposed=True), prefix

    return still_to_come(answer, days, history.ledger_on, hold_days, parent_on)


def _waiting(lender: Lender) -> list[Approval]:
    if not exists(Approval, "lender_id = %(lender)s AND state = 'waiting'", {"lender": lender.pk}):
        return []
    return list(lender.approvals.filter(state=Approval.State.WAITING).exclude(kind=RESOLUTION))


def _waiting_for_approval(lender: Lender, answer: StoredAnswer, without_hold: str | None) -> Iterator[Doubt]:
    nearby = answer.tester.ledger.parties.records.keys()
    for approval in read_once(("waiting", lender.pk), partial(_waiting, lender)):
        if approval.parties and nearby.isdisjoint(approval.parties):
            continue
        doubt = Doubt(
            "still_to_come",
            f"request:{approval.pk}",
            f"Request {approval.pk} ({approval.title}) is waiting for approval, and is not counted here.",
            "Have it approved or rejected, and check again.",
            f"request {approval.pk} is approved",
            tuple(borrowers_of(answer)),
        )
        if (
            approval.kind != "edits"
            or (
                doubt := with_outcome(
                    doubt, answer, _tests_after(lender, answer, edits_from(approval.payload), without_hold)
                )
            ).material
        ):
            yield doubt


def _totals_after(lender: Lender, day: date, edits: Sequence[Edit]) -> Totals:
    return add_up(edited(ledger, edits).measure(if_drawn=True).book_wide(ids) for ledger, ids in ledgers(lender, day))


def _tests_after(
    lender: Lender, answer: StoredAnswer, edits: Sequence[Edit], without_hold: str | None
) -> list[CeilingTest]:
    proposal = answer.proposal
    affected = affected_parties(lender, [edit for edit in edits if not edit.is_book_wide]) or ()
    inputs = inputs_for(lender, proposal, without_hold, affected, answer.inputs.supposed)
    ledger, holds, totals = inputs.scene
    try:
        after = edited(ledger, edits)
        if needs_book_totals(after.terms):
            totals = totals or current_totals(lender, ledger.day)
            if cuts := tuple(edit for edit in edits if edit.changes_a_cut):
                # No stored total counts a new cut, and it takes the whole book to work one out.
                totals = remembered(lender, cuts, partial(_totals_after, lender, ledger.day, cuts))
                ledger = edited(ledger, cuts)
            was, now = (each.measure(if_drawn=True).book_wide() for each in (ledger, after))
            totals = add_up([totals, now, negated(was)])
        tester = open_tester(proposal, after.book, after.rulebook, after.day, holds, totals, is_supposed=True)
        tester.parent = answer.tester.parent
        return tester.tests(proposal.items)
    except CannotCalculate:
        return answer.tests
