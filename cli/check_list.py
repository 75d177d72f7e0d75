"""Running `headroom check --list`: a credit committee's proposals against a book in files."""

import sys
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from rich.table import Table
from rich.text import Text

from cli import display
from cli.options import BookOptions, LenderOptions
from cli.reading import other_warnings, read, tell
from committee.note import IN_ORDER, OUTCOMES, Note, as_workbook, list_json, note_of
from config.errors import BadInput
from imports.reader import BadBook
from imports.reader.proposals import read_proposals
from imports.reader.reading import without_collection
from norms.checks.committee import BadList, Listed, against_the_book, in_turn
from norms.checks.proposals import Hold
from norms.checks.verdict import check
from norms.doubts.verdicts import check_doubts
from norms.identity.directory import Directory
from norms.limits.ledger import Ledger
from norms.limits.portfolio import columns_tested, needs_book_totals
from norms.serialise import Json, answer_json
from ui.figures import of_base


def run(path: Path, proposals: Path, given: BookOptions, lender: LenderOptions, form: str, output: Path | None) -> None:
    with without_collection():
        reading, options, rulebook = read(path, given, lender)
    book = reading.book
    ledger = Ledger(book, rulebook, options.as_of)
    totals = ledger.measure(if_drawn=True).book_wide() if needs_book_totals(ledger.terms) else None

    def known(*_: Collection[str]) -> Directory:
        return Directory(book.counterparties, dict.fromkeys(row.group for row in book.memberships))

    def answer(listed: Listed, above: Sequence[Hold]) -> Json:
        found = check(listed.proposal, book, rulebook, options.as_of, above, totals)
        return answer_json(found, list(listed.warnings), check_doubts(found, reading.file_doubts))

    try:
        tested, any_id = columns_tested(ledger.terms), "counterparties" not in reading.columns
        found = read_proposals(proposals, options.layout, known, tested=tested, any_id=any_id)
        try:
            rows = list(in_turn(against_the_book(found.rows, ledger), answer))
        except BadList as error:
            raise found.refusal(error) from None
    except BadBook as error:
        raise BadInput("\n  ".join(error.lines())) from None
    warnings = [
        *found.warnings,
        *other_warnings(reading),
        *filter(None, [reading.scale_warning(ledger.terms.capital.base)]),
    ]
    note = note_of(rows, warnings)
    if form == "xlsx":
        (output.write_bytes if output else sys.stdout.buffer.write)(as_workbook(note))
    else:
        with display.text_output(output) as out:
            if form == "json":
                display.print_json(list_json(rows, warnings), out)
            else:
                reasons = "\n".join(f"{line.number}. {line.reason}" for line in note.lines if line.in_order != "fits")
                parts = display.basis(ledger.terms), f"{note.headline}. {IN_ORDER}", _table(note)
                display.show(display.console_on(out), *parts, *filter(None, [reasons]))
    tell("Note", found.notes)
    own = (f"Proposal {line.number}: {each}" for line in note.lines for each in line.warnings)
    tell("Warning", [*note.warnings, *own])


def _table(note: Note) -> Table:
    scale = display.Scale(note.base)
    rows: Iterator[Sequence[str | Text]] = (
        (
            *(str(line.number), line.reference, line.name, scale(line.amount)),
            *(Text(OUTCOMES[each], display.COLOURS.get(each, "yellow")) for each in (line.alone, line.in_order)),
            "no limit" if line.available is None else scale.room(line.available),
            "" if line.exposure is None else of_base(line.exposure, note.base),
        )
        for line in note.lines
    )
    headings = ("No.:", "Application", "Borrower", "Amount:", "Alone", "In order", "Available in order:")
    return display.table(f"In {scale.name}", *headings, f"% of {note.basis['base_name']} after:", rows=rows)
