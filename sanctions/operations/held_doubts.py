"""Reserving or sanctioning over a material doubt: a person gives a reason, and the lender may refuse it by API."""

from collections.abc import Collection
from typing import NamedTuple

from controls import audit
from controls.access import Actor
from controls.queries import settings_of
from norms.serialise import Json
from sanctions.models import Check, HeldOverDoubt


class Despite(NamedTuple):
    """A reason to place a hold despite its doubts. `seen` holds the ids of the doubts that the page showed."""

    reason: str = ""
    on_page: bool = False
    seen: Collection[str] | None = None


def material_doubts(check: Check) -> list[Json]:
    return [each for each in check.answer.get("doubts", ()) if each["material"]]


def objection(actor: Actor, check: Check, reference: str, despite: Despite, earlier: Check | None = None) -> str:
    """Why the hold may not go ahead, or "". Records the doubts overridden, except those of the `earlier` check."""
    accepted = {each["id"] for each in material_doubts(earlier)} if earlier else set()
    doubts = [each for each in material_doubts(check) if each["id"] not in accepted]
    if not doubts:
        return ""
    reason = despite.reason.strip()
    is_unseen = despite.seen is not None and any(each["id"] not in despite.seen for each in doubts)
    if despite.on_page and (is_unseen or not reason):
        return f"A doubt could change the answer, so give your reason for going ahead. {doubts[0]['message']}"
    granted = despite.on_page or not settings_of(check.lender).refuse_doubtful_holds
    HeldOverDoubt.objects.create(
        lender=check.lender, asked_on=check, reference=reference, reason=reason, granted=granted
    )
    action = "hold.doubt_accepted" if granted else "hold.refused_over_doubt"
    audit.record(
        actor, check.lender, action, reference, after={"doubts": [d["message"] for d in doubts]}, reason=reason
    )
    return (
        ""
        if granted
        else f"This lender does not allow a reservation by API while a doubt is open. {doubts[0]['message']}"
    )
