"""Opens a file, a folder or a zip. A file's format is detected from its content, never from its name.

The readers of workbooks are slow to import, so each is imported when a file needs it.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import ZipFile

from imports.reader.containers import fixed_width, grid, text
from imports.reader.containers.grid import Grid
from imports.reader.problems import Place, refusal

MOST_FILES = 200
_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})
_OTHERS = {b"%PDF": "a PDF", b"\x1f\x8b": "a gzip file", b"Rar!": "a RAR archive", b"7z\xbc\xaf": "a 7z archive"}


class File(NamedTuple):
    name: str
    path: Path

    def grids(self, encoding: str = "") -> list[Grid]:
        """One grid for delimited text, or one for each sheet of a workbook."""
        place, start = Place(self.name), _start(self)
        for mark, what in _OTHERS.items():
            if start.startswith(mark):
                raise refusal(f"It is {what}. Export the book as CSV or as an Excel workbook.", place)
        if start == _COMPOUND:
            from imports.reader.containers import excel

            return excel.xls_grids(self.path, place)
        if start == _ZIP:
            return _workbook_grids(self.path, place)
        file = text.TextFile(self.path, place, encoding)
        if file.is_markup:
            from imports.reader.containers import markup

            return markup.markup_grids(file)
        delimited = text.delimited(file)
        return [fixed_width.report_grid(file, text.lines_split(file.sample, delimited.delimiter)[0]) or delimited]


def _start(file: File) -> bytes:
    try:
        with file.path.open("rb") as content:
            return content.read(4)
    except FileNotFoundError:
        raise refusal("There is no such file or folder.", Place(str(file.path))) from None
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", Place(file.name)) from None


def _workbook_grids(path: Path, place: Place) -> list[Grid]:
    from imports.reader.containers import excel, opendocument

    with excel.opening(place), ZipFile(path) as archive:
        if not _WORKBOOK_PARTS & set(archive.namelist()):
            raise refusal("It is a zip inside a book. Unpack it.", place)
        if sum(member.file_size for member in archive.infolist()) > grid.MOST_UNPACKED:
            raise refusal("Unpacked, the workbook is more than 500 MB, which is the limit. Save it as CSV.", place)
        if "content.xml" in archive.namelist():
            return opendocument.ods_grids(archive, place)
    return excel.zipped_grids(path, place)


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def folder_files(folder: Path) -> list[File]:
    try:
        return [File(p.name, p) for p in sorted(folder.iterdir()) if p.is_file() and not _is_litter(p.name)]
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", Place(str(folder))) from None


@contextmanager
def open_files(path: Path, name: str = "") -> Iterator[list[File]]:
    """The files of a book. A zip is unpacked temporarily, for as long as its files are needed."""
    file = File(name or path.name, path)
    if path.is_dir():
        yield folder_files(path)
        return
    with TemporaryDirectory(prefix="headroom-book-") as folder:
        if path.exists() and not path.is_file():
            # A pipe can be read only once.
            file = file._replace(path=Path(folder, "piped"))
            with path.open("rb") as source, file.path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        yield _unpack(file, Path(folder)) if _start(file) == _ZIP else [file]


def _unpack(file: File, folder: Path) -> list[File]:
    from imports.reader.containers import excel

    place = Place(file.name)
    with excel.opening(place), ZipFile(file.path) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return [file]
        if "[Content_Types].xml" in archive.namelist():
            raise refusal("It is an Office file, but not a workbook.", place)
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not any(map(_is_litter, PurePosixPath(member.filename).parts))
        ]
        if len(members) > MOST_FILES or sum(member.file_size for member in members) > grid.MOST_TEXT:
            raise refusal(f"Unpacked, it is more than 2 GB or {MOST_FILES} files, which are the limits.", place)
        if any(member.flag_bits & 1 for member in members):
            raise refusal("The zip has a password. Make one without.", place)
        files = []
        for index, member in enumerate(members):
            # Unpack under a name that we choose, because a name in a zip can point anywhere.
            files.append(File(PurePosixPath(member.filename.replace("\\", "/")).name, folder / str(index)))
            with archive.open(member) as source, files[-1].path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
    return sorted(files)
