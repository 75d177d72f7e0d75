"""The product's web server, asked by a signed-in risk user. Import this only once Django is loaded."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from itertools import count
from statistics import quantiles

import psutil
from django.conf import settings
from django.contrib.auth import get_user_model
from django.test import Client

from accounts.operations import add_user, issue_token
from benchmarks import books
from benchmarks.stand import background, free_port, listening, timed, wait_for
from controls.access import operator
from controls.models import Lender

SERVICE = (sys.executable, "-m", "benchmarks.services")
REQUESTS = 200
CHECK = (
    "/api/v1/checks/",
    {"counterparty_id": books.PROBE, "amount": "10000000", "type": "term_loan", "sector": "Power"},
)
CHECK_UNDER_CUTS = (
    CHECK[0],
    CHECK[1] | dict(zip(books.CUT_COLUMNS, ("BBB", "State 1", "Branch 1", "2100-01-01"), strict=True)),
)


@dataclass
class Web:
    server: psutil.Process
    connection: HTTPConnection
    headers: dict[str, str]

    def ask(self, path: str, body: object = None) -> float:
        def request() -> None:
            method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
            self.connection.request(method, path, content, self.headers)
            response = self.connection.getresponse()
            answer = response.read()
            if response.status != 200:
                raise RuntimeError(f"{path} answered {response.status}: {answer[:500]!r}")

        return timed(request)

    def p95(
        self, path: str, body: object = None, going_on: Callable[[int], bool] = lambda done: done < REQUESTS
    ) -> float:
        self.connection.close()
        times = []
        for done in count(-10):
            times.append(self.ask(path, body))
            if done > 10 and not going_on(done):
                break
        return quantiles(times[10:], n=20)[-1]


@contextmanager
def serving(lender: Lender) -> Iterator[Web]:
    user, _ = add_user(operator(), f"bench{get_user_model().objects.count()}", ["risk"], [lender])
    (client := Client()).force_login(user)
    headers = {
        "Authorization": f"Bearer {issue_token(operator(), user, 'bench')[1]}",
        "Content-Type": "application/json",
        "Cookie": f"{settings.SESSION_COOKIE_NAME}={client.session.session_key}",
    }
    port = free_port()
    with background(*SERVICE, "web", f"127.0.0.1:{port}") as server:
        wait_for(lambda: listening(port))
        yield Web(server, HTTPConnection("127.0.0.1", port), headers)
