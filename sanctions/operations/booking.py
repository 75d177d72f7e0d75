"""Ends holds when their facilities are booked or they expire, and restores them if the book is corrected."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Q
from django.utils import timezone

from controls import audit
from controls.access import Actor, operator
from controls.locking import holds_locked
from controls.models import Change, Lender
from groups.queries.clusters import connected_parties
from notation.dates import today_in_india
from sanctions.models import Hold
from sanctions.queries.arrivals import progress_of
from sanctions.queries.holds import live_holds


def end_hold(actor: Actor, hold: Hold, state: str, reason: str = "", change: Change | None = None) -> None:
    """The caller must have the lock on holds, and must have read the hold after taking it."""
    before, hold.state, hold.ended_at, hold.booked_by = hold.state, state, timezone.now(), change
    hold.save()
    audit.record(actor, hold.lender, f"hold.{state}", hold.reference, before, state, reason)


def follow_the_book(actor: Actor, lender: Lender, touched: Mapping[str, date]) -> None:
    """Books or restores the holds of these parties after a change from these dates. Needs the lock on holds."""
    if not touched:
        return
    reached = Q(booked_on__gte=min(touched.values())) | Q(booked_on=None, ended_at__date__gte=min(touched.values()))
    holds = [*live_holds(lender), *lender.holds.filter(reached, state=Hold.State.BOOKED).select_related("officer")]
    settle(actor, [hold for hold in holds if not connected_parties(lender, hold.parties).isdisjoint(touched)])


def settle(actor: Actor, holds: list[Hold]) -> None:
    """Makes one lender's live or booked holds agree with the book as now known. Needs the lock on holds."""
    for hold, (opening, booked_on) in progress_of(holds).items():
        stored, hold.opening_sizes, hold.booked_on = (hold.opening_sizes, hold.booked_on), opening, booked_on
        if booked_on and hold.state != Hold.State.BOOKED:
            end_hold(actor, hold, Hold.State.BOOKED, "Its loans have been uploaded.", hold.lender.changes.latest("pk"))
        elif not booked_on and hold.state == Hold.State.BOOKED:
            hold.state = Hold.State.SANCTIONED if hold.sanction_check_id else Hold.State.HELD
            hold.ended_at, hold.booked_by, hold.restored_at = None, None, timezone.now()
            hold.save()
            audit.record(actor, hold.lender, "hold.restored", hold.reference, Hold.State.BOOKED.value, hold.state)
        elif stored != (opening, booked_on):
            hold.save()


def settle_holds_of_the_day(lender: Lender) -> None:
    """Marks holds that have expired or whose future-dated facilities have begun. Checks already ignore them."""
    lapsed = Hold.objects.filter(lender=lender, state=Hold.State.HELD, expires_on__lte=today_in_india())
    if not lapsed.exists() and not any(each.booked_on for each in progress_of(live_holds(lender)).values()):
        return
    with holds_locked(lender):
        for hold in lapsed.all():
            end_hold(operator(), hold, Hold.State.EXPIRED, f"It ran until {hold.expires_on}.")
        settle(operator(), live_holds(lender))
