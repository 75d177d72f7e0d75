"""The doubts about a check, from the book as it is committed now."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from controls.edits import Edit, edited, edits_from
from controls.models import Approval, Lender
from controls.queries import settings_of
from exposures.queries.affected_parties import affected_parties
from exposures.queries.doubts import Inquiry
from exposures.queries.totals import current_totals
from norms.arithmetic import add_years
from norms.checks.verdict import Answer, open_tester
from norms.doubts import Doubt
from norms.doubts.pricing import gravest_first
from norms.doubts.verdicts import (
    Retrial,
    bearing_on,
    borrowers_of,
    not_said,
    parties_tested,
    turning_days,
    with_outcome,
)
from norms.errors import CannotCalculate
from norms.exposure.book_totals import add_up, negated
from norms.limits.ceiling_tests import CeilingTest
from norms.limits.portfolio import needs_book_totals
from sanctions.queries.check_inputs import in_consolidated_book, is_stored_ahead, scene_for

# Look-alikes are sought for the borrower and for at most this many members of its groups.
MOST_MEMBERS = 300


def check_doubts(lender: Lender, answer: Answer, without_hold: str | None = None) -> list[Doubt]:
    """Returns the most serious doubt first."""
    found = _unpriced(lender, answer)
    retrial = _retrial(lender, answer, found, without_hold)
    return gravest_first(
        [
            *map(retrial.price, found),
            *_in_other_members(lender, answer, without_hold),
            *not_said(answer),
            *_later(lender, answer, without_hold),
            *_waiting_for_approval(lender, answer, without_hold),
        ]
    )


def _unpriced(lender: Lender, answer: Answer) -> list[Doubt]:
    ledger, focus = answer.tester.ledger, parties_tested(answer)
    found = Inquiry(lender, ledger.day).unpriced(ledger, focus[:MOST_MEMBERS], borrowers_of(answer), answer.proposal)
    return bearing_on(found, ledger, focus)


def _retrial(lender: Lender, answer: Answer, doubts: Sequence[Doubt], without_hold: str | None) -> Retrial:
    parties = {id_ for each in doubts for id_ in each.supposing.parties}
    groups = {id_ for each in doubts for id_ in each.supposing.groups}
    if not parties and not groups:
        return Retrial(answer)
    return Retrial(
        answer, scene_for(lender, answer.proposal, without_hold, parties, groups).ceiling_tester(answer.proposal)
    )


def _in_other_members(lender: Lender, answer: Answer, without_hold: str | None) -> Iterator[Doubt]:
    """Doubts about look-alikes in the consolidated book. They never show another lender's names or ids."""
    if answer.tester.parent is None or (whole := lender.consolidated) is None:
        return
    tester, prefix = answer.tester.parent
    proposal = in_consolidated_book(lender, whole, answer.proposal)
    above = replace(answer, proposal=proposal, tester=tester, tests=tester.tests(proposal.items))
    ours = f"upload:{prefix}"
    found = [
        each
        for each in _unpriced(whole, above)
        if not each.key.startswith(ours)
        and (each.about_file or any(not id_.startswith(prefix) for id_ in each.parties))
    ]
    retrial = _retrial(whole, above, found, without_hold and prefix + without_hold)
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


def _later(lender: Lender, answer: Answer, without_hold: str | None) -> Iterator[Doubt]:
    ledger = answer.tester.ledger
    days, hold_days = turning_days(answer), settings_of(lender, ledger.day).hold_days
    # Most books have no future-dated rows, and then the rows already read for the check are enough.
    if not is_stored_ahead(lender, ledger.day, ledger.parties.records):
        return Retrial(answer).later(days, lambda day: ledger, hold_days)
    scene = scene_for(lender, answer.proposal, without_hold, until=add_years(ledger.day, 1))
    retrial = Retrial(answer, scene.ceiling_tester(answer.proposal))
    return retrial.later([*days, *scene.history.later_days()], scene.history.ledger_on, hold_days)


def _waiting_for_approval(lender: Lender, answer: Answer, without_hold: str | None) -> Iterator[Doubt]:
    nearby = answer.tester.ledger.parties.records.keys()
    for approval in lender.approvals.filter(state=Approval.State.WAITING):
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


def _tests_after(lender: Lender, answer: Answer, edits: Sequence[Edit], without_hold: str | None) -> list[CeilingTest]:
    proposal = answer.proposal
    ledger, holds, totals, _ = scene_for(
        lender, proposal, without_hold, affected_parties(lender, [e for e in edits if not e.is_book_wide]) or ()
    )
    try:
        after = edited(ledger, edits)
        if needs_book_totals(after.terms):
            was, now = (each.measure(if_drawn=True).totals() for each in (ledger, after))
            totals = add_up([totals or current_totals(lender, ledger.day), now, negated(was)])
        tester = open_tester(proposal, after.book, after.rulebook, after.day, holds, totals)
        tester.parent = answer.tester.parent
        return tester.tests(proposal.items)
    except CannotCalculate:
        return answer.tests
