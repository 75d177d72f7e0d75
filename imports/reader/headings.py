"""Finding a table's row of headings, and which heading is which of our columns."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import zip_longest

from rapidfuzz import fuzz, process

from imports.reader import titles
from imports.reader.findings import Findings, Place, Problem, quoted, some
from imports.reader.options import Layout
from imports.reader.schema import TABLES, Table
from imports.reader.spellings import SHORT_WORDS
from imports.reader.values import close_to, tidy
from notation.names import plain, words

SEARCHED_ROWS = 100


@dataclass
class Header:
    row: int
    # As the file has them, and as we name them: a repeated heading gets " #1", " #2".
    cells: list[str]
    headings: list[str]
    titles: list[list[str]]
    # How many of the headings that we look for it has.
    score: int
    # Our column's name to the index of theirs.
    taken: dict[str, int] = field(default_factory=dict)

    @property
    def title_texts(self) -> list[str]:
        return [" ".join(filter(None, map(tidy, row))) for row in self.titles]

    def find(self, heading: str) -> list[int]:
        """Exactly if it can, else whatever the case and spacing, else whatever the unit."""
        for form in (tidy, plain, _key):
            for texts in (self.headings, [re.sub(r" #\d+$", "", text) for text in self.headings]):
                if found := [i for i, text in enumerate(texts) if text and form(text) == form(heading)]:
                    return found
        return []


@lru_cache(maxsize=4096)
def _key(heading: str) -> str:
    bare = re.sub(r"\ba/c\b", "account", re.sub(r"\bo/s\b", "outstanding", titles.without_unit(heading)))
    bare = re.sub(r"\b(as (on|at|of) .*|y/n|yes/no|dd.mm.yy(yy)?)", "", bare)
    return "".join(SHORT_WORDS.get(word, word) for word in words(bare)) or ("percent" if "%" in heading else "")


@cache
def _known(table: str) -> Mapping[str, str]:
    columns = TABLES[table].columns.values()
    aliases = {_key(alias): column.name for column in columns for alias in column.aliases.split("|") if alias}
    return aliases | {_key(column.name): column.name for column in columns}


def column_for(heading: str, table: Table) -> str:
    return _known(table.name).get(_key(heading), "") if len(heading) < 200 else ""


def _named(cells: Sequence[str]) -> list[str]:
    texts = [tidy(cell) for cell in cells]
    repeats = Counter(texts)
    return [
        f"{text} #{texts[: i + 1].count(text)}" if text and repeats[text] > 1 else text for i, text in enumerate(texts)
    ]


def _candidates(rows: Sequence[list[str]]) -> Iterator[tuple[int, list[str]]]:
    """Each row, then each row with its gaps filled from the row above, as where headings are merged down."""
    yield from enumerate(rows)
    for index in range(1, len(rows)):
        if not any(re.match(r"\s*[-(]?\d", cell) for cell in rows[index]):
            merged = [cell.strip() or above for cell, above in zip_longest(rows[index], rows[index - 1], fillvalue="")]
            yield index, merged


def find_header(rows: Sequence[list[str]], table: Table, layout: Layout) -> Header | None:
    """The row with most of the headings that we look for; failing that, the first row as full as any."""
    asked = {_key(heading) for heading in (*layout.mapping.values(), *layout.prefer.values()) if heading}

    def score(cells: list[str]) -> int:
        texts = [text for text in map(tidy, cells) if 0 < len(text) < 200]
        own = {key for text in texts if (key := _key(text)) in asked or _key(f"{text} #1") in asked}
        known = {column_for(text, table) for text in texts if _key(text) not in asked} - {""}
        return len(own) * 2 + len(known)

    if not any(cell.strip() for row in rows for cell in row):
        return None
    index, cells = max(_candidates(rows), key=lambda candidate: score(candidate[1]))
    if score(cells) < 2:
        filled = [sum(bool(re.search(r"[^\W\d]", cell)) for cell in row) for row in rows]
        if not score(cells) or filled[index] * 2 < max(filled):
            index = filled.index(max(filled))
            cells = rows[index]
    found, above = score(cells), list(rows[:index])
    below = rows[index + 1] if index + 1 < len(rows) else []
    if any(map(titles.is_only_unit, below)) and all(len(c) < 25 and not re.search("[1-9]", c) for c in below):
        others = [cell for cell in below if cell.strip() and not titles.is_only_unit(cell)]
        if all(re.fullmatch(r"\W*|\(.*\)|\[.*\]", cell.strip()) for cell in others):
            units = (f"({cell.strip(' ()')})" if titles.is_only_unit(cell) else "" for cell in below)
            named = [f"{cell} {unit}" for cell, unit in zip_longest(cells, units, fillvalue="")]
            return Header(index + 2, cells, _named(named), above, found)
    return Header(index + 1, cells, _named(cells), above, found)


def missing_columns(header: Header, table: Table, layout: Layout) -> list[str]:
    have = header.taken.keys() | layout.fixed.keys()
    needed = [name for name, column in table.columns.items() if column.required and name not in have]
    nameless = table.name == "facilities" and not have & {"counterparty_id", "counterparty_name"}
    return ["counterparty_id or counterparty_name"] * nameless + needed


def match(header: Header, table: Table, layout: Layout, place: Place, findings: Findings) -> bool:
    """Fills in `header.taken`, and says whether the table can be read."""
    before = len(findings.problems)
    chosen = {**layout.prefer, **layout.mapping}

    def fault(message: str) -> None:
        findings.fault(Problem(message, place, header.row))

    for name, heading in chosen.items():
        found = header.find(heading) if heading else []
        if len(found) == 1:
            header.taken[name] = found[0]
        elif found:
            fault(f"{quoted(heading)} could be {_either(header, found)}. Name one of them for {name}.")
        elif heading:
            fault(f"There is no heading {quoted(heading)} for {name}.{_hint(heading, header)}")
    for name, found in ({} if layout.mapping else _recognised(header, table, chosen)).items():
        exact = [index for index in found if header.headings[index] == name]
        if len(exact or found) == 1:
            header.taken[name] = (exact or found)[0]
        else:
            how = f"Choose with --prefer '{name}={header.headings[found[0]]}', or name every column with --map."
            fault(f"Which is {name}: {_either(header, found)}? {how if table.name == 'facilities' else 'Keep one.'}")
    if len(findings.problems) == before:
        for name in missing_columns(header, table, layout):
            first = name.rpartition(" ")[2]
            how = f" Name it with --map '{first}=Their heading'" if table.name == "facilities" else ""
            how += {"": "", "type": ", or give it with --set type=term_loan."}.get(how and first, ".")
            fault(f"The {table.name} have no column for {name}.{how} The headings are {_all(header)}.")
    return len(findings.problems) == before


def _recognised(header: Header, table: Table, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, heading in enumerate(header.headings):
        name = column_for(re.sub(r" #\d+$", "", heading), table)
        if name and name not in chosen and index not in header.taken.values():
            found.setdefault(name, []).append(index)
    return found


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
        if plain(header.headings[index]) != plain(name) and name not in layout.mapping
    ]
    if renamed:
        findings.notes.append(f"{place}: read {', '.join(renamed)}.")
    left = [text for index, text in enumerate(header.headings) if text and index not in header.taken.values()]
    if not left or layout.mapping:
        return
    findings.notes.append(f"{place}: did not read {some(map(quoted, left), 20)}.")
    unused = [name for name in table.columns if name not in header.taken and name not in layout.prefer]
    for heading in left:
        if near := process.extractOne(heading, unused, scorer=fuzz.ratio, processor=plain, score_cutoff=82):
            findings.warnings.append(f"{place}: the column {quoted(heading)} was not read. Is it {near[0]}?")
        elif table.name == "facilities" and column_for(heading, TABLES["counterparties"]) == "relation":
            findings.warnings.append(
                f"{place}: {quoted(heading)} was not read. It counts only in a counterparties table."
            )
