"""Reading a whole book: its tables, its parties, and then the rules between rows."""

import gc
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imports.reader import guesses, parties
from imports.reader.cells import Cells
from imports.reader.containers import open_files
from imports.reader.containers.grid import Grid
from imports.reader.doubts import unread_columns, unread_tables
from imports.reader.doubts.clashes import Past
from imports.reader.options import Layout, Options
from imports.reader.parsing import arrears, titles
from imports.reader.parsing.rows import Progress
from imports.reader.problems import BadBook, Findings, Place, Problem, name_rows
from imports.reader.schema import EXPOSURE_TABLES, Table
from imports.reader.sheet import Rows, Sheet, facilities_of
from imports.reader.table_search import find_tables
from imports.reader.tables import layouts_by_table, read_table
from norms.book import rows
from norms.book.parties import Parties
from norms.book.rows import Book, CapitalLine, Counterparty, Facility, Snapshot
from norms.doubts import Doubt
from norms.errors import Fault
from norms.paise import Places
from norms.rulebook.files import Rulebook
from norms.validation import book_faults, rounded_votes
from notation.printing import long_date, rupees

ROW_TYPES: Mapping[str, Any] = {
    "facilities": rows.Facility,
    "counterparties": rows.Counterparty,
    "memberships": rows.Membership,
    "links": rows.Link,
    "associates": rows.Associate,
    "limits": rows.Limit,
    "derivatives": rows.Derivative,
    "repos": rows.Repo,
    "trading": rows.TradingPosition,
    "dealer_days": rows.DealerDay,
}
# A book over 100 times its capital, or under a two-thousandth of it, suggests a wrong unit such as lakh for crore.
ABSURDLY_LARGE, ABSURDLY_SMALL = 100, Decimal(1) / 2000

Spot = tuple[Sheet, int]


class Origin(NamedTuple):
    place: Place
    row: int


@dataclass(frozen=True)
class Reading:
    book: Book
    warnings: list[str]
    notes: list[str]
    # The warnings that a person must confirm before the book is stored.
    doubts: list[str]
    # The tables that the files supplied, with the columns of each.
    columns: Mapping[str, frozenset[str]]
    # Ids in `book.counterparties` that no counterparties table stated.
    implied: frozenset[str]
    # The date that a title in the file gives, if one does.
    titled_date: date | None
    sheets: Mapping[str, Sequence[Sheet]]
    # Every doubt about the files. Each one's message is among the warnings too.
    file_doubts: list[Doubt] = field(default_factory=list)
    # By a doubt's key, the reading options that would count what it is about.
    remedies: Mapping[str, str] = field(default_factory=dict)

    def origins(self, table: str) -> Iterator[Origin]:
        """Where each row of that table came from, in the book's order."""
        return (Origin(sheet.place, row) for sheet in self.sheets.get(table, ()) for row in sheet.rows)

    def row_numbers(self, table: str) -> Places:
        """The row of each of that table's `origins`."""
        return np.concatenate(
            [np.zeros(0, np.intp), *(np.asarray(s.rows, np.intp) for s in self.sheets.get(table, ()))]
        )

    def batches(self, size: int = 20_000) -> Iterator[list[tuple[Facility, Origin]]]:
        facilities = zip(self.book.facilities, self.origins("facilities"), strict=True)
        while batch := list(islice(facilities, size)):
            yield batch

    def scale_warning(self, base: Decimal) -> str:
        """Whether the facilities are so out of scale with the capital that a unit may be wrong."""
        sheets = self.sheets.get("facilities", ())
        sizes = ("outstanding", "sanctioned", "undrawn")
        total = max(sum((sheet.money(name).total() for sheet in sheets), Decimal(0)) for name in sizes)
        if base <= 0 or not total or ABSURDLY_SMALL <= total / base <= ABSURDLY_LARGE:
            return ""
        return (
            f"The facilities come to {rupees(total)} against capital of {rupees(base)}. "
            "A unit may be wrong: see --unit."
        )


def _silent(stage: str, count: int) -> None:
    return


