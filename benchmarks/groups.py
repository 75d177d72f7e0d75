"""Deriving groups: a book of 200,000 parties and 100,000 links, against one of a tenth of that."""

import json
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from statistics import mean, median

from benchmarks.books import links
from benchmarks.stand import timed
from imports.reader.reading import without_collection
from norms.book.parties import Parties
from norms.book.rows import Counterparty, Link
from norms.groups.connections import Connections
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india

PARTIES = 200_000
ROUNDS = 7


def _deriving(parties: int) -> Callable[[], Connections]:
    rows = [Link(a, kind, b, Decimal(votes) if votes else None) for a, kind, b, votes in links(parties, parties // 2)]
    known, today = Parties(Counterparty(f"P{number}") for number in range(parties)), today_in_india()
    return partial(Connections, known, (), rows, load_rulebook("nbfc-ml").on(today), today)


def derivation() -> dict[str, float]:
    """Ten small books take turns with the large one: a single small one would stay in the processor's cache."""
    large, small = _deriving(PARTIES), [_deriving(PARTIES // 10) for _ in range(10)]
    # As `assess` runs it. The stored application derives a few thousand parties at a time.
    with without_collection():
        rounds = [(timed(large), mean(map(timed, small))) for _ in range(ROUNDS)]
    return {"derive": median(each[0] for each in rounds), "derive_tenth": median(each[1] for each in rounds)}


if __name__ == "__main__":
    print(json.dumps(derivation()))
