"""Queries that run ahead give what they would have given one at a time, and leave the connection fit to use."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.db import DataError, OperationalError, ProgrammingError, connection, transaction

from controls.models import Lender
from controls.prepared import FEW_IDS, ask, fetch, reading_ahead, send_ahead

QUOTIENT = "SELECT 12 / %(by)s"
NAMES = "SELECT name FROM controls_lender"


@pytest.mark.parametrize(
    "value", [7, 2**40, Decimal("-0.50"), True, date.max, datetime(2026, 1, 2, 3, 4, 5, 6, UTC), "काव's 5% \\ $1", ""]
)
def test_a_value_comes_back_as_it_went(db, value):
    assert fetch("SELECT %(v)s, 7 %% 4, %(v)s", {"v": value, "unused": None}) == [(value, 3, value)]


@pytest.mark.parametrize("more", [0, FEW_IDS])
def test_a_list_of_any_length_comes_back_as_it_went(db, more):
    texts = ['a"b', "c\\", "NULL", "{,}", "%s'", *["x" * 500] * more]
    assert fetch("SELECT %(texts)s::text[]", {"texts": texts}) == [(texts,)]


def test_an_id_is_not_cut_short_at_a_nul(db):
    with pytest.raises(DataError):
        fetch("SELECT %(id)s", {"id": "A\0B"})


def test_replies_can_be_read_in_any_order_or_not_at_all_among_other_queries(db):
    with reading_ahead():
        first, _ = ask(QUOTIENT, {"by": 1}), ask(QUOTIENT, {"by": 2})
        send_ahead()
        third = ask(QUOTIENT, {"by": 3})
        assert (list(third), list(first)) == ([(4,)], [(12,)])
        fourth = ask(QUOTIENT, {"by": 4})
        assert Lender.objects.count() == 0
        assert list(fourth) == [(3,)]
        ask(QUOTIENT, {"by": 6})
    assert Lender.objects.count() == 0


def test_more_than_a_socket_holds_can_be_on_its_way_in_both_directions(db):
    texts = [str(number) * 10**6 for number in range(5)]
    with reading_ahead():
        asked = [ask("SELECT %(text)s", {"text": text}) for text in texts]
        assert [text for rows in asked for (text,) in rows] == texts


def test_a_query_is_run_once_until_something_is_written(db, django_assert_num_queries):
    with reading_ahead():
        with django_assert_num_queries(1):
            assert fetch(NAMES, {}) == fetch(NAMES, {}) == []
        Lender.objects.create(name="A")
        assert fetch(NAMES, {}) == [("A",)]
    Lender.objects.update(name="B")
    with reading_ahead():
        assert fetch(NAMES, {}) == [("B",)]


@pytest.mark.parametrize(
    ("sql", "error"), [(QUOTIENT, DataError), ("SELECT missing FROM controls_lender", ProgrammingError)]
)
@pytest.mark.parametrize("is_followed", [False, True])
def test_a_failed_query_is_raised_even_if_nobody_reads_it(db, sql, error, is_followed):
    def read():
        fetch(QUOTIENT, {"by": 1})
        ask(sql, {"by": 0})
        if is_followed:
            fetch(QUOTIENT, {"by": 2})

    with pytest.raises(error), transaction.atomic(), reading_ahead():
        read()
    assert fetch(QUOTIENT, {"by": 2}) == [(6,)]


def test_an_exception_leaves_no_reply_waiting_and_plans_as_they_were(db):
    def give_up():
        ask(QUOTIENT, {"by": 1})
        raise KeyError

    with pytest.raises(KeyError), reading_ahead():
        give_up()
    assert Lender.objects.count() == 0
    assert fetch("SELECT current_setting('plan_cache_mode')", {}) == [("auto",)]


def test_a_lost_connection_is_an_error_and_the_next_one_prepares_afresh(transactional_db):
    assert fetch(QUOTIENT, {"by": 1}) == [(12,)]
    with pytest.raises(OperationalError), transaction.atomic(), reading_ahead():
        fetch("SELECT pg_terminate_backend(pg_backend_pid())", {})
    connection.close()
    assert fetch(QUOTIENT, {"by": 1}) == [(12,)]
