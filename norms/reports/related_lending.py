"""Related parties and their facilities, for the register and for the note to the accounts."""

from collections.abc import Callable, Container, Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing, is_special_mention
from norms.book.rows import Counterparty, Facility
from norms.book.vocabulary import MEMBER_LENDER
from norms.limits.ledger import Ledger
from norms.paise import to_rupees, total
from norms.reports.ranking import percent_of
from norms.rulebook.rules import Rules
from notation.dates import year_start


class Lent(NamedTuple):
    """A related party's facility. Once it is closed, only `sanctioned` can be above zero."""

    party: Counterparty
    facility: Facility
    sanctioned: Decimal
    outstanding: Decimal
    undrawn: Decimal
    provision: Decimal
    # Whether it was sanctioned in the financial year so far.
    is_of_the_year: bool


def lent(party: Counterparty, row: Facility, day: date, undrawn: Decimal = ZERO) -> Lent:
    """Where no sanctioned amount is stated, it is at least what has been drawn and what may still be."""
    owed, is_open = max(row.outstanding, ZERO), row.status != "closed"
    sanctioned = max(owed, row.disbursed or ZERO) + undrawn if row.sanctioned is None else row.sanctioned
    is_of_the_year = year_start(day) <= (row.sanctioned_on or date.max) <= day
    return Lent(party, row, sanctioned, owed * is_open, undrawn, row.provision * is_open, is_of_the_year)


class RelatedLending:
    """Takes a book a batch at a time."""

    def __init__(self, rules: Rules) -> None:
        self._shares = rules["types.shares"].value
        # Each related party with its exposure, and the party that each of their ids stands for.
        self.parties: dict[Counterparty, Decimal] = {}
        self.by_id: dict[str, Counterparty] = {}
        # Their open facilities, and the closed ones that were sanctioned in the year.
        self.facilities: list[Lent] = []
        self.all_outstanding = ZERO

    def add(self, ledger: Ledger, ids: Container[str]) -> None:
        """`ids` are the parties for which the ledger is complete."""
        parties, f, measured = ledger.parties, ledger.as_reported, ledger.measurement()
        for party in {parties[id_] for id_, record in parties.records.items() if record.is_related and id_ in ids}:
            if party.relation != MEMBER_LENDER:
                self.parties[party] = ledger.sums().exposure_of(party.counterparty_id)
                self.by_id |= dict.fromkeys(parties.ids_of(party.counterparty_id), party)
        owner = measured.party.field("counterparty_id")
        wanted = owner.among(ids)
        is_lending = wanted & measured.counts & ~f.type.among(self._shares)
        self.all_outstanding += to_rupees(total(np.maximum(f.outstanding.paise, 0)[is_lending]))
        rows = (wanted & owner.among(self.by_id)).nonzero()[0].tolist()
        for row, facility in zip(rows, f.rows_at(rows), strict=True):
            each = lent(measured.party.at(row), facility, ledger.day, to_rupees(measured.undrawn[row]))
            if facility.status != "closed" or each.is_of_the_year:
                self.facilities.append(each)

    def add_gone(self, gone: Iterable[tuple[Counterparty, Facility]], day: date) -> None:
        """Facilities that have left the book, as they last stood. A loan made and repaid in one year still counts."""
        closed = (lent(party, row._replace(status="closed"), day) for party, row in gone)
        self.facilities += (each for each in closed if each.is_of_the_year)

    @property
    def loans(self) -> list[Lent]:
        return [each for each in self.facilities if each.facility.type not in self._shares]

    @property
    def undated(self) -> list[Lent]:
        return [each for each in self.loans if each.facility.sanctioned_on is None]

    @property
    def unclassified(self) -> list[Lent]:
        return [
            each for each in self.loans if each.outstanding and is_non_performing(each.facility.asset_class) is None
        ]

    @property
    def of_the_year(self) -> list[Lent]:
        return [each for each in self.loans if each.is_of_the_year]

    def note(self) -> dict[str, Decimal | None]:
        """The lines of the note. None is a figure for which no loan gives the date or the asset class."""
        loans = self.loans
        owing = [each for each in loans if each.outstanding]
        outstanding = sum((each.outstanding for each in owing), ZERO)
        has_dates = not loans or len(self.undated) < len(loans)
        has_classes = not owing or len(self.unclassified) < len(owing)

        def owed_where(holds: Callable[[str], bool | None]) -> Decimal | None:
            found = (each.outstanding for each in owing if holds(each.facility.asset_class))
            return sum(found, ZERO) if has_classes else None

        return {
            "sanctioned": sum((each.sanctioned for each in self.of_the_year), ZERO) if has_dates else None,
            "outstanding": outstanding,
            "percent": percent_of(outstanding, self.all_outstanding) or ZERO,
            "special_mention": owed_where(is_special_mention),
            "non_performing": owed_where(is_non_performing),
            "provisions": sum((each.provision for each in loans), ZERO),
        }
