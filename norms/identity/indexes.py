"""Finding ids by a key, and by a spelling that is nearly theirs, as a database's indexes would."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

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
    """The ids that have each key, in the order given. A hash table in columns is far quicker to make than a dict."""

    def __init__(self, ids: Sequence[str], keys: Sequence[str]) -> None:
        self._ids, self._keys, self._size = ids, keys, 2 * len(keys) + 1
        buckets = np.fromiter(map(hash, keys), np.intp, len(keys)) % self._size
        self._rows = buckets.argsort().data
        self._starts = np.append(0, np.bincount(buckets, minlength=self._size).cumsum()).data

    def __getitem__(self, key: str) -> list[str]:
        bucket = hash(key) % self._size
        rows = self._rows[self._starts[bucket] : self._starts[bucket + 1]]
        return [self._ids[row] for row in sorted(rows) if self._keys[row] == key]


class Spellings(Index):
    def __init__(self, ids: Sequence[str], spellings: Sequence[str]) -> None:
        super().__init__(ids, spellings)
        distinct = dict.fromkeys(filter(None, spellings))
        self._by_start, self._by_end = sorted(distinct), sorted(_backwards(distinct))

    def near(self, spelling: str) -> list[str]:
        """This spelling if any id has it, and its neighbours when sorted from the front and from the back."""
        if not spelling:
            return []
        found = _neighbours(self._by_start, spelling) + _backwards(_neighbours(self._by_end, spelling[::-1]))
        return list(dict.fromkeys([spelling, *found] if spelling in found else found))


def _backwards(texts: Iterable[str]) -> list[str]:
    return "\n".join(texts)[::-1].split()[::-1]


def _neighbours(ordered: list[str], text: str) -> list[str]:
    place = bisect_left(ordered, text)
    return ordered[max(0, place - NEIGHBOURS) : place + NEIGHBOURS + 1]
