import tempfile
from pathlib import Path
from urllib.parse import quote
from uuid import uuid4

import psycopg
import pytest

from tests.support.processes import Installation, database_url


@pytest.fixture
def open_folder():
    """One that any user can enter, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


class OwnDatabase(Installation):
    """An installation on a database that a lender's DBA has made, whose owner is no superuser."""

    def __init__(self, cluster, folder, options=""):
        self.name, self.server = f"own_{uuid4().hex[:8]}", cluster
        with psycopg.connect(database_url(cluster), autocommit=True) as dba:
            dba.execute(f"CREATE ROLE {self.name} LOGIN")
            dba.execute(f"CREATE DATABASE {self.name} OWNER {self.name} {options}")
        address = f"postgres://{self.name}@{quote(cluster.host, safe='')}/{self.name}"
        super().__init__(folder / self.name, DATABASE_URL=address)

    def dba(self, sql):
        with psycopg.connect(database_url(self.server, self.name), autocommit=True) as database:
            cursor = database.execute(sql)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture
def own_database(cluster, tmp_path):
    return lambda options="": OwnDatabase(cluster, tmp_path, options)


@pytest.fixture
def book_file(tmp_path):
    (tmp_path / "book.csv").write_text("facility_id,counterparty_id,type,outstanding\nF1,A,term_loan,200\n")
    return tmp_path / "book.csv"
