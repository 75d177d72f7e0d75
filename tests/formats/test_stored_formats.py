"""Each backup here is the invented demo as one stored format left it. docs/contributing.md says how to add one."""

import json
import re
import subprocess
import sys
import tarfile
from decimal import Decimal
from pathlib import Path

import psycopg
import pytest

from tests.support.command import headroom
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
        assert rederived(installation) == []
        asked = ("report", "large-exposures", "--lender", LENDER, "--as-of", made_on, "--format", "json")
        report = json.loads(installation.run(*asked).stdout)
    # The story's breach: 23 crore over 40% of 1,200.
    assert (report["tier1"], report["sections"]["A"][0]["amount"]) == ("12000000000.00", "5030000000.00")


def rederived(installation):
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("rederive.py")],
        env=installation.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    *differences, count = done.stdout.splitlines()
    assert int(count.split()[0]) > 10
    return differences


def test_loads_stored_before_statements_were_kept_can_still_be_reversed(installation, tmp_path):
    """Format 3 made this history. In crore, A owes 100, 110 and 120 in loads 1, 4 and 2, of July, August and September.

    Load 2 also gave A2, which owes 20, A's PAN, and raised Tier 1 from 1,000 to 1,100. Load 3 is partial, load 5 is
    treasury's, and load 7 reversed load 6. C's suspected control of D was confirmed by hand, and two loads repeat it.
    Load 8 lent A another 40, which booked a sanctioned hold.
    """

    def book():
        installation.run("export", tmp_path / "book.zip", "--as-of", "2026-12-24")
        found = headroom("assess", tmp_path / "book.zip", "--as-of", "2026-12-24", "--format", "json").json
        crore = {each["id"]: Decimal(each["exposure"]) / 10**7 for each in found["positions"]}
        return crore["A"], crore["B"], crore["auto:C"], Decimal(found["capital"]["base"]) / 10**7

    installation.run("restore", Path(__file__).with_name("history-in-format-3.tar.gz"))
    with installation.cluster.running() as cluster, psycopg.connect(database_url(cluster), autocommit=True) as database:
        assert rederived(installation) == []
        # C's group has 50 of its own, D's 60, and E's 15 entered by hand and 30 through a merge.
        assert book() == (180, 140, 155, 1100)
        assert database.execute("SELECT source FROM imports_savedlayout").fetchall() == [("treasury",)]
        for load in (8, 2):
            installation.run("loads", "reverse", load)
        assert book() == (110, 140, 155, 1000)
        assert database.execute("SELECT state FROM exposures_hold").fetchall() == [("sanctioned",)]
        installation.run("verify")
