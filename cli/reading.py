"""Reading a book at the terminal: progress, notes and faults go to standard error."""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rapidfuzz import fuzz, process
from rich.console import Console
from rich.text import Text

from cli.options import BookOptions, LenderOptions
from config.errors import BadInput
from config.runtime import application
from imports.reader import BadBook, Layout, Options
from norms.book.rows import Counterparty
from norms.identity.directory import Ambiguous, Directory
from norms.identity.likeness import core_of
from norms.rulebook.files import DEFAULT, Rulebook, load_rulebook

if TYPE_CHECKING:
    from imports.reader import Reading
    from imports.reader.advice import Advice
    from imports.reader.parsing.rows import Progress

# Trying a suggestion means reading the book again.
TRIED_UP_TO_BYTES = 50_000_000


@contextmanager
def progress_shown() -> Iterator["Progress"]:
    """A moving line on a terminal. In a log, a line for every 200,000 rows."""
    console = Console(stderr=True)

    def logged(stage: str, count: int) -> None:
        if count and count % 200_000 == 0:
            typer.echo(f"{stage}: {count:,} rows", err=True)

    if not console.is_terminal:
        yield logged
        return
    with console.status("Reading") as status:
        yield lambda stage, count: status.update(Text(f"{stage}: {count:,} rows" if count else stage))


@contextmanager
def faults_reported(path: Path, given: BookOptions) -> Iterator[None]:
    try:
        yield
    except BadBook as error:
        from imports.reader.advice import advice_on
        from imports.reader.marking import write_faults

        if given.faults:
            write_faults(error, path, given.faults, encoding=given.encoding)
        advice = advice_on(error, path, TRIED_UP_TO_BYTES)
        raise BadInput("\n  ".join(_question(advice) if advice else _listed(error))) from None


def _listed(error: BadBook) -> list[str]:
    count = len(error.problems) + error.unlisted
    return [f"{count:,} faults.", *error.lines()] if count > 1 else error.lines()


def _question(advice: "Advice") -> list[str]:
    """The causes, then the whole command that answers them. Faults that it would cure are not listed."""
    command = f"  {shlex.join(['headroom', *sys.argv[1:]])} {advice.options.flags()}"
    causes = BadBook(advice.causes).lines()
    if advice.left is None:
        return [*causes, f"If that is right, this command reads {advice.outcome}:", command]
    if not advice.left.problems:
        return [*causes, "If that is right, run:", command]
    return [
        *causes,
        "If that is right, use the command below. These must be corrected too:",
        *_listed(advice.left),
        command,
    ]


def tell(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(f"{kind}: {line}", file=sys.stderr)


def layout_file(name: str) -> Layout | None:
    if not name or not Path(name).is_file():
        return None
    try:
        return Layout.from_json(json.loads(Path(name).read_text(encoding="utf-8-sig")))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{name} is not a layout file: {error}") from None


def _saved_layout(name: str) -> Layout:
    with application():
        from imports.queries import layout_called

        return layout_called(name)


def read(path: Path, given: BookOptions, lender: LenderOptions) -> tuple["Reading", Options, Rulebook]:
    """For the commands that need no database, which open one only to look up a layout by its name."""
    from imports.reader import read_book

    rulebook, profile = load_rulebook(given.rulebook or DEFAULT), lender.profile()
    saved = layout_file(given.layout) or (_saved_layout(given.layout) if given.layout else None)
    with faults_reported(path, given), progress_shown() as progress:
        options = given.resolved(saved)
        reading = read_book(path, options, rulebook, progress=progress)
    tell("Note", reading.notes)
    if not reading.book.capital:
        raise BadInput("The book has no capital. Add a capital table, or give --tier1 (or --owned-fund).")
    return replace(reading, book=replace(reading.book, profile=profile)), options, rulebook


def other_warnings(reading: "Reading") -> list[str]:
    """Those that are not doubts. A doubt is told once it has been priced."""
    doubts = {each.message for each in reading.file_doubts}
    return [each for each in reading.warnings if each not in doubts]


def find_party(text: str, parties: Iterable[Counterparty]) -> str | None:
    """By its id, or else by a name that only one party has."""
    try:
        return Directory(parties).meant_by(text)
    except Ambiguous as several:
        raise BadInput(f"'{text}' could be {' or '.join(several.ids[:10])}. Give the id.") from None


def similar(text: str, parties: Iterable[Counterparty]) -> str:
    # By their cores, or any two names that end in "Pvt Ltd" would be alike.
    labels = {party: " ".join(core_of(f"{party.counterparty_id} {party.name}")) for party in parties}
    found = process.extract(" ".join(core_of(text)), labels, scorer=fuzz.WRatio, limit=5, score_cutoff=65)
    named = (p.counterparty_id + (f" ({p.name})" if p.name not in ("", p.counterparty_id) else "") for _, _, p in found)
    return f" Similar: {', '.join(named)}." if found else ""
