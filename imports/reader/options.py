"""How to read a book: the command line's book options, and the part of them that a named layout keeps."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from typing import Any

from imports.reader.findings import Findings, Problem
from imports.reader.schema import FACILITIES, TABLES
from imports.reader.values import close_to
from notation.amounts import UNITS
from notation.dates import ORDERS, today_in_india

DECIMAL_MARKS = {"point": ".", "comma": ","}
SUBTOTALS = ("skip", "keep")


def _is_words(given: object) -> bool:
    return isinstance(given, dict) and all(isinstance(value, str) for value in given.values())


def _is_pairs(given: object) -> bool:
    pairs = given if isinstance(given, list | tuple) else [None]
    return all(isinstance(pair, list | tuple) and list(map(type, pair)) == [str, str] for pair in pairs)


@dataclass(frozen=True)
class Layout:
    """What stays the same from one month's export to the next. Blank means not said."""

    unit: str = ""
    sheet: str = ""
    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    subtotals: str = ""
    # These four are for the facilities. `mapping` and `prefer` go from our column to their heading.
    mapping: Mapping[str, str] = field(default_factory=dict)
    prefer: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, str] = field(default_factory=dict)
    where: tuple[tuple[str, str], ...] = ()
    # Our column, then their word, then ours.
    meanings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self) if getattr(self, part.name)}

    @classmethod
    def from_json(cls, saved: Any) -> "Layout":
        """Raises ValueError for anything that `as_json` could not have given."""
        shapes = {"mapping": _is_words, "prefer": _is_words, "fixed": _is_words, "where": _is_pairs}
        shapes["meanings"] = lambda given: isinstance(given, dict) and all(map(_is_words, given.values()))
        if not isinstance(saved, dict):
            raise ValueError("it must be a JSON object.")
        for name, value in saved.items():
            if name not in (names := [part.name for part in fields(cls)]):
                raise ValueError(f"'{name}' is not one of {', '.join(names)}.")
            if not (shapes[name](value) if name in shapes else isinstance(value, str)):
                raise ValueError(f"'{name}' has the wrong form.")
        return cls(**{**saved, "where": tuple((heading, pattern) for heading, pattern in saved.get("where", ()))})

    def overlaid(self, other: "Layout") -> "Layout":
        """This layout with whatever the other one says on top."""
        said = other.as_json()
        merged: dict[str, Any] = {
            name: {**getattr(self, name), **said[name]} for name in ("fixed", "prefer") if name in said
        }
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
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in ("", *allowed):
                findings.fault(Problem(f"--{name} {getattr(self, name)}: choose one of {', '.join(allowed)}."))
        for option, names in (("--map", self.mapping), ("--prefer", self.prefer), ("--set", self.fixed)):
            for name in names:
                if name not in FACILITIES.columns:
                    hint = close_to(name, FACILITIES.columns) or f" They are {', '.join(FACILITIES.columns)}."
                    findings.fault(Problem(f"{option}: '{name}' is not a column of the facilities.{hint}"))
        worded = {name for table in TABLES.values() for name, column in table.columns.items() if column.words}
        for name in self.meanings.keys() - worded:
            findings.fault(Problem(f"--means: '{name}' is not one of {', '.join(sorted(worded))}."))
        try:
            b"a,b\n".decode(codecs.lookup(self.encoding or "utf-8").name, "replace")
        except (LookupError, ValueError):
            findings.fault(Problem(f"--encoding: '{self.encoding}' is not a text encoding. Try utf-8 or cp1252."))
        findings.stop_if_faulty()


@dataclass(frozen=True)
class Options:
    layout: Layout = field(default_factory=Layout)
    as_of: date = field(default_factory=today_in_india)
    tier1: Decimal | None = None
    owned_fund: Decimal | None = None
    # A book to be stored needs facility ids, and may bring any one table alone.
    storing: bool = False
