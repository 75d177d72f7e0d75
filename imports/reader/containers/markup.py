"""An HTML table or an Excel 2003 XML workbook, which loan systems like to save as .xls."""

from html.parser import HTMLParser

from imports.reader.containers import grid
from imports.reader.containers.text import BLOCK, TextFile
from imports.reader.parsing.values import UNSAVED_FORMULA
from imports.reader.problems import Place, refusal

_BLOCKS = frozenset({"p", "div", "br", "caption", "h1", "h2", "h3", "h4", "h5", "h6"})
_UNSEEN = frozenset({"script", "style", "head", "xml", "comment", "documentproperties", "worksheetoptions"})


class _Tables(HTMLParser):
    """A page's tables run on as one sheet, and the text between them becomes rows of one cell."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.rows: list[list[str]] = []
        self.sheets = {"": self.rows}
        self.spans: dict[int, tuple[int, str]] = {}
        self.cell: dict[str, str] | None = None
        self.words: list[str] = []
        self.open_tables = self.unseen = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        self.unseen = 0 if tag in ("body", "table") else self.unseen + (tag in _UNSEEN)
        if tag in ("table", "tr", "row", "td", "th", "cell") or (tag in _BLOCKS and self.cell is None):
            self._finish()
        if tag == "worksheet":
            self.rows = self.sheets[given.get("name", "")] = []
        elif tag == "table":
            self.open_tables += 1
        elif tag in ("tr", "row"):
            self.rows.append([])
            self._take_spans()
        elif tag in ("td", "th", "cell") and self.rows:
            self.cell = given
        elif tag in _BLOCKS:
            self.words.append(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self.unseen = max(self.unseen - (tag in _UNSEEN), 0)
        self.open_tables -= tag == "table"
        if tag in ("table", "tr", "row", "td", "th", "cell") or (tag in _BLOCKS and self.cell is None):
            self._finish()

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.words.append(data)

    def _finish(self) -> None:
        text, cell = " ".join("".join(self.words).split()), self.cell
        self.words, self.cell = [], None
        if cell is None:
            self.rows.extend([[text]] if text else [])
            return
        row = self.rows[-1]
        row.extend([""] * (_count(cell, "index") - 1 - len(row)))
        below = max(_count(cell, "rowspan") - 1, _count(cell, "mergedown"))
        across = max(_count(cell, "colspan") - 1, _count(cell, "mergeacross"))
        for offset in range(across + 1 if below else 0):
            repeated = "" if offset else grid.merged_down(text)
            self.spans[len(row) + offset] = (len(self.rows) + below, repeated)
        row.extend([text or (UNSAVED_FORMULA if "formula" in cell else ""), *[""] * across])
        self._take_spans()
        grid.check_extent(self.place, len(self.rows), len(row))

    def _take_spans(self) -> None:
        row = self.rows[-1]
        while self.spans.get(len(row), (0, ""))[0] >= len(self.rows):
            row.append(self.spans[len(row)][1])


def _count(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "")
    return min(int(text), grid.MOST_COLUMNS + 2) if text.isdecimal() and len(text) < 9 else 0


def markup_grids(file: TextFile) -> list[grid.Grid]:
    if file.path.stat().st_size > grid.MOST_UNPACKED:
        raise refusal("It is more than 500 MB of workbook, which is the limit. Save it as CSV.", file.place)
    parser = _Tables(file.place)
    with file.open() as text:
        try:
            while block := text.read(BLOCK):
                parser.feed(block)
            parser.close()
        except AssertionError:
            raise grid.damaged(file.place) from None
    if parser.open_tables > 0:
        raise grid.damaged(file.place)
    sheets = {name: rows for name, rows in parser.sheets.items() if any(len(row) > 1 for row in rows)}
    if not sheets:
        raise refusal("It is a web page with no table in it. Export the book again.", file.place)
    return [grid.Grid(file.place._replace(sheet=name), rows.__iter__) for name, rows in sheets.items()]
