"""Deriving groups: the whole of two books, one a tenth of the other."""

from datetime import date
from decimal import Decimal
from functools import partial

from benchmarks.books import links
from benchmarks.stand import timed
from norms.book import Counterparty, Link
from norms.groups import Connections
from norms.parties import Parties
from norms.rulebook import load_rulebook


def derivation(parties: int, today: date) -> float:
    """With half as many links as parties."""
    rows = [Link(a, kind, b, Decimal(votes) if votes else None) for a, kind, b, votes in links(parties, parties // 2)]
    known = Parties(Counterparty(f"P{number}") for number in range(parties))
    return min(
        timed(partial(Connections, known, (), rows, load_rulebook("nbfc-ml").on(today), today)) for _ in range(3)
    )
