"""A printed report, whose columns are lined up with spaces."""

import re
from collections.abc import Iterator
from itertools import islice

from imports.reader.containers import grid
from imports.reader.containers.text import TextFile

Span = tuple[int, int]
SEARCHED_LINES = 200
_PIECE = re.compile(r"\S+(?: \S+)*")
_RULE = re.compile(r"[-=_*+ ]+")
_FIGURE = re.compile(r"(?<!\S)[-(]?\d[\d,.]*[-)]?(?: ?[DC][Rr])?(?!\S)")


def _clean(line: str) -> str:
    return line.replace("\f", "").replace("\xa0", " ").rstrip().expandtabs()


def _pieces(line: str) -> list[Span]:
    return [] if _RULE.fullmatch(line) else [found.span() for found in _PIECE.finditer(line)]


def _is_worded(line: str) -> bool:
    return not any(_FIGURE.fullmatch(line[start:end]) for start, end in _pieces(line))


def _heading(lines: list[str]) -> tuple[int, list[Span]] | None:
    """Finds the heading line (the line just above the figures with the most text pieces) and its column spans."""
    fullest = max((len(_pieces(line)) for line in lines if not _is_worded(line)), default=0)
    rows = [at for at, line in enumerate(lines) if not _is_worded(line) and len(_pieces(line)) * 2 > fullest]
    found = [
        at
        for at, line in enumerate(lines)
        if len(_pieces(line)) > 1 and _is_worded(line) and any(0 < row - at <= 6 for row in rows)
    ]
    if not found:
        return None
    at = max(found, key=lambda each: len(_pieces(lines[each])))
    # Dashes under each heading show the columns even where one space parts two headings.
    rules = [[d.span() for d in re.finditer(r"\S+", line)] for line in lines[at + 1 : at + 3] if _RULE.fullmatch(line)]
    return at, max([*rules, _pieces(lines[at])], key=len)


def _cells(line: str, columns: list[Span]) -> list[str]:
    """Each piece goes under the heading that it overlaps most, or else the nearest."""
    cells = [""] * len(columns)

    def overlap(piece: Span, column: int) -> int:
        return min(piece[1], columns[column][1]) - max(piece[0], columns[column][0])

    for piece in _pieces(line):
        parts = [piece]
        if sum(overlap(piece, column) > 0 for column in range(len(columns))) > 1:
            parts = [word.span() for word in re.compile(r"\S+").finditer(line, *piece)]
        last = 0
        for at, part in enumerate(parts):
            best = max(range(last, len(columns)), key=lambda column: overlap(part, column))
            text = line[part[0] : part[1]]
            # The later words of a long name stay with it until they reach the next heading.
            last = last if at and overlap(part, best) <= 0 and not _FIGURE.fullmatch(text) else best
            # Keep two figures in one cell apart, so that they are not read as one figure with a space in it.
            between = " / " if cells[last][-1:].isdigit() and text[0].isdigit() else " "
            cells[last] = f"{cells[last]}{between}{text}" if cells[last] else text
    return cells


def report_grid(file: TextFile, delimited_lines: int) -> grid.Grid | None:
    """Reads a fixed-width report. Returns None unless more lines are aligned than the best separator splits."""
    lines = [_clean(line) for line in islice(re.split(r"\r\n?|\n", file.sample), SEARCHED_LINES)]
    if (found := _heading(lines)) is None:
        return None
    at, columns = found
    lined_up = sum(len(_pieces(line)) * 2 > len(columns) for line in lines[at:])
    if lined_up <= delimited_lines or re.search(r"[|;\t]|,.*,", re.split(r"\r\n?|\n", file.sample)[at]):
        return None

    def shape(line: str) -> str:
        return re.sub(r"[\d ]", "", line)

    # A title comes again on each page, with another number.
    titles = {shape(line) for line in lines[: max(at - 1, 0)] if _is_worded(line)}

    def rows() -> Iterator[list[str]]:
        with file.open() as text:
            for line in map(_clean, text):
                is_short = len(line.strip()) * 2 < columns[-1][1] and line[-1:] not in "0123456789"
                is_prose = len(_pieces(line)) == 1 and (is_short or not _FIGURE.search(line))
                yield [line.strip()] if is_prose or shape(line) in titles else _cells(line, columns)

    return grid.Grid(file.place, rows, warnings=file.warnings)
