"""Columns of money as whole paise, exact at any size.

NumPy's 64-bit integers wrap round in silence. So a column is 64-bit only while every value is below `NARROW`, which
leaves room to add or subtract sixteen such columns, and is otherwise a column of Python's unbounded integers. The same
formulas run on both. Never multiply or total a column directly: `times`, `total` and `sums_by` widen it first.
"""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from norms.arithmetic import HUNDRED, WIDE, ZERO

Paise = NDArray[Any]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

NARROW = 2**59
_HALF_BITS = 30
# Python goes through fewer values than this before NumPy has started.
_FEW = 50
# Pieces of a printed amount, each padded with nulls to four bytes. Three digits are printed in full if there are more
# before them, else without leading zeros, and else not at all if they are zero and there are more after them.
_DECIMALS = np.array([f".{part:02}\n" for part in range(100)], "S4")
_DIGITS = np.array([*map("{:03}".format, range(1000)), *map(str, range(1000)), "", *map(str, range(1, 1000))], "S4")


def to_paise(amount: Decimal) -> int:
    return int(WIDE.multiply(amount, HUNDRED).to_integral_value(ROUND_HALF_UP)) if amount else 0


def to_rupees(paise: int) -> Decimal:
    return WIDE.scaleb(int(paise), -2) if paise else ZERO


def texts_of(amounts: Paise) -> list[str]:
    """Rupees with two decimals, as PostgreSQL and JSON have them."""
    left = np.abs(amounts) // 100
    pieces = np.zeros((len(amounts), (len(str(_largest(left))) + 2) // 3 + 2), "S4")
    pieces[amounts < 0, 0] = "-"
    pieces[:, -1] = _DECIMALS[(np.abs(amounts) - left * 100).astype(np.intp)]
    for place in range(2, pieces.shape[1]):
        digits, left = left, left // 1000
        pieces[:, -place] = _DIGITS[(digits - left * 1000).astype(np.intp) + (left == 0) * min(place - 1, 2) * 1000]
    return pieces.tobytes().translate(None, b"\0").decode().splitlines()


def column(paise: Sequence[int]) -> Paise:
    is_narrow = not paise or (max(paise) < NARROW and min(paise) > -NARROW)
    return np.array(paise, np.int64 if is_narrow else object)


def column_of(amounts: Iterable[Decimal | None]) -> Paise:
    return column([to_paise(each) if each else 0 for each in amounts])


def zeros(size: int) -> Paise:
    return np.zeros(size, np.int64)


def _largest(numbers: Paise | int) -> int:
    if isinstance(numbers, int):
        return abs(numbers)
    if len(numbers) < _FEW:
        return int(max(map(abs, numbers.tolist()), default=0))
    return max(int(np.maximum.reduce(numbers, initial=0)), -int(np.minimum.reduce(numbers, initial=0)))


def widened(amounts: Paise) -> Paise:
    """Any 64-bit integers as a column of paise."""
    return amounts if _largest(amounts) < NARROW else amounts.astype(object)


def times(amounts: Paise, factors: Paise | int) -> Paise:
    is_narrow = max(_largest(amounts), 1) * max(_largest(factors), 1) < NARROW
    return (amounts if is_narrow else amounts.astype(object)) * factors


def divided(amounts: Paise, divisor: int, half_up: bool = False) -> Paise:
    """Rounded down, or with `half_up` to the nearest paisa. The amounts must not be negative."""
    amounts = amounts if divisor < NARROW else amounts.astype(object)
    quotients: Paise = (amounts + divisor // 2 if half_up else amounts) // divisor
    return quotients.astype(np.int64) if quotients.dtype == object and _largest(quotients) < NARROW else quotients


def share_of(amounts: Paise, share: Decimal) -> Paise:
    """Rounded half up, which for a negative result is away from zero."""
    numerator, denominator = share.as_integer_ratio()
    products = times(amounts, numerator)
    sizes = divided(np.abs(products), denominator, half_up=True)
    return np.where(products < 0, -sizes, sizes)


def alike(*columns: Paise) -> list[Paise]:
    """The columns, all widened if any is, so that values can be written from one into another."""
    is_wide = any(each.dtype == object for each in columns)
    return [each.astype(object) if is_wide else each for each in columns]


def total(amounts: Paise) -> int:
    if amounts.dtype == object or _largest(amounts) * len(amounts) < NARROW:
        return int(amounts.sum())
    # Neither half of a value has enough bits to overflow, however many rows fit in memory.
    return (int((amounts >> _HALF_BITS).sum()) << _HALF_BITS) + int((amounts & (2**_HALF_BITS - 1)).sum())


def sums_by(amounts: Paise, places: Places, size: int) -> Paise:
    """Adds each amount into its place, in a column of this size."""
    most = _largest(amounts)
    sums = np.zeros(size, np.int64 if most * len(amounts) < NARROW or total(np.abs(amounts)) < NARROW else object)
    if most:
        np.add.at(sums, places, amounts.astype(sums.dtype, copy=False))
    return sums
