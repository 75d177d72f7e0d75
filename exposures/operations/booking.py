"""Holds that end by themselves: booked as their facilities arrive, or expired."""

from collections.abc import Collection
from datetime import datetime, timedelta

from django.utils import timezone

from controls import audit
from controls.access import Actor, operator
from controls.locking import book_locked
from controls.models import Change, Lender
from exposures.models import Hold
from exposures.queries.book import ledger_around
from exposures.queries.holds import live_holds
from groups.queries.clusters import connected_parties
from norms.errors import CannotCalculate
from norms.proposals import still_held
from notation.dates import today_in_india


def end_hold(actor: Actor, hold: Hold, state: str, reason: str = "", change: Change | None = None) -> None:
    """Under the lock, on a hold that was read under it."""
    before, hold.state, hold.ended_at, hold.booked_by = hold.state, state, timezone.now(), change
    hold.save()
    audit.record(actor, hold.lender, f"hold.{state}", hold.reference, before, state, reason)


def book_holds(actor: Actor, lender: Lender, parties: Collection[str], change: Change | None = None) -> None:
    """Under the lock: ends each hold on these parties of which nothing is left."""
    holds = live_holds(lender)
    holds = [hold for hold in holds if not connected_parties(lender, hold.parties).isdisjoint(parties)]
    _book_spent(actor, lender, holds, change)


def _book_spent(actor: Actor, lender: Lender, holds: list[Hold], change: Change | None = None) -> None:
    """One that a match or a new day books is put down to the latest change, so that a reversal can find it."""
    for hold in _spent(lender, holds):
        end_hold(actor, hold, Hold.State.BOOKED, "Its facilities have arrived.", change or lender.changes.latest("pk"))


def _spent(lender: Lender, holds: list[Hold], known_at: datetime | None = None) -> list[Hold]:
    if not holds:
        return []
    try:
        parties = {party for hold in holds for party in hold.parties}
        ledger = ledger_around(lender, today_in_india(), parties, known_at=known_at)
    except CannotCalculate:
        return []
    return [hold for hold in holds if not still_held(hold.reservation, ledger)]


def restore_holds(actor: Actor, undone: Change) -> None:
    """Under the lock, once a load has been reversed: brings back the holds that it booked, or helped to."""
    lender = undone.lender
    before_reversal = lender.changes.latest("pk").recorded_at - timedelta(microseconds=1)
    booked_since = list(lender.holds.filter(booked_by__gt=undone))
    holds = [*lender.holds.filter(booked_by=undone), *_spent(lender, booked_since, before_reversal)]
    still_spent = _spent(lender, holds)
    for hold in (hold for hold in holds if hold not in still_spent):
        hold.state = Hold.State.SANCTIONED if hold.sanction_check_id else Hold.State.HELD
        hold.ended_at = hold.booked_by = None
        hold.save()
        audit.record(actor, lender, "hold.restored", hold.reference, Hold.State.BOOKED.value, hold.state)


def settle_holds_of_the_day(lender: Lender) -> None:
    """Marks holds whose day has come, or whose facilities were dated ahead. Checks already leave them out."""
    lapsed = Hold.objects.filter(lender=lender, state=Hold.State.HELD, expires_on__lte=today_in_india())
    if not lapsed.exists() and not _spent(lender, live_holds(lender)):
        return
    with book_locked(lender):
        for hold in lapsed.all():
            end_hold(operator(), hold, Hold.State.EXPIRED, f"It ran until {hold.expires_on}.")
        _book_spent(operator(), lender, live_holds(lender))
