"""Going down a table: keeping its records by column, and setting aside titles, totals and footnotes."""

import re
from array import array
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import IO, NamedTuple

from imports.reader.containers import grid as limits
from imports.reader.containers.grid import Grid
from imports.reader.containers.text import split_rows
from imports.reader.options import Layout
from imports.reader.parsing import titles
from imports.reader.parsing.header_row import Header, starts_table
from imports.reader.parsing.values import COMPANY, is_amount, tidy
from imports.reader.problems import Findings, Problem, name_rows, refusal
from imports.reader.schema import Table
from notation.names import plain

Progress = Callable[[str, int], None]
Filter = tuple[int, Callable[[str], bool]]
# Small enough to stay in the processor's cache while it is turned into columns.
BATCH = 500
PROGRESS_EVERY = 20_000

_LABEL = r"(?:(?:grand|sub|net|gross|page|overall|report)[- ]?)?totals?|कुल(?: योग)?|योग"
_CARRIED = r"(?:(?:total|balance) )?(?:carried|brought) (?:forward|over)|(?:total |balance )?[bc]/f"
_TOTAL = re.compile(rf"[\W_]*(?:{_LABEL}|{_CARRIED}|sum)(?: ?\([a-z+ ]{{1,12}}\))?[\W_]*", re.IGNORECASE)
_LIKE_TOTAL = re.compile(rf"\W*(?:{_LABEL})\b.+|.+\b(?:{_LABEL})\W*", re.IGNORECASE)
_LAST_TOTAL = re.compile(r"(?i)grand|overall|report|total net assets|net assets")
_STATISTIC = re.compile(r"(?i)average|\bavg|weighted|yield|tenor|duration|maturity|ratio|\bnav\b|number|\bno\b|count|%")
_FIGURE_STARTS = (*"0123456789₹", *(f"{sign}{digit}" for sign in "-(" for digit in range(10)), "Rs.", "Rs ", "INR ")
# A row that matches may be a total, and is read slowly. "Sum" must start a word, as "consumer" can be on every row.
_ALARMING = "total|forward|carried|(?:^|[^a-z])sum|/f|कुल|योग"
_NOTE = re.compile(
    r"[*^†@~]|#\s|```|\(?\d{1,2}[.)]\s|\(|(?:notes?|source|page|generated|printed|prepared|checked|report|run|"
    r"disclaimer|end of|figures|amounts?|all|this|exported|confidential|authori[sz]ed|date|count|no\. of|"
    r"\d+ (?:rows?|records?))\b",
    re.IGNORECASE,
)


class Total(NamedTuple):
    row: int
    label: str
    cell: str
    # How many records come before this row.
    after: int


@dataclass
class Records:
    """A table's records as text, by the columns that are read."""

    cells: dict[str, Sequence[str]] = field(default_factory=dict)
    rows: "array[int]" = field(default_factory=lambda: array("I"))
    # For finding unlabelled subtotals: how many cells each record fills, and where the table breaks off.
    filled: "array[int]" = field(default_factory=lambda: array("H"))
    breaks: set[int] = field(default_factory=set)
    totals: list[Total] = field(default_factory=list)
    # Records named like "Total Energy", which are totals only if they add up.
    doubtful: dict[int, str] = field(default_factory=dict)
    filtered: int = 0
    # The records that look like subtotals, and are therefore reported as faults.
    subtotals: set[int] = field(default_factory=set)
    # Footnotes and section headings, by row.
    remarks: dict[int, str] = field(default_factory=dict)
    # By row, the names of the subtotals that head a section, and the dates that titles further down give.
    parents: dict[int, str] = field(default_factory=dict)
    dates: dict[int, date] = field(default_factory=dict)
    # By index, the cells of the columns that are watched and not read.
    unread: dict[int, Sequence[str]] = field(default_factory=dict)
    # The row and headings of each later table that has figures in it.
    other_tables: dict[int, list[str]] = field(default_factory=dict)
    # Rows below the last total that have an amount, and lack something that a record has.
    strays: dict[int, str] = field(default_factory=dict)


def amount_columns(header: Header, table: Table) -> list[int]:
    return [
        index for name, index in header.taken.items() if name in (table.amount, "sanctioned", "undrawn") or ":" in name
    ]


def is_total_label(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text) or (_LIKE_TOTAL.fullmatch(text) and not COMPANY.search(text)))


