"""The locks on a lender's book and its holds, and the one way to read without them. See docs/architecture.md."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import product

from django.db import OperationalError, connection, transaction
from django.db.models.functions import Coalesce
from psycopg.errors import LockNotAvailable

from controls.errors import Busy
from controls.models import Lender

# Taken exclusively to lock every book, and shared by everyone who locks one lender's book.
BOOK_LOCK = 0x626F6F6B
AUDIT_LOCK = 0x61756474
LENDER_NAMES_LOCK = 0x6E616D65
# A family has two locks, which are always taken in this order. Each key is one of these plus the id of its parent.
WRITING_LOCKS = BOOK_LOCK << 32
HOLDS_LOCKS = 0x686F6C64 << 32
# Even if the queue for the lock keeps moving, a request gives up after this many times its allowed wait.
_ROUNDS = 10

_patience: ContextVar[float | None] = ContextVar("patience", default=None)
_in_change: ContextVar[bool] = ContextVar("in_change", default=False)
# Transactions that have already made one request time out. Later requests give up on them without waiting.
_slow_holders: deque[str] = deque(maxlen=100)


def book_locked(*lenders: Lender) -> AbstractContextManager[None]:
    """A transaction for any write that could change a check's answer. Read only once inside it.

    It excludes writes and holds for these lenders and their consolidated families. With no lender, it does so for all.
    """
    return _locked(lenders, WRITING_LOCKS, HOLDS_LOCKS)


def writing_locked(lender: Lender) -> AbstractContextManager[None]:
    """Excludes other writes to the book, but lets holds go on. Enter `book_locked` to touch one, or to commit."""
    return _locked([lender], WRITING_LOCKS)


def holds_locked(lender: Lender) -> AbstractContextManager[None]:
    """A transaction that changes holds only. No write to the book can commit while it lasts."""
    return _locked([lender], HOLDS_LOCKS)


@contextmanager
def _locked(lenders: Sequence[Lender], *kinds: int) -> Iterator[None]:
    with change_transaction():
        _take_book_lock(BOOK_LOCK, shared=bool(lenders))
        held: set[int] = set()
        # A lender can join or leave a family while we wait, so look again once the lock is ours.
        while wanted := _families(lenders) - held:
            for kind, family in product(kinds, sorted(wanted)):
                _take_book_lock(kind + family)
            held |= wanted
        yield


def _families(lenders: Sequence[Lender]) -> set[int]:
    found = Lender.objects.filter(pk__in=[each.pk for each in lenders])
    return set(found.values_list(Coalesce("parent_id", "consolidates_id", "id"), flat=True))


@contextmanager
def waiting_briefly(seconds: float) -> Iterator[None]:
    """Inside, taking any of those locks raises Busy once a single transaction has kept it waiting this long."""
    token = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(token)


def _take_book_lock(key: int, shared: bool = False) -> None:
    patience = _patience.get()
    if patience is None:
        take_lock(key, shared)
        return
    if _ask_for(key, shared, wait=False):
        return
    deadline, holder = time.monotonic() + patience * _ROUNDS, _holder_of(key)
    while holder not in _slow_holders and time.monotonic() < deadline:
        if _wait_for(key, shared, patience):
            return
        earlier, holder = holder, _holder_of(key)
        if holder and holder == earlier:
            _slow_holders.append(holder)
    raise Busy


def _wait_for(key: int, shared: bool, seconds: float) -> bool:
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SELECT set_config('lock_timeout', %s, true)", [f"{max(1, round(seconds * 1000))}ms"])
            take_lock(key, shared)
            cursor.execute("SET LOCAL lock_timeout TO DEFAULT")
    except OperationalError as error:
        if isinstance(error.__cause__, LockNotAvailable):
            return False
        raise
    return True


def _holder_of(key: int) -> str:
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT coalesce(string_agg(pid || ' ' || virtualtransaction, ',' ORDER BY pid), '') FROM pg_locks
            WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND classid = %s AND objid = %s
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())""",
            divmod(key, 1 << 32),
        )
        return str(cursor.fetchone()[0])


def take_lock(key: int, shared: bool = False) -> None:
    _ask_for(key, shared, wait=True)


def _ask_for(key: int, shared: bool, wait: bool) -> bool:
    function = f"pg_{'' if wait else 'try_'}advisory_xact_lock{'_shared' if shared else ''}"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s), current_setting('transaction_isolation')", [key])
        taken, isolation = cursor.fetchone()
    if isolation != "read committed":
        raise RuntimeError("A snapshot taken before the lock would not see what its last holder wrote.")
    return taken is not False


@dataclass
class _LastStep:
    run: Callable[[], None]
    done: bool = False

    def __call__(self) -> None:
        if not self.done:
            self.done = True
            self.run()


@contextmanager
def change_transaction() -> Iterator[None]:
    """A transaction whose `do_last` steps wait for its end, so that a long one holds their locks only briefly."""
    outermost = not _in_change.get()
    token = _in_change.set(True)
    try:
        with transaction.atomic():
            first = len(connection.run_on_commit)
            yield
            if outermost and not connection.needs_rollback:
                for _, step, _ in connection.run_on_commit[first:]:
                    if isinstance(step, _LastStep):
                        step()
    finally:
        _in_change.reset(token)


def do_last(step: Callable[[], None]) -> None:
    """Runs at the end of the outermost `change_transaction`, before its commit; outside one, at once."""
    if _in_change.get():
        # Kept among the commit hooks because Django drops those of a savepoint that is rolled back.
        transaction.on_commit(_LastStep(step))
    else:
        step()


@contextmanager
def snapshot(durable: bool = True) -> Iterator[None]:
    """Makes every read inside see the same moment. Inside an existing transaction, it changes nothing.

    Unless it is `durable`, its commit does not wait for the disk.
    """
    if connection.in_atomic_block:
        yield
        return
    with transaction.atomic(), connection.cursor() as cursor:
        hurried = "" if durable else "; SET LOCAL synchronous_commit = off"
        cursor.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ{hurried}")
        yield
