"""Finding a table's row of headings, by the headings that we know."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import zip_longest

from imports.reader.accepted_headings import FALLBACKS, SHORT_WORDS
from imports.reader.options import Layout
from imports.reader.parsing import stacking, titles
from imports.reader.parsing.values import is_amount, tidy
from imports.reader.problems import refusal
from imports.reader.schema import FACILITIES, PROPOSALS, TABLES, Table
from norms.book.tags import tag_column
from notation.names import plain, words

SEARCHED_ROWS = 100
_AMOUNT_HEADING = re.compile(r"(?i)^(?=.{0,60}$).*(?:\b(?:amount|amt|value|balance|outstanding|exposure)\b|o/s)")
NAMING = frozenset({"counterparty_id", "counterparty_name"})
_FALLBACKS = {
    "facilities": FALLBACKS,
    "proposals": {name: ranks for name, ranks in FALLBACKS.items() if name in PROPOSALS.columns},
    "memberships": {name: FALLBACKS[name] for name in ("group", "counterparty_name")},
}


@dataclass
class Header:
    row: int
    # The headings as the file has them, and as we name them: a repeated heading gets " #1", " #2".
    cells: list[str]
    headings: list[str]
    titles: list[list[str]]
    # How many of the expected headings this row has.
    score: int
    # Maps our column's name to the index of the file's column.
    taken: dict[str, int] = field(default_factory=dict)
    # The file's rows that make up the headings, and the first rows below them.
    lines: list[list[str]] = field(default_factory=list)
    sample: list[list[str]] = field(default_factory=list)
    # Whether a column that is needed was found only under a less usual heading.
    is_loose: bool = False
    # The type that the sheet's name or the table's title gives, where no column does.
    titled_type: str = ""

    @cached_property
    def title_texts(self) -> list[str]:
        """The titles. A table below another uses its own titles, plus the sheet's if its own give no unit."""
        texts = [" ".join(filter(None, map(tidy, row))) for row in self.titles]
        if not (starts := self.tables_above):
            return texts
        end = max(at for at, row in enumerate(self.titles) if at < starts[-1] or any(map(is_amount, row)))
        return texts[end + 1 :] if titles.title_units(texts[end + 1 :]) else texts[: starts[0] - 1] + texts[end + 1 :]

    @property
    def tables_above(self) -> list[int]:
        """Title rows that may start other tables. Every row above the best heading row is treated as a title."""
        return [number for number, row in enumerate(self.titles[:-1], 1) if starts_table(row)]

    def name_of(self, index: int) -> str:
        """A column with no heading goes by its letter."""
        if self.headings[index]:
            return self.headings[index]
        from xlsxwriter.utility import xl_col_to_name

        return f"Column {xl_col_to_name(index)}"

    def examples(self, index: int) -> list[str]:
        """The column's first values, on rows that have more than a title in them."""
        rows = (row for row in self.sample if len(row) > index and len(row) - row.count("") > 1)
        return [text for row in rows if (text := tidy(row[index])) and not self.is_repeated_by(row)]

    @cached_property
    def _repeats(self) -> set[str]:
        return {"".join(line).strip() for line in self.lines} | {"".join(map(tidy, line)) for line in self.lines}

    def is_repeated_by(self, row: list[str]) -> bool:
        return "".join(row).strip() in self._repeats

    def find(self, heading: str) -> list[int]:
        """Finds a heading exactly, else ignoring case and spacing, else ignoring the unit, else in one of its rows."""
        names = [self.name_of(index) for index in range(len(self.headings))]
        forms: list[Callable[[str], str]] = [tidy, plain, heading_key]
        ways = [(form, texts) for form in forms for texts in (names, [*map(unnumbered, names)])]
        ways += [(plain, numbered(line)) for line in reversed(self.lines)]
        for form, texts in ways:
            if found := [i for i, text in enumerate(texts) if text and form(text) == form(heading)]:
                return found
        return []


