"""A book on one date: its parties, groups and claims."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.parties import Parties
from norms.book.rows import Book, Derivative, Facility, Repo, in_force
from norms.book.vocabulary import DERIVED_PREFIX, FORMER_PREFIX
from norms.capital.worksheet import Capital, capital_on
from norms.errors import CannotCalculate
from norms.exposure.book_totals import IF_DRAWN, BookTotaller, Running, add_up, new_tally
from norms.exposure.claims import Claim
from norms.exposure.facilities import measure
from norms.exposure.measurer import ExposureMeasurer
from norms.exposure.sums import NOTHING, Exposure, Sums, add_claim, add_sums
from norms.exposure.trades import measure_trades
from norms.groups.connections import Connections, Group
from norms.limits.ceilings import Terms, policy_head
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rules


class Measured(NamedTuple):
    """Each party's sums, and its share of the book-wide totals, by party id."""

    sums: dict[str, Sums]
    tallies: Mapping[str, Running]

    def totals(self, only: Container[str] | None = None) -> dict[str, Decimal]:
        return add_up(tally for party, tally in self.tallies.items() if only is None or party in only)


class Ledger:
    """A book on one date. Given only part of a book, figures are right for the parties whose rows are all there."""

    def __init__(self, book: Book, rulebook: Rulebook, day: date, rules: Rules | None = None) -> None:
        """`rules`, if given, replace the rules in force on `day`."""
        self.book, self.rulebook, self.day = book, rulebook, day
        self.rules = rules or rulebook.on(day)
        self.parties = Parties(book.counterparties)
        self.tallier = BookTotaller(self.rules, book.profile, self.parties)

    @cached_property
    def capital(self) -> Capital:
        return capital_on(self.book.capital, self.rules, self.day)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.day, self.rules, self.capital, self.book.limits, self.book.profile, self.parties.id_of)

    @cached_property
    def measurer(self) -> ExposureMeasurer:
        try:
            group_deduction = self.capital.group_deduction
        except CannotCalculate:
            # Exposure can be measured before there is capital to set it against.
            group_deduction = ZERO
        return ExposureMeasurer(self.rules, self.day, self.parties, self.book.facilities, group_deduction)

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
        policies = [row for row in self.book.limits if row[:2] == ("policy", "group") and in_force(row, self.day)]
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

    def possible_neighbours(self, ids: Iterable[str]) -> set[str]:
        """Every id that could share a group with these, if each suspected or future link and membership held."""
        day, wanted = self.day, {self.parties.id_of(id_) for id_ in ids}
        links = [link._replace(status="confirmed", start=None) for link in self.book.links if link.status != "rebutted"]
        memberships = [row._replace(start=None) for row in self.book.memberships]
        groups = Connections(self.parties, memberships, links, self.rules, day).groups + self.former_groups
        members = wanted.union(*(group.members for group in groups if not wanted.isdisjoint(group.members)))
        return {alias for member in members for alias in self.parties.ids_of(member)}

    def claims(self, fully_drawn: bool = False, explain: bool = False) -> Iterator[Claim]:
        measurer = self.measurer
        for facility in self.book.facilities:
            yield from measure(facility, measurer, fully_drawn, explain)
        yield from measure_trades(self.book.derivatives, self.book.repos, measurer)

    @cached_property
    def _facilities_by_party(self) -> dict[str, list[Facility]]:
        found, id_of = defaultdict(list), self.parties.id_of
        for facility in self.book.facilities:
            found[owner := id_of(facility.obligor_id)].append(facility)
            if facility.cover_provider and (provider := id_of(facility.cover_provider)) != owner:
                found[provider].append(facility)
        return found

    def facilities_of(self, id_: str) -> list[Facility]:
        """The party's own facilities, and those that name the party as cover provider."""
        return self._facilities_by_party.get(self.parties.id_of(id_), [])

    def trades_of(self, id_: str) -> tuple[list[Derivative], list[Repo]]:
        ids = self.parties.ids_of(id_)
        return (
            [trade for trade in self.book.derivatives if trade.counterparty_id in ids],
            [trade for trade in self.book.repos if trade.counterparty_id in ids],
        )

    def claims_on(self, id_: str, fully_drawn: bool = False, explain: bool = False) -> list[Claim]:
        party, measurer = self.parties.id_of(id_), self.measurer
        claims = (
            claim for each in self.facilities_of(party) for claim in measure(each, measurer, fully_drawn, explain)
        )
        return [
            *(claim for claim in claims if claim.party_id == party),
            *measure_trades(*self.trades_of(party), measurer),
        ]

    def measure(self, if_drawn: bool = False) -> Measured:
        """Measures every party at once. `if_drawn` also tallies what drawing every commitment would add."""
        sums: defaultdict[str, list[Decimal]] = defaultdict(lambda: list(NOTHING))
        tallies: defaultdict[str, Running] = defaultdict(new_tally)
        tallier, measurer = self.tallier, self.measurer
        for claim in self.claims():
            add_claim(sums[claim.party_id], claim)
            tallier.add(tallies[claim.party_id], claim)
        for facility in self.book.facilities if if_drawn else ():
            if facility.commitment != "cancellable" and measurer.parts(facility)[1]:
                for sign in (1, -1):
                    for claim in measure(facility, measurer, fully_drawn=sign > 0):
                        tallier.add_limited(tallies[claim.party_id], claim, sign, IF_DRAWN)
        return Measured({party: Sums._make(running) for party, running in sums.items()}, tallies)

    def party_exposure(self, id_: str, sums: Sums) -> Exposure:
        return Exposure("party", self.parties.id_of(id_), self.parties.name_of(id_), self.parties.ids_of(id_), sums)

    def exposures(self, sums: Mapping[str, Sums], only: Container[str] | None = None) -> list[Exposure]:
        """Each party and group with a gross above zero; with `only`, those parties and their groups."""
        wanted = {party: each for party, each in sums.items() if each.gross and (only is None or party in only)}
        parties = [self.party_exposure(party, each) for party, each in wanted.items()]
        return [*parties, *group_exposures([*self.connections.groups, *self.former_groups], wanted)]


def group_exposures(groups: Iterable[Group], sums: Mapping[str, Sums]) -> Iterator[Exposure]:
    for group in groups:
        total = add_sums(sums[member] for member in group.members if member in sums)
        if total.gross:
            yield Exposure("group", group.id, group.name, group.members, total)
