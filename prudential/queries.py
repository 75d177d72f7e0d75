"""The facilities behind the book's asset quality and risk-weighted assets."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from controls.queries import Period
from exposures.queries.arrears import MAY_BE_BEHIND, parties_with
from exposures.queries.book import ledgers
from exposures.queries.positions import Figures
from norms.arithmetic import ZERO
from norms.limits.ledger import Ledger
from norms.paise import Places, to_rupees
from norms.prudential.classification import NEVER, NO_CLASS
from norms.prudential.facility_figures import FacilityFigures, Monitored, facility_figures
from norms.reports.ranking import Leaders

LARGEST = 1000


class Account(NamedTuple):
    """An advance or investment that is overdue or non-performing, or whose borrower is."""

    borrower: str
    figures: FacilityFigures
    # When it becomes an NPA, if its borrower pays nothing.
    turns_npa_on: date | None

    @property
    def shortfall(self) -> Decimal:
        required, held = self.figures.provision_required, self.figures.provision_held
        return max(ZERO, required - held) if self.figures.npa_since and required and held is not None else ZERO


def accounts_behind(figures: Figures, among: Collection[str] | None = None) -> list[Account]:
    """Worst first: of these parties, or of the whole book."""
    lender, day = figures.lender, figures.day
    parties = parties_with(Period(lender, day, day, figures.known_at), MAY_BE_BEHIND, among)
    found = []
    for ledger, ids in ledgers(lender, day, figures.known_at, parties) if parties else ():
        classes = ledger.classification
        turns = classes.turns_npa_on()
        is_behind = ((classes.rank > 0) & (classes.rank < NO_CLASS)) | (turns < NEVER)
        wanted = ids if among is None else set(map(ledger.parties.id_of, among))
        rows = (is_behind & classes.party.among(ids) & classes.party.among(wanted)).nonzero()[0].tolist()
        for row, each in zip(rows, facility_figures(classes, Monitored(True, False), rows), strict=True):
            coming = date.fromordinal(turns[row]) if turns[row] < NEVER else None
            found.append(Account(ledger.parties.name_of(each.party_id), each, coming))
    return sorted(found, key=_worst_first)


def _worst_first(account: Account) -> tuple[object, ...]:
    each = account.figures
    return each.npa_since or date.max, account.turns_npa_on or date.max, -each.facility.outstanding, each.facility[:5]


class Weighted(NamedTuple):
    """A facility, trade or netting set, or all that a dealer has with a qualifying central counterparty."""

    party_id: str
    borrower: str
    reference: str
    # Given for a facility, which has a page of its own.
    source: str | None
    type: str
    # After conversion factors, provisions, deductions and cash margins.
    amount: Decimal
    weighted: Decimal


class Weights(NamedTuple):
    # By weight, the amount and what it weighs. Under None are the pools with central counterparties.
    bands: list[tuple[Decimal | None, Decimal, Decimal]]
    largest: list[Weighted]


def weights(figures: Figures, search: str = "") -> Weights:
    """Reads the whole book. `search` narrows only the list of the largest, by borrower or by facility."""
    bands: defaultdict[Decimal | None, list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    largest: Leaders[Weighted] = Leaders(LARGEST, lambda each: (-each.weighted, each.party_id, each.reference))
    for ledger, ids in ledgers(figures.lender, figures.day, figures.known_at):
        for percent, amount, weighted in ledger.weighing.by_weight(ids):
            bands[percent] = [bands[percent][0] + amount, bands[percent][1] + weighted]
        _add_largest(largest, ledger, ids, search.casefold())
    ordered = sorted(bands.items(), key=lambda band: (band[0] is None, band[0]))
    return Weights([(percent, amount, weighted) for percent, (amount, weighted) in ordered], list(largest.items))


def _add_largest(largest: Leaders[Weighted], ledger: Ledger, ids: Collection[str], search: str) -> None:
    weighing, party, f, name_of = (
        ledger.weighing,
        ledger.classification.party,
        ledger.facilities,
        ledger.parties.name_of,
    )

    def is_sought(id_: str) -> bool:
        return id_ in ids and (search in id_.casefold() or search in name_of(id_).casefold())

    def listed(rows: list[int] | Places) -> Iterator[Weighted]:
        for row, each in zip(rows, f.rows_at(rows), strict=True):
            id_, amounts = party.at(row), (to_rupees(weighing.unweighted[row]), to_rupees(weighing.weighted[row]))
            yield Weighted(id_, name_of(id_), each.facility_id, each.source, each.type, *amounts)

    wanted = party.where(is_sought)
    if search:
        wanted |= party.among(ids) & f.facility_id.where(lambda id_: search in id_.casefold())
    largest.add_best(
        weighing.weighted, np.flatnonzero(wanted & ledger.measurement().counts & ~weighing.is_pooled), listed
    )
    others = [
        (claim.party_id, claim.reference, claim.type, claim.gross, amount)
        for claim, _, amount in weighing.weighted_trades
    ]
    others += ((id_, "", "pool", sum(pool, ZERO), weighing.weighted_pool(id_)) for id_, pool in weighing.pools.items())
    for id_, reference, type_, amount, weighted in (each for each in others if is_sought(each[0])):
        largest.add(Weighted(id_, name_of(id_), reference, None, type_, amount, weighted))
