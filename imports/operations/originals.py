"""Every file that is loaded is kept as it came, under its SHA-256."""

import hashlib
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from imports.models import original_path
from imports.reader.containers import folder_files
from imports.reader.containers.grid import MOST_TEXT
from imports.reader.problems import Place, refusal


class Copy(NamedTuple):
    """A private copy of the file, so that we keep exactly what we read even if the export is overwritten."""

    name: str
    path: Path
    sha256: str

    def keep(self) -> None:
        if not original_path(self.sha256).exists():
            self.path.replace(original_path(self.sha256))


@contextmanager
def copy_of(files: Iterable[tuple[str, IO[bytes]]], name: str, zipped: bool) -> Iterator[Copy]:
    """Several files are kept as one zip, with no dates in it so that the same files give the same hash."""
    folder = original_path("new").parent
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with NamedTemporaryFile(dir=folder, prefix="incoming-", delete=False) as out:
        path = Path(out.name)
    try:
        with path.open("w+b") as copy:
            if zipped:
                _zip(files, copy)
            else:
                for _, content in files:
                    shutil.copyfileobj(content, copy)
            copy.seek(0)
            digest = hashlib.file_digest(copy, "sha256").hexdigest()
        yield Copy(f"{name}.zip" if zipped else name, path, digest)
    finally:
        path.unlink(missing_ok=True)


def _zip(files: Iterable[tuple[str, IO[bytes]]], out: IO[bytes]) -> None:
    with ZipFile(out, "w") as archive:
        for name, content in files:
            # A repeated load is known by the hash of these bytes, so they must stay the same from release to release.
            entry = ZipInfo(name)
            entry.compress_type = ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                shutil.copyfileobj(content, member)


def files_at(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    for each in [file.path for file in folder_files(path)] if path.is_dir() else [path]:
        try:
            if each.stat().st_size > MOST_TEXT:
                raise refusal("It is more than 2 GB, which is the limit. Split it by source.", Place(each.name))
            content = each.open("rb")
        except OSError as error:
            raise refusal(f"It cannot be opened: {error.strerror}.", Place(str(each))) from None
        with content:
            yield each.name, content
