"""A book on one date: its parties, groups and claims."""

import weakref
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import AlteredFacilities, FacilityColumns
from norms.book.parties import Parties
from norms.book.rows import Book, Derivative, Facility, Repo, in_force
from norms.book.vocabulary import DERIVED_PREFIX, FORMER_PREFIX
from norms.capital.worksheet import Capital, capital_on
from norms.errors import CannotCalculate
from norms.exposure.book_totals import IF_DRAWN, Entries, Tallies, add_up, totals_of
from norms.exposure.claims import NO_FACILITY, Claim, ClaimColumns
from norms.exposure.facilities import claims_at
from norms.exposure.measurement import Measurement
from norms.exposure.measurer import ExposureMeasurer
from norms.exposure.sums import Exposure, Exposures, PartySums, Sums
from norms.exposure.totaller import BookTotaller
from norms.exposure.trades import measure_trades
from norms.groups.connections import Connections, Group
from norms.limits.ceilings import Terms, policy_head
from norms.paise import Places
from norms.prudential.classification import Classification
from norms.prudential.tallies import prudential_entries
from norms.prudential.weighing import Weighing
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rules

_capital_on = lru_cache(maxsize=64)(capital_on)


class Measured(NamedTuple):
    """Each party's sums, and its share of the book-wide totals, by party id."""

    sums: PartySums
    tallies: Tallies

    def totals(self, only: Container[str] | None = None) -> dict[str, Decimal]:
        return add_up([self.tallies.totals(only)])

    def book_wide(self, only: Container[str] | None = None) -> dict[str, Decimal]:
        """The totals, without those of each party or group."""
        return add_up([self.tallies.book_wide.totals(only)])


