from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from controls import audit
from controls.access import Actor, Right, require
from controls.edits import Edit
from controls.errors import Invalid
from controls.locking import book_locked
from controls.models import Approval, Lender
from controls.rows import to_json
from diligence.models import Review
from diligence.operations.links import edits_to_record
from exposures.operations.changes import propose
from groups.queries.parties import party_records
from norms.book.rows import Link
from norms.groups.interdependence import ANSWERS, TESTS, Finding
from notation.dates import today_in_india
from notation.printing import long_date


def record_review(
    actor: Actor, lender: Lender, party: str, reviewed_on: date, findings: Sequence[Finding], note: str
) -> Review:
    """Each "yes" proposes a link from today. The review is kept whether or not the link is approved."""
    require(actor, Right.CHANGE, lender)
    with book_locked(lender):
        if faults := dict(_faults(lender, party, reviewed_on, findings, note)):
            raise Invalid(faults)
        edits = _edits(lender, party, reviewed_on, findings)
        made = propose(actor, lender, edits, f"Review of interdependence: {note}") if edits else None
        review = Review.objects.create(
            lender=lender,
            counterparty_id=party,
            reviewed_on=reviewed_on,
            answers=to_json(list(findings)),
            note=note,
            made_by=actor.name,
            approval=made if isinstance(made, Approval) else None,
        )
        audit.record(actor, lender, "review.recorded", str(review), after=review.answers, reason=note)
    return review


def _faults(
    lender: Lender, party: str, reviewed_on: date, findings: Sequence[Finding], note: str
) -> Iterator[tuple[str, str]]:
    today = today_in_india()
    known = party_records(lender, today, [party, *(each.other_id for each in findings)])
    if party not in known:
        yield "counterparty_id", f"No borrower has the id {party}."
    if not date(1990, 1, 1) <= reviewed_on <= today:
        yield "reviewed_on", "The date must be from 1990 to today."
    if not note.strip():
        yield "note", "Say what was looked at."
    for test in TESTS.keys() - {each.test for each in findings}:
        yield test, "Every test needs an answer."
    for test, answer, other in findings:
        if test not in TESTS or answer not in ANSWERS:
            yield test, "There is no such test or answer."
        elif answer == "no":
            if other or sum(each.test == test for each in findings) > 1:
                yield test, "The answer is no, but another borrower is named."
        elif other not in known:
            yield test, f"There is no borrower {other}. Add it first." if other else "Name the other borrower."
        elif other == party:
            yield test, "The other borrower cannot be the one that is being reviewed."


def _edits(lender: Lender, party: str, reviewed_on: date, findings: Sequence[Finding]) -> list[Edit]:
    grounds: defaultdict[Link, list[str]] = defaultdict(list)
    for finding in findings:
        for link in finding.links(party):
            grounds[link].append(TESTS[finding.test])
    links = (
        link._replace(reason=f"Review of {long_date(reviewed_on)}. {'. '.join(tests)}")
        for link, tests in grounds.items()
    )
    return [edit for link in links for edit in edits_to_record(lender, link, today_in_india())]
