"""What an officer proposes, and what is left of a proposal that is held."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from types import MappingProxyType
from typing import Any, NamedTuple

from norms.arithmetic import PAISA, WIDE, ZERO, floor_paisa, last_where
from norms.book.columns import FacilityColumns
from norms.book.cuts import key_of
from norms.book.rows import Book, Counterparty, Derivative, Facility, Link, Membership, Repo
from norms.book.tags import squashed, tag_columns
from norms.book.vocabulary import DERIVED_PREFIX, SENSITIVE_CLASSES
from norms.errors import CannotCalculate
from norms.exposure.measurement import Measurement
from norms.limits.ledger import Ledger
from norms.paise import to_rupees

# Given as a proposal's sensitive class, to say that it has none.
NOT_SENSITIVE = "none"
PROPOSED_CLASSES = {NOT_SENSITIVE: "None of these", **SENSITIVE_CLASSES}


class Item(NamedTuple):
    """One facility, with its whole amount as `outstanding`, or one trade."""

    row: Facility | Derivative | Repo
    replaces: str = ""
    # Needed only where two sources use the same facility id.
    replaces_source: str = ""
    # True if the officer said that the item is in no sensitive class. A blank class only means unknown.
    not_sensitive: bool = False
    # The Board's sanction of this item, which lifts the threshold for related parties and no ceiling.
    board_resolution: str = ""

    @property
    def amount(self) -> Decimal:
        row = self.row
        return row.outstanding if isinstance(row, Facility) else _trade_amount(row)

    @property
    def party_id(self) -> str:
        return self.row.obligor_id if isinstance(self.row, Facility) else self.row.counterparty_id

    @property
    def depends_on_book(self) -> bool:
        """Whether its exposure or its risk weight can depend on its party's other facilities and trades."""
        return bool(self.replaces or not isinstance(self.row, Facility) or self.row.project_repaid_percent)

    def with_class_read(self) -> "Item":
        """Turns a sensitive class typed as "none" into a blank class with `not_sensitive` set."""
        if isinstance(self.row, Facility) and self.row.sensitive == NOT_SENSITIVE:
            return self._replace(row=self.row._replace(sensitive=""), not_sensitive=True)
        return self

    def at(self, amount: Decimal) -> "Item":
        """This item with another amount. A repo's security keeps its proportion to the cash."""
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
        """Links to the heads of the derived groups to be joined, since a derived group has no list of members."""
        return tuple(
            Link(row.counterparty_id, "depends_on", row.group.removeprefix(DERIVED_PREFIX))
            for row in self.memberships
            if row.group.startswith(DERIVED_PREFIX)
        )

    def added_to(self, book: Book) -> Book:
        """The book plus the proposal's new borrowers and their groups. The book's own record of a party wins."""
        joined = (row for row in self.memberships if not row.group.startswith(DERIVED_PREFIX))
        return replace(
            book,
            counterparties=(*self.counterparties, *book.counterparties),
            memberships=(*book.memberships, *joined),
            links=(*book.links, *self.links),
        )

    def with_resolution(self, resolution: str) -> "Proposal":
        return replace(self, items=tuple(item._replace(board_resolution=resolution) for item in self.items))

    def is_within(self, other: "Proposal") -> bool:
        """Whether it is the other proposal, with none of its amounts any larger. Resolutions are not compared."""
        ours, theirs = (each.with_resolution("").items for each in (self, other))
        pairs = zip(ours, theirs, strict=False)
        return len(ours) == len(theirs) and all(a.amount <= b.amount and a == b.at(a.amount) for a, b in pairs)

    def with_item(self, index: int, item: Item) -> "Proposal":
        return replace(self, items=(*self.items[:index], item, *self.items[index + 1 :]))


_AMOUNTS = ("outstanding", "cash_margin", "cover_amount", "notional", "mtm", "collateral", "cash", "security_value")


