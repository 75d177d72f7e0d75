"""A backup is one gzipped tar: a manifest, the database as SQL from one snapshot, and the uploaded files."""

import gzip
import json
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from psycopg.conninfo import make_conninfo

from accounts.operations import forget_unusable_phones
from config import __version__, home
from config.errors import BadInput, CommandFailed
from config.runtime import bring_up_to_date
from config.server import dump_script, postgres
from controls.access import operator
from controls.models import Lender, User

FORMAT = 1
MANIFEST, DATABASE, UPLOADS = "manifest.json", "database.sql", "uploads"
# These tables are backed up empty. A restored session would sign in someone who has since signed out.
LEFT_EMPTY = ("django_session", "accounts_cache")
TOOLS_ADVICE = (
    "The bundled programs cannot use TLS, or dump a server later than PostgreSQL 18. For either, install PostgreSQL's "
    "client and set HEADROOM_POSTGRES_BIN to its folder."
)


def write(path: Path) -> None:
    if advice := home.unreadable_uploads():
        raise CommandFailed(advice)
    applied = sorted(MigrationLoader(connection).applied_migrations)
    draft = path.with_name(f"{path.name}.partial")
    manifest = {
        "format": FORMAT,
        "version": __version__,
        "made_at": timezone.localtime().isoformat(timespec="seconds"),
        "migrations": applied,
    }
    try:
        with open(draft, "wb", opener=home.owner_only) as file, _workspace() as name:
            work = Path(name)
            (work / MANIFEST).write_text(json.dumps(manifest))
            _dump(work / DATABASE, _tables_after(applied))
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


def _dump(script: Path, tables: set[str]) -> None:
    """pg_dump is kept away from other people's tables, which it may not be allowed to read or lock."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT current_schema(), ARRAY(
                SELECT format('%%I.%%I', nspname, relname) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
                WHERE nspname IN (current_schema(), 'public') AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
                AND NOT (nspname = current_schema() AND relname = ANY(%(ours)s)) AND NOT EXISTS (
                    SELECT FROM pg_depend WHERE objid = pg_class.oid AND deptype = 'i' AND relkind = 'S'
                    AND refobjid = ANY(ARRAY(SELECT to_regclass(each) FROM unnest(%(ours)s::text[]) AS each)::oid[])
                )
            )""",
            {"ours": sorted(tables)},
        )
        schema, others = cursor.fetchone()
    _client(
        "pg_dump",
        *("--no-owner", "--no-privileges", "--no-comments", "--encoding=UTF8", f"--file={script}"),
        *(f'--schema="{each}"' for each in (schema, "public")),
        *(f"--extension={each}" for each in dump_script.EXTENSIONS),
        *(f"--exclude-table={each}" for each in others),
        *(f"--exclude-table-data={each}" for each in LEFT_EMPTY),
    )
    dump_script.keep_ours(script, schema, tables)


def _tables_after(migrations: Iterable[Iterable[str]]) -> set[str]:
    """Headroom's tables in a database that has had these migrations."""
    loader = MigrationLoader(None)
    state = loader.project_state([(app, name) for app, name in migrations if (app, name) in loader.graph.nodes])
    models = state.apps.get_models(include_auto_created=True)
    return {model._meta.db_table for model in models} | {"django_migrations", *LEFT_EMPTY}


def restore(path: Path, overwrite: bool) -> str:
    """Replaces Headroom's tables in one transaction, and returns when the backup was made."""
    if not overwrite and (Lender.objects.exists() or User.objects.exists()):
        raise BadInput("This installation already holds data. Back it up, then add --overwrite to replace it.")
    with _workspace() as name:
        work = Path(name)
        made_at, clearing = _unpack(path, work), _clearing()
        connection.close()
        _replace(clearing, work / DATABASE)
        if (work / UPLOADS).exists():
            shutil.copytree(work / UPLOADS, settings.MEDIA_ROOT, dirs_exist_ok=True)
    bring_up_to_date()
    forget_unusable_phones(operator())
    with connection.cursor() as cursor:
        cursor.execute(f"ANALYZE {_present_tables()}")
    return made_at


def _replace(clearing: str, script: Path, tries: int = 3) -> None:
    options = ["--no-psqlrc", "--quiet", "--single-transaction", "--set", "ON_ERROR_STOP=1"]
    try:
        _client("psql", *options, "--command", clearing, "--file", str(script))
    except CommandFailed as error:
        # A running server's sweep may be reading the same tables in another order.
        if tries == 1 or "deadlock detected" not in str(error):
            raise
        _replace(clearing, script, tries - 1)


def _present_tables() -> str:
    return ", ".join(sorted(_tables_after(MigrationLoader(connection).applied_migrations)))


def _clearing() -> str:
    """Drops without CASCADE, so that someone else's view of our tables stops the restore instead of being lost."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT string_agg(p.oid::regprocedure::text, ', ') FROM pg_proc p
            JOIN pg_namespace n ON n.oid = pronamespace
            WHERE nspname IN (current_schema(), 'public') AND proname ~ %s""",
            [f"^({dump_script.FUNCTIONS})$"],
        )
        return f"DROP TABLE {_present_tables()}; DROP FUNCTION {cursor.fetchone()[0]}"


def _placing() -> dump_script.Placing:
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT quote_ident(current_schema()), extnamespace::regnamespace::text
            FROM pg_extension WHERE extname = 'pg_trgm'"""
        )
        return dump_script.Placing(*cursor.fetchone())


def try_tools() -> None:
    """Raises CommandFailed unless both programs can be run against the database."""
    _client("pg_dump", "--schema-only", "--exclude-schema=*")
    _client("psql", "--no-psqlrc", "--command", "SELECT 1")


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
        # An earlier Headroom dumped the whole database, with whatever else was in it.
        script, tables = work / DATABASE, _tables_after(manifest["migrations"])
        dump_script.keep_ours(script, dump_script.schema_in(script), tables, _placing())
        return str(manifest["made_at"])
    except (EOFError, FileNotFoundError, KeyError, ValueError, gzip.BadGzipFile, tarfile.TarError, zlib.error) as error:
        raise BadInput(f"{path} is damaged, or is not a Headroom backup. Nothing was changed. ({error})") from error


def _client(program: str, *arguments: str) -> None:
    database = connection.settings_dict
    parts = {"host": database["HOST"], "port": database["PORT"], "user": database["USER"], "dbname": database["NAME"]}
    address = make_conninfo(**{name: value for name, value in (parts | database["OPTIONS"]).items() if value})
    # The password goes by the environment, where other users cannot list it.
    environment = dict(os.environ) | ({"PGPASSWORD": database["PASSWORD"]} if database["PASSWORD"] else {})
    command = [str(_program(program)), "--no-password", "--dbname", address, *arguments]
    if not Path(command[0]).exists():
        raise CommandFailed(f"There is no {command[0]}. Set HEADROOM_POSTGRES_BIN to the folder that has {program}.")
    done = subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        # PostgreSQL's own hint, to drop with CASCADE, is not one that the operator can follow.
        reason = re.sub("HINT: +Use DROP.*", "Drop those, restore, and make them again.", done.stderr.strip()[-2000:])
        advice = f"\n{TOOLS_ADVICE}" if re.search("SSL|no encryption|version mismatch", reason) else ""
        raise CommandFailed(f"{program} failed, and nothing was changed:\n{reason}{advice}")


def _program(name: str) -> Path:
    """The bundled clients cannot use TLS, so a lender whose database requires it names its own."""
    return Path(os.environ.get("HEADROOM_POSTGRES_BIN") or postgres.binaries()) / name
