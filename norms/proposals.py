"""What an officer proposes, and what is left of a proposal that is held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import WIDE, ZERO, floor_paisa
from norms.book import Book, Counterparty, Derivative, Facility, Link, Membership, Repo
from norms.ledger import Ledger
from norms.vocabulary import DERIVED_PREFIX, SENSITIVE_CLASSES

# Given as a proposal's sensitive class, to say that it has none.
NOT_SENSITIVE = "none"
PROPOSED_CLASSES = {NOT_SENSITIVE: "None of these", **SENSITIVE_CLASSES}


class Item(NamedTuple):
    """One facility, with its whole amount as `outstanding`, or one trade."""

    row: Facility | Derivative | Repo
    replaces: str = ""
    # Needed only where two sources use the same facility id.
    replaces_source: str = ""
    # The officer has said that it is in no sensitive class. A blank class says nothing.
    not_sensitive: bool = False

    @property
    def amount(self) -> Decimal:
        row = self.row
        return row.outstanding if isinstance(row, Facility) else _trade_amount(row)

    @property
    def party_id(self) -> str:
        return self.row.obligor_id if isinstance(self.row, Facility) else self.row.counterparty_id

    def with_class_read(self) -> "Item":
        """For one as it was typed, whose sensitive class may be "none"."""
        if isinstance(self.row, Facility) and self.row.sensitive == NOT_SENSITIVE:
            return self._replace(row=self.row._replace(sensitive=""), not_sensitive=True)
        return self

    def at(self, amount: Decimal) -> "Item":
        """The same for another amount. A repo's security keeps its proportion to the cash."""
        row = self.row
        if isinstance(row, Facility):
            return self._replace(row=row._replace(outstanding=amount))
        if isinstance(row, Derivative):
            return self._replace(row=row._replace(notional=amount))
        security = floor_paisa(WIDE.divide(WIDE.multiply(row.security_value, amount), row.cash)) if row.cash else ZERO
        return self._replace(row=row._replace(cash=amount, security_value=security))


@dataclass(frozen=True)
class Proposal:
    """One item or a package of them. A new borrower comes with its record and the groups that it would join."""

    items: tuple[Item, ...]
    counterparties: tuple[Counterparty, ...] = ()
    memberships: tuple[Membership, ...] = ()

    @property
    def amount(self) -> Decimal:
        return sum((item.amount for item in self.items), ZERO)

    @property
    def party_ids(self) -> set[str]:
        providers = {item.row.cover_provider for item in self.items if isinstance(item.row, Facility)}
        return {
            *(item.party_id for item in self.items),
            *(item.row.counterparty_id for item in self.items),
            *providers,
        } - {""}

    @property
    def links(self) -> tuple[Link, ...]:
        """A derived group is its head's reach, and has no list of members: one joins it by a link to that head."""
        return tuple(
            Link(row.counterparty_id, "depends_on", row.group.removeprefix(DERIVED_PREFIX))
            for row in self.memberships
            if row.group.startswith(DERIVED_PREFIX)
        )

    def added_to(self, book: Book) -> Book:
        """With its new borrowers, in the groups that they would join. The book's own record of a party stands."""
        joined = (row for row in self.memberships if not row.group.startswith(DERIVED_PREFIX))
        return replace(
            book,
            counterparties=(*self.counterparties, *book.counterparties),
            memberships=(*book.memberships, *joined),
            links=(*book.links, *self.links),
        )

    def with_item(self, index: int, item: Item) -> "Proposal":
        return replace(self, items=(*self.items[:index], item, *self.items[index + 1 :]))


class Hold(NamedTuple):
    """A live hold. A sanctioned one has no expiry."""

    reference: str
    items: tuple[Item, ...]
    expires_on: date | None = None
    officer: str = ""
    # The (source, facility id) of each facility that a person has matched to it.
    matches: frozenset[tuple[str, str]] = frozenset()

    def is_named_by(self, facility: Facility) -> bool:
        return facility.hold_reference == self.reference or (facility.source, facility.facility_id) in self.matches


def replaced_by(item: Item, ledger: Ledger) -> list[Facility]:
    """The open facilities that answer to what an item replaces."""
    if not item.replaces:
        return []
    named = (each for each in ledger.book.facilities if each.facility_id == item.replaces and each.status == "open")
    return [each for each in named if item.replaces_source in ("", each.source)]


def still_held(hold: Hold, ledger: Ledger) -> tuple[Item, ...]:
    """Its items, less the facilities and trades that have taken their place. It is booked when none is left."""
    items = list(hold.items)
    for party in {ledger.parties.id_of(item.party_id) for item in items}:
        theirs = [index for index, item in enumerate(items) if ledger.parties.id_of(item.party_id) == party]
        for row, amount in _arrivals(hold, party, ledger):
            alike = [index for index in theirs if type(items[index].row) is type(row)]
            for index in sorted(alike, key=lambda each: _likeness(items[each].row, row), reverse=True):
                taken = min(amount, items[index].amount)
                if taken:
                    items[index] = _less(items[index], row, taken)
                amount -= taken
    # An enhancement that has arrived under the old id is no longer waiting to replace it.
    items = [
        item._replace(replaces="") if any(map(hold.is_named_by, replaced_by(item, ledger))) else item for item in items
    ]
    return tuple(item for item in items if item.amount)


def _arrivals(hold: Hold, party: str, ledger: Ledger) -> Iterator[tuple[Facility | Derivative | Repo, Decimal]]:
    for facility in sorted(filter(hold.is_named_by, ledger.facilities_of(party)), key=lambda each: each.facility_id):
        if ledger.parties.id_of(facility.obligor_id) == party:
            yield facility, sum(ledger.gauge.parts(facility), ZERO)
    trades: Sequence[Derivative | Repo]
    for trades in ledger.trades_of(party):
        yield from ((trade, _trade_amount(trade)) for trade in trades if trade.hold_reference == hold.reference)


def _likeness(held: Facility | Derivative | Repo, arrived: Facility | Derivative | Repo) -> int:
    if not isinstance(held, Facility) or not isinstance(arrived, Facility):
        return 0
    return (
        4 * (held.type == arrived.type)
        + 2 * (held.infrastructure == arrived.infrastructure)
        + (held.cover == arrived.cover)
    )


def _less(item: Item, arrived: Facility | Derivative | Repo, taken: Decimal) -> Item:
    """The margin and cover that came with the facility are used up, and no longer relieve what is held."""
    left = item.at(item.amount - taken)
    if not isinstance(row := left.row, Facility) or not isinstance(arrived, Facility):
        return left
    row = row._replace(cash_margin=max(ZERO, row.cash_margin - arrived.cash_margin))
    if row.cover_amount is not None and arrived.cover:
        used = taken if arrived.cover_amount is None else arrived.cover_amount
        row = row._replace(cover_amount=max(ZERO, row.cover_amount - used))
    return left._replace(row=row)


def _trade_amount(trade: Derivative | Repo) -> Decimal:
    return trade.notional if isinstance(trade, Derivative) else trade.cash
