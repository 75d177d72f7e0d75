"""Recording what is being done about a breach. It changes no figure, so it needs no second approval."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.db import transaction

from breaches.models import Breach, FollowUp, FollowUpVersion
from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Conflict, Invalid
from controls.locking import AUDIT_LOCK, take_lock
from notation.dates import today_in_india
from notation.printing import long_date

_REFERENCES = {"rbi_reported_on": "rbi_reference", "board_noted_on": "board_reference"}


def record_follow_up(
    actor: Actor, breach: Breach, changes: Mapping[str, Any], reason: str = "", seen: int | None = None
) -> FollowUp:
    """Changes the named fields. `seen` is the number of versions the author saw, so a newer edit is not undone."""
    require(actor, Right.CHANGE, breach.lender)
    with transaction.atomic():
        # The audit lock is enough to keep two writers apart. The book's lock would make them wait for a load.
        take_lock(AUDIT_LOCK)
        versions = list(breach.follow_ups.all())
        before = versions[-1].row if versions else FollowUp()
        after = before._replace(**changes)
        if after == before:
            return before
        if seen not in (None, len(versions)):
            raise Conflict(f"{versions[-1].recorded_by} has changed this meanwhile. Read it, and save again.")
        if faults := dict(_faults(breach, before, after, today_in_india())):
            raise Invalid(faults)
        FollowUpVersion.objects.create(breach=breach, reason=reason, recorded_by=actor.name, **after._asdict())
        audit.record(actor, breach.lender, "breach.followed_up", f"Breach {breach.pk}: {breach}", before, after, reason)
    return after


def _faults(breach: Breach, before: FollowUp, after: FollowUp, today: date) -> Iterator[tuple[str, str]]:
    for name in ("target_date", *_REFERENCES):
        day = getattr(after, name)
        # A correction can move the breach's dates, so a date that is already recorded is not validated again.
        if day and day != getattr(before, name) and day < breach.opened_on:
            yield name, f"This is before the breach opened, on {long_date(breach.opened_on)}."
    for name, reference in _REFERENCES.items():
        day = getattr(after, name)
        if day and day > today:
            yield name, "This date is in the future. Record it once it has happened."
        if getattr(after, reference) and not day:
            yield name, "Give the date that goes with the reference."
