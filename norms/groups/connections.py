"""Groups of connected counterparties, from memberships and links."""

from collections import defaultdict, deque
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from norms.book.parties import Parties
from norms.book.rows import Link, Membership, in_force
from norms.book.vocabulary import DERIVED_PREFIX, OWN_GROUP, OWN_RELATIONS
from norms.groups.ties import GOVERNMENT, Tie, Web, reach
from norms.rulebook.rules import Rules


class Group(NamedTuple):
    id: str
    name: str
    members: tuple[str, ...]
    # The parties from which links are followed: the declared members, or a derived group's head.
    heads: tuple[str, ...]

    @property
    def is_derived(self) -> bool:
        return self.id.startswith(DERIVED_PREFIX)


class Connections:
    """The groups on one date, and why each member is in."""

    def __init__(
        self, parties: Parties, memberships: Iterable[Membership], links: Iterable[Link], rules: Rules, day: date
    ) -> None:
        self.parties = parties
        counted = (link for link in links if link.status == "confirmed" and in_force(link, day))
        self._web = Web(parties, counted, rules["group.control_percent"].value)
        covered: set[int] = set()
        self.groups = self._declared(memberships, day, covered) + self._derived(covered)

    @cached_property
    def ties(self) -> dict[str, dict[str, Tie]]:
        """Every tie, by source and then by target."""
        found: dict[str, dict[str, Tie]] = {}
        for tie in self._web.ties():
            found.setdefault(tie.source, {}).setdefault(tie.target, tie)
        return found

    def _declared(self, memberships: Iterable[Membership], day: date, covered: set[int]) -> list[Group]:
        web = self._web
        named = [(row.group, row.counterparty_id) for row in memberships if in_force(row, day)]
        named += [(OWN_GROUP, id_) for id_, party in self.parties.records.items() if party.relation in OWN_RELATIONS]
        heads: defaultdict[str, set[int]] = defaultdict(set)
        for group, id_ in named:
            if (number := web.number(id_)) != GOVERNMENT:
                heads[group].add(number)
        return [
            Group(id_, "Own group" if id_ == OWN_GROUP else id_, self._cover(numbers, covered), web.ids_of(numbers))
            for id_, numbers in sorted(heads.items())
        ]

    def _derived(self, covered: set[int]) -> list[Group]:
        web = self._web
        roots = [party for party in web.below if party not in web.above and party not in covered]
        groups = [self._headed_by(root, covered) for root in roots]
        # The remaining parties are in or below a cycle. Searching from each party not yet reached finds a start for
        # every largest group, and for some subsets of them. A subset is always reached from a later start, so going
        # through the starts backwards drops it.
        seen, starts = set[int](), []
        for party in web.in_order(party for party in web.below if party not in covered):
            if party not in seen:
                starts.append(party)
                reach(web.below, [party], seen)
        for start in reversed(starts):
            if start not in covered:
                groups.append(self._headed_by(start, covered))
        return sorted(groups, key=attrgetter("id"))

    def _headed_by(self, number: int, covered: set[int]) -> Group:
        head = self._web.ids[number]
        members = self._cover([number], covered)
        return Group(DERIVED_PREFIX + head, f"{self.parties.name_of(head)} group", members, (head,))

    def _cover(self, heads: Iterable[int], covered: set[int]) -> tuple[str, ...]:
        """The ids that the heads reach, marked as covered."""
        members = reach(self._web.below, heads)
        covered |= members
        return self._web.ids_of(members)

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
