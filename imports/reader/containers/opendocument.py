"""ODS workbooks, read directly: calamine would hide their error cells and percentages."""

from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from imports.reader.containers import grid
from imports.reader.parsing.values import UNSAVED_FORMULA, is_error
from imports.reader.problems import Place

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def ods_grids(archive: ZipFile, place: Place) -> list[grid.Grid]:
    grids: list[grid.Grid] = []
    rows: list[list[str]] = []
    merged: list[tuple[int, int, int]] = []
    hiding: set[str] = set()
    height = 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if cells := _cells(element, place, height, merged):
                    grid.check_extent(place, height + repeats, len(cells))
                    rows.extend([] for _ in range(height - len(rows)))
                    rows.extend(cells.copy() for _ in range(repeats))
                height += repeats
                element.clear()
            elif element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
                hiding.add(element.get(f"{_STYLE}name", ""))
            elif element.tag == f"{_TABLE}table":
                grid.fill_merged(rows, merged)
                name, hidden = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") in hiding
                grids.append(grid.Grid(place._replace(sheet=name), rows.__iter__, hidden=hidden))
                rows, merged, height = [], [], 0
    return grids


def _cells(row: Element, place: Place, number: int, merged: list[tuple[int, int, int]]) -> list[str]:
    cells: list[str] = []
    width = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
            grid.check_extent(place, 1, width + repeats)
            cells += [""] * (width - len(cells)) + [text] * repeats
            if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merged.append((number, number + span - 1, width))
        width += repeats
    return cells


def _words(element: Element) -> str:
    inner = (
        " " * child.tag.endswith(("}s", "}tab", "}line-break")) + _words(child) + (child.tail or "")
        for child in element
    )
    return (element.text or "") + "".join(inner)


def _text(cell: Element) -> str:
    shown = " ".join(_words(paragraph) for paragraph in cell.iterfind("{*}p"))
    kind = cell.get(f"{_OFFICE}value-type", "")
    if is_error(shown) and not shown.startswith("##"):
        return shown
    if kind in ("float", "currency", "percentage"):
        padded = "0" * len(shown) if shown.startswith("0") and shown.isdigit() else ""
        text = grid.cell_text(float(cell.attrib[f"{_OFFICE}value"]), "0%" if kind == "percentage" else padded)
        return grid.in_currency(text, cell.get(f"{_OFFICE}currency", ""))
    if kind in ("date", "boolean"):
        return cell.attrib[f"{_OFFICE}{kind}-value"]
    if not kind and cell.find("{*}p") is None and f"{_TABLE}formula" in cell.attrib:
        return UNSAVED_FORMULA
    return cell.get(f"{_OFFICE}string-value") or shown