class Scanner:
    def __init__(
        self,
        grid: Grid,
        header: Header,
        table: Table,
        layout: Layout,
        findings: Findings,
        watched: Collection[int] = (),
    ) -> None:
        self.grid, self.header, self.table, self.layout, self.findings = grid, header, table, layout, findings
        self.taken = header.taken
        self.width = len(header.headings)
        self.records, self.watched = Records(), watched
        self.naming = [self.taken[n] for n in ("counterparty_id", "counterparty_name") if n in self.taken]
        required = [index for name, index in self.taken.items() if table.columns[name].required]
        self.vital = sorted({*required, *self.naming[:1]}) or list(self.taken.values())[:1]
        self.amount = self.taken.get(table.amount)
        self.amounts = amount_columns(header, table)
        self.key = self.taken.get(table.key)
        self.repeated = {_shape(row) for row in header.titles} - {""}
        self.short: list[int] = []
        self._worded = [index for index in self.vital if index != self.amount]
        self._heading = self.vital[-1], header.cells[self.vital[-1]].strip()
        # The columns in which most cells differ.
        self._varied = {
            index
            for name, index in self.taken.items()
            if name in (table.key, "name") or table.columns[name].kind == "amount"
        }
        self._columns: dict[int, list[str]] = {index: [] for index in (*self.taken.values(), *watched)}
        self._shared: dict[str, str] = {}
        # The number of the latest row, how many records there are, and whether the quick tests can be trusted next.
        self._number, self._count, self._quick = header.row, 0, True
        # The headings of another table, while the scan is passing through that table's rows.
        self._elsewhere: tuple[int, list[str]] | None = None
        # How many records there were at the latest total that seemed to end the table.
        self._ended = -1

    def scan(self, rows: Iterator[list[str]], where: Sequence[int], progress: Progress) -> Records:
        """`rows` are those below the headings."""
        self._scan(rows, self._filters(where), progress)
        self.records.cells = {name: self._columns[index] for name, index in self.taken.items()}
        self.records.unread = {index: self._columns[index] for index in self.watched}
        self._report()
        return self.records

    def scan_in_bulk(self, text: IO[str], where: Sequence[int], progress: Progress) -> Records:
        """Gives what `scan` would, but takes each run of lines that pass the quick tests at once."""
        from imports.reader.bulk.lines import Lines, Plain

        records, filters, delimiter = self.records, self._filters(where), self.grid.delimiter
        plain = Plain(self.width, _ALARMING, self._worded, self.amount, _FIGURE_STARTS, self._heading, filters)
        lines = Lines(text, delimiter, plain, {index: index in self._varied for index in self._columns})

        def other_rows() -> Iterator[list[str]]:
            rows = split_rows(lines, delimiter, self.grid.place, lambda: lines.passed)
            deque(islice(rows, self._number), 0)
            while True:
                passed, kept = lines.take_run(self._number + 1) if self._quick else (0, 0)
                if passed:
                    self._number += passed
                    records.filtered += passed - kept
                    self._count_in(kept, progress)
                elif (row := next(rows, None)) is None:
                    return
                else:
                    yield row

        self._scan(other_rows(), filters, progress)
        joined = lines.joined_with(records.rows, records.filled, self._columns)
        records.rows = array("I", joined.rows.astype("I").tobytes())
        records.filled = array("H", joined.filled.astype("H").tobytes())
        records.cells = {name: joined.columns[index] for name, index in self.taken.items()}
        records.unread = {index: joined.columns[index] for index in self.watched}
        self._report()
        return records

    def _filters(self, where: Sequence[int]) -> list[Filter]:
        return [(index, _matcher(pattern)) for index, (_, pattern) in zip(where, self.layout.where, strict=True)]

    def _scan(self, rows: Iterator[list[str]], filters: Sequence[Filter], progress: Progress) -> None:
        """A few quick tests recognise most rows as records. `_is_record` examines the rest."""
        records, width, amount, (first, heading) = self.records, self.width, self.amount, self._heading
        is_alarming = re.compile(f"{_ALARMING}|\n").search
        batch: list[list[str]] = []
        for row in rows:
            number = self._number = self._number + 1
            size, line = len(row), "\x1f".join(row)
            if len(line) > limits.MOST_IN_CELL and max(map(len, row)) > limits.MOST_IN_CELL:
                raise limits.cell_too_long(self.grid.place, number)
            if size < width:
                row = row + [""] * (width - size)
            if filters and not all(matches(row[index]) for index, matches in filters):
                records.filtered += bool(line.strip("\x1f "))
                self._check_quotes(row, number)
                if amount is not None and not row[amount].startswith(_FIGURE_STARTS):
                    self._quick = not self._is_elsewhere(row, number, counts=False) and self._quick
                continue
            ordinary = self._quick and size == width and not is_alarming(line.lower())
            ordinary = ordinary and (
                row[first] != heading if amount is None else row[amount].startswith(_FIGURE_STARTS)
            )
            for index in self._worded:
                ordinary = ordinary and row[index][:1].isalnum()
            if not ordinary:
                is_record = self._is_record(row, size, number)
                self._quick = is_record or (self._elsewhere is None and self._ended != self._count)
                if not is_record:
                    continue
            batch.append(row)
            records.rows.append(number)
            records.filled.append(len(row) - row.count(""))
            self._count_in(1, progress)
            if len(batch) == BATCH:
                self._keep(batch)
        self._keep(batch)

    def _count_in(self, more: int, progress: Progress) -> None:
        before, self._count = self._count, self._count + more
        if self._count > limits.MOST_ROWS:
            raise limits.too_many_rows(self.grid.place)
        while (before := before + PROGRESS_EVERY - before % PROGRESS_EVERY) <= self._count:
            progress(f"Reading {self.grid.place}", before)

    def _keep(self, batch: list[list[str]]) -> None:
        share = self._shared.setdefault
        columns = list(zip(*batch, strict=False))
        for index, kept in self._columns.items() if batch else ():
            cells = columns[index]
            kept += cells if index in self._varied or index in self.watched else map(share, cells, cells)
        batch.clear()

    def _is_record(self, row: list[str], size: int, number: int) -> bool:
        if size > limits.MOST_COLUMNS:
            raise limits.too_many_columns(self.grid.place, number)
        self._check_quotes(row, number)
        cells = [cell.strip() for cell in row]
        texts = [cell for cell in cells if cell]
        position = self._count
        if self._is_elsewhere(cells, number):
            return False
        if len(texts) <= 2 and (day := titles.title_date([" ".join(texts)], self.layout.dates or "dmy")):
            self.records.dates[number] = day
        if not texts and self.records.totals and self.records.totals[-1].row == number - 1 and position:
            self._ended = position
        if all(re.fullmatch(r"[-=_*`\x00\x1a\ufeff]+", text) for text in texts) or self._is_furniture(cells):
            self.records.breaks.add(position)
            return False
        if label := self._total_label(cells, position):
            cell = "" if self.amount is None else cells[self.amount]
            self.records.totals.append(Total(number, label, cell, position))
            self.records.breaks.add(position)
            self._ended = position if position and _LAST_TOTAL.match(label) else self._ended
            return False
        if self._is_remark(cells, texts) or (self._ended == position and self._is_afterword(cells, texts, number)):
            self.records.remarks[number] = " ".join(texts)
            self.records.breaks.add(position)
            return False
        if self.grid.delimiter and any(cells[self.width :]):
            message = (
                f"It has {size} cells and the headings {self.width}. Put values that hold the separator in quotes."
            )
            self.findings.fault(Problem(message, self.grid.place, number))
            return False
        if self.grid.delimiter and size < self.width and any(self.header.headings[size:]):
            self.short.append(number)
        return True

    def _is_elsewhere(self, cells: list[str], number: int, counts: bool = True) -> bool:
        """Whether the row belongs to another table, which continues until this table's headings appear again."""
        if self.table.name != "facilities":
            return False
        if self._is_heading(cells):
            self._elsewhere = None
        elif starts_table(cells) and not self._is_furniture(cells):
            self._elsewhere = number, cells
        elif self._elsewhere and counts and any(map(is_amount, cells)):
            self.records.other_tables.setdefault(*self._elsewhere)
        return self._elsewhere is not None

    def _is_afterword(self, cells: list[str], texts: list[str], number: int) -> bool:
        """Whether a row below the last total is only a note. There, only a complete row counts as a record."""
        named = next((cells[index] for index in reversed(self.naming) if cells[index]), "")
        has_amount = self.amount is not None and is_amount(cells[self.amount])
        has_id = self.key is not None and bool(re.fullmatch(r"\S*\d\S*", cells[self.key]))
        is_statistic = bool(_STATISTIC.search(texts[0])) and not has_id
        if self.amount is None or (has_id and named) or COMPANY.search(named):
            return False
        if has_amount and not is_statistic:
            if all(cells[index] for index in self.vital) and (self.key is None or cells[self.key]):
                return False
            self.records.strays[number] = texts[0]
        return True

    def _is_heading(self, cells: list[str]) -> bool:
        own = self.header.cells
        alike = all(plain(cells[i]) == plain("".join(own[i : i + 1])) for i in self.taken.values())
        return alike or self.header.is_repeated_by(cells)

    def _check_quotes(self, row: list[str], number: int) -> None:
        """Two stray quotation marks would swallow every row between them."""
        mark = self.grid.delimiter
        if mark and any(re.search("[\r\n]", cell) and cell.count(mark) >= max(self.width - 1, 1) for cell in row):
            raise refusal("A quotation mark is left open, and takes in the rows below.", self.grid.place, number)

    def _is_furniture(self, cells: list[str]) -> bool:
        """Whether the row repeats the headings or a title, at the top of a later page."""
        if self._is_heading(cells):
            return True
        return bool(self.repeated) and not all(cells[i] for i in self.vital) and _shape(cells) in self.repeated

    def _total_label(self, cells: list[str], position: int) -> str:
        first = next(index for index, cell in enumerate(cells) if cell)
        labelled = (first, *self.vital, *self.naming, *([] if self.key is None else [self.key]))
        for index in dict.fromkeys(labelled):
            exact = _TOTAL.fullmatch(cells[index])
            if not exact and (not _LIKE_TOTAL.fullmatch(cells[index]) or COMPANY.search(cells[index])):
                continue
            has_own_id = self.key is not None and self.key != index and bool(cells[self.key])
            whole = all(cells[vital] or self._is_set(vital) for vital in self.vital)
            if has_own_id and whole:
                continue
            if exact or not whole:
                return cells[index]
            self.records.doubtful[position] = cells[index]
        return ""

    def _is_set(self, index: int) -> bool:
        return any(self.taken.get(name) == index for name in self.layout.fixed)

    def _is_remark(self, cells: list[str], texts: list[str]) -> bool:
        """Whether the row is a footnote or section heading. A borrower with blank cells is a fault instead."""
        if any(is_amount(cells[index]) for index in self.amounts):
            return False
        filled = sum(bool(cells[index]) for index in self.vital)
        if len(self.vital) > 1 and filled == len(self.vital) and not re.match(r"(?i)[*#]|notes?\b", texts[0]):
            return False
        if (
            _NOTE.match(texts[0])
            and not COMPANY.search(texts[0])
            and (len(texts) <= 2 or filled <= 1 or ":" in texts[0])
        ):
            return self.amount is not None or (len(texts) == 1 and (len(self.vital) > 1 or " " in texts[0]))
        if len(texts) > 1:
            return False
        if len(texts[0].split()) > 8:
            return True
        is_id = " " not in texts[0] and (bool(re.search(r"\d", texts[0])) or len(texts[0]) < 4)
        under_id = (
            "counterparty_id" in self.taken and bool(cells[self.taken["counterparty_id"]]) and " " not in texts[0]
        )
        roomy = sum(map(bool, self.header.headings)) > 2
        return self.amount is not None and roomy and not (is_id or under_id or COMPANY.search(texts[0]))

    def _report(self) -> None:
        place, records, last = self.grid.place, self.records, self._number
        if self.short == [last] and self.grid.ends_mid_line and len(records.rows) > 1:
            self.findings.fault(Problem("The last row stops short. Is the file cut off?", place, last))
        elif self.short:
            warning = f"{place}, {name_rows(self.short)}: fewer cells than headings. The last were taken as blank."
            self.findings.warnings.append(warning)
        if records.remarks:
            self.findings.notes.append(
                f"{place}: left out {name_rows(list(records.remarks))} as notes or section headings."
            )
        if self.layout.where:
            self.findings.notes.append(
                f"{place}: the filter kept {len(records.rows):,} rows and skipped {records.filtered:,}."
            )


def _shape(cells: Sequence[str]) -> str:
    """A title less its digits, so that page 2 is like page 1."""
    return re.sub(r"\d", "", plain(" ".join(cells)))


def _matcher(pattern: str) -> Callable[[str], bool]:
    parts = tidy(pattern).casefold().split("*")
    seen: dict[str, bool] = {}

    def matches(cell: str) -> bool:
        if cell not in seen:
            seen[cell] = _fits(tidy(cell).casefold(), parts)
        return seen[cell]

    return matches


def _fits(text: str, parts: list[str]) -> bool:
    """Matches wildcards without a regular expression, which a pattern with many stars would make very slow."""
    if len(parts) == 1:
        return text == parts[0]
    at = len(parts[0])
    for part in parts[1:-1]:
        if (found := text.find(part, at)) < 0:
            return False
        at = found + len(part)
    return text.startswith(parts[0]) and text[at:].endswith(parts[-1])
