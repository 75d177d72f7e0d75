"""A checked list: its verdicts, reserving from it, and its agenda note."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone
from django.utils.http import content_disposition_header

from committee.models import Agenda, AgendaItem
from committee.note import IN_ORDER, OUTCOMES, Line, Note, as_workbook, note_of
from committee.operations import check_again, reserve
from committee.queries import as_recorded
from controls.access import Right, require
from controls.errors import Conflict
from controls.views.page_context import FORM, PageContext, page
from norms.checks.committee import BadList
from norms.doubts.wording import IN_DOUBT
from notation.printing import long_date
from notation.sheets import XLSX_TYPE
from sanctions.views.answers import STATES, newcomers
from ui.figures import in_crore, of_base, with_unit
from ui.pdf import pdf_response, render_pdf
from ui.templatetags.ui import NOTHING, tone


def _note(agenda: Agenda) -> tuple[list[AgendaItem], Note]:
    items = list(agenda.items.select_related("alone", "hold"))
    reservations = {
        item.number: STATES[hold.state] + f": {with_unit(hold.amount)}" * (hold.amount != item.alone.amount)
        for item in items
        if (hold := item.hold)
    }
    return items, note_of([item.verdicts for item in items], agenda.warnings, reservations)


def _rows(viewer: PageContext, items: Sequence[AgendaItem], note: Note) -> list[dict[str, Any]]:
    """A borrower that was new when the list was checked may have been put on the books since."""
    proposals = (each.proposal for each in as_recorded(viewer.lender, [item.verdicts.listed for item in items]))
    may_reserve = viewer.may["hold"] and not viewer.lender.consolidates_id
    rows = []
    for item, line, proposal in zip(items, note.lines, proposals, strict=True):
        is_open = may_reserve and not item.hold and "fits" in (item.alone.verdict, item.in_order["verdict"])
        is_recorded = not proposal.counterparties and not proposal.memberships
        rows.append(
            {
                "item": item,
                "line": line,
                "offered": is_open and is_recorded,
                "newcomers": newcomers(proposal) if is_open else [],
                "joins": is_open and not proposal.counterparties and proposal.memberships,
            }
        )
    return rows


def _reserve(request: HttpRequest, viewer: PageContext, agenda: Agenda) -> None:
    numbers = {int(each) for each in request.POST.getlist("chosen") if each.isdecimal() and len(each) < 5}
    names = dict(agenda.items.filter(number__in=numbers).values_list("number", "alone__name"))
    if not names:
        messages.error(request, "Tick the proposals that you want to reserve.")
        return
    refused = reserve(viewer.actor, agenda, names, request.POST.get("reason", "")[:1000])
    if count := len(names) - len(refused):
        which = "1 proposal" if count == 1 else f"{count} proposals"
        messages.success(request, f"Headroom is reserved for {which}. Every later check counts it.")
    for number, why in refused.items():
        messages.error(request, f"No. {number}, {names[number]}, was not reserved. {why}")


@page(Right.READ_BOOK, FORM, today_only=True)
def agenda_page(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    agenda = get_object_or_404(viewer.lender.agendas, pk=pk)
    if request.method == "POST":
        require(viewer.actor, Right.HOLD)
        if "again" not in request.POST:
            _reserve(request, viewer, agenda)
            return redirect("agenda", pk)
        try:
            return redirect("agenda", check_again(viewer.actor, agenda).pk)
        except BadList as error:
            raise Conflict(f"The list can no longer be checked as it is. {error}") from error
    items, note = _note(agenda)
    rows = _rows(viewer, items, note)
    offered = [row["line"] for row in rows if row["offered"]]
    context = {
        "viewer": viewer,
        "kicker": "Credit committee",
        "title": str(agenda),
        "agenda": agenda,
        "note": note,
        "rows": rows,
        "outcomes": OUTCOMES | {IN_DOUBT: "In doubt"},
        "explanation": IN_ORDER,
        "is_old": note.basis["as_of"] != viewer.today,
        "offered": offered,
        "has_doubts": any(IN_DOUBT in (line.alone, line.in_order) for line in offered),
    }
    return render(request, "committee/agenda.html", context)


def _printed(line: Line, note: Note) -> dict[str, Any]:
    about = (line.reference, line.facility, line.groups and f"Group: {line.groups}", line.purpose)
    return {
        "number": str(line.number),
        "name": line.name,
        "about": " · ".join(filter(None, about)),
        "amount": in_crore(line.amount),
        "outcomes": [(OUTCOMES[each], tone(each)) for each in (line.alone, line.in_order)],
        "figures": [
            "No limit" if line.available is None else in_crore(line.available, ROUND_FLOOR),
            *(NOTHING if each is None else of_base(each, note.base) for each in (line.exposure, line.group_exposure)),
        ],
        "reservation": line.reservation,
        "remarks": [line.reason, *line.warnings],
    }


@page(Right.READ_BOOK)
def agenda_note(request: HttpRequest, viewer: PageContext, pk: int, format_: str) -> HttpResponse:
    agenda = get_object_or_404(viewer.lender.agendas, pk=pk)
    note, name = _note(agenda)[1], f"agenda-note-{pk}.{format_}"
    made, now = timezone.localtime(agenda.made_at), timezone.localtime()
    checked = f"Checked by {agenda.officer or 'the operator'} on {long_date(made)} at {made:%H:%M}"
    printed = f"Reservations as on {long_date(now)} at {now:%H:%M}"
    if format_ == "xlsx":
        about = [("Lender", viewer.lender.name), ("Meeting", str(agenda)), ("Prepared", f"{checked}. {printed}.")]
        response = HttpResponse(as_workbook(note, about), content_type=XLSX_TYPE)
        response["Content-Disposition"] = content_disposition_header(True, name) or ""
        return response
    if format_ != "pdf":
        raise Http404
    values = {
        "lender": viewer.lender.name,
        "subtitle": " · ".join(filter(None, (agenda.title, checked))),
        "footer": f"List {pk} · {printed}",
        "tone": tone(note.status),
        "headline": note.headline,
        "totals": " · ".join(f"{label}: {count}, for {with_unit(amount)}" for label, count, amount in note.totals),
        "explanation": IN_ORDER,
        "base_name": note.basis["base_name"],
        "lines": [_printed(line, note) for line in note.lines],
        "warnings": note.warnings,
        "rests_on": note.rests_on,
    }
    return pdf_response(render_pdf("committee/note.typ", values), name)


urlpatterns = [
    path("committee/<int:pk>/", agenda_page, name="agenda"),
    path("committee/<int:pk>/note.<str:format_>", agenda_note, name="agenda-note"),
]
