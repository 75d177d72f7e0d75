"""Which of a table's headings is which of our columns, and what to say of the rest."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

from rapidfuzz import fuzz, process

from imports.reader import guesses
from imports.reader.options import Layout
from imports.reader.parsing.header_row import (
    NAMING,
    Header,
    column_for,
    heading_key,
    likely_column,
    loosely_known,
    unnumbered,
)
from imports.reader.parsing.values import close_to, type_named
from imports.reader.problems import Findings, Place, Problem, quoted, some
from imports.reader.schema import TABLES, Table
from norms.book.tags import PREFIX, squashed
from notation.names import plain, words


def added_columns(layout: Layout) -> dict[str, tuple[str, str]]:
    """Each --add and --also, under a name that no column of ours has."""
    given = (("add", layout.add), ("also", layout.also))
    return {f"{option}:{number}": pair for option, pairs in given for number, pair in enumerate(pairs)}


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
    for index, heading in enumerate(map(unnumbered, header.headings)):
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
        elif known := loosely_known(table.name).get(heading_key(heading)):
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
