"""--fill: a borrower or a group that is given once, above the rows that it belongs to."""

import re
from collections.abc import Iterator, Sequence

from imports.reader.parsing.header_row import Header
from imports.reader.parsing.rows import is_total_label
from imports.reader.parsing.values import is_amount, is_ditto, tidy, type_named
from notation.names import plain

_LABEL = re.compile(r"(?i)^(?:borrower|customer|party|client|group|product|branch|sector)(?: name)? ?[:\-\u2013] *")
_FURNITURE = re.compile(r"(?i)[*#^]|(?:notes?|page|contd|continued)\b|\W*$")
# Where section headings nest, the outer ones come first.
_NESTING = {"group": 0, "counterparty_id": 2, "counterparty_name": 3}


def section_value(text: str) -> str:
    """ "Kaveri" from "Group: Kaveri"."""
    return _LABEL.sub("", tidy(text))


class Filler:
    """Writes the carried values into each row, before any filter can take away the row that gave them."""

    def __init__(self, header: Header, names: Sequence[str], amounts: Sequence[int]) -> None:
        self.header, self.amounts, self.width = header, amounts, len(header.headings)
        self.own = {name: header.taken[name] for name in names if name in header.taken}
        self.absent = sorted(set(names) - self.own.keys(), key=lambda name: (_NESTING.get(name, 1), name))
        self.carried = dict.fromkeys(names, "")
        # Section headings met since the last record.
        self.waiting: list[list[str]] = []
        for name in self.absent:
            header.taken[name] = len(header.headings)
            header.headings.append("Section heading")
            header.cells = [*header.cells, *[""] * (len(header.headings) - len(header.cells))]

    def rows(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        for row in rows:
            cells = [*map(tidy, row), *[""] * (self.width - len(row))]
            words = [cell for cell in cells if cell and not is_amount(cell)]
            has_amount = any(is_amount(cells[index]) for index in self.amounts)
            if len(words) == 1 and is_total_label(words[0]):
                self._end_section(words[0])
                yield self._widened(cells, {})
            elif self.header.is_repeated_by(cells):
                yield []
            elif not self._has_id(cells) and self._is_section(words, has_amount):
                self.waiting.append(cells)
                yield []
            else:
                yield self._widened(cells, self._carry(cells) if has_amount else {})

    def _has_id(self, cells: list[str]) -> bool:
        """A facility whose amount is missing is a fault, and must not pass for a heading."""
        key = self.header.taken.get("facility_id", self.width)
        return key < self.width and bool(re.fullmatch(r"\S*\d\S*", cells[key]))

    def _is_section(self, words: list[str], has_amount: bool) -> bool:
        if not words or _FURNITURE.match(words[0]):
            return False
        if not has_amount:
            return len(words) <= 2
        # A section heading may carry a total. It is then recognised by lacking the text cells that every record has.
        worded = {"facility_id", "type"} <= self.header.taken.keys() - set(self.absent)
        return (
            bool(self.absent)
            and worded
            and len(words) == 1
            and not re.search(r"\d", words[0])
            and not type_named(words[0])
        )

    def _end_section(self, total: str) -> None:
        for name, value in self.carried.items():
            if value and plain(value) in plain(total):
                self.carried[name] = ""

    def _carry(self, cells: list[str]) -> dict[str, str]:
        loose = []
        for section in self.waiting:
            given = {name: section[index] for name, index in self.own.items() if section[index]}
            self.carried |= {name: section_value(text) for name, text in given.items()}
            loose += [] if given else [section_value(" ".join(filter(None, (c for c in section if not is_amount(c)))))]
        self.waiting = []
        open_to = self.absent or [name for name, index in self.own.items() if not self.header.examples(index)]
        if "type" in open_to and (typed := [text for text in loose if type_named(text)] or loose * (len(open_to) == 1)):
            self.carried["type"] = type_named(typed[-1]) or typed[-1]
        others = [name for name in open_to if name != "type"]
        self.carried |= zip(reversed(others), (text for text in reversed(loose) if not type_named(text)), strict=False)
        for name, index in self.own.items():
            if cells[index] and not is_ditto(cells[index]):
                self.carried[name] = cells[index]
        return self.carried

    def _widened(self, cells: list[str], values: dict[str, str]) -> list[str]:
        row = [*cells[: self.width], *[""] * len(self.absent), *cells[self.width :]]
        for name, value in values.items():
            row[self.header.taken[name]] = value
        return row
