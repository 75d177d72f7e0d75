"""Placing, changing and ending holds. Each operation takes the lock on holds before it reads anything."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import uuid4

from controls import audit
from controls.access import Actor, Right, operator, require
from controls.errors import Conflict, Invalid
from controls.locking import holds_locked
from controls.models import Lender
from controls.queries import settings_of
from norms.book.rows import Facility
from norms.checks.hold_expiry import MOST_HOLD_DAYS
from norms.checks.proposals import Hold as Reservation
from norms.checks.proposals import Proposal, still_held
from norms.checks.related_parties import is_threshold_id
from norms.checks.unsaid import with_details
from norms.checks.verdict import Answer
from notation.dates import today_in_india
from notation.printing import long_date
from sanctions.models import LIVE, Check, Hold, Referral, proposal_json
from sanctions.operations.booking import end_hold, settle
from sanctions.operations.checks import keep_check
from sanctions.operations.held_doubts import Despite, objection
from sanctions.queries.check_inputs import parties_of
from sanctions.queries.checks import answer_for, answer_in_full
from sanctions.queries.holds import likely_matches, remaining
from sanctions.queries.resolutions import unused_resolution

LONGEST_HOLD = timedelta(MOST_HOLD_DAYS)


class DoesNotFit(Conflict):
    """The proposal does not fit, or it fits but a doubt has raised an `objection`."""

    def __init__(self, check: Check, objection: str = "") -> None:
        why = "It now exceeds a limit." if check.verdict == "exceeds" else "It needs Board approval."
        if check.verdict == "needs_board" and any(
            each["fails"] and is_threshold_id(each["id"]) for each in check.answer["ceilings"]
        ):
            why += (
                " To lend this much to a related party, refer the proposal to the Board and have the resolution "
                "recorded and approved. Each resolution covers one reservation, made before it lapses."
            )
        super().__init__(objection or why)
        self.check, self.objection = check, objection


def _with_resolution(
    lender: Lender, proposal: Proposal, without_hold: str | None = None
) -> tuple[Answer, Referral | None]:
    """Checks the proposal under the Board's recorded resolution if it needs one, and never under a stated one."""
    answer = answer_for(lender, proposal.with_resolution(""), without_hold)
    if not answer.is_over_threshold or (referral := unused_resolution(lender, proposal)) is None:
        return answer, None
    # A hold that had the resolution may have lapsed without the sweep having ended it yet.
    for lapsed in referral.holds.filter(state=Hold.State.HELD):
        end_hold(operator(), lapsed, Hold.State.EXPIRED, f"It ran until {lapsed.expires_on}.")
    return answer_for(lender, proposal.with_resolution(referral.resolution), without_hold), referral


def _relying_on(referral: Referral | None) -> dict[str, object]:
    return {"board_resolution": referral.resolution, "referred_check": referral.referred_id} if referral else {}


def place_hold(
    actor: Actor, lender: Lender, proposal: Proposal, reference: str = "", despite: Despite | None = None
) -> tuple[Hold, bool]:
    """Returns the hold and whether it is new. Repeating a reference with the same content returns the same hold."""
    require(actor, Right.HOLD, lender)
    reference = reference.strip() or f"H-{uuid4().hex[:8].upper()}"
    if len(reference) > 100:
        raise Invalid({"reference": "A reference has at most 100 characters."})
    if lender.consolidates_id:
        raise Conflict("Reserve in the book of the company that would lend. It then counts in this one too.")
    if proposal.counterparties or proposal.memberships:
        raise Conflict("A new borrower or group member must be added and approved before you can reserve.")
    with holds_locked(lender):
        if earlier := Hold.objects.filter(lender=lender, reference=reference).first():
            is_same = earlier.placing_check.proposal.with_resolution("") == proposal.with_resolution("")
            if not is_same or earlier.officer != actor.user:
                raise Conflict(f"The reference {reference} belongs to another reservation.")
            return earlier, False
        answer, referral = _with_resolution(lender, proposal)
        check = keep_check(actor, lender, answer, answer_in_full(lender, answer), reference)
        against = objection(actor, check, reference, despite or Despite()) if answer.verdict == "fits" else ""
        if answer.verdict == "fits" and not against:
            return _reserve(actor, check, answer, reference, referral), True
    raise DoesNotFit(check, against)


def _reserve(actor: Actor, check: Check, answer: Answer, reference: str, referral: Referral | None) -> Hold:
    assert actor.user is not None
    lender, proposal, today = check.lender, answer.proposal, answer.tester.ledger.day
    if still_held(Reservation(reference, proposal.items), answer.tester.ledger) != proposal.items:
        raise Conflict(f"A loan with the reference {reference} has already been uploaded. Use another reference.")
    parties = parties_of(lender, proposal, today)
    hold = Hold.objects.create(
        lender=lender,
        reference=reference,
        officer=actor.user,
        placing_check=check,
        book_known_at=lender.changes.latest("pk").recorded_at,
        referral=referral,
        inputs=check.inputs,
        amount=proposal.amount,
        parties=sorted(parties),
        expires_on=today + timedelta(settings_of(lender).hold_days),
    )
    audit.record(
        actor,
        lender,
        "hold.placed",
        reference,
        after={"amount": hold.amount, "check": check.pk, "expires_on": hold.expires_on} | _relying_on(referral),
    )
    return hold


