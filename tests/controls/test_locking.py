"""Whom a lender's lock keeps waiting, and for how long."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction

from controls import audit
from controls.access import Actor, operator
from controls.errors import Busy
from controls.locking import book_locked, waiting_briefly
from controls.models import AuditEntry
from exposures.operations.consolidation import consolidate
from exposures.operations.loading import Delivery, store
from imports.models import Upload
from imports.tasks import resume_loads
from notation.dates import today_in_india
from sanctions.operations.holds import place_hold
from tests.imports.files import loans
from tests.support.books import book, loan, make_lender, proposal
from tests.support.people import api_as, make_user, token_for
from tests.support.processes import Http, eventually

pytestmark = pytest.mark.django_db(transaction=True)


def elsewhere(work):
    """On a connection of its own."""

    def run():
        try:
            return work()
        finally:
            connection.close()

    return run


@contextmanager
def long_load(*lenders):
    """As a load does, it audits something early on."""
    begun, over = threading.Event(), threading.Event()

    def load():
        with book_locked(*lenders):
            audit.record(operator(), None, "hold.booked", "APP-0")
            begun.set()
            over.wait(120)

    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(elsewhere(load))
        try:
            assert begun.wait(60)
            yield
        finally:
            over.set()
        loading.result()


def is_free(*lenders):
    with suppress(Busy), waiting_briefly(0.02), book_locked(*lenders):
        return True
    return False


def test_a_family_shares_one_lock_and_no_lender_means_all():
    parent, member, stranger = (make_lender(name=name) for name in ("Parent", "Member", "Stranger"))
    family = [parent, member, consolidate(operator(), parent, [member])]
    for each in family:
        with long_load(each):
            assert [*map(is_free, family), is_free(stranger), is_free()] == [False, False, False, True, False]
    with long_load():
        assert not is_free(stranger)


def test_a_write_that_waited_while_its_lender_joined_a_family_takes_the_familys_lock():
    parent, member = make_lender(name="Parent"), make_lender(name="Member")

    def write():
        with book_locked(member):
            return pool.submit(elsewhere(lambda: is_free(parent))).result()

    with ThreadPoolExecutor(2) as pool:
        with transaction.atomic(), connection.cursor() as cursor:
            consolidate(operator(), parent, [member])
            parent_was_free = pool.submit(elsewhere(write))
            eventually(lambda: cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        assert parent_was_free.result() is False


def test_the_audit_entry_of_a_step_that_was_undone_is_not_kept():
    lender = make_lender()
    with book_locked(lender):
        audit.record(operator(), lender, "test.first", "")
        with transaction.atomic():
            audit.record(operator(), lender, "test.undone", "")
            transaction.set_rollback(True)
        audit.record(operator(), lender, "test.last", "")
    assert [each.action for each in AuditEntry.objects.filter(action__startswith="test.")] == [
        "test.last",
        "test.first",
    ]
    assert list(audit.chain_faults()) == []


def test_during_a_load_its_lenders_holds_get_503_and_everything_else_is_answered(attached):
    loading, other = (make_lender(book(loan("A", 100)), name) for name in ("Loading", "Other"))
    token = token_for(make_user("asha", "credit", loading, other))
    attached.environment |= {"HEADROOM_WEB_PROCESSES": "1", "HEADROOM_WEB_THREADS": "2"}
    attached.serve("run", "web")

    def send(route, lender, **body):
        with Http(f"{attached.url}/api/v1/", token) as client:
            return client.post(route, json={"lender": lender.name, "counterparty_id": "A", "amount": 5, **body})

    with ThreadPoolExecutor(30) as pool, long_load(loading):
        holds = [pool.submit(send, "holds/", loading, reference=f"APP-{number}") for number in range(30)]
        assert send("checks/", loading).json()["verdict"] == "fits"
        assert send("holds/", other, reference="APP-1").status_code == 201
        assert Http(attached.url).get("/healthz").ok
        assert {(each.result().status_code, each.result().headers["Retry-After"]) for each in holds} == {(503, "5")}
    assert send("holds/", loading, reference="APP-1").status_code == 201


def test_a_hold_goes_on_while_a_load_is_written_and_the_load_then_books_it():
    """The load raises the limit of 100 by the 50 that is held. The officer saw 100, so that rise takes the hold up."""
    lender = make_lender(book(loan("A", 100)))
    officer = Actor(make_user("asha", "credit", lender))

    def reserve():
        with waiting_briefly(0.02):
            assert not is_free(lender)
            return place_hold(officer, lender, proposal("A", 50), "APP-1")

    def meanwhile(loaded):
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(elsewhere(reserve)).result()[0].state == "held"

    raised = book(loan("A", 150, hold_reference="APP-1"))
    store(operator(), lender, Delivery.of(raised, "main", today_in_india()), inspect=meanwhile)
    assert lender.holds.get().state == "booked"


def test_an_upload_that_meets_a_busy_book_is_left_for_the_worker(settings):
    settings.LOCK_WAIT_SECONDS = 0.02
    lender = make_lender(book(loan("P1", 5)))
    fields = {"file": SimpleUploadedFile("loans.csv", loans(7).encode()), "as_of": today_in_india()}
    client = api_as(make_user("asha", "risk", lender))
    with long_load(lender):
        assert client.post("/api/v1/imports/", fields, format="multipart").status_code == 202
    resume_loads()
    assert Upload.objects.get().state == "waiting"
