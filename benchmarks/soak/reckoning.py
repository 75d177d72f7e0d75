"""Sets what the callers were told against what the database holds at the end."""

import re
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.soak import book
from benchmarks.soak.clients import Told
from controls.models import AuditEntry, Lender
from exposures.models import FacilityVersion
from notation.dates import today_in_india


def events_of(lender: Lender) -> list[book.Event]:
    """In order of commit: entries are numbered while the lender's lock is held."""
    actions = ("load.stored", "hold.placed", "hold.released")
    entries = AuditEntry.objects.filter(lender=lender, action__in=actions).order_by("number")
    return [
        book.Event(
            each.action, re.findall(r"Load (\d+)", each.reason)[0] if each.action == actions[0] else each.subject
        )
        for each in entries
    ]


def losses(lender: Lender, told: Told, events: list[book.Event]) -> Iterator[str]:
    stored = {hold.reference: (hold.state, hold.amount) for hold in lender.holds.all()}
    expected = {
        reference: ("released" if reference in told.released else "held", told.wanted[reference].crore * book.CRORE)
        for reference in told.placed
    }
    for reference in sorted(stored.keys() | expected.keys()):
        if stored.get(reference) != expected.get(reference):
            yield f"{reference} is {stored.get(reference)}, but its caller was told {expected.get(reference)}."
    for action, references in (("hold.placed", told.placed), ("hold.released", told.released)):
        if sorted(name for each, name in events if each == action) != sorted(references):
            yield f"The audit trail does not have exactly one {action} for each."

    serials = [name for action, name in events if action == "load.stored"]
    yield from (f"Load {serial} was acknowledged, and is not in the trail." for serial in {*told.stored} - {*serials})
    for earlier, later in pairwise(serials):
        if int(later) < int(earlier):
            yield f"Load {later} was stored over load {earlier}, which had been sent after it."
    facilities = FacilityVersion.objects.on(lender, today_in_india()).values_list("counterparty_id", "outstanding")
    if dict(facilities) != {party: crore * book.CRORE for party, crore in told.loads[told.stored[-1]].items()}:
        yield "The book is not that of the last load."
