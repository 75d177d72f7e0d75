"""How to read a book: the command line's book options, and the part of them that a named layout keeps."""

import codecs
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from typing import Any

from imports.reader.parsing.values import close_to
from imports.reader.problems import Findings, Problem
from imports.reader.schema import FACILITIES, TABLES
from norms.book.tags import PREFIX, tag_column
from norms.book.vocabulary import FACILITY_TYPES
from notation.amounts import UNITS
from notation.dates import ORDERS, parse_date, today_in_india

DECIMAL_MARKS = {"point": ".", "comma": ","}
SUBTOTALS = ("skip", "keep")
SIGNS = ("normal", "reversed")
# The command-line flag for each layout field whose flag has a different name.
_FLAGS = {"mapping": "map", "fixed": "set", "meanings": "means", "heading_rows": "heading-row", "settled": "settle"}
_PAIRS = ("where", "add", "also")
_LISTS = {"sheet": str, "fill": str, "settled": str, "heading_rows": int}
_ROWS = re.compile(r"\d{1,7}(-\d{1,7})?(,\d{1,7}(-\d{1,7})?)*")


def _is_words(given: object) -> bool:
    return isinstance(given, dict) and all(isinstance(value, str) for value in given.values())


def _is_pairs(given: object) -> bool:
    pairs = given if isinstance(given, list | tuple) else [None]
    return all(isinstance(pair, list | tuple) and list(map(type, pair)) == [str, str] for pair in pairs)


