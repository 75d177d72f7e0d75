"""Checks, and referring one to the Board."""

from datetime import date

from controls import approvals, audit
from controls.access import Actor, Right, require
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.locking import book_locked, snapshot
from controls.models import Approval, Lender
from controls.prepared import reading_ahead
from exposures.models import LimitVersion
from exposures.operations.changes import propose
from norms.arithmetic import add_months
from norms.book.rows import Limit, in_force
from norms.checks.proposals import Proposal
from norms.checks.related_parties import is_threshold_id
from norms.checks.remedies import board_limits, wider_effects
from norms.checks.verdict import Answer
from norms.exposure.selection import cut_of
from norms.serialise import Json
from notation.dates import today_in_india
from notation.names import plain
from notation.printing import in_words
from sanctions.models import RESOLUTION, Check, Referral, proposal_json
from sanctions.queries.checks import answer_for, answer_in_full, stated_resolutions
from sanctions.queries.resolutions import resolutions_on

# A sanction that has not been used in this time rests on facts that the Board should see again.
RESOLUTION_MONTHS = 6


def run_check(actor: Actor, lender: Lender, proposal: Proposal, reference: str = "") -> Check:
    """Checks the proposal and stores the answer. Takes no lock and reserves nothing."""
    require(actor, Right.CHECK, lender)
    with snapshot():
        with reading_ahead():
            answer = answer_for(lender, proposal)
            in_full = answer_in_full(lender, answer)
        in_full["warnings"] += stated_resolutions(proposal)
        return keep_check(actor, lender, answer, in_full, reference)


def keep_check(actor: Actor, lender: Lender, answer: Answer, in_full: Json, reference: str = "") -> Check:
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
        reference=reference,
    )


def refer(actor: Actor, check: Check, note: str = "") -> Referral:
    require(actor, Right.HOLD, check.lender)
    assert actor.user is not None
    if check.verdict != "needs_board":
        raise Conflict("Only a proposal that needs Board approval can be referred to the Board.")
    if check.proposal.counterparties:
        raise Conflict("Add the new borrower first, because the Board's resolution has to name it.")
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
    """Records the Board's decision. If it agreed, that waits for second approval, with any limits that it raises."""
    lender = referral.referred.lender
    require(actor, Right.CHANGE, lender)
    if not resolution.strip():
        raise Invalid({"resolution": "Give the number and date of the Board's resolution."})
    if agreed and until and until <= today_in_india():
        raise Invalid({"until": "The end date must be after today."})
    with book_locked(lender):
        referral = Referral.objects.get(pk=referral.pk)
        if referral.state != "open":
            raise Conflict("The Board's decision on this has already been recorded.")
        referral.resolution, referral.declined, referral.approval = resolution, not agreed, None
        referral.lifts_threshold, referral.lapses_on = False, None
        if agreed:
            _request(actor, referral, until)
        referral.save()
        audit.record(
            actor, lender, "referral.resolved" if agreed else "referral.declined", str(referral), reason=resolution
        )
    return referral


def _request(actor: Actor, referral: Referral, until: date | None) -> None:
    """Proposes the smallest limits that let the proposal fit today. Their approval approves the resolution too."""
    check, resolution = referral.referred, referral.resolution
    lender, proposal = check.lender, check.proposal.with_resolution("")
    answer = answer_for(lender, proposal, check.rechecked)
    if answer.verdict != "needs_board":
        now = "comes within limits" if answer.verdict == "fits" else "exceeds a limit that the Board cannot raise"
        raise Conflict(f"The proposal no longer needs Board approval, because it now {now}.")
    if any(test.fails and test.consolidated for test in answer.tests):
        raise Conflict("It exceeds a consolidated limit too. Record that increase in the consolidated book first.")
    referral.lifts_threshold = answer.is_over_threshold
    if referral.lifts_threshold:
        _refuse_repeat(referral, proposal)
        referral.lapses_on = min(until or date.max, add_months(today_in_india(), RESOLUTION_MONTHS))
    rows = [row._replace(reason=resolution, until=until) for row in board_limits(answer)]
    if rows and all(is_threshold_id(each["id"]) for each in check.answer["ceilings"] if each["fails"]):
        raise Conflict("It now exceeds a limit that the Board was not asked to raise. Check it and refer it again.")
    if edits := [edit for row in rows for edit in _in_place_of_current(lender, row)]:
        wider = " ".join(wider_effects(rows))
        made = propose(actor, lender, edits, f"{resolution.rstrip('.')}. {wider}" if wider else resolution)
        referral.approval = made if isinstance(made, Approval) else None
    elif approvals.needs_second(actor, lender):
        title = f"Record the Board's sanction of {in_words(check.amount)} to {check.name}, a related party"
        payload = {"check_id": check.pk, "resolution": resolution}
        referral.approval = approvals.submit(actor, lender, RESOLUTION, title, payload, resolution, proposal.party_ids)


def _refuse_repeat(referral: Referral, proposal: Proposal) -> None:
    """Referring a proposal twice must not make two resolutions of one."""
    for other in resolutions_on(referral.referred.lender, proposal):
        if other != referral and other.state != "open" and plain(other.resolution) == plain(referral.resolution):
            raise Conflict(f"That resolution is already recorded for this proposal, on check {other.referred_id}.")


def _in_place_of_current(lender: Lender, row: Limit) -> list[Edit]:
    """Ends the limit's current row, and reinstates it when the resolution expires. A row set for later still stands."""
    today = today_in_india()
    versions = [each for each in LimitVersion.objects.on(lender, today) if _subject(each.row) == _subject(row)]
    later = [each.start for each in versions if each.start and each.start > today]
    row = row._replace(until=min(filter(None, (row.until, *later)), default=None))
    for version in (each for each in versions if in_force(each.row, today)):
        old = version.row
        resumes = row.until and (old.until is None or old.until > row.until)
        afterwards = [Edit(None, old._replace(start=row.until), today)] if resumes else []
        if old.start == today:
            return [Edit(old, row._replace(start=today), today, version.source), *afterwards]
        return [Edit(old, old._replace(until=today), today, version.source), Edit(None, row, today), *afterwards]
    return [Edit(None, row, today)]


def _subject(row: Limit) -> tuple[str, ...]:
    target = plain(row.target) if row.scope == "sector" else row.target
    return row.kind, row.scope, target, row.name, cut_of(row).id


# The request's own state is what counts, and nothing in the book can outdate it.
approvals.register(RESOLUTION, approvals.Approvable(lambda actor, approval: None, lambda lender, payload: ""))
