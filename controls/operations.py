"""Lenders, and the start of every change to a book."""

from datetime import date, timedelta

from django.utils import timezone
from stdnum.in_ import pan

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Forbidden, Invalid
from controls.locking import LENDER_NAMES_LOCK, book_locked, change_transaction, take_lock
from controls.models import FORMS, Approval, Change, Lender, Settings, Statement
from controls.statements.deriving import say
from norms.rulebook.edition import edition
from norms.statements.fold import Words


def begin_change(actor: Actor, lender: Lender, reason: str, approval: Approval | None = None) -> Change:
    """Records a new change; call it under the book lock. With an approval, the actor is the approver."""
    latest = lender.changes.order_by("-id").first()
    # "As known then" needs each change to come after the last, even if a clock is set back.
    now = max(timezone.now(), latest.recorded_at + timedelta(microseconds=1)) if latest else timezone.now()
    return Change.objects.create(
        lender=lender,
        recorded_at=now,
        made_by=approval.requested_by.username if approval else actor.name,
        approved_by=actor.name if approval else "",
        reason=reason,
        request_id=actor.request_id,
    )


def add_lender(actor: Actor, name: str, settings: Settings | None = None) -> Lender:
    require(actor, Right.MANAGE_USERS)
    settings, name = settings or Settings(), name.strip()
    settings.load_rulebook()
    with change_transaction():
        take_lock(LENDER_NAMES_LOCK)
        if not 0 < len(name) <= 200 or Lender.objects.filter(name__iexact=name).exists():
            raise Invalid({"lender": "A lender needs a name of its own, of at most 200 characters."})
        lender = Lender.objects.create(name=name, edition=edition())
        change = begin_change(actor, lender, "The lender was added")
        say(change, "settings", FORMS, date.min, Statement.Kind.BY_HAND, {"": Words(settings._asdict())})
        audit.record(actor, lender, "lender.added", name, after=settings)
    return lender


def set_second_approval(actor: Actor, lender: Lender, needed: bool, reason: str) -> None:
    """Risk staff may switch it on. Only the operator may switch it off."""
    require(actor, Right.CHANGE, lender)
    if not needed:
        require_operator(actor)
    with book_locked(lender):
        lender.refresh_from_db()
        before, lender.second_approval = lender.second_approval, needed
        lender.save(update_fields=["second_approval"])
        audit.record(actor, lender, "lender.second_approval", lender.name, before, needed, reason)


def set_pan(actor: Actor, lender: Lender, number: str) -> None:
    require_operator(actor)
    if not pan.is_valid(number):
        raise Invalid({"pan": f"{number} is not a PAN."})
    with book_locked(lender):
        before, lender.pan = lender.pan, pan.compact(number)
        lender.save(update_fields=["pan"])
        audit.record(actor, lender, "lender.pan", lender.name, before, lender.pan)


def require_operator(actor: Actor) -> None:
    if not actor.is_operator:
        raise Forbidden("Only whoever runs the server can do this.")
