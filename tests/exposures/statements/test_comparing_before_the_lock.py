"""A load is compared with the book before it has the lock. Whatever is written meanwhile must still count."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest
from django.db import IntegrityError, connection

from controls.access import operator
from controls.differences import Differences
from controls.edits import Edit
from controls.locking import book_locked
from controls.statements.drafts import Draft
from exposures.models import FacilityVersion
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from groups.models import CounterpartyVersion, MembershipVersion
from norms.book.rows import Counterparty, Membership
from notation.dates import today_in_india
from tests.support.books import book, cr, loan, make_lender
from tests.support.processes import eventually

pytestmark = pytest.mark.django_db(transaction=True)
TODAY = today_in_india()
YESTERDAY = TODAY - timedelta(1)
ACME = Counterparty("A", "Acme")
BOOK = book(loan("A", 100), counterparties=[ACME], memberships=[Membership("G", "A")])


def stored(lender, contents, day=TODAY):
    return store(operator(), lender, Delivery.of(contents, "main", day)).load


def is_anyone_waiting():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
        return cursor.fetchone()[0]


def overtaken(lender, rival, day=TODAY):
    """Loads BOOK. Once it has been compared and waits for the lock, `rival` writes first."""

    def load():
        try:
            stored(lender, BOOK, day)
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as pool:
        with book_locked(lender):
            loading = pool.submit(load)
            eventually(is_anyone_waiting)
            rival()
        loading.result()


def balances(lender, day=TODAY):
    return dict(FacilityVersion.objects.on(lender, day).values_list("ref", "outstanding"))


def a_balance_is_corrected(lender):
    was = BOOK.facilities[0]._replace(source="main")
    overtaken(lender, lambda: propose(operator(), lender, [Edit(was, was._replace(outstanding=cr(1)), TODAY, "main")]))
    return balances(lender) == {"F1": cr(100)}


def another_file_comes(lender):
    overtaken(lender, lambda: stored(lender, book(loan("A", 1), loan("B", 5))))
    return balances(lender) == {"F1": cr(100)}


def a_name_is_changed(lender):
    overtaken(lender, lambda: propose(operator(), lender, [Edit(ACME, ACME._replace(name="Zenith"), TODAY)]))
    return CounterpartyVersion.objects.on(lender, TODAY).get().name == "Acme"


def the_earlier_load_is_reversed(lender):
    overtaken(lender, lambda: store(operator(), lender, Delivery.reversing(lender.loads.get())))
    return balances(lender) == {"F1": cr(100)} and MembershipVersion.objects.on(lender, TODAY).count() == 1


def a_later_file_changes_no_row(lender):
    """The late load's balance must then last for one day only, although no version was written meanwhile."""
    stored(lender, book(loan("A", 300)), YESTERDAY)
    overtaken(lender, lambda: stored(lender, book(loan("A", 300))), YESTERDAY)
    return (balances(lender, YESTERDAY), balances(lender)) == ({"F1": cr(100)}, {"F1": cr(300)})


RACES = [
    a_balance_is_corrected, another_file_comes, a_name_is_changed, the_earlier_load_is_reversed,
    a_later_file_changes_no_row,
]  # fmt: skip


@pytest.mark.parametrize("race", RACES)
def test_the_book_is_as_if_the_load_had_begun_afterwards(race):
    assert race(make_lender(BOOK, as_of=YESTERDAY))


@pytest.mark.parametrize("race", RACES)
def test_each_race_goes_wrong_if_the_first_comparison_is_trusted(race, monkeypatch):
    lender = make_lender(BOOK, as_of=YESTERDAY)
    monkeypatch.setattr(Draft, "_is_outdated", lambda draft, change: False)
    with suppress(IntegrityError):
        assert not race(lender)


def test_a_change_to_another_table_repeats_only_that_comparison(monkeypatch):
    lender, compared, compare = make_lender(BOOK, as_of=YESTERDAY), [], Differences.__init__

    def noting(self, stage, *arguments):
        compared.append(stage.model.table)
        compare(self, stage, *arguments)

    monkeypatch.setattr(Differences, "__init__", noting)
    assert a_name_is_changed(lender)
    assert compared.count("facilities") == 1
