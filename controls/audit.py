"""The audit trail. It is append-only, and each entry's digest covers the previous entry's digest."""

import hashlib
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db import transaction
from django.utils import timezone

from controls.access import Actor, Visitor
from controls.locking import AUDIT_LOCK, do_last, take_lock
from controls.models import AuditEntry, AuditHead, Lender
from controls.rows import to_json

_SIGNED = ("number", "lender_id", "actor", "action", "subject", "before", "after", "reason", "request_id")


def record(
    actor: Actor | Visitor,
    lender: Lender | None,
    action: str,
    subject: str,
    before: Any = None,
    after: Any = None,
    reason: str = "",
) -> AuditEntry:
    """Every lender shares the trail's lock, so under `book_locked` the entry is numbered and saved only at the end.

    In any other transaction call it last: every other audited action waits from here until the commit.
    """
    entry = AuditEntry(
        lender=lender,
        actor=actor.name,
        action=action,
        subject=subject,
        before=to_json(before),
        after=to_json(after),
        reason=reason,
        request_id=actor.request_id,
    )
    do_last(partial(_append, entry))
    return entry


@transaction.atomic
def _append(entry: AuditEntry) -> None:
    take_lock(AUDIT_LOCK)
    previous = head()
    entry.number, entry.at = previous.number + 1, timezone.now()
    entry.digest = _digest(entry, previous.digest)
    entry.save(force_insert=True)
    AuditHead(1, entry.number, entry.digest).save()


def head() -> AuditHead:
    return AuditHead.objects.first() or AuditHead(1, 0, "")


def chain_faults(kept_head: str = "") -> Iterator[str]:
    """Describes any tampering. `kept_head`, a head printed earlier and kept elsewhere, exposes a rebuilt chain."""
    number, digest, found_kept = 0, "", not kept_head
    for entry in AuditEntry.objects.order_by("number").iterator():
        if entry.number != number + 1:
            yield f"Audit entries {number + 1} to {entry.number - 1} have been removed."
        elif entry.digest != _digest(entry, digest):
            yield f"Audit entry {entry.number} has been altered."
        number, digest = entry.number, entry.digest
        found_kept = found_kept or kept_head == f"{number}:{digest}"
    if ((last := head()).number, last.digest) != (number, digest):
        yield f"The audit trail should end at entry {last.number}, but ends at {number} or with another digest."
    if not found_kept:
        yield f"The audit trail does not pass through the kept head {kept_head}."


def _digest(entry: AuditEntry, previous: str) -> str:
    content = [previous, f"{entry.at.timestamp():.6f}", *(getattr(entry, name) for name in _SIGNED)]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
