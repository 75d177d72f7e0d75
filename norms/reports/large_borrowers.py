"""The monthly list for CRILC: what each large borrower owes and may draw, with no factor, provision or relief."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.book.asset_quality import severity
from norms.book.columns import together
from norms.exposure.claims import NO_FACILITY
from norms.limits.ledger import Ledger
from norms.paise import sums_by, to_paise, to_rupees


class LargeBorrower(NamedTuple):
    id: str
    name: str
    pan: str
    # The worst of its facilities' classes, as the lender wrote it or, once classes are monitored, as worked out.
    asset_class: str
    funded: Decimal
    non_funded: Decimal
    undrawn: Decimal
    total: Decimal


def large_borrowers(ledger: Ledger, ids: Container[str]) -> list[LargeBorrower]:
    """`ids` are the parties for which the ledger is complete."""
    claims = replace(ledger.claim_columns(), facilities=ledger.as_reported)
    measured, parties = ledger.measurement(), ledger.parties
    party, is_trade = claims.party_id, (claims.place == NO_FACILITY) & ~claims.type.equals("protection")
    owed = np.maximum(claims.amount_of_facility("outstanding").paise, 0)
    is_funded = np.append(measured.kind.field("on_balance_sheet").filled, False)[claims.place]
    parts = owed * is_funded, owed * ~is_funded + claims.gross * is_trade, np.append(measured.undrawn, 0)[claims.place]
    funded, non_funded, undrawn = (sums_by(each, party.codes, len(party.values)) for each in parts)
    totals = funded + non_funded + undrawn
    is_listed = (totals >= max(1, to_paise(ledger.rules["report.crilc_amount"].value))) & np.array(
        [id_ in ids for id_ in party.values], bool
    )
    rows, classes = is_listed[party.codes], defaultdict(list)
    for id_, asset_class in together(party.take(rows), claims.of_facility("asset_class").take(rows)).values:
        classes[id_].append(asset_class)

    def listed(place: int) -> LargeBorrower:
        id_ = party.values[place]
        pans = (parties.records[each].pan for each in parties.ids_of(id_) if each in parties.records)
        worst = max(sorted(classes[id_]), key=severity)
        amounts = (to_rupees(each[place]) for each in (funded, non_funded, undrawn, totals))
        return LargeBorrower(id_, parties.name_of(id_), parties[id_].pan or max(pans, default=""), worst, *amounts)

    return list(map(listed, is_listed.nonzero()[0].tolist()))
