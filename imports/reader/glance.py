"""The top of a book's facilities, for a person who is choosing how to read them."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from imports.reader import headings, titles
from imports.reader.containers import open_files
from imports.reader.finding import find_tables
from imports.reader.findings import BadBook, Findings, Place
from imports.reader.options import Layout
from imports.reader.schema import FACILITIES
from imports.reader.tables import top_rows
from imports.reader.values import tidy

EXAMPLES = 4


@dataclass
class Glance:
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    titles: list[str] = field(default_factory=list)
    # The unit that its titles give.
    unit: str = ""
    # Each heading with a few of its values.
    examples: dict[str, list[str]] = field(default_factory=dict)
    # Their heading to our column, as the layout or the usual names have it.
    taken: dict[str, str] = field(default_factory=dict)


def glance_at(path: Path, name: str, layout: Layout) -> Glance:
    """Empty where the file cannot be opened, or has no facilities."""
    with suppress(BadBook), open_files(path, name) as files:
        grids = files[0].grids(layout.encoding) if len(files) == 1 else []
        try:
            tables = find_tables(files, Place(name), layout, Findings())
            grid = next((grid for table, grid in tables if table is FACILITIES), None)
        except BadBook:
            grid = next((grid for grid in grids if not grid.hidden and top_rows(grid, 20)), None)
        rows = top_rows(grid, 2 * headings.SEARCHED_ROWS) if grid else []
        header = headings.find_header(rows[: headings.SEARCHED_ROWS], FACILITIES, layout)
        if grid is None or header is None:
            return Glance()
        # A layout made for another sheet says nothing about this one.
        fitting = {ours: theirs for ours, theirs in layout.mapping.items() if header.find(theirs)}
        headings.match(header, FACILITIES, replace(layout, mapping=fitting), grid.place, Findings())
        examples = {
            heading: list(dict.fromkeys(filter(None, (tidy("".join(row[i : i + 1])) for row in rows[header.row :]))))
            for i, heading in enumerate(header.headings)
            if heading
        }
        return Glance(
            sheets=[each.place.sheet for each in grids if each.place.sheet],
            sheet=grid.place.sheet,
            titles=list(filter(None, header.title_texts)),
            unit=min(titles.title_units(header.title_texts), default=""),
            examples={heading: values[:EXAMPLES] for heading, values in examples.items()},
            taken={header.headings[index]: ours for ours, index in header.taken.items()},
        )
    return Glance()
