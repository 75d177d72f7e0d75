"""Workers side by side, on real connections."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from django.db import connection

from controls.access import operator
from exposures.operations.loading import Delivery, store
from exposures.queries.positions import Figures, is_waiting
from exposures.queries.verification import differences
from exposures.recompute import queue
from norms.book.rows import Link
from notation.dates import today_in_india
from tests.support.books import book, cr, loan, make_lender
from tests.support.processes import eventually

pytestmark = pytest.mark.django_db(transaction=True)


def on_its_own_connection(work, *arguments):
    try:
        return work(*arguments)
    finally:
        connection.close()


def put(lender, contents):
    store(operator(), lender, Delivery.of(contents, "main", today_in_india()))


def exposures(lender):
    return {each.id: each.sums.exposure for each in Figures(lender, today_in_india()).positions()}


def test_an_older_result_never_replaces_a_newer(monkeypatch):
    """The slow worker has its snapshot before B joins A's cluster, and so another shard, with a new figure."""
    lender = make_lender(book(loan("A", 1), loan("B", 1)))
    first, second = sorted("AB", key=lambda code: queue.Target.objects.get(code=code).cluster)
    put(lender, book(loan(first, 1, first), loan(second, 2, second)))
    queue.catch_up(lender)
    put(lender, book(loan(first, 1, first), loan(second, 3, second)))
    paused, resume, take = Event(), Event(), queue._take

    def slow_the_first_time(*arguments):
        if not paused.is_set():
            paused.set()
            assert resume.wait(20)
        return take(*arguments)

    monkeypatch.setattr(queue, "_take", slow_the_first_time)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(on_its_own_connection, queue.catch_up, lender)
        assert paused.wait(20)
        put(lender, book(loan(first, 1, first), loan(second, 4, second), links=[Link("A", "control", "B")]))
        queue.catch_up(lender)
        resume.set()
        slow.result()
    assert exposures(lender) == {first: cr(1), second: cr(4), "auto:A": cr(5)}


def test_several_workers_and_a_writer_end_with_the_right_figures(monkeypatch):
    monkeypatch.setattr(queue, "CLUSTERS_AT_ONCE", 3)
    lender, done = make_lender(), Event()

    def work():
        while not done.is_set():
            queue.catch_up(lender)
            done.wait(0.01)

    with ThreadPoolExecutor() as pool:
        workers = [pool.submit(on_its_own_connection, work) for _ in range(3)]
        try:
            for turn in range(1, 9):
                rows = [
                    loan(f"P{n}", 40 * ((n + turn) % 8), type="ipo_funding" if n == turn else "bill") for n in range(30)
                ]
                put(lender, book(*rows, links=[Link(f"P{n}", "control", f"P{n + turn}") for n in range(0, 20, 9)]))
        finally:
            done.set()
        for worker in workers:
            worker.result()
    queue.catch_up(lender)
    assert list(differences(lender, today_in_india())) == []


def test_a_worker_keeps_its_connection_between_tasks_and_replaces_one_that_is_lost(worker):
    def after_a_change(crore, do="pid"):
        put(lender, book(loan("A", crore)))
        eventually(lambda: not is_waiting(lender))
        with connection.cursor() as cursor:
            others = "datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
            return cursor.execute(f"SELECT pid, {do} FROM pg_stat_activity WHERE {others}").fetchall()

    lender = make_lender()
    [(first, _)] = after_a_change(1)
    assert after_a_change(2, do="pg_terminate_backend(pid)") == [(first, True)]
    assert after_a_change(3)[0][0] != first
    assert exposures(lender) == {"A": cr(3)}


def test_a_real_worker_takes_up_a_change(worker):
    lender = make_lender(book(loan("A", 1)))
    put(lender, book(loan("A", 2)))
    eventually(lambda: not is_waiting(lender))
    assert exposures(lender) == {"A": cr(2)}
