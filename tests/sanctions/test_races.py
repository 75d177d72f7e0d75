"""Races against a running server with several web processes. The controls have the book's lock patched out.

Nothing is left to chance. The test holds the audit trail's lock, which every write takes last, so each request gets
as far as it can and then waits, uncommitted, until the others have done the same.
"""

import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection, transaction

from controls.access import operator
from controls.locking import AUDIT_LOCK, take_lock
from controls.models import AuditEntry
from controls.operations import set_second_approval
from norms.book.rows import Limit, Membership
from sanctions.models import Hold
from tests.support.books import book, capital, cr, edit, load, loan, make_lender
from tests.support.people import make_user, token_for
from tests.support.processes import Http, eventually

MEMBERS = ["A", "B", "C", "D"]
both_ways = pytest.mark.parametrize("locked", [True, False], ids=["locked", "control"])


def group_book(outstanding_of_a=75):
    """Group G has 300 crore against its 400, so there is room for ten holds of 10. X, with 50, is outside it."""
    facilities = [loan("A", outstanding_of_a), *(loan(party, 75) for party in MEMBERS[1:]), loan("X", 50)]
    return book(*facilities, memberships=[Membership("G", party) for party in MEMBERS])


class Officers:
    """A lender of its own, on the server at `url`."""

    def __init__(self, url, name="ravi"):
        self.lender = make_lender(group_book(), name)
        set_second_approval(operator(), self.lender, False, "So that a change takes one request")
        self.token, self.url = token_for(make_user(name, "risk", self.lender)), f"{url}/api/v1/"

    def send(self, method, route, body=None):
        with Http(self.url, self.token) as client:
            return client.request(method, route, json=body)

    def hold(self, number, crore=10, **more):
        body = {"counterparty_id": MEMBERS[number % 4], "amount": str(cr(crore)), "reference": f"APP-{number}"}
        return self.send("POST", "holds/", body | more)

    def load(self):
        try:
            return load(self.lender, group_book(outstanding_of_a=125))
        finally:
            connection.close()


@pytest.fixture
def server(attached, locked):
    if not locked:
        attached.command = [sys.executable, "-m", "tests.support.unlocked"]
    # One process may happen to accept nearly every connection, so each has threads for more than ten.
    attached.environment |= {"HEADROOM_WEB_PROCESSES": "3", "HEADROOM_WEB_THREADS": "12"}
    attached.environment["HEADROOM_LOCK_WAIT_SECONDS"] = "60"
    attached.serve("run", "web")
    return attached.url


def waiting():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
        return cursor.fetchone()[0]


@contextmanager
def commits_held_back():
    with ThreadPoolExecutor(40) as pool, transaction.atomic():
        take_lock(AUDIT_LOCK)
        yield pool


def statuses(futures):
    return Counter(future.result().status_code for future in futures)


@both_ways
def test_forty_holds_with_room_for_ten_give_ten(server, locked):
    officers = Officers(server)
    with commits_held_back() as pool:
        racing = [pool.submit(officers.hold, number) for number in range(40)]
        eventually(lambda: waiting() > 10)
    placed = statuses(racing)
    assert placed[201] + placed[409] == 40
    assert placed[201] == Hold.objects.count()
    assert placed[201] == 10 if locked else placed[201] > 10


# Each leaves room for one hold of 10 in Kerala, to a borrower rated BBB.
CUTS = {
    "cut": Limit("policy", "portfolio", "Each state", amount=cr(15), each="tag.state"),
    "further-ceiling": Limit("policy", "group", amount=cr(15), where="rating=BBB"),
}


@both_ways
def test_two_holds_cannot_both_take_the_last_of_a_limit_on_a_cut(server, locked):
    for name, limit in CUTS.items():
        officers = Officers(server, name)
        edit(officers.lender, None, limit)
        with commits_held_back() as pool:
            racing = [pool.submit(officers.hold, n, **{"tag.state": "Kerala", "rating": "BBB"}) for n in range(2)]
            eventually(lambda: waiting() == 2)
        assert statuses(racing) == ({201: 1, 409: 1} if locked else {201: 2}), name


@both_ways
def test_two_holds_cannot_both_take_the_last_of_the_capital(server, locked):
    """Capital of 1,000 carries RWA of 6,666.66. The book weighs 350, so there is room for one hold of 10."""
    officers = Officers(server)
    edit(officers.lender, capital(), capital(tier2=0, other_assets_100=6300))
    with commits_held_back() as pool:
        racing = [pool.submit(officers.hold, n, counterparty_id=party) for n, party in enumerate("AX")]
        eventually(lambda: waiting() == 2)
    assert statuses(racing) == ({201: 1, 409: 1} if locked else {201: 2})


CAPITAL_CUT = {"lines": [{"item": "tier1", "amount": str(cr(875))}]}
# Each leaves the group 50 crore of room, where it had 100.
RIVALS = {
    "regrouping": lambda officers: officers.send("POST", "memberships/", {"group": "G", "counterparty_id": "X"}),
    "capital-cut": lambda officers: officers.send("PATCH", "capital/2024-03-31/", CAPITAL_CUT),
    "load": Officers.load,
}


@both_ways
def test_a_hold_sees_a_regrouping_a_capital_cut_or_a_load_that_began_before_it(server, locked):
    for name, rival in RIVALS.items():
        officers = Officers(server, name)
        with commits_held_back() as pool:
            change = pool.submit(rival, officers)
            eventually(lambda: waiting() == 1)
            hold = pool.submit(officers.hold, 1, crore=60)
            eventually(lambda: waiting() == 2)
        assert change.result(), name
        assert hold.result().status_code == (409 if locked else 201), name


@pytest.mark.parametrize("locked", [True])
def test_simultaneous_retries_make_one_hold_and_it_ends_once(server):
    officers = Officers(server)
    with commits_held_back() as pool:
        retries = [pool.submit(officers.hold, 1) for _ in range(4)]
        eventually(lambda: waiting() == 4)
    assert statuses(retries) == {201: 1, 200: 3}
    [number] = {retry.result().json()["id"] for retry in retries}

    with commits_held_back() as pool:
        releases = [pool.submit(officers.send, "POST", f"holds/{number}/release/") for _ in range(4)]
        eventually(lambda: waiting() == 4)
    assert statuses(releases) == {200: 1, 409: 3}
    assert AuditEntry.objects.filter(action="hold.released").count() == 1
