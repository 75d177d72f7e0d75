"""Each backup here is the invented demo as one stored format left it. docs/contributing.md says how to add one."""

import json
import re
import tarfile
from pathlib import Path

import psycopg
import pytest

from tests.support.processes import database_url

BACKUPS = sorted(Path(__file__).parent.glob("format-*.tar.gz"))
LENDER = "Sample Finance Ltd (invented)"


def rows_in(dump):
    tables = re.findall(r"^COPY public\.(\w+) [^\n]*\n(.*?)^\\\.$", dump, re.M | re.S)
    return {table: rows.count("\n") for table, rows in tables}


def test_there_is_one_for_each_format():
    assert [each.name for each in BACKUPS] == [f"format-{number}.tar.gz" for number in (1, 2, 3)]


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.name)
def test_it_opens_whole(backup, installation):
    with tarfile.open(backup) as archive:
        made_on = json.load(archive.extractfile("manifest.json"))["made_at"][:10]
        stored = rows_in(archive.extractfile("database.sql").read().decode())
        files = {each.name: archive.extractfile(each).read() for each in archive if each.isfile() and "/" in each.name}
    installation.run("restore", backup)

    with installation.cluster.running() as cluster:
        with psycopg.connect(database_url(cluster)) as database:
            found = {table: database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in stored}
        assert stored["exposures_facilityversion"] > 300
        assert [table for table in stored if found[table] < stored[table]] == []
        assert files
        assert {name: (installation.home / name).read_bytes() for name in files} == files
        installation.run("verify")
        asked = ("report", "large-exposures", "--lender", LENDER, "--as-of", made_on, "--format", "json")
        report = json.loads(installation.run(*asked).stdout)
    # The story's breach: 23 crore over 40% of 1,200.
    assert (report["tier1"], report["sections"]["A"][0]["amount"]) == ("12000000000.00", "5030000000.00")
