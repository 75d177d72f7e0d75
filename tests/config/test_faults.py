"""Real processes, killed at the worst moment. docs/reliability.md pairs each promise with its test here.

A table lock held by the test stops a process at a chosen point of its transaction, where it is then killed.
"""

from contextlib import contextmanager

import psycopg
import pytest
import redis
from django.db import connection

from tests.support.books import book, cr, loan, make_lender
from tests.support.people import make_user, token_for
from tests.support.processes import Http, eventually, kill_tree

HEADINGS = "facility_id,counterparty_id,type,outstanding\n"


class Site:
    """A web server on PostgreSQL and Redis. A has 200 crore of its 250."""

    def __init__(self, installation, cluster):
        self.installation, self.cluster = installation, cluster
        lender = make_lender(book(loan("A", 200), loan("B", 100)))
        tokens = [token_for(make_user(name, "risk", lender)) for name in ("ravi", "leela")]
        self.maker, self.checker = (Http(f"{installation.url}/api/v1/", token) for token in tokens)
        installation.serve("run", "web")

    def load_of(self, crore):
        file = self.cluster.home / f"book-{crore}.csv"
        file.write_text(f"{HEADINGS}F1,A,term_loan,{crore}\nF2,B,term_loan,{crore / 2}\n")
        return "import", file, "--unit", "crore", "--yes"

    def change_to(self, crore):
        asked = self.maker.patch("facilities/F1/", json={"outstanding": str(cr(crore))}).json()
        assert self.checker.post(f"approvals/{asked['approval']['id']}/approve/").status_code == 200

    def hold(self, reference, crore):
        return self.maker.post(
            "holds/", json={"counterparty_id": "A", "amount": str(cr(crore)), "reference": reference}
        )

    def room(self):
        return self.maker.post("checks/", json={"counterparty_id": "A", "amount": 1}).json()["max_amount"]

    def shows(self, crore):
        positions = self.maker.get("positions/?q=A").json()
        return not positions.get("waiting", True) and positions["results"][0]["exposure"] == str(cr(crore))

    def catches_up_to(self, crore):
        eventually(lambda: self.shows(crore), 90)
        self.installation.run("verify")

    @contextmanager
    def stalled_at(self, table):
        """Yields a function that returns once some process is waiting to write to the table."""
        with psycopg.connect(self.installation.environment["DATABASE_URL"]) as blocker:
            blocker.execute(f"LOCK TABLE {table} IN EXCLUSIVE MODE")
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
            yield lambda: eventually(lambda: blocker.execute(waiting, [table]).fetchone()[0], 90)


@pytest.fixture
def site(attached, cluster, redis_server):
    attached.environment["REDIS_URL"] = redis_server.url
    made = Site(attached, cluster)
    with made.maker, made.checker:
        yield made
    # This process's own connection may have died with the database.
    connection.close()
    cluster.start()


def test_with_the_worker_killed_and_redis_flushed_or_stopped_checks_stay_right_and_positions_catch_up(
    site, redis_server
):
    worker = site.installation.start("run", "worker")
    with site.stalled_at("exposures_standing") as until_stalled:
        site.change_to(210)
        until_stalled()
        kill_tree(worker.pid)
    assert not site.shows(210)

    site.change_to(220)
    with redis.Redis.from_url(redis_server.url) as broker:
        assert broker.llen("celery")
        broker.flushall()
    redis_server.stop()
    site.change_to(230)
    assert site.room() == str(cr(20))
    assert [site.hold("APP-1", 15).status_code, site.hold("APP-2", 15).status_code] == [201, 409]

    # Every message is lost, so only the scheduler's sweep can find the changes.
    site.installation.start("run", "worker")
    redis_server.start()
    site.installation.start("run", "scheduler")
    site.catches_up_to(230)

    redis_server.stop()
    redis_server.start()
    site.change_to(235)
    site.catches_up_to(235)


def test_a_killed_load_leaves_nothing_and_a_database_crash_loses_nothing_acknowledged(site):
    with site.stalled_at("controls_auditentry") as until_stalled:
        load = site.installation.start(*site.load_of(240))
        until_stalled()
        kill_tree(load.pid)
    outstanding = [row["outstanding"] for row in site.maker.get("facilities/").json()["results"]]
    assert outstanding == [str(cr(200)), str(cr(100))]

    assert site.hold("APP-1", 30).status_code == 201
    site.change_to(210)
    kill_tree(site.cluster.postmaster().pid)
    with Http(site.installation.url) as browser:
        for response in (site.maker.get("positions/"), browser.get("/healthz"), browser.get("/accounts/login/")):
            assert response.status_code == 503
    assert "The database is not answering" in response.text
    assert "The database cannot be used" in site.installation.run("verify", expect=1).stderr

    site.cluster.start()
    site.installation.start("run", "worker")
    assert site.room() == str(cr(10))
    site.catches_up_to(210)
