"""The stored application on one book. Import this only once Django is loaded."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from statistics import median, quantiles

from django.conf import settings
from django.db import connection
from django.test import Client
from django.urls import reverse
from redis import Redis

from accounts.operations import add_user, issue_token
from benchmarks import books
from benchmarks.services import REPLIES
from benchmarks.stand import background, free_port, listening, peak_megabytes, run, timed, wait_for
from config.celery import app
from controls.access import operator
from controls.edits import Edit
from controls.locking import book_locked
from controls.models import Lender
from exposures.models import FacilityVersion, Pending
from exposures.operations.changes import propose
from exposures.queries.positions import is_waiting
from exposures.tasks import recompute_after_commit
from groups.models import CounterpartyVersion
from norms.book.rows import Link

Figures = dict[str, float]
SERVICE = (sys.executable, "-m", "benchmarks.services")
REQUESTS = 200
_PROPOSAL = {"counterparty_id": books.PROBE, "amount": "10000000", "type": "term_loan", "sector": "Power"}
_AMOUNTS = ("outstanding", "undrawn", "provision", "deducted", "cash_margin", "cover_amount")


def measure(first: Path, second: Path, today: date) -> Figures:
    found: Figures = {"copy": median(_raw_copy(first) for _ in range(3))}
    found["group_by"] = median(timed(lambda: _sql(_GROUP_BY)) for _ in range(3))
    _sql("DROP TABLE raw, raw_totals")
    with _workers(1) as workers:
        found["first_load"], found["first_load_mb"] = _load(first, today - timedelta(1))
        found["stored_mb"] = _settled_megabytes()
        found["next_load"], found["next_load_mb"] = _load(second, today)
        found["growth_mb"] = _settled_megabytes() - found["stored_mb"]
        lender = Lender.objects.get()
        found["recompute_one"] = _recompute(lender, today)
        found |= _one_change(lender, today)
        found["worker_mb"] = workers()
    with _workers(2):
        found["recompute_two"] = _recompute(lender, today)
        found |= _requests(lender, lambda: _load(first, today))
    found["verify"], found["verify_mb"] = run("config", "verify")
    found["pack"], found["pack_mb"] = run("config", "report", "board-pack", "--output", first.with_name("pack.pdf"))
    return found


_GROUP_BY = """DROP TABLE IF EXISTS raw_totals; CREATE TABLE raw_totals AS
    SELECT counterparty_id, sum(outstanding + coalesce(undrawn, 0) / 2) FROM raw GROUP BY counterparty_id"""


def _sql(statement: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement)


def _raw_copy(book: Path) -> float:
    columns = ", ".join(f"{name} {'numeric' if name in _AMOUNTS else 'text'}" for name in books.COLUMNS)
    _sql(f"DROP TABLE IF EXISTS raw; CREATE TABLE raw ({columns})")

    def copy() -> None:
        with connection.cursor() as cursor, cursor.copy("COPY raw FROM STDIN (FORMAT csv, HEADER)") as out:
            out.write((book / "facilities.csv").read_bytes())

    return timed(copy)


def _load(book: Path, day: date) -> tuple[float, float]:
    return run("config", "import", book, "--as-of", day, "--yes")


def _settled_megabytes() -> float:
    _sql("VACUUM ANALYZE")
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        return float(cursor.fetchone()[0] / 2**20)


@contextmanager
def _workers(number: int) -> Iterator[Callable[[], float]]:
    """Each has one process. Yields a reading of their peak memory."""
    with ExitStack() as stack:
        started = []
        for _ in range(number):
            started.append(stack.enter_context(background(*SERVICE, "worker", HEADROOM_WORKER_PROCESSES="1")))
        wait_for(lambda: all(each.children() for each in started))
        _empty_task(Redis.from_url(os.environ["REDIS_URL"]))
        yield lambda: max(map(peak_megabytes, started))


def _empty_task(replies: Redis) -> None:
    app.send_task("empty")
    if not replies.blpop([REPLIES], 120):
        raise TimeoutError("No worker answered.")


def _recompute(lender: Lender, today: date) -> float:
    def everything() -> None:
        with book_locked(lender):
            Pending.objects.create(lender=lender, since=today, remeasure=True)
            recompute_after_commit(lender)
        wait_for(lambda: not is_waiting(lender), every=0.1, seconds=1800)

    return timed(everything)


def _one_change(lender: Lender, today: date) -> Figures:
    replies = Redis.from_url(os.environ["REDIS_URL"])

    def until_current(edit: Edit) -> float:
        propose(operator(), lender, [edit])
        return timed(lambda: wait_for(lambda: not is_waiting(lender), every=0.002))

    rows = [FacilityVersion.objects.on(lender, today).get(ref=f"F{number}").row for number in range(1000, 1030)]
    # Parties from the middle of the book, which are in no group.
    middle = CounterpartyVersion.objects.count() // 2
    links = [Link(f"P{number}", "control", f"P{number + 1}") for number in range(middle, middle + 60, 2)]
    return {
        "one_change": median(
            until_current(Edit(row, row._replace(outstanding=row.outstanding + 1), today)) for row in rows
        ),
        "one_link": median(until_current(Edit(None, link, today)) for link in links),
        "empty_task": median(timed(lambda: _empty_task(replies)) for _ in range(REQUESTS)),
    }


def _requests(lender: Lender, load: Callable[[], object]) -> Figures:
    user, _ = add_user(operator(), "bench", ["risk"], [lender])
    (client := Client()).force_login(user)
    headers = {
        "Authorization": f"Bearer {issue_token(operator(), user, 'bench')[1]}",
        "Content-Type": "application/json",
        "Cookie": f"{settings.SESSION_COOKIE_NAME}={client.session.session_key}",
    }
    port = free_port()
    web = HTTPConnection("127.0.0.1", port)

    def ask(path: str, body: object = None) -> None:
        web.request("GET" if body is None else "POST", path, None if body is None else json.dumps(body), headers)
        if (response := web.getresponse()).status != 200:
            raise RuntimeError(f"{path} answered {response.status}: {response.read()[:500]!r}")
        response.read()

    def p95(path: str, body: object = None, going_on: Callable[[int], bool] = lambda done: done < REQUESTS) -> float:
        web.close()
        times = []
        for done in count(-10):
            times.append(timed(lambda: ask(path, body)))
            if done > 10 and not going_on(done):
                break
        return quantiles(times[10:], n=20)[-1]

    with background(*SERVICE, "web", f"127.0.0.1:{port}") as server, ThreadPoolExecutor() as pool:
        wait_for(lambda: listening(port))
        found = {"empty_request": p95("/api/v1/empty/", {}), "check": p95("/api/v1/checks/", _PROPOSAL)}
        pages = {
            "empty_page": "/empty/",
            "dashboard": reverse("dashboard"),
            "positions": reverse("positions"),
            "facilities": reverse("facilities"),
            "counterparties": reverse("counterparties"),
            "search": reverse("search") + "?q=karovi",
            "party": reverse("party", args=[books.PROBE]),
        }
        found |= {name: p95(path, going_on=lambda done: done < REQUESTS // 4) for name, path in pages.items()}
        loading = pool.submit(load)
        found["check_loading"] = p95("/api/v1/checks/", _PROPOSAL, lambda _: not loading.done())
        loading.result()
        return found | {"web_mb": peak_megabytes(server)}
