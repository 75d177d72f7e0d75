"""Delimited text: finding its encoding and its separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from imports.reader import cells
from imports.reader.containers import grid
from imports.reader.problems import Place, refusal

BLOCK = 4 * 1024**2
SAMPLE = 256 * 1024
DELIMITERS = ",\t;|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_A_TABLE = "It is not a table that can be read. Use CSV, TSV, XLSX, XLSB, XLS, ODS, or a zip of those."


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("as_windows_1252", _stray_bytes)


class TextFile:
    """A text file whose size, length and encoding have been checked before any of it is kept."""

    def __init__(self, path: Path, place: Place, encoding: str = "") -> None:
        if path.stat().st_size > grid.MOST_TEXT:
            raise refusal("It is more than 2 GB of text, which is the limit. Split it by source.", place)
        self.path, self.place = path, place
        self.warnings: list[str] = []
        self.errors = "strict"
        with path.open("rb") as file:
            start = file.read(SAMPLE)
        self.encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "")
        self.encoding = self.encoding or encoding or _unmarked_utf16(start) or "utf-8"
        self.sample = start.decode(self.encoding, "replace")
        if len(re.findall("[\x00-\x08\x0e-\x19\x1c-\x1f]", self.sample)) > 2 + len(self.sample) // 25:
            raise refusal(_NOT_A_TABLE, place)
        try:
            self._measure()
        except UnicodeError as error:
            self._fall_back(error, chosen=bool(encoding))
            self._measure()
        with self.open() as text:
            self.sample = text.read(SAMPLE)

    def open(self) -> io.TextIOWrapper:
        return self.path.open(encoding=self.encoding, errors=self.errors, newline="")

    def _measure(self) -> None:
        lines, unbroken, last = 0, 0, "\n"
        with self.open() as text:
            while block := text.read(BLOCK):
                breaks = max(block.count("\n"), block.count("\r"))
                lines, last = lines + breaks, block[-1]
                unbroken = 0 if breaks else unbroken + len(block)
                if lines > grid.MOST_LINES and not self.is_markup:
                    raise grid.too_many_rows(self.place)
                if unbroken > grid.MOST_COLUMNS * grid.MOST_IN_CELL and not self.is_markup:
                    raise grid.cell_too_long(self.place, lines + 1)
        self.lines, self.ends_mid_line = lines, last not in "\r\n"

    def _fall_back(self, error: UnicodeError, chosen: bool) -> None:
        if chosen or not self.encoding.startswith("utf-8") or not isinstance(error, UnicodeDecodeError):
            raise refusal(
                f"It is cut off, or is not {self.encoding} text. Give its encoding with --encoding.", self.place
            )
        if error.reason == "unexpected end of data" and error.end - error.start > 1:
            raise grid.damaged(self.place)
        near = error.object[max(error.start - 2000, 0) : error.start + SAMPLE]
        mixed = self.encoding == "utf-8-sig" or not near.decode("utf-8", "ignore").isascii()
        # Western text has an accent here and there. Other code pages have them in runs.
        if re.search("\ufffd.?\ufffd.?\ufffd|\ufffd[^\x00-\x7f]{2}", near.decode("utf-8", "replace")):
            import charset_normalizer

            guess = charset_normalizer.from_bytes(near).best()
            hint = f", perhaps --encoding {guess.encoding}" if guess else " with --encoding"
            raise refusal(
                f"It is not UTF-8 or UTF-16, and does not look like Windows-1252. Give its encoding{hint}.", self.place
            )
        self.errors = "as_windows_1252"
        if mixed:
            self.warnings.append(f"{self.place} mixes UTF-8 with other bytes, which were read as Windows-1252.")
        else:
            self.encoding = "cp1252"

    @property
    def is_markup(self) -> bool:
        return bool(re.match(r"\s*(<[!?a-z]|mime-version:)", self.sample, re.IGNORECASE)) and bool(
            re.search(r"<(\w+:)?(table|html|workbook)\b", self.sample, re.IGNORECASE)
        )


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8 and min(even, odd) * 10 <= max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def find_delimiter(sample: str) -> str:
    """The separator that splits the most lines, including a heading line, into the same number of cells."""
    if told := re.match(r'"?sep=(.)"?[ \t]*[\r\n]', sample, re.IGNORECASE):
        return told[1]
    return max(DELIMITERS, key=lambda delimiter: lines_split(sample, delimiter))


def lines_split(sample: str, delimiter: str) -> tuple[int, int]:
    """How many lines the delimiter splits into the same number of cells, and that number of cells."""
    try:
        rows = list(
            islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True), 200)
        )
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # Commas inside amounts split the rows of figures and leave the headings whole.
    worded = {len(row) for row in rows if sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in row) * 2 > len(row)}
    return max(((count, width) for width, count in widths.items() if width in worded), default=(0, 0))


def delimited(file: TextFile) -> grid.Grid:
    if not file.sample.strip():
        raise refusal("The file is empty.", file.place)
    delimiter = find_delimiter(file.sample)

    def rows() -> Iterator[list[str]]:
        with file.open() as text:
            yield from split_rows(text, delimiter, file.place)

    large = file.open if file.lines >= cells.BULK_ROWS and delimiter in DELIMITERS else None
    return grid.Grid(file.place, rows, delimiter, file.ends_mid_line, warnings=file.warnings, open_large=large)


def split_rows(
    lines: Iterable[str], delimiter: str, place: Place, passed: Callable[[], int] = int
) -> Iterator[list[str]]:
    """`passed` says how many rows something else has taken from the lines so far."""
    number, has_ended = 0, False

    def end() -> Iterator[str]:
        nonlocal has_ended
        has_ended = True
        yield from ()

    try:
        for number, row in enumerate(csv.reader(chain(lines, end()), delimiter=delimiter, skipinitialspace=True), 1):
            # Only inside quotation marks does a row go on to ask for a line after the last.
            if has_ended:
                raise refusal("A quotation mark is never closed. Is the file cut off?", place, number + passed())
            yield row
    except csv.Error:
        raise grid.cell_too_long(place, number + passed() + 1) from None