def in_rupees(columns: Mapping[str, Any], is_facility: bool) -> dict[str, Any]:
    """A proposal's columns, with its amounts converted from its `currency` as a file's are."""
    currency, rate = columns.get("currency") or "INR", columns.get("fx_rate")
    if currency != "INR" and rate is None:
        raise CannotCalculate(f"A proposal in {currency} needs its exchange rate (fx_rate) in rupees.", "currency")
    if rate is not None and not (rate == 1 if currency == "INR" else 0 < rate < 10**6):
        raise CannotCalculate("The fx_rate must be more than zero, and for rupees 1 or blank.", "fx_rate")
    found = {name: value for name, value in columns.items() if name not in ("currency", "fx_rate")}
    if rate is None or currency == "INR":
        return found
    for name in (name for name in _AMOUNTS if found.get(name)):
        found[name] = WIDE.multiply(found[name], rate).quantize(PAISA, ROUND_HALF_UP, WIDE)
    return found | {"currency": currency, "fx_rate": rate} if is_facility else found


# A facility's source and id.
FacilityKey = tuple[str, str]


class Size(NamedTuple):
    """A facility's drawn and undrawn parts together, and its exposure when fully drawn."""

    amount: Decimal
    exposure: Decimal


class Hold(NamedTuple):
    """A live hold. A sanctioned one has no expiry."""

    reference: str
    items: tuple[Item, ...]
    expires_on: date | None = None
    officer: str = ""
    # The facilities that a person has matched to this hold.
    matches: frozenset[FacilityKey] = frozenset()
    # The size of each of the hold's facilities before it counted towards the hold.
    opening: Mapping[FacilityKey, Size] = MappingProxyType({})

    def is_named_by(self, facility: Facility) -> bool:
        """Whether the facility belongs to this hold. Its own hold reference overrides a match made by a person."""
        if facility.hold_reference:
            return facility.hold_reference == self.reference
        return (facility.source, facility.facility_id) in self.matches


def replaced_by(item: Item, ledger: Ledger) -> list[Facility]:
    """The open facilities with the id, and the source if given, that the item replaces."""
    if not item.replaces:
        return []
    named = (each for each in ledger.book.facilities if each.facility_id == item.replaces and each.status == "open")
    return [each for each in named if item.replaces_source in ("", each.source)]


NOTHING = Size(ZERO, ZERO)


class _Arrival(NamedTuple):
    row: Facility | Derivative | Repo
    growth: Size


def size_of(facility: Facility, ledger: Ledger) -> Size:
    measured = Measurement(FacilityColumns([facility]), ledger.measurer, fully_drawn=True)
    exposure = measured.exposure[0] if measured.counts[0] else 0
    return Size(to_rupees(measured.drawn[0] + measured.undrawn[0]), to_rupees(exposure))


def opening_sizes(earlier: Iterable[tuple[Facility, Ledger]]) -> Mapping[FacilityKey, Size]:
    """Each facility's largest size before it could count towards a hold. Only growth beyond that uses up the hold."""
    found: dict[FacilityKey, Size] = {}
    for facility, ledger in earlier:
        key = facility.source, facility.facility_id
        found[key] = Size(*map(max, found.get(key, NOTHING), size_of(facility, ledger)))
    return found


