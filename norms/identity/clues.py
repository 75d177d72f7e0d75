"""One piece of evidence that two parties are one, or are connected."""

from typing import NamedTuple

from norms.book.rows import Link

WEAK, FAIR, STRONG = 1, 2, 3
# Starts the key of a clue that is a suspected link in the book.
SUSPECTED = "suspected:"


class Clue(NamedTuple):
    """A clue. The same evidence always gives the same `key`. `link` is the link implied, if its direction is known."""

    key: str
    text: str
    weight: int
    link: Link | None = None
