"""The largest few of a great many, and shares of a whole."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, Generic, TypeVar

import numpy as np

from norms.arithmetic import HUNDRED, PAISA, round_paisa
from norms.paise import Mask, Paise, Places

Item = TypeVar("Item")
_SLACK = 1000


def highest(scores: Paise, count: int) -> Mask:
    """The rows with the `count` highest scores, and any that tie with the last of them."""
    if len(scores) <= count:
        return np.ones(len(scores), bool)
    is_high: Mask = scores >= np.partition(scores, -count)[-count]
    return is_high


class Leaders(Generic[Item]):
    """Keeps the first `count` in the order of `key`, so that a large book need not be held in memory."""

    def __init__(self, count: int, key: Callable[[Item], Any]) -> None:
        self._count, self._key = count, key
        self._kept: list[Item] = []
        self.seen = 0

    def add(self, item: Item) -> None:
        self.seen += 1
        self._kept.append(item)
        if len(self._kept) > self._count + _SLACK:
            self._kept = self.items

    def add_best(self, scores: Paise, rows: Places, made: Callable[[list[int]], Iterable[Item]]) -> None:
        """Adds the items in these rows, making only those that could be kept. A higher score must sort earlier."""
        kept = rows[highest(scores[rows], self._count)].tolist()
        self.seen += len(rows) - len(kept)
        for item in made(kept):
            self.add(item)

    @property
    def items(self) -> list[Item]:
        return sorted(self._kept, key=self._key)[: self._count]


def percent_of(part: Decimal, whole: Decimal | None, mark: Decimal | None = None) -> Decimal | None:
    """A percentage to two decimals. A value below `mark` is never rounded up to `mark`."""
    if whole is None or whole <= 0:
        return None
    exact = part * HUNDRED / whole
    rounded = round_paisa(exact)
    return rounded - PAISA if mark is not None and exact < mark <= rounded else rounded


def percent_used(exposure: Decimal, limit: Decimal) -> Decimal | None:
    """Reads 100.00 only when exactly at the limit."""
    used = percent_of(exposure, limit, HUNDRED)
    return used + PAISA if used == HUNDRED and exposure > limit else used
