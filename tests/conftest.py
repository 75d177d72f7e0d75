import subprocess
import sys
from datetime import timedelta
from importlib import import_module

import psycopg
import pytest
from django.conf import settings
from django.core.cache import cache
from django.db import connection
from django.db.backends.postgresql.operations import DatabaseOperations
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from config.home import locked
from config.server.postgres import Cluster
from notation import dates
from tests.support.processes import Installation, Redis, database_url, program

pytest_plugins = ["tests.support.fixtures"]

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def copy_migrated(tmp_path_factory, worker_id):
    """Puts a migrated database in a data folder. Migrating is slow, so it is done once for all the test processes."""
    shared = tmp_path_factory.getbasetemp() if worker_id == "master" else tmp_path_factory.getbasetemp().parent
    template = Installation(shared / "migrated")
    with locked(shared / "migrated.lock"):
        if not template.home.exists():
            template.home.mkdir()
            with Cluster(template.home, durable=False).running():
                template.run("migrate")

    def copy(home):
        home.mkdir(parents=True, exist_ok=True)
        # Unlike shutil, cp keeps the owner, which is `nobody` when the tests run as root.
        subprocess.run(["cp", "-a", template.cluster.data, home], check=True)

    return copy


@pytest.fixture(scope="session")
def cluster(copy_migrated):
    """This test process's own PostgreSQL, started only if a test needs a database."""
    copy_migrated(settings.HEADROOM_HOME)
    with Cluster(settings.HEADROOM_HOME).running() as running:
        yield running


@pytest.fixture(scope="session")
def django_db_modify_db_settings(cluster):
    """pytest-django asks for this first, and then finds its test database already made."""
    with psycopg.connect(database_url(cluster, "template1"), autocommit=True) as server:
        server.execute("CREATE DATABASE test_postgres TEMPLATE postgres")


@pytest.fixture(scope="session")
def django_db_keepdb():
    """The whole cluster is thrown away, so there is no need to drop the database in it."""
    return True


@pytest.fixture(scope="session", autouse=True)
def _flush_past_triggers():
    """A transactional test ends by truncating every table, which the product's triggers forbid."""
    flush = DatabaseOperations.execute_sql_flush

    def without_triggers(self, statements):
        flush(self, ["SET LOCAL session_replication_role = replica", *statements])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DatabaseOperations, "execute_sql_flush", without_triggers)
        yield


@pytest.fixture(autouse=True)
def _forget_rate_limits():
    cache.clear()


@pytest.fixture
def days_pass(monkeypatch):
    """Moves today's date on, in every module that asks for it."""
    # A page first imported during the test would keep the moved date for good.
    import_module(settings.ROOT_URLCONF)
    today = [dates.today_in_india()]
    real = dates.today_in_india
    for module in [each for each in list(sys.modules.values()) if vars(each).get("today_in_india") is real]:
        monkeypatch.setattr(module, "today_in_india", lambda: today[0])

    def move(days):
        today[0] += timedelta(days)

    return move


@pytest.fixture
def first_start(tmp_path):
    """An installation that has never run. Whatever the test starts in it is stopped afterwards."""
    with Installation(tmp_path / "home") as made:
        yield made


@pytest.fixture
def installation(first_start, copy_migrated):
    """The same, with an empty database that is already migrated."""
    copy_migrated(first_start.home)
    return first_start


@pytest.fixture
def attached(cluster, transactional_db):
    """The `headroom` command on this test's own database and queue, so that the test can arrange things by ORM."""
    environment = {
        "DATABASE_URL": database_url(cluster, connection.settings_dict["NAME"]),
        "HEADROOM_SECRET_KEY": settings.SECRET_KEY,
    }
    for message in (settings.HEADROOM_HOME / "queue").glob("*.msg"):
        message.unlink()
    with Installation(settings.HEADROOM_HOME, **environment) as made:
        yield made


@pytest.fixture
def worker(attached):
    """A real Celery worker that takes this test's tasks. With `live_server`, a whole running product."""
    return attached.start("run", "worker")


@pytest.fixture
def redis_server(tmp_path):
    server = Redis(tmp_path)
    server.start()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop in this thread, which Django would take for async code.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        yield playwright.chromium.launch(executable_path=program("chromium"), args=quiet)


@pytest.fixture
def new_page(browser):
    """Opens pages that share no cookies. A script error, a policy violation or a missing file fails the test."""
    contexts, faults = [], []

    def note(message, page):
        # A page that answers 4xx by design is the test's own business.
        if message.type == "error" and not (
            "status of 4" in message.text and "/static/" not in message.location["url"]
        ):
            faults.append(f"{page.url}: {message.text}")

    def open_page(width=1280, height=900):
        contexts.append(browser.new_context(viewport={"width": width, "height": height}))
        page = contexts[-1].new_page()
        page.on("console", lambda message: note(message, page))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
