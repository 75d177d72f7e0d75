"""`python -m benchmarks.soak`. It exits 1 if anything acknowledged is lost, a limit overshot or `verify` fails."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from benchmarks.soak import book
from benchmarks.soak.clients import Loader, Officer, Told
from benchmarks.soak.services import Service, installation
from benchmarks.stand import free_port, timed, wait_for

if TYPE_CHECKING:
    from controls.models import Lender

LENDERS = ("First Finance (invented)", "Second Finance (invented)")
OFFICERS_EACH = 3


def add_lender(name: str) -> tuple["Lender", str]:
    """The lender, and a token that may hold and load with no second approval."""
    from accounts.operations import add_user, issue_token
    from controls import operations
    from controls.access import operator

    lender = operations.add_lender(operator(), name)
    operations.set_second_approval(operator(), lender, False, "So that a load takes one request")
    user, _ = add_user(operator(), name.split()[0], ["risk"], [lender])
    return lender, issue_token(operator(), user, "Soak")[1]


def kill_in_turn(
    services: Mapping[str, Service], victims: Sequence[str], share: int, done: Callable[[], int], random: Random
) -> None:
    """Between two kills the callers must have `share` more answers, so each kill lands on a system at work."""

    def has_reached(answers: int) -> bool:
        return done() >= answers

    for number, name in enumerate(victims, 1):
        wait_for(services[name].is_up)
        wait_for(partial(has_reached, done() + share), seconds=180)
        time.sleep(random.uniform(0, 0.3))
        services[name].kill()
        time.sleep(random.uniform(0, 1))
        services[name].start()
        print(f"{number} of {len(victims)}: killed {name}, after {done():,} answers", file=sys.stderr)


def catch_up(lenders: Sequence["Lender"]) -> None:
    """Returns once the services, left to themselves, have swept again and have nothing more to do."""
    from django.db import connection
    from django.utils import timezone

    from controls.sweeps import last_swept
    from exposures.queries.positions import is_waiting
    from imports.models import Upload

    connection.close()
    since, unfinished = timezone.now(), Upload.objects.filter(state__in=["reading", "storing"])
    wait_for(
        lambda: (last_swept() or since) > since and not unfinished.exists() and not any(map(is_waiting, lenders)),
        every=0.5,
        seconds=180,
    )


def soak(services: Mapping[str, Service], url: str, operations: int, kills: int, seed: int) -> bool:
    from benchmarks.soak.reckoning import events_of, losses

    random, stop, told = Random(seed), threading.Event(), dict["Lender", Told]()
    callers: list[Officer | Loader] = []
    for lender, token in map(add_lender, LENDERS):
        told[lender] = Told()
        loader = Loader(f"L{lender.pk}", url, token, told[lender], seed)
        loader.load()
        callers += [
            loader,
            *(Officer(f"L{lender.pk}-{n}", url, token, told[lender], seed) for n in range(OFFICERS_EACH)),
        ]
    victims = list(islice(cycle(services), kills))
    random.shuffle(victims)

    def done() -> int:
        for failed in (each for each in working if each.done()):
            failed.result()
        return sum(each.counts.total() for each in told.values())

    started = time.monotonic()
    with ThreadPoolExecutor(len(callers)) as pool:
        working = [pool.submit(caller.work, 10 * operations, stop) for caller in callers]
        try:
            kill_in_turn(services, victims, -(-operations // kills), done, random)
        finally:
            stop.set()
    done()
    seconds, catching_up = time.monotonic() - started, timed(lambda: catch_up(list(told)))

    events = {lender: events_of(lender) for lender in told}
    lost = [fault for lender, each in told.items() for fault in losses(lender, each, events[lender])]
    over = [
        fault for lender, each in told.items() for fault in book.overshoots(events[lender], each.loads, each.wanted)
    ]
    verified = subprocess.run([sys.executable, "-m", "config", "verify"], capture_output=True, text=True)
    figures = {
        "Seed": seed,
        "Callers": f"{len(callers)}, for {seconds:.0f} s",
        "Answered": _listed(sum((each.counts for each in told.values()), Counter[str]())),
        "Killed": _listed(Counter(victims)),
        "Sent again": _listed(Counter(why for each in told.values() for why in each.retries)),
        "Caught up afterwards in": f"{catching_up:.0f} s",
        "Acknowledged and lost": len(lost),
        "Limits overshot": len(over),
        "`verify`": verified.stderr if verified.returncode else "clean",
    }
    print(*(f"| {name} | {value} |" for name, value in figures.items()), *lost, *over, sep="\n")
    return not (lost or over or verified.returncode)


def _listed(counts: Counter[str]) -> str:
    return f"{counts.total():,} ({', '.join(f'{name}: {count:,}' for name, count in sorted(counts.items()))})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=2000, help="the least number of holds, releases and loads")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    asked, port = parser.parse_args(), free_port()
    if min(asked.operations, asked.kills) < 1:
        parser.error("--operations and --kills must be at least 1")
    home = Path(tempfile.mkdtemp(prefix="headroom-soak-"))
    print(f"Its data and logs are in {home}, which is kept if the soak fails.", file=sys.stderr)
    with installation(home, port) as services:
        passed = soak(services, f"http://127.0.0.1:{port}/api/v1/", asked.operations, asked.kills, asked.seed)
    if passed:
        shutil.rmtree(home)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
