"""The one-page headroom certificate, for the sanction note."""

from decimal import ROUND_FLOOR
from typing import Any

from django.db.models import Q
from django.utils import timezone

from notation.printing import long_date
from sanctions.models import Check, HeldOverDoubt
from sanctions.views.answers import in_words, items_in_words
from ui.figures import exact, in_crore
from ui.pdf import render_pdf
from ui.templatetags.ui import tone


def _proposal(kept: Check, answer: dict[str, Any]) -> list[tuple[str, str]]:
    items = items_in_words(kept.proposal, kept.answer)
    available = ["No bound" if most is None else exact(most) for most in answer["max_amounts"]]
    if len(items) == 1 and answer["board_allows_more"]:
        most = "No bound" if answer["max_with_board"] is None else exact(answer["max_with_board"])
        return [*items[0].items(), ("Available without the Board", available[0]), ("Available with the Board", most)]
    if len(items) == 1:
        return [*items[0].items(), ("Available to sanction on these terms", available[0])]
    return [
        (f"Item {number}", "; ".join(f"{name}: {text}" for name, text in terms.items()) + f". Available: {most}")
        for number, (terms, most) in enumerate(zip(items, available, strict=True), 1)
    ]


def _ceiling(line: dict[str, Any]) -> dict[str, Any]:
    figures = [in_crore(line[name]) for name in ("regulatory", "before", "after")]
    figures += [in_crore(line[name], ROUND_FLOOR) for name in ("limit", "headroom")]
    ceiling = line["ceiling"] + (f": {line['citation']}" if line["source"] == "rule" else "")
    return {name: line[name] for name in ("name", "outcome", "shade")} | {"ceiling": ceiling, "figures": figures}


def certificate_of(kept: Check) -> bytes:
    answer, made = in_words(kept.answer, kept.amount), timezone.localtime(kept.made_at)
    capital, officer = answer["capital"], kept.officer.username if kept.officer else "the operator"
    holds = kept.lender.holds.filter(Q(placing_check=kept) | Q(sanction_check=kept))
    held_over = HeldOverDoubt.objects.filter(asked_on=kept, granted=True).exclude(reason="")
    notes = {
        "What would make it fit": [each["text"] for each in answer["remedies"]],
        "Doubts": [
            each["message"] for each in kept.answer.get("doubts", ()) if each["message"] in kept.answer["warnings"]
        ],
        "Why it was reserved despite them": [each.reason for each in held_over],
        "Warnings": answer["warnings"],
    }
    drawn = " and every commitment as fully drawn" if answer["basis"] == "fully_drawn" else ""
    values = {
        "title": "Headroom certificate",
        "lender": kept.lender.name,
        "subtitle": f"Check {kept.pk}, by {officer}, on {long_date(made)} at {made:%H:%M %Z}",
        "footer": f"Check {kept.pk} · rulebook {answer['rulebook']}, version {answer['rulebook_version']}",
        "tone": tone(answer["status"]),
        "headline": answer["headline"],
        "reason": f"{answer['caveat']} As the book stands, it is within limits. " * bool(answer["caveat"])
        + answer["reason"],
        "proposal": [*_proposal(kept, answer), *(("Hold", f"{hold.reference}, now {hold.state}") for hold in holds)],
        "basis": f"₹ crore. Before and after count live holds{drawn}. Today is the regulatory exposure.",
        "ceilings": [_ceiling(line) for line in answer["lines"]],
        "notes": [pair for pair in notes.items() if pair[1]],
        "sources": [
            (answer["base_name"], f"{exact(capital['base'])}, as of {long_date(capital['as_of'])}"),
            ("Rulebook", f"{answer['rulebook']}, version {answer['rulebook_version']}"),
            *((f"Source: {each['source']}", f"Loaded as of {long_date(each['as_of'])}") for each in answer["sources"]),
        ],
    }
    return render_pdf("sanctions/certificate.typ", values)
