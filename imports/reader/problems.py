"""What reading a book has to say: faults that stop it, warnings, and notes of what was taken for what."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from norms.doubts import Doubt

MOST_PROBLEMS = 20_000
MOST_LINES = 500
_COLUMNS_IN_WORDS = {
    "counterparty_id or counterparty_name": "the borrower's name or id",
    "facility_id": "the loan account number",
    "counterparty_name": "the borrower's name",
    "counterparty_id": "the borrower's id",
}
# After "for", "as" or "is", the name is ours. Elsewhere it may be a heading in the user's own file.
_OUR_COLUMN = re.compile(rf"(?:(?<= for )|(?<= as )|(?<= is ))(?:{'|'.join(_COLUMNS_IN_WORDS)})\b")
_READ_AS = re.compile(r"(?<=' as )[a-z]+(?:_[a-z]+)+")
# A full stop inside quotes, as in the heading 'Int. Accrued', does not end a sentence.
_SENTENCE = re.compile(r"(?>(?<![^\s(])'.*?'(?!\w)|.)+?(?:(?<=[.?]) (?=[A-Z])|\Z)", re.DOTALL)


class Place(NamedTuple):
    file: str
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file


class Problem(NamedTuple):
    """A fault, placed as exactly as it can be. `row` counts from 1, as a spreadsheet does; `cell` from 0."""

    message: str
    place: Place | None = None
    row: int | None = None
    column: str = ""
    value: str | None = None
    cell: int | None = None
    # Our name for the column, where giving the value a meaning would mend the fault.
    unknown_in: str = ""
    # Reading options that would mend it, as `Layout.remedy` writes them.
    remedy: str = ""

    def line(self, rows: Sequence[int] = ()) -> str:
        rows = rows or ([self.row] if self.row else [])
        parts = [str(self.place or ""), name_rows(rows, 300) if rows else "", self.column and f"column {self.column}"]
        if self.value is not None:
            parts.append(f"value {quoted(self.value)}" if self.value.strip() else "blank")
        where = ", ".join(filter(None, parts))
        return f"{where}: {self.message}" if where else self.message


class BadBook(Exception):
    """A book that cannot be read, with every fault found."""

    def __init__(self, problems: Iterable[Problem], unlisted: int = 0) -> None:
        self.problems = list(problems)
        self.unlisted = unlisted
        # Set by the code that read the book: the layout used, and a function that reads a path with another layout.
        self.retry: tuple[Any, Callable[[Path, Any], Any]] | None = None
        super().__init__("\n".join(self.lines()))

    def lines(self, on_page: bool = False) -> list[str]:
        """One line for each fault, naming together the rows that share it."""
        alike: dict[Problem, list[int]] = {}
        for problem in _with_words_together(self.problems):
            alike.setdefault(problem._replace(row=None), []).extend([problem.row] if problem.row else [])
        lines = [problem.line(rows) for problem, rows in list(alike.items())[:MOST_LINES]]
        lines = list(map(for_page, lines)) if on_page else lines
        more = self.unlisted + sum(len(rows) or 1 for rows in list(alike.values())[MOST_LINES:])
        return [*lines, f"... and {more:,} more faults."] if more else lines


def _with_words_together(problems: list[Problem]) -> list[Problem]:
    """Combines all the unknown words of a column into one question."""
    unknown: dict[tuple[Place | None, str], dict[str, None]] = {}
    for each in (each for each in problems if each.unknown_in):
        unknown.setdefault((each.place, each.column), {})[quoted(each.value or "")] = None
    asked = {}
    for first in (each for each in problems if each.unknown_in):
        if (spot := (first.place, first.column)) not in asked and len(words := unknown[spot]) > 1:
            name = first.unknown_in
            how = f"Say what each means with --means '{name}:THEIRS=OURS'."
            message = f"{len(words):,} words are not known as a {name}: {some(words, 30)}. {how}"
            asked[spot] = Problem(message, first.place, None, first.column)
    return [asked.get((each.place, each.column), each) if each.unknown_in else each for each in problems]


def for_page(text: str) -> str:
    """The text with our columns in words, and without sentences that name a command or its options."""
    text = _OUR_COLUMN.sub(lambda found: _COLUMNS_IN_WORDS[found[0]], text)
    text = _READ_AS.sub(lambda found: found[0].replace("_", " "), text)
    kept = [
        sentence.removesuffix(" ")
        for sentence in _SENTENCE.findall(text)
        if not re.search(r" --[a-z]|`headroom |^It can be .{150}", sentence)
    ]
    return " ".join(kept) or text.replace(" --", " ")


def refusal(message: str, place: Place | None = None, row: int | None = None, remedy: str = "") -> BadBook:
    return BadBook([Problem(message, place, row, remedy=remedy)])


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)
    unlisted: int = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    file_doubts: list[Doubt] = field(default_factory=list)
    # By a doubt's key, the reading options that would count what it is about.
    remedies: dict[str, str] = field(default_factory=dict)
    # The keys of doubts that have been answered.
    settled: Collection[str] = ()

    @property
    def doubts(self) -> list[str]:
        """The warnings that a person must confirm before the book is stored."""
        return [each.message for each in self.file_doubts if each.needs_answer]

    def fault(self, problem: Problem) -> None:
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(problem)
        else:
            self.unlisted += 1

    def doubt(self, doubt: Doubt | str, remedy: str = "") -> None:
        """Records a doubt. A plain string becomes a contradiction that needs an answer and cannot be priced."""
        if isinstance(doubt, str):
            doubt = Doubt("contradiction", doubt, doubt, needs_answer=True)
        if doubt.key in self.settled:
            self.notes.append(f"Already settled: {doubt.evidence}")
            return
        self.file_doubts.append(doubt._replace(about_file=True))
        self.warnings.append(doubt.message)
        if remedy:
            self.remedies[doubt.key] = remedy

    def stop_if_faulty(self) -> None:
        if self.problems:
            ordered = sorted(dict.fromkeys(self.problems), key=lambda p: (p.place or Place(""), p.row or 0))
            raise BadBook(ordered, self.unlisted)


def quoted(text: str) -> str:
    shown = "".join(char if char.isprintable() else " " for char in text.strip()[:81])
    return f"'{shown[:77]}...'" if len(shown) > 80 else f"'{shown}'"


def some(items: Iterable[str], most: int = 8) -> str:
    listed = list(items)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def name_rows(rows: Sequence[int], most: int = 40) -> str:
    """ "row 4", or "rows 4, 7, 9-15"."""
    runs: list[list[int]] = []
    for row in sorted(set(rows)):
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    spans = (str(a) if a == b else f"{a}, {b}" if b == a + 1 else f"{a}-{b}" for a, b in runs)
    return f"{'row' if len(set(rows)) == 1 else 'rows'} {some(spans, most)}"
