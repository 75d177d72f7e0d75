"""GLEIF's Level 2 relationship file, as CSV or in the zip that it is published in."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from diligence.search.leads import Parent
from imports.reader.containers import open_files
from imports.reader.containers.grid import Grid
from imports.reader.problems import BadBook, Place, Problem, refusal
from notation.names import plain

CHILD, PARENT = "Relationship.StartNode.NodeID", "Relationship.EndNode.NodeID"
TYPE, STATUS = "Relationship.RelationshipType", "Relationship.RelationshipStatus"
REGISTRATION = "Registration.RegistrationStatus"
NEEDED = (CHILD, PARENT, TYPE, STATUS)
# Maps a relationship type to whether the parent is the ultimate one. Other types concern funds and branches.
CONSOLIDATIONS = {"isdirectlyconsolidatedby": False, "isultimatelyconsolidatedby": True}
WITHDRAWN = {"annulled", "duplicate", "retired"}
ROWS_ABOVE_HEADINGS = 20
_LEI = re.compile("[A-Z0-9]{20}")


def read_parents(path: Path, name: str = "") -> Iterator[Parent]:
    """The consolidation relationships still in force. Raises BadBook, naming the row and the column."""
    with open_files(path, name) as files:
        grids = [grid for file in files for grid in file.grids() if not grid.hidden and any(map(any, grid.rows()))]
        if len(grids) != 1:
            raise refusal("It must hold one table: the relationship records.", Place(name or path.name))
        yield from _parents(grids[0])


def _parents(grid: Grid) -> Iterator[Parent]:
    rows, known = enumerate(grid.rows(), 1), set(map(plain, NEEDED))
    headings = next((row for _, row in islice(rows, ROWS_ABOVE_HEADINGS) if known & set(map(plain, row))), [])
    places = {plain(heading): place for place, heading in enumerate(headings) if heading.strip()}
    if missing := [column for column in NEEDED if plain(column) not in places]:
        raise refusal(f"It is not GLEIF’s relationship file: it lacks {', '.join(missing)}.", grid.place)
    wanted = {column: places[plain(column)] for column in (*NEEDED, REGISTRATION) if plain(column) in places}
    for number, row in rows:
        if not any(map(str.strip, row)):
            continue
        if len(row) <= max(wanted.values()):
            raise refusal("The row has too few cells. Is the file cut off?", grid.place, number)
        cells = {column: row[place].strip() for column, place in wanted.items()}
        if fault := _fault(cells):
            raise BadBook([Problem(fault[1], grid.place, number, fault[0], cells[fault[0]])])
        kind = plain(cells[TYPE])
        stands = plain(cells[STATUS]) != "inactive" and plain(cells.get(REGISTRATION, "")) not in WITHDRAWN
        if kind in CONSOLIDATIONS and stands:
            yield Parent(cells[CHILD].upper(), cells[PARENT].upper(), CONSOLIDATIONS[kind])


def _fault(cells: dict[str, str]) -> tuple[str, str] | None:
    for column in (CHILD, PARENT):
        if not _LEI.fullmatch(cells[column].upper()):
            return column, "An LEI is 20 letters and digits."
    if not plain(cells[TYPE]).startswith("is"):
        return TYPE, "It is not a type of relationship, such as IS_DIRECTLY_CONSOLIDATED_BY."
    if plain(cells[STATUS]) not in ("active", "inactive", "null", ""):
        return STATUS, "It must be ACTIVE, INACTIVE or NULL."
    return None
