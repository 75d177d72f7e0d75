"""What the agenda note says, for the page, the PDF, the workbook and the terminal. No Django."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Decimal
from io import BytesIO
from typing import Any, NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.book.vocabulary import FACILITY_TYPES, VERDICTS
from norms.checks.committee import Verdicts
from norms.doubts.wording import CAVEATS, IN_DOUBT, caveat
from norms.serialise import Json, doubt_from, money
from notation.printing import CRORE, long_date
from notation.sheets import HEADING_STYLE, Workbook, indian_format
from sanctions.wording import balances, own_tests, reason, revived, status_of
from ui.figures import with_unit

OUTCOMES = {**VERDICTS, IN_DOUBT: "Within limits, with a doubt"}
IN_ORDER = "“Alone” checks a proposal by itself. “In order” also counts the proposals above it that are within limits."


class Line(NamedTuple):
    """One proposal. Its figures are those of the check in order."""

    number: int
    reference: str
    name: str
    counterparty_id: str
    groups: str
    facility: str
    purpose: str
    amount: Decimal
    alone: str
    in_order: str
    available_alone: Decimal | None
    available: Decimal | None
    # The borrower's exposure with this proposal, and that of its largest group.
    exposure: Decimal | None
    group_exposure: Decimal | None
    reason: str
    warnings: Sequence[str]
    reservation: str

    @property
    def fits(self) -> bool:
        return self.in_order in ("fits", IN_DOUBT)


class Note(NamedTuple):
    lines: Sequence[Line]
    # Those about the list itself, and those that every proposal has.
    warnings: Sequence[str]
    # Any one answer, for the date, capital and sources that they share.
    basis: Json

    @property
    def base(self) -> Decimal:
        return Decimal(self.basis["capital"]["base"])

    @property
    def status(self) -> str:
        found = {line.in_order for line in self.lines}
        return "fits" if found == {"fits"} else "exceeds" if found == {"exceeds"} else IN_DOUBT

    @property
    def headline(self) -> str:
        count, within = len(self.lines), sum(line.fits for line in self.lines)
        doubted = sum(line.in_order == IN_DOUBT for line in self.lines)
        said = f"{within} of {count} {'proposal' if count == 1 else 'proposals'} {'is' if within == 1 else 'are'}"
        return f"{said} within limits" + f", {doubted} of them with a doubt" * bool(doubted)

    @property
    def totals(self) -> list[tuple[str, int, Decimal]]:
        """The number and amount of the proposals with each outcome in order."""
        found = (
            (OUTCOMES[status], [line.amount for line in self.lines if line.in_order == status])
            for status in ("fits", IN_DOUBT, "needs_board", "exceeds")
        )
        return [(label, len(amounts), sum(amounts, ZERO)) for label, amounts in found if amounts]

    @property
    def rests_on(self) -> list[tuple[str, str]]:
        basis, capital = self.basis, self.basis["capital"]
        drawn = ", with every commitment fully drawn" * (basis["basis"] == "fully_drawn")
        return [
            ("Checked on", long_date(basis["as_of"])),
            *balances(basis),
            (basis["base_name"], f"{with_unit(self.base)}, as on {long_date(capital['as_of'])}"),
            ("Rules", basis["rulebook_title"]),
            ("Exposure counted", f"The loan book and all live reservations{drawn}"),
        ]


def note_of(rows: Sequence[Verdicts], warnings: Sequence[str], reservations: Mapping[int, str] | None = None) -> Note:
    """`reservations` says, by a proposal's number, what has been reserved for it."""
    shared = [text for text in rows[0].alone["warnings"] if all(text in each.alone["warnings"] for each in rows)]
    shared = shared if len(rows) > 1 else []
    lines = [_line(number, each, shared, (reservations or {}).get(number, "")) for number, each in enumerate(rows, 1)]
    return Note(lines, [*warnings, *shared], revived(rows[0].alone))


