"""Borrowers and groups that are within RBI's limits only because of cash margins, guarantees or swaps."""

from collections.abc import Container, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.book.columns import AlteredFacilities, Amounts, Coded
from norms.limits.ceilings import Terms
from norms.limits.comparisons import deciding_ceiling
from norms.limits.ledger import Ledger
from norms.limits.positions import Positions, judge
from norms.paise import zeros


class WithinByCover(NamedTuple):
    """The amounts are of `measure`, that of the ceiling which would be exceeded by the most."""

    scope: str
    id: str
    name: str
    measure: str
    exposure: Decimal
    without_cover: Decimal
    limit: Decimal


def within_by_cover(ledger: Ledger, ids: Container[str], terms: Terms) -> Iterator[WithinByCover]:
    """`ids` are the parties for which the ledger is complete."""
    bare = _without_cover(ledger)
    if not (over := Positions(bare.exposures(bare.sums(), ids), terms).with_status("breach")):
        return
    for would_be, position in zip(over.exposures, over, strict=True):
        sums = ledger.sums().together(would_be.members)
        ceiling = deciding_ceiling(position)
        if ceiling and judge(would_be._replace(sums=sums), terms).status != "breach":
            exposure = sums.within(ceiling.measure, position.scope)[0]
            yield WithinByCover(*position[:3], ceiling.measure, exposure, ceiling.exposure, ceiling.limit)


def _without_cover(ledger: Ledger) -> Ledger:
    f = ledger.facilities
    columns: dict[str, Amounts | Coded[str]] = {
        "cash_margin": Amounts(zeros(len(f)), np.ones(len(f), bool)),
        # RBI's permission is entered as a cover, but transfers no risk.
        "cover": f.cover.map(lambda cover: cover if cover == "rbi_permission" else ""),
    }
    book = replace(ledger.book, facilities=AlteredFacilities(f, columns))
    return Ledger(book, ledger.rulebook, ledger.day, ledger.rules)
