"""The top of a book's facilities, and which of its rows would count, for a person who is choosing how to read them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from imports.reader.containers import open_files
from imports.reader.containers.grid import Grid
from imports.reader.options import Layout
from imports.reader.parsing import column_matching, header_row, titles
from imports.reader.parsing.header_row import Header
from imports.reader.parsing.values import tidy
from imports.reader.problems import BadBook, Findings, Place
from imports.reader.schema import FACILITIES
from imports.reader.table_search import find_tables
from imports.reader.tables import header_of, read_table, top_rows
from notation.names import plain

EXAMPLES = 4
SHOWN_ROWS = 200
# More are read than are shown, since a subtotal is known by the rows below it.
TRIED_ROWS = 2000


class Line(NamedTuple):
    number: int
    # The row's cells, for the columns in `Glance.columns`.
    cells: list[str]
    # "heading", "counts", "fault", "skipped" or "left out"; "" while the columns are not settled.
    fate: str


@dataclass
class Glance:
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    titles: list[str] = field(default_factory=list)
    # The unit that its titles give.
    unit: str = ""
    # Each heading with a few of its values.
    examples: dict[str, list[str]] = field(default_factory=dict)
    # Maps the file's heading to our column, according to the layout or the usual names.
    taken: dict[str, str] = field(default_factory=dict)
    header: Header | None = None
    # As much of the layout as fits this sheet.
    layout: Layout = field(default_factory=Layout)
    # Maps our column to the heading that it would match if the layout named none.
    usual: dict[str, str] = field(default_factory=dict)
    # The indexes of the columns that have anything in them.
    columns: list[int] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    has_more: bool = False

    def has_headings(self, saved: Sequence[str]) -> bool:
        """A layout may have been saved with just one of two rows of headings."""
        forms = [list(self.examples), *map(header_row.numbered, self.header.lines if self.header else ())]
        return any(set(map(plain, filter(None, each))) == set(map(plain, saved)) for each in forms)


def glance_at(path: Path, name: str, layout: Layout, *, sheet: str = "", with_rows: bool = False) -> Glance:
    """Empty where the file cannot be opened, or has no facilities. `sheet` names another to show."""
    with suppress(BadBook), open_files(path, name) as files:
        grids = files[0].grids(layout.encoding) if len(files) == 1 else []
        try:
            read = [grid for table, grid in find_tables(files, Place(name), layout, Findings()) if table is FACILITIES]
        except BadBook:
            read = list(islice((grid for grid in grids if not grid.hidden and top_rows(grid, 20)), 1))
        read = [grid for grid in grids if sheet and grid.place.sheet == sheet] or read
        header = header_of(read[0], FACILITIES, layout) if read else None
        if header is None:
            return Glance()
        grid, own = read[0], _fitted(layout, header)
        usual = replace(header, headings=[*header.headings], taken={})
        column_matching.match(usual, FACILITIES, Layout(fixed=layout.fixed), grid.place, Findings())
        column_matching.match(header, FACILITIES, own, grid.place, Findings())
        rows = top_rows(grid, SHOWN_ROWS + 1) if with_rows else []
        filled = (any(tidy("".join(row[i : i + 1])) for row in rows) for i in range(len(header.headings)))
        columns = [index for index, is_filled in enumerate(filled) if is_filled or index in header.taken.values()]
        return Glance(
            sheets=[each.place.sheet for each in grids if each.place.sheet],
            sheet=grid.place.sheet,
            titles=list(filter(None, header.title_texts)),
            unit=min(titles.title_units(header.title_texts), default=""),
            examples={h: [*dict.fromkeys(header.examples(i))][:EXAMPLES] for i, h in enumerate(header.headings) if h},
            taken={header.name_of(index): ours for ours, index in header.taken.items()},
            header=header,
            layout=own,
            usual={ours: usual.name_of(index) for ours, index in usual.taken.items()},
            columns=columns,
            lines=list(_lines(grid, rows[:SHOWN_ROWS], columns, header, own)) if with_rows else [],
            has_more=len(rows) > SHOWN_ROWS,
        )
    return Glance()


def _fitted(layout: Layout, header: Header) -> Layout:
    """Drops the parts of a layout that were made for another sheet."""
    return replace(
        layout,
        mapping={ours: theirs for ours, theirs in layout.mapping.items() if header.find(theirs)},
        prefer={ours: theirs for ours, theirs in layout.prefer.items() if not theirs or header.find(theirs)},
        add=tuple(pair for pair in layout.add if header.find(pair[1])),
        also=tuple(pair for pair in layout.also if header.find(pair[1])),
    )


def _lines(grid: Grid, rows: Sequence[list[str]], columns: list[int], header: Header, layout: Layout) -> Iterator[Line]:
    top, findings = replace(grid, rows=lambda: islice(grid.rows(), TRIED_ROWS)), Findings()
    fates: dict[int, str] = dict.fromkeys(range(header.row - len(header.lines) + 1, header.row + 1), "heading")
    rest = ""
    for at in range(len(layout.heading_rows) or 1):
        with suppress(BadBook):
            own = replace(layout, heading_rows=layout.heading_rows[at:])
            if (sheet := read_table(top, FACILITIES, own, findings, lambda *_: None)) is not None:
                fates |= {row: "fault" if index in sheet.bad else "counts" for index, row in enumerate(sheet.rows)}
                fates[sheet.header.row], rest = "heading", "left out"
    fates |= dict.fromkeys(layout.skipped_rows, "skipped")
    for number, row in enumerate(rows, 1):
        if any(cells := [tidy(cell) for cell in row]):
            shown = [cells[index] if index < len(cells) else "" for index in columns]
            yield Line(number, shown, fates.get(number, rest if number > header.row else "left out"))
