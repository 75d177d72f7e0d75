"""Checks that a lender's own PostgreSQL is usable. Every command runs this first, and `headroom doctor` reports it."""

from collections.abc import Iterator
from contextlib import closing

from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper

POOLED = (
    "DATABASE_URL leads to a pooler that shares one session between clients, as PgBouncer does in transaction mode. "
    "Headroom keeps locks in its sessions. Connect to PostgreSQL itself, or set pool_mode = session."
)


def read_committed(connection: BaseDatabaseWrapper, **_: object) -> None:
    """Sets READ COMMITTED on each new connection, because a write must see what the lock's last holder wrote."""
    connection.connection.execute("SET default_transaction_isolation = 'read committed'")


def faults(for_backup: bool = False) -> Iterator[str]:
    """The faults, each saying what to change. A backup may run despite a wrong encoding, as it is the way out."""
    if _shares_sessions():
        yield POOLED
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT current_setting('server_version_num')::int, current_setting('server_encoding'),
            current_setting('transaction_read_only')::bool, has_database_privilege(current_database(), 'TEMPORARY'),
            has_schema_privilege(current_schema(), 'CREATE') OR to_regclass('django_migrations') IS NOT NULL"""
        )
        version, encoding, read_only, may_stage, may_create = cursor.fetchone()
    if for_backup:
        return
    if version < 150_000:
        yield f"The database is PostgreSQL {version // 10_000}. Headroom needs 15 or later."
    if encoding != "UTF8":
        yield (
            f"The database's encoding is {encoding}, which cannot hold the rupee sign or names in Indian scripts. Make "
            "another with CREATE DATABASE headroom ENCODING 'UTF8' TEMPLATE template0. `headroom backup` and "
            "`headroom restore` move what is here."
        )
    if read_only:
        yield "The database is read-only. Point DATABASE_URL at the primary server, not a replica."
    if not (may_stage and may_create):
        yield "The user in DATABASE_URL may not create tables. Make it the owner: ALTER DATABASE … OWNER TO …."


def _shares_sessions() -> bool:
    connection.ensure_connection()
    # A pooler makes up the process id that it greets a client with.
    if connection.connection.info.backend_pid == _session_of(connection):
        return False
    with closing(connection.copy()) as other:
        # This order of queries detects a pooler whether it reuses its last session or hands out each in turn.
        seen = [(client is other, _session_of(client)) for client in (connection, connection, other, other, connection)]
    return not len(set(seen)) == len({session for _, session in seen}) == 2


def _session_of(client: BaseDatabaseWrapper) -> int:
    with client.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        return int(cursor.fetchone()[0])
