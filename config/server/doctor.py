"""`headroom doctor`: tries each thing that Headroom depends on, and says what to change."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import requests
import typst
from django.conf import settings
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Max
from django.utils import timezone
from kombu.exceptions import KombuError
from redis import RedisError

from alerts import channels
from config import database_checks, home
from config.celery import app
from config.errors import CommandFailed
from config.server import backups, services
from controls.models import Sweep
from controls.sweeps import WATCHED, late_since

LEAST_FREE_BYTES = 2 * 10**9
SCRIPTS = ("Bengali", "Devanagari", "Gujarati", "Gurmukhi", "Kannada", "Malayalam", "Oriya", "Tamil", "Telugu")


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "FAULT"]
    text: str


def database() -> Iterator[Finding]:
    if faults := list(database_checks.faults()):
        yield from (Finding("FAULT", each) for each in faults)
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT current_setting('server_version'), current_setting('max_connections')::int, ARRAY(
                SELECT name FROM pg_settings WHERE setting <> '0' AND name IN
                ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')
            )"""
        )
        version, most, timeouts = cursor.fetchone()
    yield Finding("ok", f"PostgreSQL {version}.")
    if most < (needed := services.connections_needed()):
        advice = "Raise it, or lower HEADROOM_WEB_PROCESSES or HEADROOM_WEB_THREADS."
        yield Finding("warning", f"max_connections is {most}, and this machine can use {needed}. {advice}")
    for name in timeouts:
        yield Finding("warning", f"{name} can cut a large upload short. Run ALTER ROLE … SET {name} = 0.")
    if not _is_migrated():
        yield Finding("warning", "It is not up to date. Run `headroom migrate`, or start `headroom serve`.")


def _is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def broker() -> Iterator[Finding]:
    if not os.environ.get("REDIS_URL"):
        yield Finding("ok", "The queue is in the data folder, so workers must share that folder.")
        return
    try:
        with app.connection_for_write() as link:
            # Opening a channel pings the server.
            link.ensure_connection(max_retries=0).channel()
    except (KombuError, RedisError, OSError) as error:
        private = "For a private authority, add ?ssl_ca_certs=/path/to/ca.pem to REDIS_URL."
        advice = private if "certificate" in str(error).lower() else "Check REDIS_URL, and that Redis is running."
        yield Finding("FAULT", f"Redis cannot be used: {str(error).rstrip('.')}. {advice}")
    else:
        yield Finding("ok", "Redis answers.")


def scheduler() -> Iterator[Finding]:
    advice = "Start `headroom serve`, or both `headroom run scheduler` and `headroom run worker`, and read their logs."
    migrated = _is_migrated()
    if migrated and (since := late_since()):
        stopped = f"{timezone.localtime(since):%Y-%m-%d %H:%M}"
        yield Finding("FAULT", f"The sweeps have not run since {stopped}, so no alert is being raised. {advice}")
    elif migrated and (last := Sweep.objects.filter(name__in=WATCHED).aggregate(at=Max("finished_at"))["at"]):
        yield Finding("ok", f"The last sweep was {(timezone.now() - last).total_seconds():.0f} seconds ago.")
    else:
        yield Finding("warning", f"No sweep has run yet. {advice}")


def mail() -> Iterator[Finding]:
    if not settings.EMAIL_HOST:
        yield Finding("warning", "No alert is mailed. Set HEADROOM_SMTP_HOST to send them.")
        return
    try:
        with channels.mail_server():
            yield Finding("ok", f"{settings.EMAIL_HOST} answers on port {settings.EMAIL_PORT}.")
    except channels.NotSent as error:
        yield Finding("FAULT", str(error))
    if not settings.PUBLIC_URL:
        yield Finding("warning", "Mails will have no links. Set HEADROOM_URL.")


def sign_in() -> Iterator[Finding]:
    if not (issuer := settings.OIDC_ISSUER):
        yield Finding("ok", "People sign in with Headroom's own passwords.")
        return
    try:
        address = issuer if "/.well-known/" in issuer else f"{issuer}/.well-known/openid-configuration"
        answer = requests.get(address, timeout=5)
        answer.raise_for_status()
        described = answer.json()
        stated, *_ = (described[name] for name in ("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri"))
    except requests.exceptions.SSLError as error:
        yield Finding("FAULT", f"{issuer} is not trusted: {error}. Name its authority's file in REQUESTS_CA_BUNDLE.")
    except (requests.RequestException, KeyError, TypeError) as error:
        yield Finding("FAULT", f"{issuer} does not answer as an OpenID provider: {error}. Check HEADROOM_OIDC_ISSUER.")
    else:
        if "{tenantid}" in stated:
            yield Finding("FAULT", "HEADROOM_OIDC_ISSUER must name your own tenant, not `common` or `organizations`.")
        elif not os.environ.get("HEADROOM_OIDC_CLIENT_ID"):
            yield Finding("FAULT", "Set HEADROOM_OIDC_CLIENT_ID, from your registration with the provider.")
        else:
            yield Finding("ok", f"{stated} answers. Only a sign-in can try the client's secret.")


def folder() -> Iterator[Finding]:
    with tempfile.TemporaryFile(dir=settings.MEDIA_ROOT):
        free = shutil.disk_usage(settings.MEDIA_ROOT).free
    if advice := home.unreadable_uploads():
        yield Finding("FAULT", advice)
    verdict: Literal["ok", "warning"] = "ok" if free >= LEAST_FREE_BYTES else "warning"
    yield Finding(verdict, f"{settings.HEADROOM_HOME} can be written to, and has {free / 10**9:.1f} GB free.")


def backup() -> Iterator[Finding]:
    connection.ensure_connection()
    backups.try_tools()
    yield Finding("ok", "pg_dump and psql can reach the database.")


def fonts() -> Iterator[Finding]:
    families = " ".join(typst.Fonts().families())
    if missing := [script for script in SCRIPTS if script not in families]:
        advice = "Install the Noto fonts: on Debian or Ubuntu, fonts-noto-core."
        yield Finding("warning", f"Names in {', '.join(missing)} may print as boxes in PDFs. {advice}")
    else:
        yield Finding("ok", "PDFs can print names in Indian scripts.")


CHECKS: dict[str, Callable[[], Iterator[Finding]]] = {
    check.__name__.replace("_", "-"): check
    for check in (database, broker, scheduler, mail, sign_in, folder, backup, fonts)
}
# The parts that `serve` tries as it starts. Its database has been checked by then, and none of these waits long.
QUICK = ("database", "broker", "folder")


def examine(part: str) -> Iterator[Finding]:
    try:
        yield from CHECKS[part]()
    except DatabaseError as error:
        reason = " ".join(str(error).split())
        text = f"{reason} Check DATABASE_URL." if part == "database" else "Not tried: the database cannot be used."
        yield Finding("FAULT", text)
    except (CommandFailed, OSError) as error:
        yield Finding("FAULT", str(error))
