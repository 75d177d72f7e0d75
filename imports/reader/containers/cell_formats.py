"""A first pass over an XLSX or XLSB sheet, for what calamine cannot tell us.

Calamine gives an error cell and a formula with no saved value as empty, drops number formats, and sets aside memory for
the sheet's whole extent before we could refuse it.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from imports.reader.containers.grid import BUILT_IN_FORMATS, changes_meaning
from imports.reader.parsing.values import UNSAVED_FORMULA, is_error

_BLOCK = 8 * 1024**2
_OPEN = rb"<(?:\w+:)?c\b"
_FILLED = re.compile(_OPEN + rb"""[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_CELL = re.compile(_OPEN + rb"([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_UNPLACED = re.compile(_OPEN + rb"(?![^>]*\sr=)")
_ROW_OR_CELL = re.compile(rb"(<(?:\w+:)?(row|c))\b([^>]*>)")
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_ATTRIBUTE = re.compile(rb"""\b([rst])=["'](\w+)""")

# XLSB record types, from [MS-XLSB] section 2.3.
_ROW, _FIRST_VALUE, _LAST_VALUE, _ERRORS, _FORMAT, _STYLE, _SHEET, _CELL_STYLES = 0, 2, 11, (3, 11), 44, 47, 156, 617


@dataclass
class CellFormats:
    height: int = 0
    width: int = 0
    faulty: dict[tuple[int, int], str] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)


def _part(archive: ZipFile, workbook: str, relation: str) -> str:
    relations = fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    target = next(entry.attrib["Target"] for entry in relations if entry.get("Id") == relation)
    return target[1:] if target.startswith("/") else target if target.startswith("xl/") else f"xl/{target}"


def _telling(formats: dict[int, str], styles: list[int]) -> dict[int, str]:
    """The number formats that change what a number means, by style number."""
    by_style = {index: (BUILT_IN_FORMATS | formats).get(used, "") for index, used in enumerate(styles)}
    return {index: code for index, code in by_style.items() if changes_meaning(code)}


def _xlsx_formats(archive: ZipFile) -> dict[int, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = fromstring(archive.read("xl/styles.xml"))
    formats = {int(f.attrib["numFmtId"]): f.get("formatCode", "") for f in root.iterfind("{*}numFmts/{*}numFmt")}
    return _telling(formats, [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")])


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as file:
        while block := file.read(_BLOCK):
            rows, end, rest = (rest + block).rpartition(b"row>")
            yield rows + end
    yield rest


def _placed(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Adds each cell's address. A row or cell may omit its address, and then follows the previous one."""
    row = column = -1

    def place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        said = dict(_ATTRIBUTE.findall(tag[3])).get(b"r")
        if tag[2] == b"row":
            row, column = int(said) - 1 if said else row + 1, -1
        elif said:
            row, column = xl_cell_to_rowcol(said.decode())
        else:
            column += 1
            return b'%s r="%s"%s' % (tag[1], xl_rowcol_to_cell(row, column).encode(), tag[3])
        return tag[0]

    for block in blocks:
        yield _ROW_OR_CELL.sub(place, block) if _UNPLACED.search(block) else block


def of_xlsx(archive: ZipFile, name: str) -> CellFormats:
    workbook = fromstring(archive.read("xl/workbook.xml"))
    sheet = next(sheet for sheet in workbook.iterfind("{*}sheets/{*}sheet") if sheet.get("name") == name)
    relation = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    # Programs that write formulas without working them out put 0 for each, and ask Excel to calculate on opening.
    uncalculated = workbook.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    formats, found = _xlsx_formats(archive), CellFormats()
    for block in _placed(_whole_rows(archive, _part(archive, "workbook.xml", relation))):
        if filled := _FILLED.findall(block):
            letters, numbers = zip(*filled, strict=True)
            last = max(set(letters), key=lambda column: (len(column), column))
            found.width = max(found.width, xl_cell_to_rowcol(f"{last.decode()}1")[1] + 1)
            found.height = max(found.height, *map(int, set(numbers)))
        if _SUSPECT.search(block) or any(b's="%d"' % style in block for style in formats):
            _note_cells(block, formats, uncalculated, found)
    return found


def _note_cells(block: bytes, formats: dict[int, str], uncalculated: bool, found: CellFormats) -> None:
    for head, body in _CELL.findall(block):
        given = dict(_ATTRIBUTE.findall(head))
        saved = _VALUE.search(body)
        value = saved[1].decode() if saved else ""
        unsaved = (not value and given.get(b"t") not in (b"str", b"inlineStr")) or (uncalculated and value == "0")
        if given.get(b"t") == b"e":
            found.faulty[xl_cell_to_rowcol(given[b"r"].decode())] = value if is_error(value) else "#ERROR!"
        elif unsaved and _FORMULA.search(body):
            found.faulty[xl_cell_to_rowcol(given[b"r"].decode())] = UNSAVED_FORMULA
        elif code := formats.get(int(given.get(b"s", 0))):
            found.formats[xl_cell_to_rowcol(given[b"r"].decode())] = code


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        header = []
        for longest in (2, 4):
            number = 0
            for place in range(longest):
                number |= (content[at] & 0x7F) << 7 * place
                at += 1
                if content[at - 1] < 0x80:
                    break
            header.append(number)
        yield header[0], content[at : at + header[1]]
        at += header[1]


def _wide_text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(struct.unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le"), end


def _xlsb_formats(archive: ZipFile) -> dict[int, str]:
    formats: dict[int, str] = {}
    styles: list[int] = []
    for kind, record in _records(archive.read("xl/styles.bin") if "xl/styles.bin" in archive.namelist() else b""):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", record)[0]] = _wide_text(record, 2)[0]
        elif kind == _CELL_STYLES:
            styles.clear()
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", record, 2)[0])
    return _telling(formats, styles)


def of_xlsb(archive: ZipFile, name: str) -> CellFormats:
    relations = {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            relation, at = _wide_text(record, 8)
            relations[_wide_text(record, at)[0]] = relation
    formats, found, row = _xlsb_formats(archive), CellFormats(), 0
    for kind, record in _records(archive.read(_part(archive, "workbook.bin", relations[name]))):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif _FIRST_VALUE <= kind <= _LAST_VALUE:
            column, style = struct.unpack_from("<IH", record)
            found.height, found.width = max(found.height, row + 1), max(found.width, column + 1)
            if kind in _ERRORS:
                found.faulty[row, column] = "#ERROR!"
            elif style in formats:
                found.formats[row, column] = formats[style]
    return found
