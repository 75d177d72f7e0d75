"""What facilities and trades add to the book-wide totals that the prudential limits read.

A change in a total whose key begins with "rule" makes the worker judge the portfolio limits again.
"""

from collections.abc import Iterator, Sequence

from norms.exposure.book_totals import Entries
from norms.exposure.claims import Claim
from norms.exposure.measurement import Measurement
from norms.prudential.funding import funding_entries


def prudential_entries(measured: Measurement, trades: Sequence[Claim]) -> Iterator[Entries]:
    yield from funding_entries(measured, trades)