@contextmanager
def _live(actor: Actor, hold: Hold) -> Iterator[Hold]:
    """Takes the lock on holds and reads the hold again."""
    require(actor, Right.HOLD if hold.officer == actor.user else Right.ANY_HOLD, hold.lender)
    with holds_locked(hold.lender):
        hold = Hold.objects.get(pk=hold.pk)
        if hold.state not in LIVE:
            raise Conflict(f"The reservation {hold.reference} is already {hold.state}.")
        if hold.state == Hold.State.HELD and hold.expires_on <= today_in_india():
            raise Conflict(f"The reservation {hold.reference} expired on {long_date(hold.expires_on)}.")
        yield hold


def release_hold(actor: Actor, hold: Hold, reason: str = "") -> Hold:
    with _live(actor, hold) as hold:
        end_hold(actor, hold, Hold.State.RELEASED, reason)
    return hold


class Sanction(NamedTuple):
    """Who sanctioned a proposal, on what date, and by which minute or letter. With no date, it was today."""

    authority: str = ""
    sanctioned_on: date | None = None
    sanction_reference: str = ""


def sanction_hold(
    actor: Actor,
    hold: Hold,
    despite: Despite | None = None,
    details: Mapping[str, Any] | None = None,
    sanction: Sanction | None = None,
) -> Hold:
    """Repeats the check without this hold, because capital may have fallen or groups merged since it was placed.

    `details` fills columns that the hold left blank, for a limit that has been set since.
    """
    with _live(actor, hold) as hold:
        if hold.state == Hold.State.SANCTIONED:
            return hold
        lender, reference = hold.lender, hold.reference
        authority, day, minute = sanction or Sanction()
        if (day := day or today_in_india()) > today_in_india():
            raise Invalid({"sanctioned_on": "The date of sanction cannot be in the future."})
        if not (items := remaining(hold)):
            raise Conflict(f"The loans for {reference} have already been uploaded.")
        left, whole = (
            Proposal(tuple(with_details(item, details or {}) for item in each)) for each in (items, hold.proposal.items)
        )
        answer, referral = (
            (answer_for(lender, left, reference), hold.referral)
            if hold.referral
            else _with_resolution(lender, left, reference)
        )
        check = keep_check(
            actor, lender, answer, answer_in_full(lender, answer, reference) | {"rechecked_hold": reference}, reference
        )
        fits = answer.verdict == "fits"
        against = objection(actor, check, reference, despite or Despite(), hold.placing_check) if fits else ""
        if fits and not against:
            hold.state, hold.sanction_check, hold.referral = Hold.State.SANCTIONED, check, referral
            hold.inputs = proposal_json(whole.with_resolution(referral.resolution if referral else ""))
            hold.authority, hold.sanctioned_on, hold.sanction_reference = authority, day, minute
            hold.save()
            recorded = {name: value for name, value in Sanction(authority, day, minute)._asdict().items() if value}
            after = {"check": check.pk} | recorded | _relying_on(referral)
            audit.record(actor, lender, "hold.sanctioned", reference, after=after)
            return hold
    raise DoesNotFit(check, against)


def extend_hold(actor: Actor, hold: Hold, expires_on: date, reason: str = "") -> Hold:
    with _live(actor, hold) as hold:
        if hold.state == Hold.State.SANCTIONED:
            raise Conflict("A sanctioned reservation does not expire.")
        if not hold.expires_on < expires_on <= today_in_india() + LONGEST_HOLD:
            raise Invalid({"expires_on": f"Give a date after {long_date(hold.expires_on)}, within a year of today."})
        before, hold.expires_on = hold.expires_on, expires_on
        hold.save()
        audit.record(actor, hold.lender, "hold.extended", hold.reference, before, expires_on, reason)
    return hold


def reduced(hold: Hold, amounts: Sequence[Decimal]) -> Proposal:
    """What the hold would reserve with these amounts for its items, in order."""
    items = hold.proposal.items
    if len(amounts) != len(items):
        raise Invalid({"amount": f"Give an amount for each of its {len(items)} items."})
    pairs = list(zip(amounts, items, strict=True))
    if sum(amounts) >= hold.amount or not all(0 < new <= item.amount for new, item in pairs):
        raise Invalid({"amount": "The new amount must be less than is reserved, and more than zero."})
    return replace(hold.proposal, items=tuple(item.at(new) for new, item in pairs))


def reduce_hold(actor: Actor, hold: Hold, amounts: Sequence[Decimal], reason: str = "") -> Hold:
    with _live(actor, hold) as hold:
        smaller = reduced(hold, amounts)
        before, hold.amount, hold.inputs = hold.amount, smaller.amount, proposal_json(smaller)
        hold.save()
        audit.record(actor, hold.lender, "hold.reduced", hold.reference, before, hold.amount, reason)
        settle(actor, [hold])
    return Hold.objects.get(pk=hold.pk)


def match_hold(actor: Actor, hold: Hold, source: str, facility_id: str) -> Hold:
    """Records that a facility with no hold reference belongs to this hold."""
    with _live(actor, hold) as hold:
        candidates: list[Facility] = likely_matches(hold)
        if not any((each.source, each.facility_id) == (source, facility_id) for each in candidates):
            why = "It must be this borrower's, be new or larger since the reservation, and not be matched already."
            raise Invalid({"facility_id": f"{facility_id} cannot be matched. {why}"})
        hold.matches = [*hold.matches, [source, facility_id]]
        hold.save()
        audit.record(
            actor, hold.lender, "hold.matched", hold.reference, after={"source": source, "facility_id": facility_id}
        )
        settle(actor, [hold])
    return Hold.objects.get(pk=hold.pk)
