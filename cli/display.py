"""Results as a person reads them at a terminal."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import IO, TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from config.errors import BadInput
from norms.book.vocabulary import STATUSES
from norms.doubts import KINDS, Doubt
from norms.rulebook.working import Step
from notation.amounts import UNITS
from notation.printing import grouped, in_words, long_date

if TYPE_CHECKING:
    from norms.limits.ceilings import Terms

MOST_DOUBTS = 20
COLOURS = {"breach": "bold red", "over_policy": "magenta", "near": "yellow", "within": "green"}
COLOURS |= {"exceeds": "bold red", "needs_board": "bold yellow", "fits": "bold green"}


@contextmanager
def text_output(path: Path | None) -> Iterator[IO[str]]:
    if path is None:
        yield sys.stdout
        return
    check_writable(path)
    with path.open("w", encoding="utf-8", newline="") as file:
        yield file


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise BadInput(f"{path} cannot be written: {'it is a folder' if path.is_dir() else 'its folder is missing'}.")


def print_json(document: object, out: IO[str]) -> None:
    # Indenting is several times slower, and nobody reads a large result by eye.
    text = json.dumps(document, ensure_ascii=False)
    out.write((json.dumps(document, ensure_ascii=False, indent=2) if len(text) < 10**6 else text) + "\n")


def console_on(out: IO[str]) -> Console:
    """Users' text is never markup. A file or a pipe has no edge to wrap at."""
    return Console(file=out, markup=False, emoji=False, highlight=False, width=None if out.isatty() else 160)


def table(title: str, *headings: str, rows: Iterable[Sequence[str | Text]]) -> Table:
    """A heading that ends in a colon is of figures, which are right-aligned and never cut."""
    columns = (
        Column(text[:-1], justify="right", no_wrap=True) if text.endswith(":") else Column(text, overflow="fold")
        for text in headings
    )
    made = Table(*columns, title=title or None, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    made.pad_edge = made.show_edge = False
    made.collapse_padding = True
    for row in rows:
        made.add_row(*row)
    return made


class Scale:
    """Amounts in crore, or for a small lender in lakh or rupees."""

    def __init__(self, base: Decimal) -> None:
        self.unit = next((unit for unit in ("crore", "lakh") if abs(base) >= 10 * UNITS[unit]), "rupee")
        self.name = "₹" if self.unit == "rupee" else f"₹ {self.unit}"

    def __call__(self, amount: Decimal | None, rounding: str = ROUND_HALF_UP) -> str:
        return "" if amount is None else grouped(amount / UNITS[self.unit], rounding=rounding)

    def counted(self, amount: Decimal, is_minimum: bool) -> str:
        """What a minimum needs is never rounded down."""
        return self(amount, ROUND_CEILING if is_minimum else ROUND_HALF_UP)

    def room(self, amount: Decimal) -> str:
        """Headroom is never rounded up, so a breach of one paisa still shows as less than nothing."""
        return self(amount, ROUND_FLOOR)


def status(word: str) -> Text:
    return Text(STATUSES.get(word, "Not calculated"), COLOURS.get(word, ""))


def named(id_: str, name: str) -> str:
    return id_ if name in ("", id_) else f"{name} ({id_})"


def basis(terms: "Terms") -> str:
    capital = f"{terms.rules.base_name} {in_words(terms.capital.base)}, as of {long_date(terms.capital.as_of)}"
    return f"{long_date(terms.day)}. Rulebook {terms.rules.rulebook}. {capital}."


def working(title: str, steps: Iterable[Step]) -> Table:
    rows = (
        (
            Text(f"{step.code} {step.label}".strip(), "bold" if step.total else ""),
            "" if step.amount is None else grouped(step.amount),
            step.rule.citation if step.rule else "",
        )
        for step in steps
    )
    return table(title, "Step", "₹:", "Source", rows=rows)


def doubts(found: Sequence[Doubt], scale: Scale) -> Iterator[Table]:
    """The material ones, in short. Each is a warning too, which says how to settle it."""
    rows = [
        (KINDS[each.kind], each.unless or each.evidence, each.consequence or "Not known", scale(each.at_stake))
        for each in found
        if each.material
    ]
    if rows:
        title = f"Doubts that could change this: {len(rows):,}, in {scale.name}"
        yield table(title, "Kind", "If", "Then", "At stake:", rows=rows[:MOST_DOUBTS])


def show(console: Console, *parts: str | Text | Table) -> None:
    for part in parts:
        console.print(part, soft_wrap=not isinstance(part, Table))
        console.print()
