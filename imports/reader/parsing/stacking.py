"""Headings that take two rows: "Outstanding" over "Principal" and "Interest", or "Closing" over "Balance"."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from imports.reader.parsing import titles
from imports.reader.parsing.values import NOTHING, is_amount, tidy

Score = Callable[[list[str]], int]
# Words above a heading that change what it means.
_QUALIFIES = re.compile(r"(?i)fund|\bn?fb\b|interest|overdue|opening|closing|previous|guarantee|principal")


def joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Joins two heading rows. An upper heading also applies to the blank cells to its right."""
    headings, over = [], ""
    for above, below in zip_longest(map(tidy, upper), map(tidy, lower), fillvalue=""):
        over = (above or over) if below and above != below else ""
        headings.append(f"{over} {below}" if over else below or above)
    return headings


def is_wording(row: Sequence[str]) -> bool:
    return not any(is_amount(cell) or tidy(cell).casefold() in NOTHING for cell in row)


def continues_below(row: list[str], below: list[str], score: Score, is_known: Callable[[str], bool]) -> bool:
    """Whether the next row is more of the headings, and is neither a record nor a section heading."""
    pairs = list(zip_longest(map(tidy, row), map(tidy, below), joined(row, below), fillvalue=""))
    added = [(above, both) for above, under, both in pairs if under and under != above]
    if not added or not is_wording(below) or score(joined(row, below)) < score(row) - 1:
        return False
    spans = len(added) > 1 and any(not above for above, _ in added)
    return (spans or any(is_known(both) for _, both in added)) and not all(map(titles.is_only_unit, below))


def with_row_above(row: list[str], above: list[str], score: Score, is_known: Callable[[str], bool]) -> list[str] | None:
    """The headings joined with the row above, unless that row is only a title."""
    own, over = [tidy(cell) for cell in row], [tidy(cell) for cell in above]
    if not is_wording(above) or not any(over[1:]):
        return None
    both = joined(over, own)
    own += [""] * (len(both) - len(own))
    repeats = {text for text in own if text and own.count(text) > 1}
    shares_cells = any(upper and lower in ("", upper) for upper, lower in zip(over, own, strict=False))
    if not (repeats or score(both) > score(own) or (shares_cells and sum(map(bool, over)) > 1)):
        return None

    def stands_alone(text: str, whole: str) -> bool:
        upper = whole.removesuffix(text)
        changes = is_known(whole) or _QUALIFIES.search(upper) or titles.heading_unit(upper)
        return is_known(text) and text not in repeats and not changes

    return [text if stands_alone(text, whole) else whole for text, whole in zip(own, both, strict=True)]
