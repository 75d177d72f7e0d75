"""When a book cannot be read: the options that would make it readable, found by trying them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path

from imports.reader.doubts.wording import about
from imports.reader.options import Layout
from imports.reader.problems import BadBook, Problem
from imports.reader.reading import Reading

# One answer can uncover the next question: a column, then its words, then its sign.
MOST_ROUNDS = 6


@dataclass
class Advice:
    # The options to apply on top of the layout that failed.
    options: Layout = field(default_factory=Layout)
    # The faults that those options answer, and any that are left.
    causes: list[Problem] = field(default_factory=list)
    left: BadBook | None = None
    # A summary of the book as read with those options, if they were tried.
    outcome: str = ""


def advice_on(error: BadBook, path: Path, most_bytes: int) -> Advice | None:
    """Tries out the answers if the book is at most `most_bytes` and is not a pipe, which can be read only once."""
    if error.retry is None:
        return advise(error, Layout(), None)
    layout, read = error.retry
    sizes = [each.stat().st_size for each in (path.iterdir() if path.is_dir() else [path]) if each.is_file()]
    return advise(error, layout, partial(read, path) if sizes and sum(sizes) <= most_bytes else None)


def advise(error: BadBook, layout: Layout, read: Callable[[Layout], Reading] | None) -> Advice | None:
    """Returns None if no option would help. Without `read`, returns the first answers without trying them."""
    advice = Advice(left=error)
    for _ in range(MOST_ROUNDS):
        assert advice.left
        causes, before = [each for each in advice.left.problems if each.remedy], advice.options
        # Unknown words are often in rows that another answer will remove.
        causes = [each for each in causes if not each.unknown_in] or causes
        for remedy in dict.fromkeys(each.remedy for each in causes):
            advice.options = advice.options.with_remedy(remedy)
        if advice.options == before:
            break
        advice.causes += causes
        if read is None:
            advice.left = BadBook(each for each in error.problems if each not in causes)
            break
        try:
            advice.outcome, advice.left = _outcome(read(layout.overlaid(advice.options))), None
            break
        except BadBook as later:
            advice.left = later
    # While the headings are not understood, part of an answer is no help.
    is_lost = advice.left and any("have no column for" in each.message for each in advice.left.problems)
    return advice if advice.causes and not is_lost else None


def _outcome(reading: Reading) -> str:
    if not (sheets := reading.sheets.get("facilities")):
        return ", ".join(f"{sum(map(len, each)):,} {table}" for table, each in reading.sheets.items())
    total = sum((each.take(each.paise > 0).total() for each in (s.money("outstanding") for s in sheets)), Decimal(0))
    count = sum(map(len, sheets))
    return f"{count:,} {'facility' if count == 1 else 'facilities'} with {about(total)} outstanding"
