"""Picks Headroom's own objects out of a pg_dump script. The database may be shared with other people's."""

import re
from collections import deque
from collections.abc import Collection, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Literal, NamedTuple, TextIO

EXTENSIONS = ("pg_trgm",)
# django-pgtrigger's functions. The first is always in `public`, whichever schema has the tables.
FUNCTIONS = "_pgtrigger_should_ignore|pgtrigger_[a-z0-9_]+"

_HEADER = re.compile(r"-- (?:Data for )?Name: (.*?); Type: ([A-Z ]+); Schema: (.*?); Owner: ")
_TRAILER = "-- PostgreSQL database dump complete"
_END_OF_ROWS = "\\.\n"
_NAMED_AFTER_TABLE = ("TABLE", "TABLE DATA", "CONSTRAINT", "CHECK CONSTRAINT", "FK CONSTRAINT", "DEFAULT")


class Section(NamedTuple):
    """One object. The script's opening and closing lines are sections of no kind."""

    name: str = ""
    kind: str = ""
    schema: str = ""
    sql: str = ""
    # What follows a COPY, read as it is used.
    rows: Iterator[str] | None = None


class Placing(NamedTuple):
    """The schemas, quoted for SQL, in which a database keeps Headroom's tables and the trigram extension."""

    tables: str
    trigrams: str


def schema_in(script: Path) -> str:
    """The schema that has Headroom's tables. Raises ValueError if none has."""
    with _opened(script, "r") as lines:
        definitions = takewhile(lambda section: section.rows is None, _sections(lines))
        found = [each.schema for each in definitions if (each.name, each.kind) == ("controls_lender", "TABLE")]
    if not found:
        raise ValueError("it holds none of Headroom's tables")
    return "public" if "public" in found else found[0]


def keep_ours(script: Path, schema: str, tables: Collection[str], placing: Placing | None = None) -> None:
    """Rewrites the script. With a `placing`, it is also made to suit the database that it is about to be run in."""
    kept, sequences = script.with_suffix(".ours"), set[str]()
    with _opened(script, "r") as lines, _opened(kept, "w") as out:
        for section in _sections(lines):
            if not _is_ours(section, schema, tables, sequences):
                continue
            if section.kind == "SEQUENCE":
                sequences.add(section.name)
            out.write(_placed(section.sql, schema, placing) if placing else section.sql)
            if section.rows is not None:
                out.writelines(section.rows)
    kept.replace(script)


def _opened(path: Path, mode: Literal["r", "w"]) -> TextIO:
    return path.open(mode, encoding="utf-8", errors="surrogateescape", newline="\n")


def _sections(lines: TextIO) -> Iterator[Section]:
    section = Section()
    for line in lines:
        if (header := _HEADER.match(line)) or line.startswith(_TRAILER):
            yield section
            section = Section(header[1], header[2], header[3]) if header else Section()
        section = section._replace(sql=section.sql + line)
        if section.kind == "TABLE DATA" and line.startswith("COPY "):
            rows = _rows(lines)
            yield section._replace(rows=rows)
            # Rows that were not wanted are passed over, so that none is ever read as SQL.
            deque(rows, maxlen=0)
            section = Section()
    yield section


def _rows(lines: TextIO) -> Iterator[str]:
    for line in lines:
        yield line
        if line == _END_OF_ROWS:
            return


def _is_ours(section: Section, schema: str, tables: Collection[str], sequences: Collection[str]) -> bool:
    name, kind = section.name, section.kind
    if kind in ("", "EXTENSION"):
        return name in ("", *EXTENSIONS)
    if kind == "FUNCTION":
        return section.schema in (schema, "public") and re.match(rf"({FUNCTIONS})\(", name) is not None
    if section.schema != schema:
        return False
    if kind in ("INDEX", "SEQUENCE"):
        table = re.search(r"(?: ON|ALTER TABLE) (?:\w+|\"[^\"]+\")\.(\w+) ", section.sql)
        return table is not None and table[1] in tables
    if kind == "SEQUENCE SET":
        return name in sequences
    table_name, _, part = name.partition(" ")
    if kind == "TRIGGER":
        return table_name in tables and part.startswith("pgtrigger_")
    return kind in _NAMED_AFTER_TABLE and (name if kind.startswith("TABLE") else table_name) in tables


def _placed(sql: str, schema: str, placing: Placing) -> str:
    # pg_dump 17 and later set an option that PostgreSQL 15 and 16 do not know.
    sql = sql.replace("\nSET transaction_timeout", "\n-- SET transaction_timeout")
    qualifier = rf'(?<![\w."])"?{re.escape(schema)}"?\.(?!_pgtrigger_should_ignore)'
    sql = re.sub(qualifier, lambda _: f"{placing.tables}.", sql)
    return re.sub(r'(?:\w+|"[^"]+")\.(?=gi(?:n|st)_trgm_ops)', lambda _: f"{placing.trigrams}.", sql)
