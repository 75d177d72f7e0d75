"""Where two editions of a report differ in their figures."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from reports.document import NOT_SUPPLIED, Document, Row, kind_of
from reports.formats.setting import ROUNDINGS, text_of
from ui.figures import exact

# What tells one row of a table from the others.
_IDENTITY = (
    "line",
    "scope",
    "id",
    "source",
    "measure",
    "opened_on",
    "day",
    "reference",
    "reason",
    "sector",
    "sub_sector",
)
# A row's rank and bar follow from its figures, and these descriptions from its identity. None is compared.
_FOLLOWING = ("number", "bar")
_DESCRIBING = ("ceiling", "particulars", "cause", "ending", "effect", "both")
# Rows that are known by their names, in a report that was signed before those were reworded.
_REWORDED = {"single-party": "single-borrower", "Moved out": "Shifted to guarantor", "amounts moved": "amounts shifted"}
# Notes signed under the first release lack these tables, which is no correction.
_ADDED_LATER = ("largest_npas", "sector_heads", "related_parties")


class Difference(NamedTuple):
    where: str
    what: str
    signed: str
    now: str


def differences(signed: Document, now: Document) -> Iterator[Difference]:
    was, has = signed["head"], now["head"]
    if was["rulebook"] != has["rulebook"]:
        yield Difference("Basis", "Rulebook", was["rulebook"], has["rulebook"])
    for key, label, shown in (("base", "Capital base", _rupees), ("as_of", "Date of the capital", str)):
        if was["capital"][key] != has["capital"][key]:
            yield Difference("Basis", label, shown(was["capital"][key]), shown(has["capital"][key]))
    old, new = _tables(signed), _tables(now)
    for key, (where, table) in (new | old).items():
        if key in _ADDED_LATER and key not in old:
            continue
        before, after = (_rows(tables[key][1]) if key in tables else {} for tables in (old, new))
        for identity, row in (after | before).items():
            name = _name(table, row)
            if identity not in before or identity not in after:
                yield Difference(
                    where, name, *("listed" if identity in rows else "not listed" for rows in (before, after))
                )
            else:
                yield from _changed(where, name, table, row, after[identity])


def _tables(document: Document) -> dict[str, tuple[str, Document]]:
    tables = ((part["title"], table) for part in document["parts"] for table in part["tables"] if table["fixed"])
    return {table["key"]: (f"{title}: {table['title']}" if table["title"] else title, table) for title, table in tables}


def _rows(table: Document) -> dict[tuple[object, ...], Row]:
    seen: Counter[tuple[object, ...]] = Counter()
    found = {}
    for row in table["rows"]:
        identity = tuple(row[key] for key in _IDENTITY if key in row) or (_reworded(_name(table, row)),)
        seen[identity] += 1
        found[*identity, seen[identity]] = row
    return found


def _reworded(value: object) -> object:
    for old, new in _REWORDED.items():
        value = value.replace(old, new) if isinstance(value, str) else value
    return value


def _name(table: Document, row: Row) -> str:
    return text_of(next(each for each in table["columns"] if each["key"] not in _FOLLOWING), row)


def _changed(where: str, name: str, table: Document, was: Row, now: Row) -> Iterator[Difference]:
    for column in table["columns"]:
        if (key := column["key"]) not in (*_FOLLOWING, *_DESCRIBING) and _reworded(was.get(key)) != _reworded(
            now.get(key)
        ):
            yield Difference(where, f"{name}: {column['label']}", _shown(column, was), _shown(column, now))


def _shown(column: Document, row: Row) -> str:
    """Shows amounts to the paisa, so that a small correction is still visible."""
    value = row.get(column["key"])
    return (
        _rupees(value)
        if value and value != NOT_SUPPLIED and kind_of(column, row) in ROUNDINGS
        else text_of(column, row)
    )


def _rupees(amount: str) -> str:
    return exact(Decimal(amount))
