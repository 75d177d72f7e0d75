"""Checking a committee's list, and reserving headroom for the proposals chosen from it."""

from collections.abc import Collection, Sequence
from typing import Any

from committee.models import Agenda, AgendaItem
from committee.queries import as_recorded
from controls.access import Actor, Right, require
from controls.errors import Conflict, Invalid
from controls.locking import snapshot
from controls.models import Lender
from controls.prepared import reading_ahead
from norms.checks.committee import Listed, in_turn
from norms.checks.proposals import Hold as Reservation
from norms.checks.verdict import Answer
from norms.errors import CannotCalculate
from norms.serialise import Json
from sanctions.models import LIVE, Hold
from sanctions.operations.checks import keep_check
from sanctions.operations.held_doubts import Despite
from sanctions.operations.holds import DoesNotFit, place_hold
from sanctions.queries.checks import answer_for, answer_in_full, stated_resolutions
from sanctions.queries.holds import live_holds
from sanctions.wording import reason, revived


def check_list(actor: Actor, lender: Lender, rows: Sequence[Listed], **about: Any) -> Agenda:
    """Checks every proposal against one moment's book, and keeps the answers. Reserves nothing. Raises BadList.

    `about` are the agenda's own fields.
    """
    require(actor, Right.CHECK, lender)
    with snapshot(), reading_ahead():
        rows, live = as_recorded(lender, rows), {hold.reference: hold for hold in live_holds(lender)}
        # A list is often checked again after some of it has been reserved, and those proposals must count only once.
        reserved = {each.reference: hold for each in rows if _is_for(hold := live.get(each.reference), each)}
        alone: list[Answer] = []

        def answer(listed: Listed, above: Sequence[Reservation]) -> Json:
            own = listed.reference if listed.reference in reserved else None
            try:
                found = answer_for(lender, listed.proposal, own, above)
            except Invalid as refusal:
                raise CannotCalculate(" ".join(refusal.fields.values()), next(iter(refusal.fields))) from refusal
            except Conflict as refusal:
                raise CannotCalculate(str(refusal), "replaces") from refusal
            # Each proposal is checked alone before any is checked in order.
            alone.extend([found] * (len(alone) < len(rows)))
            in_full = answer_in_full(lender, found, own)
            in_full["warnings"] += (*listed.warnings, *stated_resolutions(listed.proposal))
            if listed.reference in live and not own:
                in_full["warnings"].append(
                    f"{listed.reference} is already reserved on other terms. That reservation is counted as well."
                )
            return in_full | {"rechecked_hold": own} if own else in_full

        verdicts = list(in_turn(rows, answer, reserved))
        agenda = Agenda.objects.create(lender=lender, officer=actor.user, **about)
        AgendaItem.objects.bulk_create(
            AgendaItem(
                agenda=agenda,
                number=number,
                purpose=each.listed.purpose,
                alone=keep_check(actor, lender, found, each.alone, each.listed.reference),
                in_order=each.in_order,
                hold=reserved.get(each.listed.reference),
            )
            for number, (each, found) in enumerate(zip(verdicts, alone, strict=True), 1)
        )
    return agenda


def _is_for(hold: Hold | None, listed: Listed) -> bool:
    return hold is not None and hold.proposal.with_resolution("") == listed.proposal.with_resolution("")


def check_again(actor: Actor, agenda: Agenda) -> Agenda:
    rows = [
        item.verdicts.listed._replace(reference=item.hold.reference)
        if item.hold and item.hold.state in LIVE
        else item.verdicts.listed
        for item in agenda.items.select_related("alone", "hold")
    ]
    about = {name: getattr(agenda, name) for name in ("title", "pasted", "unit", "warnings", "notes")}
    return check_list(actor, agenda.lender, rows, **about)


def reserve(actor: Actor, agenda: Agenda, numbers: Collection[int], despite_doubts: str = "") -> dict[int, str]:
    """Reserves in the list's order, checking each again. Returns why, by number, for those that were not reserved."""
    require(actor, Right.HOLD, agenda.lender)
    refused = {}
    for item in agenda.items.filter(number__in=numbers).select_related("alone"):
        try:
            item.hold = _reserve(actor, agenda, item, despite_doubts)
            item.save(update_fields=["hold"])
        except DoesNotFit as refusal:
            refused[item.number] = refusal.objection or f"{refusal} {reason(revived(refusal.check.answer))}"
        except (Conflict, CannotCalculate) as refusal:
            refused[item.number] = str(refusal)
        except Invalid as refusal:
            refused[item.number] = " ".join(refusal.fields.values())
    return refused


def _reserve(actor: Actor, agenda: Agenda, item: AgendaItem, despite_doubts: str) -> Hold:
    reference = item.hold.reference if item.hold else item.alone.reference or f"LIST-{agenda.pk}-{item.number}"
    [listed] = as_recorded(agenda.lender, [item.verdicts.listed])
    seen = [
        doubt["id"] for answer in (item.alone.answer, item.in_order) for doubt in answer["doubts"] if doubt["material"]
    ]
    hold, _ = place_hold(actor, agenda.lender, listed.proposal, reference, Despite(despite_doubts, True, seen))
    if hold.state not in LIVE:
        raise Conflict(f"The reservation {reference} has already ended. To reserve again, use another number.")
    return hold
