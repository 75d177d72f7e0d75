"""Whether edits may be made to the book as it stands."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from capital.models import SnapshotVersion
from controls.edits import Edit, edited_book, named_by
from controls.errors import Conflict, Invalid
from controls.models import Lender, Settings
from controls.queries import Period
from exposures.operations.rebuttals import vet_rebuttals_by_hand
from exposures.queries.affected_parties import affected_parties
from exposures.queries.book import History
from groups.models import CounterpartyVersion
from norms.book.parties import Parties
from norms.book.rows import Book, Counterparty, Derivative, Facility, Limit, Link, Repo, Snapshot
from norms.checks.hold_expiry import MOST_HOLD_DAYS
from norms.errors import RulebookError
from norms.statements.fold import is_outranked
from norms.validation import book_faults, row_faults
from notation.dates import today_in_india
from notation.printing import long_date


def _require_as_seen(lender: Lender, edit: Edit) -> None:
    """The row to change must be the stored one, and a row to add must not be there already."""
    model = edit.model
    versions = model.objects.known().filter(lender=lender, source=edit.source, valid_until__gt=edit.effective)
    if isinstance(edit.row, Snapshot):
        stored = (
            SnapshotVersion.objects.known().filter(lender=lender, as_of=edit.row.as_of).exclude(status="given").first()
        )
        if edit.old is None and stored and is_outranked(edit.new.status, stored.status):
            raise Invalid({"status": "The book has figures of that date with a better status. Change those instead."})
        return
    if edit.old is not None:
        later = [each.row for each in versions.filter(ref=model.ref_of(edit.old)).order_by("valid_from")]
        if edit.old not in (later if model.start_column else later[:1]):
            when = long_date(edit.effective)
            raise Conflict(f"The {model.noun} is not as you saw it, on {when}. Open it again as of that date.")
    is_added = edit.new is not None and (edit.old is None or len(edit.refs) > 1)
    if is_added and versions.filter(ref=model.ref_of(edit.new)).exists():
        raise Invalid({model.identity[0] if model.identity else "": f"There is already such a {model.noun}."})


def vet(lender: Lender, edits: Sequence[Edit]) -> None:
    if not edits or any(edit.old == edit.new for edit in edits):
        raise Invalid({"": "Nothing was changed."})
    prefixes = tuple(member.prefix for member in lender.constituents)
    if prefixes and any(
        isinstance(e.row, Facility | Derivative | Repo) or e.source.startswith(prefixes) for e in edits
    ):
        raise Conflict("In a consolidated book, that comes from a member. Change it in the member's own book.")
    keys = [(edit.model, edit.source, ref) for edit in edits for ref in edit.refs]
    if len(set(keys)) < len(keys):
        raise Invalid({"": "One request cannot edit the same row twice."})
    if faults := dict(fault for edit in edits for fault in _own_faults(edit)):
        raise Invalid(faults)
    for edit in edits:
        _require_as_seen(lender, edit)
    vet_rebuttals_by_hand(lender, edits)
    if faults := dict(_unknown_parties(lender, edits)) or dict(_faults_between_rows(lender, edits)):
        raise Invalid(faults)


def _own_faults(edit: Edit) -> Iterator[tuple[str, str]]:
    row, model = edit.new, edit.model
    if not date(1990, 1, 1) <= edit.effective < date(2200, 1, 1):
        yield "effective", "The date must be from 1990 to 2199."
    if row is None:
        if isinstance(edit.old, Settings | Counterparty):
            yield "", f"The {model.noun} cannot be removed, only changed."
    elif isinstance(row, Settings):
        yield from _settings_faults(row)
    else:
        yield from ((column, f"{column.replace('_', ' ').capitalize()} {text}.") for column, text in row_faults(row))
        if model.identity and not model.ref_of(row):
            yield model.identity[0], f"A {model.noun} needs an id."
        if isinstance(row, Counterparty) and len(edit.refs) > 1:
            yield "counterparty_id", "An id cannot be changed. Add the new one, and merge this into it."


def _settings_faults(settings: Settings) -> Iterator[tuple[str, str]]:
    try:
        settings.load_rulebook()
    except RulebookError as error:
        yield "rulebook", str(error)
    for name, most in (("hold_days", MOST_HOLD_DAYS), ("stale_days", 366), ("near_percent", 100)):
        if not 1 <= getattr(settings, name) <= most:
            yield name, f"It must be from 1 to {most}."


def _unknown_parties(lender: Lender, edits: Sequence[Edit]) -> Iterator[tuple[str, str]]:
    known = set(
        CounterpartyVersion.objects.known()
        .filter(lender=lender, ref__in=named_by(edits)[0])
        .values_list("ref", flat=True)
    )
    known |= {edit.new.counterparty_id for edit in edits if isinstance(edit.new, Counterparty)}
    for edit in (edit for edit in edits if edit.new is not None):
        columns = ["target"] if isinstance(edit.new, Limit) and edit.new.scope == "party" else edit.model.party_columns
        for column in columns:
            if (id_ := getattr(edit.new, column)) and id_ not in known and id_ != getattr(edit.old, column, None):
                yield column, f"There is no borrower with the id {id_}."


def _faults_between_rows(lender: Lender, edits: Sequence[Edit]) -> Iterator[tuple[str, str]]:
    """Only the faults that the edits introduce, so that a fault left by a load does not block every later change."""
    edits = [edit for edit in edits if edit.model.table in ("counterparties", "links", "limits", "capital")]
    if not edits:
        return
    first = min(edit.effective for edit in edits)
    ids = affected_parties(lender, [edit for edit in edits if edit.model.party_columns]) or set()
    history = History(Period(lender, first, date.max - timedelta(1))).with_terms().with_connections(ids)
    days = {first, *(span.start for spans in history.spans.values() for span in spans if span.start > first)}
    for day in sorted(days):
        book, rulebook = history.book_on(day), history.settings_on(max(day, today_in_india())).load_rulebook()
        standing = [edit for edit in edits if edit.old is None or edit.old in getattr(book, edit.model.table)]
        yield from _links_to_itself(book, [edit.new for edit in standing if edit.old is None])
        old = {fault.message for fault in book_faults(book, rulebook)}
        for fault in book_faults(edited_book(book, standing), rulebook):
            if fault.message not in old:
                column = "start" if fault.column == "from" else fault.column
                yield (
                    column,
                    f"{'It' if column == 'start' else fault.column.capitalize()} {fault.message}".rstrip(".") + ".",
                )


def _links_to_itself(book: Book, added: Sequence[object]) -> Iterator[tuple[str, str]]:
    for link in (row for row in added if isinstance(row, Link)):
        if link.to_id in Parties(book.counterparties).ids_of(link.from_id):
            yield "to_id", f"{link.to_id} is the same borrower as {link.from_id}, by its PAN or by a merge."