def _line(number: int, row: Verdicts, shared: Sequence[str], reservation: str) -> Line:
    listed, alone, answer = row.listed, revived(row.alone), revived(row.in_order)
    first = listed.proposal.items[0]
    borrower = next(iter(own_tests(answer, "party")), {})
    groups, why = own_tests(answer, "group"), reason(answer)
    doubts = [doubt_from(each) for each in row.in_order["doubts"]]
    if answer["verdict"] == "fits" and (doubted := caveat(CAVEATS["fits"], doubts)):
        why = f"{doubted.headline}. {doubted.detail} {why}"
        told = next(each["id"] for each in answer["doubts"] if each["material"])
        shared = [*shared, *(each["message"] for each in (*alone["doubts"], *answer["doubts"]) if each["id"] == told)]
    elif alone["verdict"] != answer["verdict"]:
        why = f"The proposals above it use the headroom that it needs. {why}"
    kinds = (
        FACILITY_TYPES[item.row.type] if isinstance(item.row, Facility) else type(item.row).__name__
        for item in listed.proposal.items
    )
    return Line(
        number,
        listed.reference,
        borrower.get("name", first.party_id),
        first.party_id,
        ", ".join(each["name"] for each in groups),
        ", ".join(kinds) + f", replacing {first.replaces}" * bool(first.replaces),
        listed.purpose,
        listed.proposal.amount,
        status_of(alone),
        status_of(answer),
        alone["max_amount"],
        answer["max_amount"],
        borrower.get("after"),
        max((each["after"] for each in groups), default=None),
        why,
        [text for text in dict.fromkeys((*alone["warnings"], *answer["warnings"])) if text not in shared],
        reservation,
    )


def list_json(rows: Sequence[Verdicts], warnings: Sequence[str]) -> Json:
    def row_json(number: int, row: Verdicts) -> Json:
        proposal = row.listed.proposal
        about = {"number": number, "reference": row.listed.reference, "counterparty_id": proposal.items[0].party_id}
        return about | {"amount": money(proposal.amount), "alone": row.alone, "in_order": row.in_order}

    return {"rows": [row_json(number, row) for number, row in enumerate(rows, 1)], "warnings": list(warnings)}


def _cells(line: Line, note: Note) -> Iterator[tuple[str, int, object]]:
    """Each column's heading, width and value. A Decimal is rupees, and a float is a share of the capital base."""

    def share(amount: Decimal | None) -> float | None:
        return float(amount / note.base) if amount is not None and note.base > 0 else None

    def room(amount: Decimal | None) -> Decimal | str:
        return "No limit" if amount is None else amount

    base = note.basis["base_name"]
    yield from (("No.", 5, line.number), ("Application number", 14, line.reference), ("Borrower", 30, line.name))
    yield from (("Borrower id", 12, line.counterparty_id), ("Group", 18, line.groups), ("Facility", 16, line.facility))
    yield "Amount (₹ crore)", 11, line.amount
    yield from (("Alone", 20, OUTCOMES[line.alone]), ("In order", 20, OUTCOMES[line.in_order]))
    yield "Available to sanction, alone (₹ crore)", 13, room(line.available_alone)
    yield "Available to sanction, in order (₹ crore)", 13, room(line.available)
    yield "Borrower’s exposure after (₹ crore)", 13, line.exposure
    yield f"Borrower, % of {base}", 11, share(line.exposure)
    yield "Group’s exposure after (₹ crore)", 13, line.group_exposure
    yield f"Group, % of {base}", 11, share(line.group_exposure)
    yield from (("Reservation", 20, line.reservation), ("Why", 70, line.reason))
    yield from (("Warnings", 50, " ".join(line.warnings)), ("Purpose", 30, line.purpose))


def as_workbook(note: Note, about: Sequence[tuple[str, str]] = ()) -> bytes:
    """Amounts are numbers in crore."""
    book = Workbook(out := BytesIO())
    sheet = book.add_sheet("Proposals")
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.freeze_panes(1, 3)
    for column, (heading, width, _) in enumerate(_cells(note.lines[0], note)):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, heading, book.style(**HEADING_STYLE, text_wrap=True))
    for row, line in enumerate(note.lines, 1):
        for column, (heading, _, value) in enumerate(_cells(line, note)):
            style: dict[str, Any] = {"valign": "top"}
            if isinstance(value, Decimal):
                crore = value / CRORE
                # A spreadsheet rounds what it shows, and what is available must never be shown as more than it is.
                crore = crore.quantize(Decimal("0.01"), ROUND_FLOOR) if heading.startswith("Available") else crore
                sheet.write_number(row, column, float(crore), book.style(num_format=indian_format(crore), **style))
            elif isinstance(value, int | float):
                pattern = "0" if isinstance(value, int) else "0.00%"
                sheet.write_number(row, column, value, book.style(num_format=pattern, **style))
            elif value:
                sheet.write_string(row, column, str(value), book.style(text_wrap=True, **style))
    totals = [(label, f"{count}, for {with_unit(amount)}") for label, count, amount in note.totals]
    basis = [*about, ("Result", note.headline), *totals, *note.rests_on, ("How to read it", IN_ORDER)]
    book.add_table("Basis", ("Item", "Detail"), [*basis, *(("Warning", each) for each in note.warnings)])
    book.close()
    return out.getvalue()