def unnumbered(heading: str) -> str:
    return re.sub(r" #\d+$", "", heading)


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    bare = re.sub(r"\ba/c\b", "account", re.sub(r"\bo/s\b", "outstanding", titles.without_unit(heading)))
    bare = re.sub(r"\b(as (on|at|of) .*|y/n|yes/no|dd.mm.yy(yy)?)", "", bare)
    return "".join(SHORT_WORDS.get(word, word) for word in words(bare)) or ("percent" if "%" in heading else "")


@cache
def _known(table: str) -> Mapping[str, str]:
    columns = TABLES.get(table, PROPOSALS).columns.values()
    aliases = {heading_key(alias): column.name for column in columns for alias in column.aliases.split("|") if alias}
    return aliases | {heading_key(column.name): column.name for column in columns}


def column_for(heading: str, table: Table) -> str:
    if table.name in ("facilities", "proposals") and (tag := tag_column(heading)):
        return tag
    return _known(table.name).get(heading_key(heading), "") if len(heading) < 200 else ""


@cache
def loosely_known(table: str) -> Mapping[str, tuple[str, int]]:
    ranked = (
        (name, rank, each) for name, ranks in _FALLBACKS.get(table, {}).items() for rank, each in enumerate(ranks)
    )
    return {heading_key(alias): (name, rank) for name, rank, aliases in ranked for alias in aliases.split("|")}


def likely_column(heading: str, table: Table) -> str:
    """As `column_for`, with the less usual headings too."""
    if len(heading) >= 200:
        return ""
    return column_for(heading, table) or loosely_known(table.name).get(heading_key(heading), ("", 0))[0]


def is_amount_heading(text: str) -> bool:
    return likely_column(text, FACILITIES) in ("outstanding", "sanctioned") or bool(_AMOUNT_HEADING.search(text))


def starts_table(cells: Sequence[str]) -> bool:
    """Whether a row is the headings of a list of exposures."""
    texts = [text for text in map(tidy, cells) if text]
    if len(texts) < 2 or any(map(is_amount, texts)):
        return False
    found = {likely_column(text, FACILITIES) for text in texts}
    return not found.isdisjoint({*NAMING, "facility_id", "isin"}) and any(map(is_amount_heading, texts))


def numbered(cells: Sequence[str]) -> list[str]:
    texts = [tidy(cell) for cell in cells]
    repeats = Counter(texts)
    return [
        f"{text} #{texts[: i + 1].count(text)}" if text and repeats[text] > 1 else text for i, text in enumerate(texts)
    ]


def _candidates(rows: Sequence[list[str]], table: Table) -> Iterator[tuple[int, list[str]]]:
    """Possible heading rows: each row as it is, then with gaps filled from the row above, then joined to that row."""
    yield from enumerate(rows)
    for index in range(1, len(rows)):
        if not any(re.match(r"\s*[-(]?\d", cell) for cell in rows[index]):
            merged = [cell.strip() or above for cell, above in zip_longest(rows[index], rows[index - 1], fillvalue="")]
            yield index, merged
    for index in range(1, len(rows) if table.amount else 0):
        if sum(map(bool, rows[index - 1])) > 1 and stacking.is_wording([*rows[index - 1], *rows[index]]):
            yield index, stacking.joined(rows[index - 1], rows[index])