def _is_date(text: str) -> bool:
    """A day, or a month such as Sep-26."""
    for whole in (text, f"1 {text}") if re.search(r"\W", text) else ():
        with suppress(ValueError):
            return bool(parse_date(whole))
    return False


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Layout:
    """What stays the same from one month's export to the next. Blank means not said."""

    unit: str = ""
    # One sheet's name, or several.
    sheet: str | tuple[str, ...] = ""
    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    subtotals: str = ""
    # These four apply to facilities only. `mapping` and `prefer` map our column to the file's heading.
    mapping: Mapping[str, str] = field(default_factory=dict)
    prefer: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, str] = field(default_factory=dict)
    where: tuple[tuple[str, str], ...] = ()
    # For each of our columns, maps the file's word to our word.
    meanings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # What a single file holds, where it is not facilities.
    table: str = ""
    # These four also apply to facilities only. `add` pairs our amount column with a heading; `also` pairs a type.
    add: tuple[tuple[str, str], ...] = ()
    also: tuple[tuple[str, str], ...] = ()
    fill: tuple[str, ...] = ()
    sign: str = ""
    # The row of headings of each table on the sheet, and rows to leave out, such as "7,12-15".
    heading_rows: tuple[int, ...] = ()
    skip: str = ""
    # The keys of the doubts about this source's files that have been answered.
    settled: tuple[str, ...] = ()
    # Whether a borrower listed under a new group has "moved" or is in "both".
    regroup: str = ""

    @property
    def sheets(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.sheet])) if isinstance(self.sheet, str) else self.sheet

    @property
    def skipped_rows(self) -> set[int]:
        spans = (each.partition("-") for each in self.skip.split(",") if each)
        return {row for first, _, last in spans for row in range(int(first), int(last or first) + 1)}

    def lasting(self) -> "Layout":
        """The part worth saving. Row numbers and dates are dropped, since they would be wrong next month."""
        where = tuple(pair for pair in self.where if not _is_date(pair[1]))
        starts = () if self.heading_rows[1:] else self.heading_rows
        return replace(self, skip="", regroup="", where=where, heading_rows=starts)

    def remedy(self) -> str:
        """This layout in the form that a fault or doubt carries, to be applied on top of the layout in use."""
        return json.dumps(self.as_json())

    def with_remedy(self, remedy: str) -> "Layout":
        return self.overlaid(Layout.from_json(json.loads(remedy)))

    def flags(self) -> str:
        """The equivalent command-line options."""
        return " ".join(f"--{_FLAGS.get(name, name)} {shlex.quote(value)}" for name, value in self._said())

    def _said(self) -> Iterator[tuple[str, str]]:
        for name, said in self.as_json().items():
            if name == "meanings":
                said = [
                    (f"{column}:{theirs}", ours) for column, words in said.items() for theirs, ours in words.items()
                ]
            for each in [said] if isinstance(said, str) else said.items() if isinstance(said, dict) else said:
                yield name, "=".join(each) if isinstance(each, tuple) else str(each)

    def as_json(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self) if getattr(self, part.name)}

    @classmethod
    def from_json(cls, saved: Any) -> "Layout":
        """Raises ValueError for anything that `as_json` could not have given."""
        shapes = {"mapping": _is_words, "prefer": _is_words, "fixed": _is_words} | dict.fromkeys(_PAIRS, _is_pairs)
        shapes["meanings"] = lambda given: isinstance(given, dict) and all(map(_is_words, given.values()))
        if not isinstance(saved, dict):
            raise ValueError("it must be a JSON object.")
        for name, value in saved.items():
            if name not in (names := [part.name for part in fields(cls)]):
                raise ValueError(f"'{name}' is not one of {', '.join(names)}.")
            if name in _LISTS and not (name == "sheet" and isinstance(value, str)):
                fits = isinstance(value, list | tuple) and all(type(each) is _LISTS[name] for each in value)
            else:
                fits = shapes[name](value) if name in shapes else isinstance(value, str)
            if not fits:
                raise ValueError(f"'{name}' has the wrong form.")
        parts: dict[str, Any] = {name: _frozen(value) for name, value in saved.items()}
        return cls(**parts)

    def overlaid(self, other: "Layout") -> "Layout":
        """This layout, overridden by whatever the other layout sets."""
        said = other.as_json()
        merged: dict[str, Any] = {
            name: {**getattr(self, name), **said[name]} for name in ("fixed", "prefer") if name in said
        }
        for name in said.keys() & {"add", "also", "fill", "settled"}:
            merged[name] = tuple(dict.fromkeys((*getattr(self, name), *said[name])))
        meanings = {
            name: {**self.meanings.get(name, {}), **other.meanings.get(name, {})}
            for name in (*self.meanings, *other.meanings)
        }
        said.update(merged, meanings=meanings)
        return replace(self, **said)

    def check(self) -> None:
        findings = Findings()
        choices: dict[str, Iterable[str]] = {
            "unit": UNITS,
            "dates": ORDERS,
            "decimal": DECIMAL_MARKS,
            "subtotals": SUBTOTALS,
            "sign": SIGNS,
            "regroup": ("moved", "both"),
            "table": TABLES,
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in ("", *allowed):
                findings.fault(Problem(f"--{name} {getattr(self, name)}: choose one of {', '.join(allowed)}."))
        named = {"--map": self.mapping, "--prefer": self.prefer, "--set": self.fixed, "--fill": self.fill}
        for option, names in named.items():
            for name in names:
                if (tag := tag_column(name)) and tag != name:
                    findings.fault(Problem(f"{option}: write '{name}' as {tag}."))
                elif not tag and name not in FACILITIES.columns:
                    hint = close_to(name, FACILITIES.columns) or f" They are {', '.join(FACILITIES.columns)}."
                    own = f" A column of your own is named like {PREFIX}state."
                    findings.fault(Problem(f"{option}: '{name}' is not a column of the facilities.{hint}{own}"))
        for fault in self._faults_of_amounts_and_rows():
            findings.fault(Problem(fault))
        worded = {name for table in TABLES.values() for name, column in table.columns.items() if column.words}
        for name in self.meanings.keys() - worded:
            findings.fault(Problem(f"--means: '{name}' is not one of {', '.join(sorted(worded))}."))
        try:
            b"a,b\n".decode(codecs.lookup(self.encoding or "utf-8").name, "replace")
        except (LookupError, ValueError):
            findings.fault(Problem(f"--encoding: '{self.encoding}' is not a text encoding. Try utf-8 or cp1252."))
        findings.stop_if_faulty()

    def _faults_of_amounts_and_rows(self) -> Iterator[str]:
        amounts = [name for name, column in FACILITIES.columns.items() if column.kind == "amount"]
        for name in (name for name, _ in self.add if name not in amounts):
            yield f"--add: '{name}' is not an amount. The amounts are {', '.join(amounts)}."
        for name in (name for name, _ in self.also if name not in FACILITY_TYPES):
            yield f"--also: '{name}' is not a type.{close_to(name, FACILITY_TYPES) or ' Try guarantee.'}"
        for name in (name for name in self.fill if name in (*amounts, "facility_id")):
            yield f"--fill {name}: it belongs to one row, and would count again on the next."
        if self.skip and not _ROWS.fullmatch(self.skip):
            yield f"--skip {self.skip}: write the rows like 7,12-15."
        if any(row < 1 for row in self.heading_rows):
            yield "--heading-row: rows are counted from 1."


@dataclass(frozen=True)
class Options:
    layout: Layout = field(default_factory=Layout)
    as_of: date = field(default_factory=today_in_india)
    tier1: Decimal | None = None
    owned_fund: Decimal | None = None
    # A book to be stored needs facility ids, and may bring any one table alone.
    storing: bool = False
