"""The one-page headroom certificate, for the sanction note."""

from collections.abc import Iterator
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from django.utils import timezone

from groups.models import CounterpartyVersion
from norms.rulebook.citations import citation_in_words
from notation.printing import long_date
from sanctions.models import Check, HeldOverDoubt, Hold
from sanctions.queries.holds import hold_of
from sanctions.views.answers import STATES, in_words, items_in_words
from sanctions.wording import own_tests
from ui.figures import exact, in_crore, rounding_of, with_unit
from ui.pdf import render_pdf
from ui.templatetags.ui import tone


def _most(amount: Decimal | None) -> str:
    return "No limit" if amount is None else exact(amount)


def _identity(kept: Check, answer: dict[str, Any], hold: Hold | None) -> Iterator[tuple[str, str]]:
    """The PAN is the one on record when the check was made."""
    ids = {item.party_id for item in kept.proposal.items}
    stored = CounterpartyVersion.objects.on(kept.lender, answer["as_of"], kept.made_at).filter(ref__in=ids)
    records = [*(each.row for each in stored), *kept.proposal.counterparties]
    yield (
        "PAN",
        ", ".join(dict.fromkeys(each.pan for each in records if each.counterparty_id in ids and each.pan))
        or "Not on record",
    )
    yield "Group", ", ".join(test["name"] for test in own_tests(answer, "group")) or "None"
    yield "Application number", kept.reference or (hold.reference if hold else "Not given")


def _proposal(kept: Check, answer: dict[str, Any], hold: Hold | None) -> Iterator[tuple[str, str]]:
    items = items_in_words(kept.proposal, kept.answer)
    if len(items) > 1:
        yield from _identity(kept, answer, hold)
        for number, (terms, most) in enumerate(zip(items, answer["max_amounts"], strict=True), 1):
            listed = "; ".join(f"{name}: {text}" for name, text in terms.items())
            yield f"Item {number}", f"{listed}. Available to sanction: {_most(most)}"
        return
    borrower, *rest = items[0].items()
    yield from (borrower, *_identity(kept, answer, hold), *rest)
    yield "Available to sanction", _most(answer["max_amount"])
    if answer["board_allows_more"]:
        yield "With Board approval", _most(answer["max_with_board"])


def _reservation(hold: Hold | None) -> Iterator[tuple[str, str]]:
    if hold is None:
        yield "Reservation", "None"
        return
    until = f", and expires on {long_date(hold.expires_on)}" * (hold.state == Hold.State.HELD)
    yield "Reservation", f"{hold.reference}, for {with_unit(hold.amount)}. It is {STATES[hold.state].lower()}{until}."
    if hold.sanction_in_words:
        yield "Sanction", hold.sanction_in_words


def _ceiling(line: dict[str, Any]) -> dict[str, Any]:
    figures = [*(in_crore(line[name], rounding_of(line["minimum"])) for name in ("before", "after")), line["of_base"]]
    figures += [in_crore(line[name], ROUND_FLOOR) for name in ("limit", "headroom")]
    ceiling = line["ceiling"] + (f". {citation_in_words(line['citation'])}" if line["source"] == "rule" else "")
    return {name: line[name] for name in ("name", "outcome", "shade")} | {"ceiling": ceiling, "figures": figures}


def certificate_of(kept: Check) -> bytes:
    answer, made = in_words(kept.answer, kept.amount), timezone.localtime(kept.made_at)
    officer, hold = kept.officer.username if kept.officer else "the operator", hold_of(kept)
    held_over = HeldOverDoubt.objects.filter(asked_on=kept, granted=True).exclude(reason="")
    notes = {
        "What would bring it within limits": answer["alternatives"],
        "Doubts": [
            each["message"] for each in kept.answer.get("doubts", ()) if each["message"] in kept.answer["warnings"]
        ],
        "Why it was reserved despite them": [each.reason for each in held_over],
        "Warnings": answer["warnings"],
    }
    drawn = ", with every commitment fully drawn" * (answer["basis"] == "fully_drawn")
    values = {
        "title": "Headroom certificate",
        "lender": kept.lender.name,
        "subtitle": f"Checked by {officer} on {long_date(made)} at {made:%H:%M %Z}",
        "footer": f"Check {kept.pk}",
        "tone": tone(answer["status"]),
        "headline": answer["headline"],
        "reason": f"{answer['caveat']} On the books as they stand, it is within limits. " * bool(answer["caveat"])
        + answer["reason"],
        "proposal": [*_proposal(kept, answer, hold), *_reservation(hold)],
        "basis": f"Amounts are in ₹ crore. Exposure includes all live reservations{drawn}.",
        "base_name": answer["base_name"],
        "ceilings": [_ceiling(line) for line in answer["lines"]],
        "notes": [pair for pair in notes.items() if pair[1]],
        "sources": answer["rests_on"],
    }
    return render_pdf("sanctions/certificate.typ", values)
