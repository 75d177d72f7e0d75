"""A backup is one gzipped tar: a manifest, the database as SQL from one snapshot, and the uploaded files."""

import gzip
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
import zlib
from pathlib import Path, PurePosixPath

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from psycopg.conninfo import make_conninfo

from config import __version__, home, postgres
from config.errors import BadInput, CommandFailed
from config.runtime import bring_up_to_date
from controls.models import Lender, User

FORMAT = 1
MANIFEST, DATABASE, UPLOADS = "manifest.json", "database.sql", "uploads"
# A restored session would sign someone in who has since signed out.
LEFT_EMPTY = ("django_session", "accounts_cache")
START_AFRESH = "DROP SCHEMA public CASCADE; CREATE SCHEMA public"


def write(path: Path) -> None:
    draft = path.with_name(f"{path.name}.partial")
    manifest = {
        "format": FORMAT,
        "version": __version__,
        "made_at": timezone.localtime().isoformat(timespec="seconds"),
        "migrations": sorted(MigrationLoader(connection).applied_migrations),
    }
    try:
        with open(draft, "wb", opener=home.owner_only) as file, _workspace() as name:
            work = Path(name)
            (work / MANIFEST).write_text(json.dumps(manifest))
            options = ["--no-owner", "--no-privileges", "--no-comments", "--file", str(work / DATABASE)]
            _client("pg_dump", *options, *(f"--exclude-table-data={table}" for table in LEFT_EMPTY))
            with tarfile.open(fileobj=file, mode="w:gz", compresslevel=3) as archive:
                archive.add(work / MANIFEST, MANIFEST)
                archive.add(work / DATABASE, DATABASE)
                # After the database, so that every file it names is already there.
                archive.add(settings.MEDIA_ROOT, UPLOADS)
            file.flush()
            os.fsync(file.fileno())
        draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)


def restore(path: Path, overwrite: bool) -> str:
    """Replaces the database in one transaction, and returns when the backup was made."""
    if not overwrite and (Lender.objects.exists() or User.objects.exists()):
        raise BadInput("This installation already holds data. Back it up, then add --overwrite to replace it.")
    with _workspace() as name:
        work = Path(name)
        made_at = _unpack(path, work)
        _suit_older_servers(work / DATABASE)
        connection.close()
        options = ["--no-psqlrc", "--quiet", "--single-transaction", "--set", "ON_ERROR_STOP=1"]
        _client("psql", *options, "--command", START_AFRESH, "--file", str(work / DATABASE), "--command", "ANALYZE")
        if (work / UPLOADS).exists():
            shutil.copytree(work / UPLOADS, settings.MEDIA_ROOT, dirs_exist_ok=True)
    bring_up_to_date()
    return made_at


def _workspace() -> tempfile.TemporaryDirectory[str]:
    # Beside the data, since the system's temporary folder may be small, or less well guarded.
    return tempfile.TemporaryDirectory(dir=settings.HEADROOM_HOME, prefix="backup-")


def _unpack(path: Path, work: Path) -> str:
    try:
        with gzip.open(path) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                name = PurePosixPath(member.name)
                if name.is_absolute() or ".." in name.parts:
                    raise ValueError(f"it holds {name}")
                if member.isfile() and (content := archive.extractfile(member)):
                    (work / name).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                    with open(work / name, "wb", opener=home.owner_only) as file:
                        shutil.copyfileobj(content, file)
            # gzip checks its checksum only at the very end.
            stream.read()
        manifest = json.loads((work / MANIFEST).read_text())
        (work / DATABASE).stat()
        unknown = set(map(tuple, manifest["migrations"])) - set(MigrationLoader(None).disk_migrations)
        if manifest["format"] > FORMAT or unknown:
            raise BadInput(f"{path} was made by a later Headroom ({manifest['version']}). Upgrade, then restore it.")
        return str(manifest["made_at"])
    except (EOFError, FileNotFoundError, KeyError, ValueError, gzip.BadGzipFile, tarfile.TarError, zlib.error) as error:
        raise BadInput(f"{path} is damaged, or is not a Headroom backup. Nothing was changed. ({error})") from error


def _suit_older_servers(script: Path) -> None:
    """pg_dump 18 sets an option that PostgreSQL 15 and 16 do not know. This makes the line a comment."""
    with script.open("r+b") as file:
        if (place := file.read(4096).find(b"\nSET transaction_timeout")) >= 0:
            file.seek(place + 1)
            file.write(b"--")


def _client(program: str, *arguments: str) -> None:
    database = connection.settings_dict
    parts = {"host": database["HOST"], "port": database["PORT"], "user": database["USER"], "dbname": database["NAME"]}
    address = make_conninfo(**{name: value for name, value in (parts | database["OPTIONS"]).items() if value})
    # The password goes by the environment, where other users cannot list it.
    environment = dict(os.environ) | ({"PGPASSWORD": database["PASSWORD"]} if database["PASSWORD"] else {})
    command = [str(_program(program)), "--no-password", "--dbname", address, *arguments]
    done = subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise CommandFailed(f"{program} failed, and nothing was changed:\n{done.stderr.strip()[-2000:]}")


def _program(name: str) -> Path:
    """The bundled clients cannot use TLS, so a lender whose database requires it names its own."""
    return Path(os.environ.get("HEADROOM_POSTGRES_BIN") or postgres.binaries()) / name
