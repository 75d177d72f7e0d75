"""Backup and restore in a database that also holds other people's objects."""

import io
import re
import subprocess
import tarfile
from pathlib import Path

from config.server.postgres import binaries
from tests.support.processes import database_url

RELEASED_BACKUP = Path(__file__).parents[1] / "formats/format-3.tar.gz"
THEIRS = """
CREATE EXTENSION pg_stat_statements;
CREATE SCHEMA hr; CREATE TABLE hr.controls_lender (salary int);
CREATE TABLE public.accounts_ledger (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, note text);
INSERT INTO public.accounts_ledger (note) VALUES ('not ours');
CREATE INDEX their_index ON public.accounts_ledger (note);
CREATE FUNCTION public.their_function() RETURNS int RETURN 1;
CREATE TYPE public.their_type AS ENUM ('a');
"""
LEDGER = "SELECT note, their_function() FROM accounts_ledger"


def script_in(backup):
    with tarfile.open(backup) as archive:
        return archive.extractfile("database.sql").read().decode()


def objects_in(script):
    return sorted(re.findall(r"^-- (?:Data for )?Name: (.*); Owner", script, re.M))


def whole_dump(installation):
    command = [binaries() / "pg_dump", "--no-owner", "--no-privileges", "--no-comments"]
    return subprocess.check_output([*command, database_url(installation.server, installation.name)], text=True)


def test_a_backup_has_all_that_is_ours_and_nothing_else_and_a_restore_leaves_the_rest(
    own_database, book_file, tmp_path
):
    first, second, backup = own_database(), own_database(), tmp_path / "backup.tar.gz"
    first.run("import", book_file, "--tier1", "1000")
    # If a migration adds a new kind of object, this is where leaving it out of backups shows.
    ours = objects_in(whole_dump(first))
    first.dba(THEIRS)
    first.run("backup", backup)
    left_empty = [f"{table}; Type: TABLE DATA; Schema: public" for table in ("accounts_cache", "django_session")]
    assert sorted(objects_in(script_in(backup)) + left_empty) == ours

    second.dba(THEIRS)
    second.run("restore", backup)
    assert second.dba(LEDGER) == [("not ours", 1)]
    assert objects_in(whole_dump(second)) == objects_in(whole_dump(first))
    second.run("verify")

    second.dba("CREATE VIEW their_view AS SELECT name FROM controls_lender")
    assert "their_view" in second.run("restore", backup, "--overwrite", expect=1).stderr
    assert len(second.dba("SELECT * FROM their_view")) == 1


def test_an_earlier_backup_of_a_whole_shared_database_restores_into_a_schema_of_our_own(own_database, tmp_path):
    source, target, backup = own_database(), own_database(), tmp_path / "backup.tar.gz"
    with tarfile.open(RELEASED_BACKUP) as released, tarfile.open(backup, "w:gz") as archive:
        psql = [binaries() / "psql", "--quiet", database_url(source.server, source.name)]
        subprocess.run(psql, input=script_in(RELEASED_BACKUP), text=True, check=True, capture_output=True)
        source.dba(THEIRS)
        contents = {"manifest.json": released.extractfile("manifest.json").read()}
        for name, content in (contents | {"database.sql": whole_dump(source).encode()}).items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))

    target.dba(f"CREATE SCHEMA AUTHORIZATION {target.name}")
    target.run("restore", backup)
    count = "SELECT count(*) FROM {}.exposures_facilityversion"
    assert target.dba(count.format(target.name)) == source.dba(count.format("public")) > [(300,)]
    target.run("backup", backup, "--overwrite")
    target.run("restore", backup, "--overwrite")
    assert target.dba(count.format(target.name)) == source.dba(count.format("public"))
