"""The callers. Each sends a request again until it has a definite answer, as docs/api.md says to, and notes it."""

import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from random import Random
from typing import Any

import requests

from benchmarks.soak import book
from notation.dates import today_in_india

TRIES = 600
PAUSE_SECONDS = 0.2
HOLDS_KEPT = 4


@dataclass
class Told:
    """What one lender's callers sent, and were told."""

    wanted: dict[str, book.Wanted] = field(default_factory=dict)
    placed: set[str] = field(default_factory=set)
    refused: set[str] = field(default_factory=set)
    released: set[str] = field(default_factory=set)
    loads: dict[str, dict[str, int]] = field(default_factory=dict)
    stored: list[str] = field(default_factory=list)
    # Why each request had to be sent again.
    retries: list[str] = field(default_factory=list)

    @property
    def counts(self) -> Counter[str]:
        answers = {"holds placed": self.placed, "holds refused": self.refused, "releases": self.released}
        return Counter({name: len(each) for name, each in answers.items()} | {"loads": len(self.stored)})


class Caller:
    def __init__(self, name: str, url: str, token: str, told: Told, seed: int) -> None:
        self.name, self.url, self.told, self.random = name, url, told, Random(f"{seed} {name}")
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.headers["Authorization"] = f"Bearer {token}"

    def send(self, method: str, route: str, expected: tuple[int, ...], **body: Any) -> requests.Response:
        for _ in range(TRIES):
            try:
                answer = self.session.request(method, self.url + route, timeout=60, **body)
            except requests.RequestException:
                self.told.retries.append("no answer")
            else:
                if answer.status_code in expected:
                    return answer
                if answer.status_code < 500:
                    raise RuntimeError(f"{method} {route} answered {answer.status_code}: {answer.text[:500]}")
                self.told.retries.append(str(answer.status_code))
            time.sleep(PAUSE_SECONDS)
        raise TimeoutError(f"{method} {route} had no answer in {TRIES} tries.")


class Officer(Caller):
    def work(self, most: int, stop: threading.Event) -> None:
        live: list[tuple[str, int]] = []
        for number in range(most):
            if stop.wait(self.random.uniform(0, 0.4)):
                return
            if self.random.random() < len(live) / (HOLDS_KEPT * 2):
                self.release(*live.pop(self.random.randrange(len(live))))
            elif hold := self.hold(reference := f"{self.name}-{number}"):
                live.append((reference, hold))

    def hold(self, reference: str) -> int | None:
        wanted = book.Wanted(self.random.choice(list(book.USUAL)), self.random.randint(5, 30))
        self.told.wanted[reference] = wanted
        body = {"reference": reference, "counterparty_id": wanted.party, "amount": wanted.crore * book.CRORE}
        answer = self.send("POST", "holds/", (200, 201, 409), json=body)
        (self.told.placed if answer.ok else self.told.refused).add(reference)
        return int(answer.json()["id"]) if answer.ok else None

    def release(self, reference: str, number: int) -> None:
        answer = self.send("POST", f"holds/{number}/release/", (200, 409), json={})
        if not answer.ok and "already released" not in answer.text:
            raise RuntimeError(f"{reference} could not be released: {answer.text}")
        self.told.released.add(reference)


class Loader(Caller):
    """A lender has one, so its loads must be stored in the order in which they were sent."""

    def work(self, most: int, stop: threading.Event) -> None:
        for _ in range(most):
            if stop.wait(self.random.uniform(0, 2)):
                return
            self.load()

    def load(self) -> None:
        serial = str(len(self.told.loads))
        outstanding = book.drawn(self.random)
        # One that changed nothing would leave no entry in the trail.
        if outstanding in self.told.loads.values():
            return
        self.told.loads[serial] = outstanding
        fields = {"as_of": today_in_india(), "tier1": book.TIER1 * book.CRORE, "reason": f"Load {serial}"}
        sent = {"data": fields | {"confirmed": True}, "files": {"file": ("book.csv", book.as_csv(outstanding))}}
        upload = self.send("POST", "imports/", (200, 201, 202), **sent).json()
        for _ in range(TRIES):
            if upload["state"] not in ("reading", "storing"):
                break
            time.sleep(PAUSE_SECONDS)
            upload = self.send("GET", f"imports/{upload['id']}/", (200,)).json()
        if upload["state"] not in ("stored", "unchanged"):
            raise RuntimeError(f"Load {serial} ended as {upload['state']}: {upload['faults']}")
        self.told.stored.append(serial)
