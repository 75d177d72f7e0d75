"""Second approval. An app registers an operation here; a request for it then waits for a different risk user."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from django.utils import timezone

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Conflict, Forbidden
from controls.locking import book_locked
from controls.models import Approval, Lender


class Approvable(NamedTuple):
    # Called under the lock, with the approver and the request, which is by then marked approved.
    apply: Callable[[Actor, Approval], object]
    # A digest that changes whenever the rows that the payload would edit change.
    fingerprint: Callable[[Lender, Any], str]


_REGISTERED: dict[str, Approvable] = {}


def register(kind: str, approvable: Approvable) -> None:
    _REGISTERED[kind] = approvable


def needs_second(actor: Actor, lender: Lender) -> bool:
    return not actor.is_operator and Lender.objects.filter(pk=lender.pk, second_approval=True).exists()


def submit(
    actor: Actor,
    lender: Lender,
    kind: str,
    title: str,
    payload: Any,
    reason: str,
    parties: Iterable[str] = (),
    instead_of: Approval | None = None,
) -> Approval:
    """Files a request; the caller checks the right to ask. Requests are never edited, so `instead_of` is voided."""
    assert actor.user is not None
    with book_locked(lender):
        if instead_of is not None:
            _end_own(actor, instead_of, Approval.State.VOID, "The maker edited it.")
        approval = Approval.objects.create(
            lender=lender,
            kind=kind,
            title=title,
            payload=payload,
            reason=reason,
            parties=sorted(parties),
            fingerprint=_REGISTERED[kind].fingerprint(lender, payload),
            requested_by=actor.user,
        )
        audit.record(actor, lender, "approval.requested", _subject(approval), after=payload, reason=reason)
    return approval


def approve(actor: Actor, approval: Approval, note: str = "") -> Approval:
    require(actor, Right.APPROVE, approval.lender)
    if actor.user is None or actor.user == approval.requested_by:
        raise Forbidden("A request must be approved by a different risk user.")
    with book_locked(approval.lender):
        approval = _waiting(approval)
        if _is_outdated(approval):
            _void(actor, approval)
        else:
            _decide(actor, approval, Approval.State.APPROVED, note)
            _REGISTERED[approval.kind].apply(actor, approval)
            _audit(actor, approval)
    if approval.state == Approval.State.VOID:
        raise Conflict(f"The request is void. {approval.note}")
    return approval


def reject(actor: Actor, approval: Approval, note: str = "") -> Approval:
    require(actor, Right.APPROVE, approval.lender)
    with book_locked(approval.lender):
        approval = _waiting(approval)
        _decide(actor, approval, Approval.State.REJECTED, note)
        _audit(actor, approval)
    return approval


def withdraw(actor: Actor, approval: Approval, note: str = "") -> Approval:
    with book_locked(approval.lender):
        return _end_own(actor, approval, Approval.State.WITHDRAWN, note)


def void_outdated(actor: Actor, lender: Lender) -> None:
    """Voids the waiting requests that a write has outdated. Call it after the write, under the same lock."""
    for approval in lender.approvals.filter(state=Approval.State.WAITING):
        if _is_outdated(approval):
            _void(actor, approval)


def _end_own(actor: Actor, approval: Approval, state: str, note: str) -> Approval:
    if actor.user != approval.requested_by or approval.lender not in actor.lenders:
        raise Forbidden("Only its maker can withdraw or edit a request.")
    approval = _waiting(approval)
    _decide(actor, approval, state, note)
    _audit(actor, approval)
    return approval


def _waiting(approval: Approval) -> Approval:
    current = Approval.objects.get(pk=approval.pk)
    if current.state != Approval.State.WAITING:
        raise Conflict(f"The request is already {current.state}. {current.note}".strip())
    return current


def _is_outdated(approval: Approval) -> bool:
    return approval.fingerprint != _REGISTERED[approval.kind].fingerprint(approval.lender, approval.payload)


def _void(actor: Actor, approval: Approval) -> None:
    _decide(
        actor, approval, Approval.State.VOID, "The record changed after the request was made. Make the request again."
    )
    _audit(actor, approval)


def _decide(actor: Actor, approval: Approval, state: str, note: str) -> None:
    approval.state, approval.note, approval.decided_at = state, note, timezone.now()
    approval.decided_by = None if state == Approval.State.VOID else actor.user
    approval.save(update_fields=["state", "note", "decided_at", "decided_by"])


def _audit(actor: Actor, approval: Approval) -> None:
    audit.record(actor, approval.lender, f"approval.{approval.state}", _subject(approval), reason=approval.note)


def _subject(approval: Approval) -> str:
    return f"Request {approval.pk}: {approval.title}"
