from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from norms import paise
from norms.book.columns import AMOUNTS, Coded, FacilityColumns
from norms.book.frames import FacilityFrame, complete, frame_of, money_of, paise_in
from norms.book.rows import Facility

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
    for table in (FacilityFrame(frame), FacilityFrame(complete(frame))):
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
