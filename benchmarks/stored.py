"""The stored application on one book. Import this only once Django is loaded."""

import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from django.urls import reverse
from redis import Redis

from benchmarks import books, loads
from benchmarks.services import REPLIES
from benchmarks.stand import Figures, background, peak_megabytes, run, timed, wait_for
from benchmarks.web import CHECK, CHECK_UNDER_CUTS, REQUESTS, SERVICE, serving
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


def measure(first: Path, size: int, today: date, parts: Collection[str]) -> Figures:
    def book(name: str, days: int = 0) -> Path:
        books.write_book(first.with_name(name), size, today, changed=0.05, days=days, cuts="cuts" in parts)
        return first.with_name(name)

    found = loads.baselines(first)
    with _workers(1) as workers:
        found |= loads.watched_load("first_load", first, today - timedelta(2))
        lender = Lender.objects.get()
        if "loads" in parts:
            found |= loads.watched_load("next_load", book("next"), today - timedelta(1))
            found |= loads.watched_load("moved_load", book("moved", days=1), today)
        if {"worker", "reports", "prudential"}.intersection(parts):
            found["recompute_one"] = _recompute(lender, today)
        if "worker" in parts:
            found |= _one_change(lender, today)
        found["worker_mb"] = workers()
    if "worker" in parts:
        with _workers(2):
            found["recompute_two"] = _recompute(lender, today)
    if "reports" in parts:
        found |= _reports(lender, today, first.with_name("pack.pdf"))
    if "requests" in parts:
        another = book("another", days=2)
        with _workers(2):
            found |= _requests(
                lender, CHECK_UNDER_CUTS if "cuts" in parts else CHECK, lambda: loads.load(another, today)
            )
    if "prudential" in parts:
        with _workers(1):
            loads.load(first.with_name("prudential"), today)
            found["classed_recompute"] = _recompute(lender, today)
        with serving(lender) as web:
            found["classed_check"] = web.p95(*(CHECK_UNDER_CUTS if "cuts" in parts else CHECK))
    return found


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


def _reports(lender: Lender, today: date, pack: Path) -> Figures:
    """Work on the whole book. Each question is a new one, so that no answer can have been remembered."""
    with serving(lender) as web:
        found = {
            "what_if": median(web.ask(f"/api/v1/what-if/?fully_drawn=true&capital_percent=-{n}") for n in range(1, 4)),
            "future": median(web.ask(f"{reverse('positions')}?as_of={today + timedelta(n)}") for n in range(30, 33)),
            "whole_book_web_mb": peak_megabytes(web.server),
        }
    found["verify"], found["verify_mb"] = run("config", "verify")
    found["pack"], found["pack_mb"] = run("config", "report", "board-pack", "--output", pack)
    return found


def _requests(lender: Lender, check: tuple[str, object], load: Callable[[], object]) -> Figures:
    with serving(lender) as web, ThreadPoolExecutor() as pool:
        found = {"empty_request": web.p95("/api/v1/empty/", {}), "check": web.p95(*check)}
        found["check_floor"] = web.p95("/api/v1/floor/", check[1])
        pages = {
            "empty_page": "/empty/",
            "dashboard": reverse("dashboard"),
            "positions": reverse("positions"),
            "facilities": reverse("facilities"),
            "counterparties": reverse("counterparties"),
            "search": reverse("search") + "?q=karovi",
            "party": reverse("party", args=[books.PROBE]),
        }
        found |= {name: web.p95(path, going_on=lambda done: done < REQUESTS // 4) for name, path in pages.items()}
        loading = pool.submit(load)
        found["check_loading"] = web.p95(*check, lambda _: not loading.done())
        loading.result()
        return found | {"web_mb": peak_megabytes(web.server)}
