"""A whole book's faults, with those that show only between rows or against the rulebook."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from norms.arithmetic import HUNDRED, ZERO
from norms.book import vocabulary as words
from norms.book.columns import FacilityColumns
from norms.book.parties import Parties, only_lends_its_name
from norms.book.rows import (
    Book,
    Row,
)
from norms.book.tags import squashed
from norms.capital.worksheet import work_out
from norms.errors import CannotCalculate, Fault
from norms.rulebook.files import Rulebook
from norms.validation.rows import date_faults, facility_faults, row_faults, snapshot_faults
from notation.names import plain
from notation.printing import long_date, percent

# The most that a company's votes may add up to, allowing for each holding having been rounded.
MOST_VOTES = Decimal(101)
_OTHER_RULES = ("sector", "sensitive", "related_threshold")
TABLES = (
    "facilities", "counterparties", "memberships", "links", "associates", "capital", "limits", "derivatives", "repos",
    *words.DEALER_TABLES,
)  # fmt: skip


def book_faults(book: Book, rulebook: Rulebook) -> list[Fault]:
    """Every fault of every row, and those that only show between rows."""
    faults = list(facility_faults(FacilityColumns.of(book.facilities))) if book.facilities else []
    faults += [
        Fault(table, index, column, message)
        for table in TABLES
        if table not in ("facilities", "capital")
        for index, row in _worth_judging(book, table)
        for column, message in row_faults(row)
    ]
    parties = Parties(book.counterparties)
    faults += [*_capital(book, rulebook), *_one_party(book, parties), *_votes(book, parties), *_limits(book, rulebook)]
    return [*faults, *_repeated_days(book)]


def _worth_judging(book: Book, table: str) -> Iterable[tuple[int, Row]]:
    """Most of a large book's parties are simple, and a quick test shows that they are valid."""
    if table != "counterparties":
        return enumerate(getattr(book, table))
    return [
        (index, row)
        for index, row in enumerate(book.counterparties)
        if row.relation or row.merged_into or row.related_party or row.public_sector
        or not (row.counterparty_id and row.kind in words.PARTY_KINDS)
    ]  # fmt: skip


def _repeated_days(book: Book) -> Iterator[Fault]:
    seen = set()
    for index, row in enumerate(book.dealer_days):
        if row.date in seen:
            yield Fault("dealer_days", index, "date", "is repeated; give each day one row, with that day's totals")
        seen.add(row.date)


def _capital(book: Book, rulebook: Rulebook) -> Iterator[Fault]:
    for index, snapshot in enumerate(book.capital):
        if faults := [
            Fault("capital", index, column, message, line) for line, column, message in snapshot_faults(snapshot)
        ]:
            yield from faults
            continue
        first = max(snapshot.usable_from, rulebook.start)
        errors = []
        for day in (days := [first, *(day for day in rulebook.turning_days if day > first)]):
            try:
                work_out(snapshot, rulebook.on(day))
            except CannotCalculate as error:
                errors.append(error)
        items = [line.item for line in snapshot.lines]
        if len(errors) == len(days) and errors[-1].column in items:
            yield Fault("capital", index, "amount", f"is wrong. {errors[-1]}", items.index(errors[-1].column))


def _one_party(book: Book, parties: Parties) -> Iterator[Fault]:
    for index, row in enumerate(book.counterparties if parties.aliases else ()):
        first = parties.records.get(parties.id_of(row.counterparty_id), row)
        for column in () if only_lends_its_name(row) else ("kind", "relation"):
            if getattr(row, column) != getattr(first, column):
                same = f"{first.counterparty_id}, which is the same borrower by its PAN or by a merge"
                yield Fault("counterparties", index, column, f"disagrees with that of {same}")


def _votes(book: Book, parties: Parties, most: Decimal = MOST_VOTES) -> Iterator[Fault]:
    changes: defaultdict[str, list[tuple[date, Decimal, int]]] = defaultdict(list)
    for index, link in enumerate(book.links):
        if link.kind == "votes" and link.status == "confirmed" and link.percent and not any(date_faults(link)):
            changes[parties.id_of(link.to_id)].append((link.start or date.min, link.percent, index))
            if link.until:
                changes[parties.id_of(link.to_id)].append((link.until, -link.percent, index))
    for company, moves in changes.items():
        total = ZERO
        for day, move, index in sorted(moves, key=lambda each: (each[0], each[1] > 0, each[2])):
            if (total := total + move) > most:
                when = "" if day == date.min else f" on {long_date(day)}"
                yield Fault("links", index, "percent", f"takes the votes in {company} to {percent(total)}{when}")
                break


def rounded_votes(book: Book, parties: Parties) -> list[str]:
    """A warning for each company whose votes add up to a little over 100%."""
    return [
        f"The last holding {fault.message}. That was accepted as rounding." for fault in _votes(book, parties, HUNDRED)
    ]


def _limits(book: Book, rulebook: Rulebook) -> Iterator[Fault]:
    alike: defaultdict[tuple[str, str, str, str], list[tuple[date, date, int]]] = defaultdict(list)
    taken = {
        *_OTHER_RULES,
        *(key.partition(".")[2] for key in rulebook.history if key.startswith(("portfolio.", "minimum.", "funding."))),
    }
    for index, row in enumerate(book.limits):
        start, until = row.start or date.min, row.until or date.max
        target = plain(row.target) if row.scope == "sector" else row.target
        alike[row.kind, row.scope, target, squashed(row.name) if row.is_further_ceiling else ""].append(
            (start, until, index)
        )
        if row.scope == "portfolio" and (row.target in taken or row.target.startswith(("party:", "group:"))):
            yield Fault("limits", index, "target", "is the name of another rule; give this limit a name of its own")
        if row.kind == "board_extra" and row.percent and row.scope in ("party", "group") and until > rulebook.start:
            days = [max(start, rulebook.start), *(day for day in rulebook.turning_days if start < day < until)]
            most = max(rulebook.on(day).value(f"ceiling.{row.scope}.total.board", ZERO) for day in days)
            if row.percent > most:
                allowed = f"at most {percent(most)}" if most else "no extra"
                message = f"is more than the Board may give: {rulebook.id} allows it {allowed} for a {row.scope}"
                yield Fault("limits", index, "percent", message)
    for (kind, scope, target, _), spans in alike.items():
        for (_, until, _), (start, _, index) in pairwise(sorted(spans)):
            if start < until:
                other = f"another {kind} row for {f'the {scope} {target}' if target else f'every {scope}'}"
                yield Fault("limits", index, "from", f"overlaps {other}; end one before the other starts")