def find_header(rows: Sequence[list[str]], table: Table, layout: Layout) -> Header | None:
    """The row with most of the headings that we look for; failing that, the first row as full as any."""
    asked = {heading_key(heading) for heading in (*layout.mapping.values(), *layout.prefer.values()) if heading}

    def score(cells: list[str]) -> int:
        texts = [text for text in map(tidy, cells) if 0 < len(text) < 200]
        own = {key for text in texts if (key := heading_key(text)) in asked or heading_key(f"{text} #1") in asked}
        known = {likely_column(text, table) for text in texts if heading_key(text) not in asked} - {""}
        return len(own) * 2 + len(known)

    def rank(cells: list[str]) -> tuple[int, bool]:
        found = score(cells)
        return found, found == 1 and any(likely_column(tidy(cell), table) == table.amount != "" for cell in cells)

    if not any(cell.strip() for row in rows for cell in row):
        return None
    if layout.heading_rows:
        if (index := layout.heading_rows[0] - 1) >= len(rows) or not any(rows[index]):
            raise refusal(f"Row {index + 1} is empty, and cannot be the row of headings. See --heading-row.")
        cells = rows[index]
    else:
        index, cells = max(_candidates(rows[:SEARCHED_ROWS], table), key=lambda candidate: rank(candidate[1]))
    if score(cells) < 2 and not layout.heading_rows:
        filled = [sum(bool(re.search(r"[^\W\d]", cell)) for cell in row) for row in rows[:SEARCHED_ROWS]]
        if not score(cells) or filled[index] * 2 < max(filled):
            index = filled.index(max(filled))
            cells = rows[index]
    header = Header(index + 1, cells, numbered(cells), list(rows[:index]), score(cells), lines=[rows[index]])
    _take_units_below(header, rows)
    # If the layout names each heading, keep the headings as they were when the layout was saved.
    is_named = layout.mapping and set(layout.mapping.values()) <= {"", *header.headings}
    if table.amount and header.row == index + 1:
        _stack(header, rows, table, score, look_up=not is_named)
    # Regulatory returns number their columns in a separate row.
    numbers = [cell.strip("()[] ") for row in rows[header.row : header.row + 1] for cell in row if cell.strip()]
    header.row += len(numbers) > 2 and numbers == [str(each) for each in range(1, len(numbers) + 1)]
    header.sample = list(rows[header.row : header.row + SEARCHED_ROWS])
    return header


def _take_units_below(header: Header, rows: Sequence[list[str]]) -> None:
    below = rows[header.row] if header.row < len(rows) else []
    has_unit = any(titles.is_only_unit(cell) or cell.strip(" ()") == "%" for cell in below)
    if has_unit and all(len(c) < 25 and not re.search("[1-9]", c) for c in below):
        others = [cell for cell in below if cell.strip() and not titles.is_only_unit(cell)]
        if all(re.fullmatch(r"\W*|\(.*\)|\[.*\]", cell.strip()) for cell in others):
            units = (f"({cell.strip(' ()')})" if titles.is_only_unit(cell) else "" for cell in below)
            header.headings = numbered([f"{a} {b}" for a, b in zip_longest(header.cells, units, fillvalue="")])
            header.row += 1


def _stack(header: Header, rows: Sequence[list[str]], table: Table, score: stacking.Score, look_up: bool) -> None:
    def is_known(heading: str) -> bool:
        return bool(likely_column(heading, table))

    def row_at(at: int) -> list[str]:
        return rows[at] if 0 <= at < len(rows) else []

    index = header.row - 1
    # One blank row may come between the two.
    down, up = (at + step * (not any(map(tidy, row_at(at)))) for at, step in ((index + 1, 1), (index - 1, -1)))
    row, below, upper = rows[index], row_at(down), row_at(up)
    # Text above a blank row is usually a title, so it is joined only if the heading row is incomplete.
    look_up = look_up and (up == index - 1 or not tidy(row[0] if row else "") or score(row) < 2)
    if stacking.continues_below(row, below, score, is_known):
        cells, header.lines, header.row = stacking.joined(row, below), [row, below], down + 1
    elif look_up and (both := stacking.with_row_above(row, upper, score, is_known)):
        cells, header.lines = both, [upper, row]
    else:
        return
    # Tally puts "Particulars" some rows above the rest.
    for above in reversed(rows[max(index - 6, 0) : index]):
        if not cells[0] and above and likely_column(tidy(above[0]), table) in NAMING:
            cells[0] = above[0]
    header.cells, header.headings, header.score = cells, numbered(cells), max(header.score, score(cells))
