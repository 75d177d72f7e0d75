"""Groups of connected counterparties, from memberships and links."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.book import Link, Membership, in_force
from norms.parties import Parties
from norms.rules import Rules
from norms.vocabulary import DERIVED_PREFIX, GOVERNMENTS, OWN_GROUP, OWN_RELATIONS


class Group(NamedTuple):
    id: str
    name: str
    members: tuple[str, ...]
    # What the reach starts from: the declared members, or a derived group's head.
    heads: tuple[str, ...]

    @property
    def is_derived(self) -> bool:
        return self.id.startswith(DERIVED_PREFIX)


class Tie(NamedTuple):
    """Trouble at `source` reaches `target`, by these links. `kind` is votes, joint_votes, control or depends_on."""

    source: str
    target: str
    kind: str
    links: tuple[Link, ...]


Edges = Mapping[str, Iterable[str]]


def reach(edges: Edges, starts: Iterable[str], seen: set[str] | None = None) -> set[str]:
    """Everything that edges lead to from the starts, added to `seen`."""
    found = set() if seen is None else seen
    waiting = [start for start in starts if start not in found]
    found.update(waiting)
    while waiting:
        for node in edges.get(waiting.pop(), ()):
            if node not in found:
                found.add(node)
                waiting.append(node)
    return found


class Connections:
    """Who controls and who depends on whom on one date, and the groups that follow."""

    def __init__(
        self, parties: Parties, memberships: Iterable[Membership], links: Iterable[Link], rules: Rules, day: date
    ) -> None:
        self.parties = parties
        self.ties: defaultdict[str, dict[str, Tie]] = defaultdict(dict)
        self._sources: defaultdict[str, list[str]] = defaultdict(list)
        votes: defaultdict[str, list[Link]] = defaultdict(list)
        dependences = []
        for link in (link for link in links if link.status == "confirmed" and in_force(link, day)):
            one, other = parties[link.from_id], parties[link.to_id]
            if one is other or one.kind in GOVERNMENTS or other.kind in GOVERNMENTS:
                continue
            if link.kind == "votes":
                votes[other.counterparty_id].append(link)
            elif link.kind == "control":
                self._add(Tie(one.counterparty_id, other.counterparty_id, link.kind, (link,)))
            else:
                dependences.append(Tie(other.counterparty_id, one.counterparty_id, link.kind, (link,)))
        self._add_votes(votes, rules["group.control_percent"].value)
        # Last, so that no dependence passes control on.
        for tie in dependences:
            self._add(tie)
        declared = self._declared(memberships, day)
        self.groups = declared + self._derived({member for group in declared for member in group.members})

    def _add(self, tie: Tie) -> None:
        if self.ties[tie.source].setdefault(tie.target, tie) is tie:
            self._sources[tie.target].append(tie.source)

    def _add_votes(self, votes: dict[str, list[Link]], threshold: Decimal) -> None:
        shared: dict[str, dict[str, list[Link]]] = {}
        for company in list(votes):
            holders: dict[str, list[Link]] = {}
            for link in votes.pop(company):
                holders.setdefault(self.parties.id_of(link.from_id), []).append(link)
            minorities = {}
            for holder, held in holders.items():
                if votes_of(held) > threshold:
                    self._add(Tie(holder, company, "votes", tuple(held)))
                else:
                    minorities[holder] = held
            if sum(map(votes_of, minorities.values())) > threshold:
                shared[company] = minorities
        self._add_joint_control(shared, threshold)

    def _add_joint_control(self, shared: Mapping[str, Mapping[str, list[Link]]], threshold: Decimal) -> None:
        """Adds up minority holdings under each controller. New control reopens only the companies held below it."""
        held_by: defaultdict[str, list[str]] = defaultdict(list)
        for company, holders in shared.items():
            for holder in holders:
                held_by[holder].append(company)
        waiting = dict.fromkeys(sorted(shared))
        while waiting:
            company, _ = waiting.popitem()
            commanded: defaultdict[str, list[Link]] = defaultdict(list)
            for holder, held in shared[company].items():
                for controller in reach(self._sources, [holder]):
                    commanded[controller] += held
            majorities = {party for party, held in commanded.items() if votes_of(held) > threshold}
            controllers = reach(self._sources, [company])
            if majorities <= controllers:
                continue
            # The nearest come first, so that those above them need no tie of their own.
            for party in sorted(
                majorities, key=lambda each: (not majorities.isdisjoint(self.ties.get(each, ())), each)
            ):
                if party not in controllers:
                    self._add(Tie(party, company, "joint_votes", tuple(commanded[party])))
                    reach(self._sources, [party], controllers)
            waiting.update((each, None) for holder in sorted(reach(self.ties, [company])) for each in held_by[holder])

    def _declared(self, memberships: Iterable[Membership], day: date) -> list[Group]:
        named = [(row.group, row.counterparty_id) for row in memberships if in_force(row, day)]
        named += [(OWN_GROUP, id_) for id_, party in self.parties.records.items() if party.relation in OWN_RELATIONS]
        heads: defaultdict[str, set[str]] = defaultdict(set)
        for group, id_ in named:
            if not self.parties.is_government(id_):
                heads[group].add(self.parties.id_of(id_))
        return [
            Group(
                id_, "Own group" if id_ == OWN_GROUP else id_, tuple(sorted(reach(self.ties, ids))), tuple(sorted(ids))
            )
            for id_, ids in sorted(heads.items())
        ]

    def _derived(self, declared: set[str]) -> list[Group]:
        roots = [party for party in self.ties if party not in self._sources and party not in declared]
        groups = [self._reach_of(root) for root in roots]
        # What is left lies in or below a cycle. Searching from each party not yet reached finds a start in every
        # largest reach, and some lesser ones. A lesser one is always reached from a later start, so going through
        # them backwards drops it.
        covered = declared.union(*(group.members for group in groups))
        seen, starts = set[str](), []
        for party in sorted(party for party in self.ties if party not in covered):
            if party not in seen:
                starts.append(party)
                reach(self.ties, [party], seen)
        for start in reversed(starts):
            if start not in covered:
                groups.append(self._reach_of(start))
                covered.update(groups[-1].members)
        return sorted(groups)

    def _reach_of(self, head: str) -> Group:
        members = tuple(sorted(reach(self.ties, [head])))
        return Group(DERIVED_PREFIX + head, f"{self.parties.name_of(head)} group", members, (head,))

    def chains(self, group: Group) -> dict[str, Tie | None]:
        """For each member, the last tie on the shortest way to it from a head; None for a head."""
        found: dict[str, Tie | None] = dict.fromkeys(group.heads)
        waiting = deque(group.heads)
        while waiting:
            for member, tie in self.ties.get(waiting.popleft(), {}).items():
                if member not in found:
                    found[member] = tie
                    waiting.append(member)
        return found

    def why(self, group: Group, member: str) -> list[Tie]:
        """The ties from a head down to the member; none for a head itself."""
        chains, chain = self.chains(group), []
        while tie := chains[member]:
            chain.append(tie)
            member = tie.source
        return chain[::-1]


def votes_of(links: Iterable[Link]) -> Decimal:
    return sum((link.percent for link in links if link.percent), Decimal(0))