def still_held(hold: Hold, ledger: Ledger) -> tuple[Item, ...]:
    """The hold's items, less the facilities and trades since booked for them. If none is left, the hold is booked."""
    if not hold.matches and hold.reference not in ledger.hold_references:
        return tuple(item for item in hold.items if item.amount)
    items = list(hold.items)
    for party in {ledger.parties.id_of(item.party_id) for item in items}:
        theirs = [index for index, item in enumerate(items) if ledger.parties.id_of(item.party_id) == party]
        for row, (amount, exposure) in _arrivals(hold, party, ledger):
            alike = [index for index in theirs if type(items[index].row) is type(row)]
            for index in sorted(alike, key=lambda each: _likeness(hold.items[each], row, ledger), reverse=True):
                taken = min(amount, items[index].amount)
                if taken and len(items) > 1 and isinstance(row, Facility):
                    taken = _most_to_take(items[index], row, taken, exposure, ledger)
                    exposure -= max(ZERO, _freed(items[index], row, taken, ledger))
                if taken:
                    items[index] = _less(items[index], row, taken)
                amount -= taken
    # An enhancement booked under the old facility's id no longer replaces that facility.
    items = [
        item._replace(replaces="") if any(map(hold.is_named_by, replaced_by(item, ledger))) else item for item in items
    ]
    return tuple(item for item in items if item.amount)


def _arrivals(hold: Hold, party: str, ledger: Ledger) -> Iterator[_Arrival]:
    named = sorted(filter(hold.is_named_by, ledger.facilities_of(party)), key=lambda each: each.facility_id)
    replaced = [old for item in hold.items for old in replaced_by(item, ledger)] if named else []
    for facility in (each for each in named if ledger.parties.id_of(each.obligor_id) == party):
        opening = (
            NOTHING if facility in replaced else hold.opening.get((facility.source, facility.facility_id), NOTHING)
        )
        growth = (max(ZERO, now - then) for now, then in zip(size_of(facility, ledger), opening, strict=True))
        yield _Arrival(facility, Size(*growth))
    trades: Sequence[Derivative | Repo]
    for trades in ledger.trades_of(party):
        for trade in (each for each in trades if each.hold_reference == hold.reference):
            yield _Arrival(trade, Size(Item(trade).amount, ZERO))


def _likeness(item: Item, arrived: Facility | Derivative | Repo, ledger: Ledger) -> tuple[object, ...]:
    held = item.row
    if not isinstance(held, Facility) or not isinstance(arrived, Facility):
        return ()
    ours, theirs = size_of(held, ledger), size_of(arrived, ledger)
    counting = [size.exposure / size.amount if size.amount else ZERO for size in (ours, theirs)]
    return (
        item.replaces == arrived.facility_id,
        held.type == arrived.type,
        (held.cover, bool(held.cash_margin)) == (arrived.cover, bool(arrived.cash_margin)),
        (held.infrastructure or bool(held.infra_sector)) == (arrived.infrastructure or bool(arrived.infra_sector)),
        -abs(counting[0] - counting[1]),
        held.sensitive == arrived.sensitive,
        held.sector == arrived.sector,
        len(_labels(held) & _labels(arrived)),
    )


def _labels(row: Facility) -> set[tuple[str, str]]:
    """What a limit on a cut could tell two facilities apart by."""
    columns = {name: getattr(row, name) for name in ("sub_sector", "rating", "currency")} | tag_columns(row.tags)
    return {(squashed(name), key_of(name, value)) for name, value in columns.items() if value}


def _most_to_take(item: Item, arrived: Facility, amount: Decimal, brought: Decimal, ledger: Ledger) -> Decimal:
    """Caps what a facility frees of a held package at the exposure it brought, as the riskier part may come later."""

    def frees_no_more(taken: Decimal) -> bool:
        return _freed(item, arrived, taken, ledger) <= brought

    if frees_no_more(amount):
        return amount
    return last_where(frees_no_more, ZERO, amount, PAISA) if brought else ZERO


def _freed(item: Item, arrived: Facility, taken: Decimal, ledger: Ledger) -> Decimal:
    before, after = item.row, _less(item, arrived, taken).row
    assert isinstance(before, Facility)
    assert isinstance(after, Facility)
    return size_of(before, ledger).exposure - size_of(after, ledger).exposure


def _less(item: Item, arrived: Facility | Derivative | Repo, taken: Decimal) -> Item:
    """The held item less `taken`. Margin and cover that came with the booked facility no longer relieve the rest."""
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
