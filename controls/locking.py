"""The one lock, and the one way to read without it. docs/architecture.md has the rules."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

BOOK_LOCK = 0x626F6F6B
AUDIT_LOCK = 0x61756474


def take_lock(key: int) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s), current_setting('transaction_isolation')", [key])
        if cursor.fetchone()[1] != "read committed":
            raise RuntimeError("A snapshot taken before the lock would not see what its last holder wrote.")


@contextmanager
def book_locked() -> Iterator[None]:
    """A transaction for any write that could change a check's answer. Read only once inside it."""
    with transaction.atomic():
        take_lock(BOOK_LOCK)
        yield


@contextmanager
def snapshot() -> Iterator[None]:
    """Every read inside sees one moment. Within a transaction, that transaction's view stands."""
    if connection.in_atomic_block:
        yield
        return
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield
