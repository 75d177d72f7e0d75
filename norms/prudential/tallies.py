"""What facilities and trades add to the book-wide totals that the prudential limits read.

A change in a total whose key begins with "rule" makes the worker judge the portfolio limits again.
"""

from collections.abc import Iterator, Sequence

from norms.exposure.book_totals import Entries
from norms.exposure.claims import Claim
from norms.prudential.asset_quality import class_entries
from norms.prudential.classification import Classification
from norms.prudential.funding import funding_entries
from norms.prudential.minima import infrastructure_entries
from norms.prudential.prohibitions import prohibition_entries
from norms.prudential.weighing import Weighing, is_weighed


def prudential_entries(classes: Classification, trades: Sequence[Claim]) -> Iterator[Entries]:
    measured = classes.measured
    if len(measured.counts) or trades:
        yield from class_entries(classes, trades)
        yield from Weighing(classes, trades).entries() if is_weighed(classes.rules) else ()
        yield from infrastructure_entries(measured)
        yield from prohibition_entries(measured)
        yield from funding_entries(measured, trades)
