"""What a search finds: pairs of parties, each with its clues."""

from collections.abc import Collection
from typing import NamedTuple

from norms.book.rows import Link
from norms.identity.clues import FAIR, STRONG, WEAK, Clue

KINDS = {"duplicate": "Duplicate", "connection": "Connection"}
STRENGTHS = {STRONG: "Strong", FAIR: "Fair", WEAK: "Weak"}

Pair = tuple[str, str]


class Lead(NamedTuple):
    """`one` is before `other` in code point order. The weightiest clue comes first."""

    kind: str
    one: str
    other: str
    clues: tuple[Clue, ...]

    @property
    def strength(self) -> int:
        return min(STRONG, sum(clue.weight for clue in self.clues))

    @property
    def link(self) -> Link | None:
        return next((clue.link for clue in self.clues if clue.link), None)


class Parent(NamedTuple):
    """A row of GLEIF's file: the LEI `parent` consolidates the accounts of the LEI `child`."""

    child: str
    parent: str
    ultimate: bool


def lead_of(kind: str, pair: Pair, clues: Collection[Clue]) -> Lead:
    distinct = {clue.key: clue for clue in clues}.values()
    return Lead(kind, *pair, tuple(sorted(distinct, key=lambda clue: (-clue.weight, clue.key))))
