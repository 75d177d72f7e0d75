"""Gives a command a ready database, whether or not `serve` is running."""

import gc
import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from config import home
from config.errors import BadInput, CommandFailed

MIGRATION_LOCK = 0x6D696772
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# Each variable's pattern and its description. Errors never quote a value, since it may hold a password.
FORMS = {
    "DATABASE_URL": ("postgres(ql)?://.*", "like postgres://user:password@host/name"),
    "REDIS_URL": ("(rediss?|redis\\+socket)://.+", "like redis://host:6379/0"),
    "HEADROOM_URL": ("https?://[^/]+/?", "like https://headroom.example.com, with no path"),
    "HEADROOM_PROXIES": ("[0-9]+", "a whole number"),
    "HEADROOM_SMTP_HOST": ("[A-Za-z0-9._-]+|[0-9a-fA-F:]+", "a host's name or address, with no port"),
    "HEADROOM_SMTP_PORT": ("[1-9][0-9]{0,4}", "a port's number"),
    "HEADROOM_SMTP_SECURITY": ("starttls|tls|none", "starttls, tls or none"),
    "HEADROOM_MAIL_FROM": ("[A-Za-z0-9._+-]+@[A-Za-z0-9.-]+", "like headroom@example.com"),
    "HEADROOM_LOG_LEVEL": ("(?i:debug|info|warning|error)", "DEBUG, INFO, WARNING or ERROR"),
    **{
        f"HEADROOM_{name}": ("[1-9][0-9]*", "a whole number above zero")
        for name in ("IDLE_MINUTES", "LOCK_WAIT_SECONDS", "WEB_PROCESSES", "WEB_THREADS", "WORKER_PROCESSES")
    },
}


def collect_garbage_rarely() -> None:
    """A large book is millions of long-lived tuples, and Python's default would walk them again and again."""
    gc.set_threshold(100_000, 20, 100)


def tune_for_columns() -> None:
    """For a command that works on a whole book."""
    import ctypes

    # A thread in NumPy waits this many seconds for its turn after every step.
    sys.setswitchinterval(0.0005)
    # glibc would give each freed column back, or keep it for one thread, and the next would fault in every page afresh.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 1024**2)
        mallopt(_M_TRIM_THRESHOLD, 128 * 1024**2)
        mallopt(_M_ARENA_MAX, 1)


def configure() -> None:
    """Load Django with this installation's settings. Touches no database."""
    import django

    _unquote_environment()
    _check_environment()
    home.prepare()
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()


def _unquote_environment() -> None:
    """Strip quotes from values. docker-compose.yml passes .env on literally to keep any `$`, so quotes arrive too."""
    if os.environ.pop("HEADROOM_RAW_ENV_FILE", ""):
        for name, value in os.environ.items():
            if quoted := re.fullmatch(r"""(['"])(.*)\1""", value):
                os.environ[name] = quoted[2]


def _check_environment() -> None:
    faults = [
        f"{name} must be {form}."
        for name, (pattern, form) in FORMS.items()
        if os.environ.get(name) and not re.fullmatch(pattern, os.environ[name])
    ]
    if faults:
        raise BadInput("\n".join(faults))


@contextmanager
def application(migrate: bool = True, for_backup: bool = False) -> Iterator[None]:
    """Django loaded and its database running and migrated, for as long as the block lasts.

    Where Django is already loaded, whoever loaded it owns the database and this does nothing.
    """
    from django.apps import apps
    from django.db import OperationalError, connections

    if apps.ready:
        yield
        return
    # Exit normally on SIGTERM, so that the command still stops the database that it started.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    configure()
    from config.server.postgres import Cluster

    with ExitStack() as stack:
        if not os.environ.get("DATABASE_URL"):
            stack.enter_context(Cluster(home.folder()).running())
        stack.callback(connections.close_all)
        try:
            if migrate:
                require_usable_database(for_backup)
                bring_up_to_date()
            yield
        except OperationalError as error:
            raise CommandFailed(f"The database cannot be used: {error}") from error


def require_usable_database(for_backup: bool = False) -> None:
    from config import database_checks

    if faults := list(database_checks.faults(for_backup)):
        raise CommandFailed("\n".join(faults))


def bring_up_to_date() -> None:
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    from controls.models import Lender
    from exposures.recompute.upgrades import notice_upgrade

    with connection.cursor() as cursor:
        # Two commands may meet an empty database at the same moment.
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", interactive=False, verbosity=0)
        cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])
    for lender in Lender.objects.all():
        notice_upgrade(lender)
