"""Finding ids by a key, and by a spelling that is nearly theirs, as a database's indexes would."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np
from rapidfuzz.distance import OSA

from norms.identity.likeness import NEIGHBOURS

# A report may cut names off at about this many letters.
CUT_OFF = 24


def misspellings(one: str, others: Iterable[str]) -> list[str]:
    """The spellings that could be of the same name, or of one with a slip or cut off. A quick first test."""
    # A slip is one letter, but it can also decide whether a spelling drops an "s" as a plural.
    bare, distance = one.replace("s", ""), OSA.distance
    return [
        other
        for other in others
        if (
            abs(len(one) - len(other)) <= 2 or min(len(one), len(other)) >= CUT_OFF // 2
            if one.startswith(other) or other.startswith(one)
            else distance(bare, other.replace("s", "")) <= 1
        )
    ]


class Index:
    """The ids that have each key, in the order given. It makes no list until one is asked for."""

    def __init__(self, ids: Sequence[str], keys: Iterable[str]) -> None:
        self._ids = ids
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        numbers = np.fromiter(map(self._numbers.__getitem__, keys), np.intp, len(ids))
        self._order = numbers.argsort(kind="stable").data
        self._starts = np.append(0, np.bincount(numbers).cumsum()).data

    def __getitem__(self, key: str) -> list[str]:
        if (number := self._numbers.get(key)) is None:
            return []
        return [self._ids[row] for row in self._order[self._starts[number] : self._starts[number + 1]]]


class Spellings(Index):
    def __init__(self, ids: Sequence[str], spellings: Iterable[str]) -> None:
        super().__init__(ids, spellings)
        self._numbers.pop("", None)
        self._by_start = sorted(self._numbers)
        self._by_end = sorted(_backwards(self._numbers))

    def near(self, spelling: str) -> list[str]:
        """This spelling if any id has it, and its neighbours when sorted from the front and from the back."""
        if not spelling:
            return []
        found = _neighbours(self._by_start, spelling) + _backwards(_neighbours(self._by_end, spelling[::-1]))
        return list(dict.fromkeys([spelling, *found] if spelling in self._numbers else found))


def _backwards(texts: Iterable[str]) -> list[str]:
    return "\n".join(texts)[::-1].split()[::-1]


def _neighbours(ordered: list[str], text: str) -> list[str]:
    place = bisect_left(ordered, text)
    return ordered[max(0, place - NEIGHBOURS) : place + NEIGHBOURS + 1]
