"""Reading a credit committee's list of proposals. Every row and column that is not read is reported."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from imports.reader.containers import open_files
from imports.reader.containers.grid import Grid
from imports.reader.doubts import unread_columns
from imports.reader.options import Layout
from imports.reader.parsing.rows import is_total_label
from imports.reader.parsing.values import is_amount, tidy
from imports.reader.problems import BadBook, Findings, Place, Problem, quoted, refusal, some
from imports.reader.schema import PROPOSALS
from imports.reader.sheet import Sheet
from imports.reader.table_search import choose
from imports.reader.tables import header_of, read_table
from norms.book.rows import Assumed, Counterparty, Facility, Membership
from norms.book.tags import PREFIX
from norms.checks.committee import MOST_PROPOSALS, BadList, Listed, with_one_identity
from norms.checks.proposals import Item, Proposal
from norms.identity.directory import Directory, are_distinct, name_of
from norms.validation import row_faults
from notation.names import name_key, plain, words
from notation.printing import in_words

# Gives a directory that can resolve these ids and names, these PANs, and these groups.
Known = Callable[[Collection[str], Collection[str], Collection[str]], Directory]

# Below this, an amount is more likely to be in the wrong unit than to be before a credit committee.
LEAST_LIKELY = Decimal(10_000)
# Its own rows, and any number of blank ones or totals between them.
MOST_LINES = 10 * MOST_PROPOSALS
_SERIALS = frozenset({"", "no", "sno", "srno", "slno", "serialno", "sn", "sr", "sl", "item", "itemno", "agendaitem"})
_NEEDED = "The first row must have headings, such as Borrower and Amount."
# What to do about a column whose loss would make a borrower look smaller, by the role that it seems to have.
_MUST_BE_READ = {
    "non_fund": "Give each guarantee or other non-fund limit a row of its own, and remove the column.",
    "group": "If it gives the borrower's group, head it Group. If not, remove it.",
    "pan": "If it gives the borrower's PAN, head it PAN. If not, remove it.",
    "related": "If it says whether the borrower is a related party, head it Related party. If not, remove it.",
}


@dataclass(frozen=True)
class ProposalList:
    place: Place
    rows: Sequence[Listed]
    warnings: Sequence[str]
    notes: Sequence[str]

    def refusal(self, error: BadList) -> BadBook:
        """The faults of its proposals, each on the row that the file has it."""
        faults = ((self.rows[at].row, text) for at, own in error.faults.items() for text in own.values())
        return BadBook(Problem(text, self.place, row) for row, text in faults)


def read_proposals(
    path: Path, layout: Layout, known: Known, *, name: str = "", tested: Collection[str] = (), any_id: bool = False
) -> ProposalList:
    """Raises BadBook with every fault. A heading such as State is read as `tag.state` if that is among `tested`.

    An id that the book lacks needs a name beside it, unless `any_id` is set.
    """
    findings = Findings()
    with open_files(path, name) as files:
        if len(files) != 1:
            raise refusal("A list of proposals is one file.", Place(name or path.name))
        grids = files[0].grids(layout.encoding)
        grid = choose(grids, PROPOSALS, Layout())
        others = (each for each in grids if each is not grid and header_of(each, PROPOSALS, Layout()))
        findings.warnings += [f"{each.place} was not read." for each in others]
        if len(lines := list(islice(grid.rows(), MOST_LINES + 1))) > MOST_LINES:
            raise _too_long(grid.place)
        sheet = _sheet(grid, layout, tested, findings)
    _account_for_columns(sheet, lines)
    _account_for_rows(sheet, lines)
    findings.problems += [Problem(each) for each in findings.doubts]
    rows = list(_proposals(sheet, lines, known, any_id))
    findings.stop_if_faulty()
    found = ProposalList(grid.place, rows, findings.warnings, findings.notes)
    try:
        return replace(found, rows=with_one_identity(rows))
    except BadList as error:
        raise found.refusal(error) from None


def _too_long(place: Place) -> BadBook:
    return refusal(f"A list can have at most {MOST_PROPOSALS} proposals. Split it.", place)


def _sheet(grid: Grid, given: Layout, tested: Collection[str], findings: Findings) -> Sheet:
    # One proposal is often the sum of two others, so only a row that is labelled as a total is taken for one.
    layout = Layout(given.unit, dates=given.dates, decimal=given.decimal, meanings=given.meanings, subtotals="keep")
    if (header := header_of(grid, PROPOSALS, layout)) is None or not header.score:
        raise refusal(_NEEDED if header else "It is empty.", grid.place)
    tags = {column: column.removeprefix(PREFIX) for column in tested if column.startswith(PREFIX)}
    layout = replace(layout, prefer={column: heading for column, heading in tags.items() if header.find(heading)})
    sheet = read_table(grid, PROPOSALS, layout, findings, lambda stage, count: None)
    if sheet is None:
        raise BadBook(findings.problems)
    if len(sheet) > MOST_PROPOSALS:
        raise _too_long(grid.place)
    if not len(sheet) and not findings.problems:
        raise refusal("It has headings but no proposals.", grid.place)
    # These are said more plainly below.
    findings.notes[:] = [each for each in findings.notes if ": did not read " not in each and ": left out " not in each]
    return sheet


def _account_for_columns(sheet: Sheet, lines: Sequence[list[str]]) -> None:
    header, left = sheet.header, []
    roles = unread_columns.watch(header, Layout())
    for index in range(max(map(len, lines))):
        cells = [text for row in sheet.rows if (text := tidy("".join(lines[row - 1][index : index + 1])))]
        heading = header.name_of(index) if index < len(header.headings) else f"Column {index + 1}"
        is_serial = plain(heading) in _SERIALS or cells == [str(number + 1) for number in range(len(cells))]
        if index in header.taken.values() or not cells or (is_serial and all(len(cell) < 5 for cell in cells)):
            continue
        if "related" in words(heading) and not {"yes", "y"}.isdisjoint(map(plain, cells)):
            roles[index] = "related"
        if advice := _MUST_BE_READ.get(roles.get(index, "").removesuffix("_limit")):
            message = f"The column {quoted(heading)} cannot be read, and could change a verdict. {advice}"
            sheet.findings.fault(Problem(message, sheet.place, header.row))
        left.append(quoted(heading))
    if left:
        sheet.findings.warnings.append(f"These columns were not read: {some(left, 40)}.")


def _account_for_rows(sheet: Sheet, lines: Sequence[list[str]]) -> None:
    header, read = sheet.header, {*sheet.rows, *(each.row for each in sheet.findings.problems)}
    for number, line in enumerate(lines, 1):
        cells = [text for text in map(tidy, line) if any(map(str.isalnum, text))]
        is_title = number <= header.row and (len(cells) < 2 or not any(map(is_amount, cells)) or number == header.row)
        if cells and number not in read and not is_title and not header.is_repeated_by(line):
            said = sheet.findings.notes if any(map(is_total_label, cells)) else sheet.findings.warnings
            said.append(f"Row {number} was not checked as a proposal: {quoted(', '.join(cells))}.")


def _proposals(sheet: Sheet, lines: Sequence[list[str]], known: Known, any_id: bool) -> Iterator[Listed]:
    def given(*names: str) -> set[str]:
        return {text for name in names for text in sheet.values.get(name, ()) if text}

    parties = given("counterparty_id", "counterparty_name", "cover_provider", "debtor_id")
    directory = known(parties, given("pan"), given("group"))
    for index in (index for index in range(len(sheet)) if index not in sheet.bad):
        cells = {name: values[index] for name, values in sheet.values.items() if values[index] not in (None, "")}
        # The reader takes "none" for a blank, but here it is an answer.
        at = sheet.header.taken.get("sensitive", -1)
        not_sensitive = plain("".join(lines[sheet.rows[index] - 1][at : at + 1])) in ("none", "no", "n", "nil")
        try:
            yield _Row(cells, directory, any_id).listed(sheet.rows[index], not_sensitive)
        except ValueError as error:
            sheet.findings.fault(Problem(str(error), sheet.place, sheet.rows[index]))


class _Row:
    """One row's cells as a proposal. A fault is a ValueError."""

    def __init__(self, cells: Mapping[str, Any], directory: Directory, any_id: bool) -> None:
        self.cells, self.directory, self.any_id = cells, directory, any_id
        self.new: list[Counterparty] = []
        self.warnings: list[str] = []

    def listed(self, number: int, not_sensitive: bool) -> Listed:
        cells, borrower = self.cells, self._borrower()
        terms = {"type": "term_loan"} | {name: cells[name] for name in Facility._fields if name in cells}
        terms |= {"counterparty_id": borrower, "outstanding": cells["amount"]}
        for column in (each for each in ("cover_provider", "debtor_id") if each in cells):
            is_state = column == "cover_provider" and cells.get("cover") == "state_guarantee"
            kind = "state_government" if is_state else Assumed("company")
            terms[column] = self._party(Counterparty(cells[column], kind=kind))
        row: Any = Facility
        item = Item(row(**terms), cells.get("replaces", ""), "", not_sensitive, cells.get("board_resolution", ""))
        joining = (Membership(self.directory.group(cells["group"]), borrower),) if "group" in cells else ()
        for column, message in (fault for party in self.new for fault in row_faults(party)):
            raise ValueError(f"The new borrower's {column} {message}.")
        if item.amount < LEAST_LIKELY:
            self.warnings.append(f"The amount is only {in_words(item.amount)}. Check its unit.")
        proposal = Proposal((item,), tuple(self.new), joining)
        return Listed(proposal, cells.get("reference", ""), cells.get("purpose", ""), number, tuple(self.warnings))

    def _borrower(self) -> str:
        cells = self.cells
        facts = {name: cells[name] for name in Counterparty._fields[2:] if name in cells}
        given = Counterparty(cells.get("counterparty_id", ""), cells.get("counterparty_name", ""), **facts)
        if not name_key(given.counterparty_id + given.name):
            raise ValueError("Give the borrower's name or id.")
        found = self._party(given)
        if known := self.directory.records.get(found):
            self._compare(given, known)
        return found

    def _party(self, given: Counterparty) -> str:
        directory, id_ = self.directory, given.counterparty_id
        if found := directory.with_id(given) if id_ else None:
            return found
        # Either column may hold an id or a name.
        text = given.name or id_
        if not (id_ and given.name) and (found := directory.with_name(given._replace(name=text))):
            return found
        if not given.name and not name_of(given) and not self.any_id:
            raise ValueError(f"No borrower has the id {quoted(id_)}. If it is a new borrower, give its name too.")
        is_taken = not id_ and text in directory.records
        new = given._replace(
            counterparty_id=f"{text} ({given.pan or given.cin or given.lei})" if is_taken else id_ or text
        )
        new = new._replace(name=text)
        if alone := directory.known_by_name_as(new):
            new = new._replace(merged_into=alone.counterparty_id)
        self.new.append(new)
        return new.counterparty_id

    def _compare(self, given: Counterparty, known: Counterparty) -> None:
        """A borrower on the books is checked as it is recorded, which must not hide what the list says of it."""
        name = known.name or known.counterparty_id
        if are_distinct(given, known):
            raise ValueError(f"{name} is on the books with a different PAN, CIN or LEI.")
        if given.is_related and not known.is_related:
            raise ValueError(f"{name} is on the books, but not as a related party. Have its record changed first.")
        holder = self.directory.with_name(Counterparty("", "", pan=given.pan)) if given.pan != known.pan else None
        if holder:
            raise ValueError(
                f"That PAN is on the books for {self.directory.records[holder].name or holder}, not {name}."
            )
        if given.name not in ("", known.counterparty_id) and name_of(known) and name_key(given.name) != name_key(name):
            if given.counterparty_id and (others := self.directory.namesakes(given)):
                raise ValueError(f"{known.counterparty_id} is the id of {name}, not of {others[0].name}.")
            self.warnings.append(f"The list says {given.name}. It was checked as {name}, who has that id or PAN.")
        if not isinstance(given.kind, Assumed) and given.kind != known.kind:
            self.warnings.append(f"The list gives another kind of borrower for {name}. The one on the books was used.")
