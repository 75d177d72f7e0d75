"""Checks, and referring one to the Board."""

from datetime import date

from controls import audit
from controls.access import Actor, Right, require
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.locking import book_locked, snapshot
from controls.models import Approval, Lender
from exposures.models import LimitVersion
from exposures.operations.changes import propose
from norms.book.rows import Limit, in_force
from norms.checks.proposals import Proposal
from norms.checks.remedies import board_limits
from norms.checks.verdict import Answer
from norms.serialise import Json
from notation.dates import today_in_india
from notation.names import plain
from sanctions.models import Check, Referral, proposal_json
from sanctions.queries.checks import answer_for, answer_in_full


def run_check(actor: Actor, lender: Lender, proposal: Proposal) -> Check:
    """Checks the proposal and stores the answer. Takes no lock and reserves nothing."""
    require(actor, Right.CHECK, lender)
    with snapshot():
        answer = answer_for(lender, proposal)
        return keep_check(actor, lender, answer, answer_in_full(lender, answer))


def keep_check(actor: Actor, lender: Lender, answer: Answer, in_full: Json) -> Check:
    party = answer.proposal.items[0].party_id
    return Check.objects.create(
        lender=lender,
        officer=actor.user,
        counterparty_id=party,
        name=answer.tester.ledger.parties.name_of(party),
        amount=answer.proposal.amount,
        verdict=answer.verdict,
        inputs=proposal_json(answer.proposal),
        answer=in_full,
    )


def refer(actor: Actor, check: Check, note: str = "") -> Referral:
    require(actor, Right.HOLD, check.lender)
    assert actor.user is not None
    if check.verdict != "needs_board":
        raise Conflict("Only a proposal that needs the Board can be referred to it.")
    if check.proposal.counterparties:
        raise Conflict("Propose the new counterparty first: the Board's resolution has to name it.")
    with book_locked(check.lender):
        referral, made = Referral.objects.get_or_create(
            referred=check, defaults={"referred_by": actor.user, "note": note}
        )
        if made:
            audit.record(actor, check.lender, "referral.made", str(referral), after=check.inputs, reason=note)
    return referral


def record_resolution(
    actor: Actor, referral: Referral, resolution: str, agreed: bool = True, until: date | None = None
) -> Referral:
    """Records the Board's decision. If it agreed, proposes the smallest limits that let the proposal fit today."""
    lender = referral.referred.lender
    require(actor, Right.CHANGE, lender)
    if not resolution.strip():
        raise Invalid({"resolution": "Give the number and date of the Board's resolution."})
    with book_locked(lender):
        referral = Referral.objects.get(pk=referral.pk)
        if referral.state != "open":
            raise Conflict("The Board's decision on this has already been recorded.")
        referral.resolution, referral.declined, referral.approval = resolution, not agreed, None
        if agreed:
            answer = answer_for(lender, referral.referred.proposal)
            if answer.verdict != "needs_board":
                now = "fits without it" if answer.verdict == "fits" else "exceeds a limit that it cannot lift"
                raise Conflict(f"The proposal no longer needs the Board: it {now}.")
            if any(test.fails and test.consolidated for test in answer.tests):
                raise Conflict(
                    "A consolidated limit is in the way. Record its increase in the consolidated book first."
                )
            rows = [row._replace(reason=resolution, until=until) for row in board_limits(answer)]
            made = propose(
                actor, lender, [edit for row in rows for edit in _in_place_of_current(lender, row)], resolution
            )
            referral.approval = made if isinstance(made, Approval) else None
        referral.save()
        audit.record(
            actor, lender, "referral.resolved" if agreed else "referral.declined", str(referral), reason=resolution
        )
    return referral


def _in_place_of_current(lender: Lender, row: Limit) -> list[Edit]:
    """Ends the target's current limit row, and reinstates that row when the resolution expires."""
    today = today_in_india()
    for version in LimitVersion.objects.on(lender, today).filter(kind=row.kind, scope=row.scope):
        old = version.row
        same = plain(old.target) == plain(row.target) if row.scope == "sector" else old.target == row.target
        if not same or old.name != row.name or not in_force(old, today):
            continue
        resumes = row.until and (old.until is None or old.until > row.until)
        afterwards = [Edit(None, old._replace(start=row.until), today)] if resumes else []
        if old.start == today:
            return [Edit(old, row._replace(start=today), today, version.source), *afterwards]
        return [Edit(old, old._replace(until=today), today, version.source), Edit(None, row, today), *afterwards]
    return [Edit(None, row, today)]