@contextmanager
def without_collection() -> Iterator[None]:
    """Pauses the cycle collector, which would scan a large book repeatedly and find nothing to free."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # This counts all that was made as old, so that the next collection skips it. A server keeps its freeze.
        if was_on and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def read_book(
    path: Path,
    options: Options,
    rulebook: Rulebook,
    *,
    name: str = "",
    known: Iterable[Counterparty] = (),
    groups: Iterable[str] = (),
    past: Past | None = None,
    progress: Progress = _silent,
) -> Reading:
    """Raises BadBook with every fault. `name` labels the file; `known` and `groups` come from the stored book."""
    options.layout.check()

    def read(file: Path, layout: Layout, shown: Progress = _silent) -> Reading:
        return _read_book(file, replace(options, layout=layout), rulebook, name, known, groups, past or Past(), shown)

    try:
        return read(path, options.layout, progress)
    except BadBook as error:
        error.retry = options.layout, read
        raise


def _read_book(
    path: Path,
    options: Options,
    rulebook: Rulebook,
    name: str,
    known: Iterable[Counterparty],
    groups: Iterable[str],
    past: Past,
    progress: Progress,
) -> Reading:
    findings = Findings(settled=options.layout.settled)
    with without_collection():
        sheets = _read_sheets(path, name, options, findings, progress)
        supplied = {table: _columns_of(each) for table, each in sheets.items() if each}
        register = parties.identify(sheets, known, groups, past, findings)
        if "counterparties" in supplied:
            # The facilities may have added to what the table says of their borrowers.
            supplied["counterparties"] = _columns_of(sheets["counterparties"])
        for each in sheets.values():
            _check_keys(each, options, findings)
        headed = (text for name in EXPOSURE_TABLES for each in sheets.get(name, ()) for text in each.header.title_texts)
        titled = titles.title_date(headed, options.layout.dates or "dmy")
        for sheet in sheets.get("facilities", ()):
            arrears.date_from_days(sheet, min(titled or options.as_of, options.as_of))
        book, spots = _assemble(sheets, register, options)
        progress("Checking the rules between rows", len(book.facilities))
        for fault in book_faults(book, rulebook):
            _place_fault(fault, spots, findings)
    findings.stop_if_faulty()
    findings.warnings += rounded_votes(book, Parties(book.counterparties)) if book.links else ()
    _warn_of_fractions(sheets.get("links", []), findings)
    findings.warnings += unread_columns.named_by_limits(sheets.get("facilities", ()), book.limits)
    if titled and titled != options.as_of:
        findings.warnings.append(
            f"A title in the file says {long_date(titled)}, but the date is {long_date(options.as_of)}."
        )
    implied = frozenset(register.met)
    said = findings.warnings, findings.notes, findings.doubts
    return Reading(book, *said, supplied, implied, titled, sheets, findings.file_doubts, findings.remedies)


def _columns_of(sheets: Sequence[Sheet]) -> frozenset[str]:
    return frozenset(name for sheet in sheets for name in sheet.values)


def _read_sheets(
    path: Path, name: str, options: Options, findings: Findings, progress: Progress
) -> dict[str, list[Sheet]]:
    sheets: dict[str, list[Sheet]] = {}
    book = Place(name or path.name or str(path))
    with open_files(path, name) as files:
        found = find_tables(files, book, options.layout, findings)
        fitted = layouts_by_table([grid for table, grid in found if table.name == "facilities"], options.layout)
        for table, grid in found:
            try:
                for sheet in _read_grid(grid, table, fitted.get(grid, [options.layout]), findings, progress):
                    sheets.setdefault(table.name, []).append(sheet)
            except BadBook as error:
                findings.problems += error.problems
    trades = [sheet for table in EXPOSURE_TABLES for sheet in sheets.get(table, ())]
    if findings.problems:
        return sheets
    if not trades and not options.storing:
        held = f" It holds only {' and '.join(sheets)}, which `headroom import` can add to a stored book." * bool(
            sheets
        )
        findings.fault(Problem(f"It has no facilities, derivatives or repos.{held}", book))
    elif not any(map(len, trades)) and (not options.storing or not any(any(each) for each in sheets.values())):
        why = "No row matches --where." if options.layout.where else "It has headings but no rows."
        findings.fault(Problem(why, trades[0].place if trades else book))
    findings.warnings += [f"{sheet.place} has no rows." for each in sheets.values() for sheet in each if not len(sheet)]
    if (options.tier1 is not None or options.owned_fund is not None) and "capital" in sheets:
        del sheets["capital"]
        findings.warnings.append("The capital table was not used, as the capital was given outright.")
    return sheets


def _read_grid(
    grid: Grid, table: Table, layouts: list[Layout], findings: Findings, progress: Progress
) -> Iterator[Sheet]:
    """Yields a sheet for each table to be read from the grid, and another for each --also."""
    read = []
    for layout in layouts:
        sheet = read_table(grid, table, layout, findings, progress)
        # The blank template has a sheet for every table, and one left empty must not end what is stored.
        if sheet is not None and (len(sheet) or not sheet.place.sheet or layout.where):
            read.append(sheet)
            yield from (sheet, *filter(len, sheet.seconds))
    unread_tables.doubt_tables(read, grid, layouts[0])


def _check_keys(sheets: Sequence[Sheet], options: Options, findings: Findings) -> None:
    if not sheets or not (key := sheets[0].table.key):
        return
    columns = [sheet.values[key] for sheet in sheets if key in sheet.values]
    keys = Cells.of(columns[0] if len(columns) == 1 else [*chain.from_iterable(columns)])
    places = {sheet.place: sheet for sheet in reversed(sheets)}
    for sheet in sheets:
        if key not in sheet.values and options.storing:
            remedy = guesses.key_answer(sheet.header)
            how = remedy.flags() if remedy else "--prefer 'facility_id=Their heading'"
            message = f"To be stored, each facility needs an id. Add a column, or name one, as in {how}."
            findings.fault(Problem(message, sheet.place, sheet.header.row, remedy=remedy.remedy() if remedy else ""))
        elif key not in sheet.values and len(places) > 1 and places[sheet.place] is sheet:
            findings.warnings.append(
                f"{sheet.place} has no facility ids, so a row repeated in another file counts twice."
            )
        elif options.storing and "" in keys:
            for index in (index for index, each in enumerate(sheet.values[key]) if not each):
                sheet.fault(index, key, "To be stored, each row needs an id.", "")
    if not keys.has_repeats():
        return
    repeated = {each for each, count in Counter(keys).items() if count > 1 and each}
    first: dict[str, Origin] = {}
    for sheet in sheets:
        for index, each in enumerate(sheet.values.get(key, ())):
            if each in first:
                place, row = first[each]
                elsewhere = "" if place == sheet.place else f" of {place}"
                sheet.fault(
                    index,
                    key,
                    f"This id is repeated: row {row}{elsewhere} has it too. Give each tranche its own.",
                    each,
                )
            elif each in repeated:
                first[each] = Origin(sheet.place, sheet.rows[index])


def _assemble(
    sheets: Mapping[str, list[Sheet]], register: parties.Register, options: Options
) -> tuple[Book, dict[str, Any]]:
    """The book of the rows that have no fault so far, and for each table a way from a row back to its record."""
    capital, capital_spots = _snapshots(sheets.get("capital", []))
    for sheet in (sheet for table in ROW_TYPES for sheet in sheets.get(table, ())):
        sheet.drop(sheet.bad)
    views = {table: Rows(kind, sheets.get(table, [])) for table, kind in ROW_TYPES.items()}
    tables: dict[str, Any] = {table: list(view) for table, view in views.items() if table != "facilities"}
    spots: dict[str, Any] = {table: view.locate for table, view in views.items()}
    stated = {
        membership: (sheet, index)
        for table in ("counterparties", *EXPOSURE_TABLES)
        for sheet in sheets.get(table, ())
        for membership, index in parties.stated_memberships(sheet)
    }
    membership_spots = [*map(views["memberships"].locate, range(len(views["memberships"]))), *stated.values()]
    spots |= {"memberships": membership_spots.__getitem__, "capital": capital_spots.__getitem__}
    tables["memberships"] += stated
    tables["counterparties"] += register.met.values()
    given = {"tier1": options.tier1, "owned_fund": options.owned_fund}
    if lines := tuple(CapitalLine(item, amount) for item, amount in given.items() if amount is not None):
        capital = [Snapshot(options.as_of, "given", options.as_of, lines)]
        del spots["capital"]
    return Book(facilities=facilities_of(sheets.get("facilities", [])), capital=capital, **tables), spots


def _snapshots(sheets: Sequence[Sheet]) -> tuple[list[Snapshot], list[list[Spot]]]:
    names = ("as_of", "item", "amount", "status", "usable_from", "maturity")
    by_date: dict[date, list[tuple[Spot, dict[str, Any]]]] = {}
    for sheet in sheets:
        for index, cells in enumerate(zip(*map(sheet.column, names), strict=True)):
            line = dict(zip(names, cells, strict=True))
            line["usable_from"] = line["usable_from"] or line["as_of"]
            by_date.setdefault(line["as_of"], []).append(((sheet, index), line))
    snapshots, spots = [], []
    for as_of, lines in by_date.items():
        (first_sheet, first_index), first = lines[0]
        if any(index in sheet.bad for (sheet, index), _ in lines):
            continue
        for (sheet, index), line in lines:
            for name in (name for name in ("status", "usable_from") if line[name] != first[name]):
                row = first_sheet.rows[first_index]
                message = f"The capital of {long_date(as_of)} has {name} {first[name]} in row {row}."
                sheet.fault(index, name, f"{message} Its rows must agree.", str(line[name]))
        items = tuple(CapitalLine(line["item"], line["amount"], line["maturity"]) for _, line in lines)
        snapshots.append(Snapshot(as_of, first["status"], first["usable_from"], items))
        spots.append([spot for spot, _ in lines])
    return snapshots, spots


def _place_fault(fault: Fault, spots: Mapping[str, Any], findings: Findings) -> None:
    message = f"{fault.column} {fault.message}".rstrip(".") + "."
    try:
        spot = spots[fault.table](fault.row)
    except LookupError:
        findings.fault(Problem(f"In the {fault.table}, {message}"))
        return
    sheet, index = spot[fault.line or 0] if fault.table == "capital" else spot
    column = sheet.values.get(fault.column)
    value = column[index] if column else None
    sheet.fault(index, fault.column, message, "" if value is None else str(value))


def _warn_of_fractions(sheets: Sequence[Sheet], findings: Findings) -> None:
    for sheet in sheets:
        shares = [(share, row) for share, row in zip(sheet.column("percent"), sheet.rows, strict=True) if share]
        if shares and max(shares)[0] <= 1:
            rows_named = name_rows([row for _, row in shares])
            findings.doubt(f"{sheet.place}, {rows_named}: no percent is above 1. Write 51 for 51%, and not 0.51.")