class Ledger:
    """A book on one date. Given only part of a book, figures are right for the parties whose rows are all there."""

    def __init__(self, book: Book, rulebook: Rulebook, day: date, rules: Rules | None = None) -> None:
        """`rules`, if given, replace the rules in force on `day`."""
        self.book, self.rulebook, self.day = book, rulebook, day
        self.rules = rules or rulebook.on(day)
        self.parties = Parties(book.counterparties)
        self.facilities = FacilityColumns.of(book.facilities)
        # The same, with the asset classes that reports show.
        self.as_reported = self.facilities
        self._measurements: dict[bool, Measurement] = {}
        self._claims: dict[bool, ClaimColumns] = {}
        self._sums: dict[bool, PartySums] = {}

    def with_book(self, book: Book) -> "Ledger":
        """A ledger of another book that has the same capital and profile. It reuses what it can of the terms."""
        other = Ledger(book, self.rulebook, self.day, self.rules)
        with suppress(CannotCalculate):
            other.capital = self.capital
            if book.limits == self.book.limits:
                other.terms = self.terms.among(other.parties.id_of)
        return other

    @cached_property
    def tallier(self) -> BookTotaller:
        # A limit that is still to start is counted already, so that a check can look ahead to it.
        limits = [row for row in self.book.limits if row.is_cut and self.day < (row.until or date.max)]
        owned_fund = None
        if capital := self._capital_if_any:
            # Tier 1 stands in for an unknown owned fund, so that a small lender's joint venture is not left out.
            known = (capital.audited_owned_fund, capital.owned_fund, capital.tier1)
            owned_fund = next((each for each in known if each is not None), None)
        # In a reference cycle, each batch of a large book would stay in memory until Python next collected garbage.
        groups_of = partial(Ledger.groups_limited, weakref.proxy(self))
        found = BookTotaller(self.rules, self.book.profile, self.parties, self.measurer, limits, groups_of, owned_fund)
        return found.with_real_estate(self.claim_columns()) if found.asks_about_real_estate else found

    @cached_property
    def capital(self) -> Capital:
        # A program may give the lines as a list, which could not be a key of the cache.
        snapshots = tuple(each._replace(lines=tuple(each.lines)) for each in self.book.capital)
        return _capital_on(snapshots, self.rules, self.day)

    @cached_property
    def terms(self) -> Terms:
        book = self.book
        return Terms(self.day, self.rules, self.capital, book.limits, book.profile, self.parties.id_of, book)

    @cached_property
    def _capital_if_any(self) -> Capital | None:
        """Exposure can be measured before there is capital to set it against."""
        try:
            return self.capital
        except CannotCalculate:
            return None

    @cached_property
    def measurer(self) -> ExposureMeasurer:
        group_deduction = self._capital_if_any.group_deduction if self._capital_if_any else ZERO
        return ExposureMeasurer(self.rules, self.day, self.parties, self.facilities, group_deduction)

    @property
    def gauge(self) -> ExposureMeasurer:
        """An alias of `measurer`, kept for programs written against the release."""
        return self.measurer

    @cached_property
    def connections(self) -> Connections:
        found = Connections(self.parties, self.book.memberships, self.book.links, self.rules, self.day)
        found.groups = [group._replace(name=self.book.group_names.get(group.id, group.name)) for group in found.groups]
        return found

    @cached_property
    def former_groups(self) -> list[Group]:
        """The members of each vanished group that a policy still names. Only that policy limits them together."""
        policies = [row for row in self.book.limits if row[:2] == ("policy", "group") and not row.is_cut]
        policies = [row for row in policies if in_force(row, self.day)]
        rows = [row for row in policies if not self.parties.records.keys().isdisjoint(row.members)]
        live, named = {group.id for group in self.connections.groups} if rows else (), {row.target for row in policies}
        found: defaultdict[str, set[str]] = defaultdict(set)
        for row in (row for row in rows if row.target not in live):
            members = set(map(self.parties.id_of, row.members))
            # If a group with no policy of its own has absorbed all the members, the policy binds that group instead.
            heirs = self.groups_of(policy_head(row)) if policy_head(row) else ()
            if not any(heir.id not in named and members <= set(heir.members) for heir in heirs):
                found[row.target] |= members
        return [
            Group(FORMER_PREFIX + id_, f"Former members of {self._name_of_gone(id_)}", *[tuple(sorted(members))] * 2)
            for id_, members in sorted(found.items())
        ]

    def _name_of_gone(self, id_: str) -> str:
        head = id_.removeprefix(DERIVED_PREFIX)
        return self.book.group_names.get(id_) or (id_ if head == id_ else f"{self.parties.name_of(head)} group")

    def bound_with(self, id_: str) -> list[Group]:
        """The party's groups, and any former group whose policy still binds the party."""
        return [*self.groups_of(id_), *(each for each in self.former_groups if self.parties.id_of(id_) in each.members)]

    def groups_limited(self, party: str) -> list[str]:
        """The ids of the party's groups, and of any vanished group of its that a further ceiling still names."""
        found = [group.id for group in self.groups_of(party)]
        return found + [id_ for id_, members in self._vanished.items() if party in members] if self._vanished else found

    @cached_property
    def _vanished(self) -> dict[str, set[str]]:
        found: defaultdict[str, set[str]] = defaultdict(set)
        for row in self.book.limits:
            if row.is_further_ceiling and row.members and self.group(row.target) is None:
                found[row.target].update(map(self.parties.id_of, row.members))
        return found

    @cached_property
    def _groups_by_member(self) -> dict[str, list[Group]]:
        found = defaultdict(list)
        for group in self.connections.groups:
            for member in group.members:
                found[member].append(group)
        return found

    @cached_property
    def _groups_by_id(self) -> dict[str, Group]:
        return {group.id: group for group in (*self.connections.groups, *self.former_groups)}

    def groups_of(self, id_: str) -> list[Group]:
        return self._groups_by_member.get(self.parties.id_of(id_), [])

    def group(self, id_: str) -> Group | None:
        return self._groups_by_id.get(id_)

    def name_of(self, scope: str, id_: str) -> str:
        return self.parties.name_of(id_) if scope == "party" else group.name if (group := self.group(id_)) else id_

    def possible_neighbours(self, ids: Iterable[str]) -> set[str]:
        """Every id that could share a group with these, if each suspected or future link and membership held."""
        day, wanted = self.day, {self.parties.id_of(id_) for id_ in ids}
        links = [link._replace(status="confirmed", start=None) for link in self.book.links if link.status != "rebutted"]
        memberships = [row._replace(start=None) for row in self.book.memberships]
        groups = Connections(self.parties, memberships, links, self.rules, day).groups + self.former_groups
        together = (*(group.members for group in groups), *self._vanished.values())
        members = wanted.union(*(each for each in together if not wanted.isdisjoint(each)))
        return {alias for member in members for alias in self.parties.ids_of(member)}

    def measurement(self, fully_drawn: bool = False) -> Measurement:
        """All the facilities, measured once."""
        if fully_drawn not in self._measurements:
            is_the_same = False in self._measurements and not self.measurement().undrawn.any()
            found = self.measurement() if is_the_same else Measurement(self.facilities, self.measurer, fully_drawn)
            self._measurements[fully_drawn] = found
        return self._measurements[fully_drawn]

    @cached_property
    def trade_claims(self) -> list[Claim]:
        return list(measure_trades(self.book.derivatives, self.book.repos, self.measurer))

    @cached_property
    def classification(self) -> Classification:
        return Classification(self.measurement())

    def report_classes_worked_out(self) -> None:
        """Makes reports show the class that the rules give, or a worse stated SMA. Exposure goes by the stated."""
        stated, found = self.facilities.asset_class, self.classification.classes
        is_shown = found.filled & ~self.classification.lacks_arrears
        classes = (stated + found).take(np.arange(len(stated)) + len(stated) * is_shown)
        self.as_reported = AlteredFacilities(self.facilities, {"asset_class": classes})

    @cached_property
    def weighing(self) -> Weighing:
        """Only under a rulebook that has risk weights."""
        return Weighing(self.classification, self.trade_claims)

    def claim_columns(self, fully_drawn: bool = False) -> ClaimColumns:
        if fully_drawn not in self._claims:
            claims, trades = self.measurement(fully_drawn).claims, self.trade_claims
            self._claims[fully_drawn] = claims.followed_by(ClaimColumns.of(trades, self.parties)) if trades else claims
        return self._claims[fully_drawn]

    def sums(self, fully_drawn: bool = False) -> PartySums:
        if fully_drawn not in self._sums:
            self._sums[fully_drawn] = PartySums.adding(self.claim_columns(fully_drawn))
        return self._sums[fully_drawn]

    def claims(self, fully_drawn: bool = False, explain: bool = False) -> Iterator[Claim]:
        for claims in claims_at(self.measurement(fully_drawn), range(len(self.facilities)), explain):
            yield from claims
        yield from self.trade_claims

    def claim_at(self, row: int) -> Claim:
        """The claim in this row of `claim_columns`, which must not be an amount moved in."""
        claims = self.claim_columns()
        if (place := int(claims.place[row])) == NO_FACILITY:
            return self.trade_claims[row - len(claims)]
        return claims_at(self.measurement(), [place])[0][0]

    @cached_property
    def _naming(self) -> tuple[dict[str, int], Places, Places]:
        """A number for each party, and every pair of a party's number and a facility that names it, by party."""
        owners, providers = self.facilities.obligor_id, self.facilities.cover_provider
        covered = providers.filled.nonzero()[0]
        named = (owners + providers.take(covered)).map(self.parties.id_of).distinct()
        order = named.codes.argsort(kind="stable")
        rows = np.concatenate([np.arange(len(owners)), covered])
        return {id_: number for number, id_ in enumerate(named.values)}, named.codes[order], rows[order]

    def rows_of(self, id_: str) -> list[int]:
        """The places of the party's own facilities, and of those that name the party as cover provider."""
        numbers, parties, rows = self._naming
        if (number := numbers.get(self.parties.id_of(id_))) is None:
            return []
        return sorted(set(rows[parties.searchsorted(number) : parties.searchsorted(number + 1)].tolist()))

    def part_for(self, ids: Collection[str]) -> "Ledger":
        """A ledger of only the facilities and trades that bear on these parties."""
        deducted = self.facilities.deducted.paise.nonzero()[0].tolist()
        rows = sorted({*deducted, *(row for id_ in ids for row in self.rows_of(id_))})
        derivatives = [each for each in self.book.derivatives if self.parties.id_of(each.counterparty_id) in ids]
        repos = [each for each in self.book.repos if self.parties.id_of(each.counterparty_id) in ids]
        facilities = self.facilities.take(np.array(rows, np.intp))
        book = replace(self.book, facilities=facilities, derivatives=derivatives, repos=repos, counterparties=())
        part = Ledger(book, self.rulebook, self.day, self.rules)
        part.parties, part.connections = self.parties, self.connections
        return part

    @cached_property
    def hold_references(self) -> set[str]:
        """The holds that a facility or trade names."""
        trades = chain[Derivative | Repo](self.book.derivatives, self.book.repos)
        return {*self.facilities.hold_reference.values, *(each.hold_reference for each in trades)}

    def facilities_of(self, id_: str) -> list[Facility]:
        """The party's own facilities, and those that name the party as cover provider."""
        return self.facilities.rows_at(self.rows_of(id_))

    def trades_of(self, id_: str) -> tuple[list[Derivative], list[Repo]]:
        ids = self.parties.ids_of(id_)
        return (
            [trade for trade in self.book.derivatives if trade.counterparty_id in ids],
            [trade for trade in self.book.repos if trade.counterparty_id in ids],
        )

    def claims_on(self, id_: str, fully_drawn: bool = False, explain: bool = False) -> list[Claim]:
        party = self.parties.id_of(id_)
        of_facilities = chain.from_iterable(claims_at(self.measurement(fully_drawn), self.rows_of(party), explain))
        return [claim for claim in chain(of_facilities, self.trade_claims) if claim.party_id == party]

    def measure(self, if_drawn: bool = False) -> Measured:
        """Measures every party at once. `if_drawn` also tallies what drawing every commitment would add."""
        return Measured(self.sums(), Tallies(self._entries(if_drawn)))

    def totals(self) -> dict[str, Decimal]:
        """The totals of `measure`, in far less memory, since no party's share of them is kept."""
        return {key: amount for key, amount in totals_of(self._entries()).items() if amount}

    def _entries(self, if_drawn: bool = False) -> Iterator[Entries]:
        yield from self.tallier.entries(claims := self.claim_columns())
        yield from prudential_entries(self.classification, self.trade_claims)
        if if_drawn and self.measurement(True) is not self.measurement():
            yield from (each.under(IF_DRAWN) for each in self.tallier.limited(self.claim_columns(True), targeted=False))
            yield from (each.negated().under(IF_DRAWN) for each in self.tallier.limited(claims, targeted=False))

    def party_exposure(self, id_: str, sums: Sums) -> Exposure:
        return Exposure("party", self.parties.id_of(id_), self.parties.name_of(id_), self.parties.ids_of(id_), sums)

    def exposures(self, sums: Mapping[str, Sums], only: Container[str] | None = None) -> Exposures:
        """Each party and group with a gross above zero; with `only`, those parties and their groups."""
        sums = PartySums.of(sums)
        wanted = sums.columns["gross"] != 0
        if only is not None:
            wanted &= np.array([id_ in only for id_ in sums.ids], bool)
        sums = sums if wanted.all() else sums.take(wanted.nonzero()[0])
        groups = group_exposures([*self.connections.groups, *self.former_groups], sums)
        return Exposures.joining([self.party_exposures(sums), groups])

    def party_exposures(self, sums: PartySums) -> Exposures:
        names = [party.name or party.counterparty_id for party in self.parties.each(sums.ids)]
        ids = list(map(self.parties.ids_of, sums.ids))
        return Exposures(["party"] * len(sums), sums.ids, names, ids, sums.columns)


def group_exposures(groups: Iterable[Group], sums: Mapping[str, Sums]) -> Exposures:
    ids, names, members, _ = list(zip(*groups, strict=True)) or [()] * 4
    found = Exposures(["group"] * len(ids), ids, names, members, PartySums.of(sums).of_groups(members))
    return found.take(found.sums["gross"].nonzero()[0])
