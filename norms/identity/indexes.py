"""Finding ids by a key, and by a spelling that is nearly theirs, as a database's indexes would."""

from bisect import bisect_left, bisect_right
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
    """The ids that have each key, in the order given. Sorted hashes are far quicker to make than a dict of lists."""

    def __init__(self, ids: Sequence[str], keys: Sequence[str]) -> None:
        self._ids, self._keys = ids, keys
        hashes = np.fromiter(map(hash, keys), np.int64, len(keys))
        rows = hashes.argsort()
        self._rows, self._hashes = rows.data, hashes[rows].data

    def __getitem__(self, key: str) -> list[str]:
        start = bisect_left(self._hashes, hash(key))
        rows = self._rows[start : bisect_right(self._hashes, hash(key), start)]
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
