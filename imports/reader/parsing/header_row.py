"""Finding a table's row of headings, and which heading is which of our columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import takewhile, zip_longest

from rapidfuzz import fuzz, process

from imports.reader import guesses
from imports.reader.accepted_headings import FALLBACKS, SHORT_WORDS
from imports.reader.options import Layout
from imports.reader.parsing import stacking, titles
from imports.reader.parsing.values import close_to, is_amount, tidy, type_named
from imports.reader.problems import Findings, Place, Problem, quoted, refusal, some
from imports.reader.schema import FACILITIES, PROPOSALS, TABLES, Table
from norms.book.tags import PREFIX, squashed, tag_column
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
        forms: list[Callable[[str], str]] = [tidy, plain, _key]
        ways = [(form, texts) for form in forms for texts in (names, [*map(_unnumbered, names)])]
        ways += [(plain, numbered(line)) for line in reversed(self.lines)]
        for form, texts in ways:
            if found := [i for i, text in enumerate(texts) if text and form(text) == form(heading)]:
                return found
        return []


def _unnumbered(heading: str) -> str:
    return re.sub(r" #\d+$", "", heading)


@lru_cache(maxsize=4096)
def _key(heading: str) -> str:
    bare = re.sub(r"\ba/c\b", "account", re.sub(r"\bo/s\b", "outstanding", titles.without_unit(heading)))
    bare = re.sub(r"\b(as (on|at|of) .*|y/n|yes/no|dd.mm.yy(yy)?)", "", bare)
    return "".join(SHORT_WORDS.get(word, word) for word in words(bare)) or ("percent" if "%" in heading else "")


@cache
def _known(table: str) -> Mapping[str, str]:
    columns = TABLES.get(table, PROPOSALS).columns.values()
    aliases = {_key(alias): column.name for column in columns for alias in column.aliases.split("|") if alias}
    return aliases | {_key(column.name): column.name for column in columns}


def column_for(heading: str, table: Table) -> str:
    if table.name in ("facilities", "proposals") and (tag := tag_column(heading)):
        return tag
    return _known(table.name).get(_key(heading), "") if len(heading) < 200 else ""


@cache
def _loosely_known(table: str) -> Mapping[str, tuple[str, int]]:
    ranked = (
        (name, rank, each) for name, ranks in _FALLBACKS.get(table, {}).items() for rank, each in enumerate(ranks)
    )
    return {_key(alias): (name, rank) for name, rank, aliases in ranked for alias in aliases.split("|")}


def likely_column(heading: str, table: Table) -> str:
    """As `column_for`, with the less usual headings too."""
    if len(heading) >= 200:
        return ""
    return column_for(heading, table) or _loosely_known(table.name).get(_key(heading), ("", 0))[0]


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


def added_columns(layout: Layout) -> dict[str, tuple[str, str]]:
    """Each --add and --also, under a name that no column of ours has."""
    given = (("add", layout.add), ("also", layout.also))
    return {f"{option}:{number}": pair for option, pairs in given for number, pair in enumerate(pairs)}


def find_header(rows: Sequence[list[str]], table: Table, layout: Layout) -> Header | None:
    """The row with most of the headings that we look for; failing that, the first row as full as any."""
    asked = {_key(heading) for heading in (*layout.mapping.values(), *layout.prefer.values()) if heading}

    def score(cells: list[str]) -> int:
        texts = [text for text in map(tidy, cells) if 0 < len(text) < 200]
        own = {key for text in texts if (key := _key(text)) in asked or _key(f"{text} #1") in asked}
        known = {likely_column(text, table) for text in texts if _key(text) not in asked} - {""}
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


def missing_columns(header: Header, table: Table, layout: Layout) -> list[str]:
    have = {*header.taken, *layout.fixed, *layout.fill}
    have |= {"type"} if header.titled_type or "isin" in have else set()
    have |= {"counterparty_id"} if table.name == "memberships" and "counterparty_name" in have else set()
    needed = [name for name, column in table.columns.items() if column.required and name not in have]
    nameless = table.name in ("facilities", "proposals") and not have & NAMING
    return ["counterparty_id or counterparty_name"] * nameless + needed


def match(header: Header, table: Table, layout: Layout, place: Place, findings: Findings) -> bool:
    """Fills in `header.taken`, and says whether the table can be read."""
    before = len(findings.problems)
    chosen = {**layout.prefer, **layout.mapping} | {name: theirs for name, (_, theirs) in added_columns(layout).items()}

    def fault(message: str, remedy: Layout | None = None) -> None:
        findings.fault(Problem(message, place, header.row, remedy=remedy.remedy() if remedy else ""))

    for name, heading in chosen.items():
        found, ours = header.find(heading) if heading else [], f"--{name.partition(':')[0]}" if ":" in name else name
        if len(found) == 1:
            header.taken[name] = found[0]
        elif found:
            fault(f"{quoted(heading)} could be {_either(header, found)}. Name one of them for {ours}.")
        elif heading:
            fault(f"There is no heading {quoted(heading)} for {ours}.{_hint(heading, header)}")
    for name, found in ({} if layout.mapping else _recognised(header, table, layout, chosen)).items():
        _take_one(header, table, name, found, place, findings)
    for name in header.taken.keys() & added_columns(layout):
        if [*header.taken.values()].count(header.taken[name]) > 1:
            fault(f"{quoted(header.name_of(header.taken[name]))} would count twice. Name it only once.")
    if table.name == "facilities":
        _look_beside_the_name(header)
        named = (place.sheet, *[text for text in header.title_texts if text][-1:])
        kinds = (type_named(text) for text in reversed(named) if plain(text) not in ("loan", "loans"))
        header.titled_type = next(filter(None, kinds), "")
    if len(findings.problems) == before:
        missing = missing_columns(header, table, layout)
        for name in missing:
            message, answer = _missing(name, header, table)
            fault(f"{message} The headings are {_all(header)}." if name == missing[-1] else message, answer)
    return len(findings.problems) == before


def _take_one(header: Header, table: Table, name: str, found: list[int], place: Place, findings: Findings) -> None:
    """Takes the one heading that is this column, or asks which it is."""
    texts, either = [header.headings[index] for index in found], _either(header, found)
    exact = [index for index in found if header.headings[index] == name]
    if len(found) == 1 or (len(exact) == 1 and [*map(plain, texts)].count(plain(name)) == 1):
        header.taken[name] = (exact or found)[0]
    elif name in table.columns and table.columns[name].is_tentative and not exact:
        findings.warnings.append(f"{place}: {name} could be {either}, so neither was read.")
    elif table.name == "facilities":
        remedy = Layout(prefer={name: guesses.widest(texts)})
        message = f"Which is {name}: {either}? Choose one, as in {remedy.flags()}."
        findings.fault(Problem(message, place, header.row, remedy=remedy.remedy()))
    else:
        findings.fault(Problem(f"Which is {name}: {either}? Keep one.", place, header.row))


def _missing(name: str, header: Header, table: Table) -> tuple[str, Layout | None]:
    said = f"The {table.name} have no column for {name}."
    if table.name == "proposals":
        return f"The list needs a column headed {'Amount' if name == 'amount' else 'Borrower'}.", None
    if table.name != "facilities":
        return said, None
    ours = name.rpartition(" ")[2]
    remedy, own = guesses.column_answer(ours, header), f"--prefer '{ours}=Their heading'"
    if remedy is None:
        return f"{said} Name it with {own}.", None
    if remedy.prefer and remedy.fixed:
        return f"{said} There seems to be a column for each product. If so, give {remedy.flags()}.", remedy
    if remedy.fill:
        return f"{said} It seems to be in the section headings. If so, give {remedy.flags()}.", remedy
    if remedy.fixed:
        return f"{said} Name it with {own}, or give it with {remedy.flags()}.", remedy
    return f"{said} It may be {quoted(remedy.prefer[ours])}. If so, give {remedy.flags()}.", remedy


def _recognised(header: Header, table: Table, layout: Layout, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    loose: dict[str, dict[int, list[int]]] = {}
    # An ISIN or name column can serve as the facility's id and still be read as the ISIN or name.
    busy = {index for name, index in header.taken.items() if name != "facility_id"}
    for index, heading in enumerate(map(_unnumbered, header.headings)):
        # "Balance Cr" beside "Balance Dr" is a side of the ledger, and not an amount in crore.
        is_credit = words(heading)[-1:] == ["cr"] and f"{plain(heading)[:-2]}dr" in map(plain, header.headings)
        # "Cash margin %" holds a share, which read as an amount could be many times the real margin.
        column = table.columns.get(likely_column(heading, table))
        is_share = "%" in heading and column is not None and column.kind == "amount"
        if index in busy or is_credit or is_share or len(heading) >= 200:
            continue
        if name := column_for(heading, table):
            if name.startswith(PREFIX):
                name = next(
                    (each for each in (*chosen, *layout.fixed, *found) if squashed(each) == squashed(name)), name
                )
            found.setdefault(name, []).append(index)
        elif known := _loosely_known(table.name).get(_key(heading)):
            loose.setdefault(known[0], {}).setdefault(known[1], []).append(index)
    for name in loose.keys() - found.keys() - layout.fixed.keys() - chosen.keys():
        found[name] = loose[name][min(loose[name])]
        header.is_loose |= name in ("outstanding", "counterparty_name")
    return {name: indexes for name, indexes in found.items() if name not in chosen}


def _look_beside_the_name(header: Header) -> None:
    """A heading merged across several columns is stored in the first, and the names may be in the last."""
    if (start := header.taken.get("counterparty_name")) is None:
        return
    span = [start, *takewhile(lambda index: not header.headings[index], range(start + 1, len(header.headings)))]
    worded = {index: sum(" " in text for text in header.examples(index)) for index in span}
    best = max(span, key=worded.__getitem__)
    if worded[best] > 2 * worded[start] and best not in header.taken.values():
        header.headings[start], header.headings[best] = "", header.headings[start]
        header.taken["counterparty_name"] = best


def _either(header: Header, indexes: Sequence[int]) -> str:
    return " or ".join(quoted(header.headings[index]) for index in indexes)


def _all(header: Header) -> str:
    return some(map(quoted, filter(None, header.headings)), 40)


def _hint(heading: str, header: Header) -> str:
    return close_to(heading, filter(None, header.headings)) or f" The headings are {_all(header)}."


def where_columns(header: Header, layout: Layout, place: Place, findings: Findings) -> list[int]:
    """The column of each --where."""
    found = [header.find(heading) for heading, _ in layout.where]
    for (heading, _), indexes in zip(layout.where, found, strict=True):
        if len(indexes) != 1:
            message = f"--where needs one heading {quoted(heading)}.{_hint(heading, header)}"
            findings.fault(Problem(message, place, header.row))
    return [indexes[0] for indexes in found if len(indexes) == 1]


def report(header: Header, table: Table, layout: Layout, place: Place, findings: Findings) -> None:
    """Says which heading was taken for which column, and which were left."""
    renamed = [
        f"{quoted(header.headings[index])} as {name}"
        for name, index in sorted(header.taken.items(), key=lambda taken: taken[1])
        if plain(header.headings[index]) != plain(name) and name not in layout.mapping and ":" not in name
    ]
    if renamed:
        findings.notes.append(f"{place}: read {', '.join(renamed)}.")
    left = [text for index, text in enumerate(header.headings) if text and index not in header.taken.values()]
    if not left or layout.mapping:
        return
    findings.notes.append(f"{place}: did not read {some(map(quoted, left), 20)}.")
    unused = [name for name in table.columns if name not in header.taken and name not in layout.prefer]
    for heading in left:
        alike = [name for name in unused if name[:1] == plain(heading)[:1]]
        if near := process.extractOne(heading, alike, scorer=fuzz.ratio, processor=plain, score_cutoff=82):
            findings.warnings.append(f"{place}: the column {quoted(heading)} was not read. Is it {near[0]}?")
        elif table.name == "facilities" and column_for(heading, TABLES["counterparties"]) == "relation":
            findings.warnings.append(
                f"{place}: {quoted(heading)} was not read. It counts only in a counterparties table."
            )
