import random
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from norms import paise
from norms.book.columns import AMOUNTS, Coded, FacilityColumns, sorted_rows
from norms.book.frames import SCHEMA, FacilityFrame, money_of, paise_in, with_defaults
from norms.book.rows import Facility
from norms.limits.positions import Shares
from tests.support.frames import frame_of

LARGEST = Decimal("99999999999999999.99")
ROWS = [
    Facility("A", "bond", LARGEST, "F1", undrawn=Decimal(0), maturity=date(2030, 1, 1), infrastructure=True),
    Facility("B", "term_loan", Decimal("-0.01"), "F2", currency="USD", fx_rate=Decimal("83.123456789")),
    Facility("A", "equity", Decimal("5.50"), "F3", stake_percent=Decimal("12.5")),
]


def cells(table, name):
    found = getattr(table, name)
    if name in AMOUNTS:
        return [paise.to_rupees(each) if given else None for each, given in zip(*found, strict=True)]
    return [found.at(row) for row in range(len(table))]


@pytest.mark.parametrize("rows", [ROWS, ROWS[1:], ROWS[:1], []])
@pytest.mark.parametrize("table_of", [FacilityColumns, lambda rows: FacilityFrame(frame_of(rows))])
def test_a_table_gives_back_its_rows_and_columns(table_of, rows):
    table = table_of(rows)
    assert list(table) == rows
    assert table[::-1] == rows[::-1]
    for name in Facility._fields:
        assert cells(table, name) == [getattr(row, name) for row in rows]


def test_a_column_that_a_frame_lacks_has_its_default():
    frame = frame_of(ROWS).select("counterparty_id", "type", "outstanding")
    bare = [Facility(*row[:3]) for row in ROWS]
    for table in (FacilityFrame(frame), FacilityFrame(with_defaults(frame, SCHEMA))):
        assert list(table) == bare
        assert all(cells(table, name) == [getattr(row, name) for row in bare] for name in Facility._fields)


@pytest.mark.parametrize("amounts", [[1, -250, 0], [10**19 - 1, 7]])
def test_paise_pass_through_a_frame(amounts):
    money = money_of(paise.column(amounts))
    assert money.to_list() == [Decimal(each) / 100 for each in amounts]
    assert paise_in(money).tolist() == amounts


def test_products_and_sums_never_wrap_round():
    nearly = paise.column([paise.NARROW - 1] * 40)
    assert nearly.dtype == np.int64
    assert paise.times(nearly, 1000)[0] == (2**59 - 1) * 1000
    assert paise.total(nearly) == (2**59 - 1) * 40
    assert paise.total(-nearly) == (1 - 2**59) * 40
    assert paise.sums_by(nearly, np.zeros(40, np.intp), 2).tolist() == [(2**59 - 1) * 40, 0]
    assert paise.times(paise.zeros(1), 10**30).tolist() == [0]
    assert paise.divided(nearly, 10**30, half_up=True)[0] == 0


def test_distinct_drops_unused_and_repeated_values():
    found = (Coded.of(["a", "b", "c"]) + Coded.of(["c", "a"])).take(np.array([0, 2, 3, 4])).distinct()
    assert (found.values, found.codes.tolist()) == (["a", "c"], [0, 1, 1, 0])


@pytest.mark.parametrize("largest", [10**3, 10**6, paise.NARROW - 1, 10**30])
def test_amounts_are_printed_as_rupees_with_two_decimals(largest):
    sizes = [0, 5, 99, 100, 999_99, 1_000_00, 1_000_001_07, largest]
    amounts = [sign * size for size in sizes for sign in (1, -1)]
    assert paise.texts_of(paise.column(amounts)) == [f"{Decimal(f'{each}E-2'):.2f}" for each in amounts]


def test_rows_are_sorted_by_each_key_in_turn():
    chance = random.Random(1)
    rows = [(chance.randrange(3), chance.randrange(40), chance.choice("abc")) for _ in range(200)]
    first, second, third = (np.array(cells, object) for cells in zip(*rows, strict=True))
    order = sorted_rows(len(rows), [(first.take, False), (second.take, True), (third.take, False)])
    assert order.tolist() == sorted(range(200), key=lambda row: (rows[row][0], -rows[row][1], rows[row][2]))


@pytest.mark.parametrize("size", [10, 10**13, paise.NARROW - 9, 10**19])
def test_shares_of_limits_that_differ_by_the_least_are_told_apart(size):
    pairs = [(size + more, size + less) for more in range(4) for less in range(4)] + [(0, 0), (0, size), (1, size)]
    fractions = [Fraction(used, limit or 1) for used, limit in pairs] + [Fraction(10**6)] * 2
    # Both of these are off the scale.
    pairs += [(1, 0), (2 * 10**6, 1)]
    shares = Shares.of(*map(paise.column, zip(*pairs, strict=True)))
    order = sorted_rows(len(pairs), [(shares.roughly, False), (shares.exactly, False)])
    assert order.tolist() == sorted(range(len(pairs)), key=fractions.__getitem__)
    for row, fraction in enumerate(fractions):
        one = Shares(*(each[[row] * len(pairs)] for each in shares))
        assert shares.exceed(one).tolist() == [each > fraction for each in fractions]
