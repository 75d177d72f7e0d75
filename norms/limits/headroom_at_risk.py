"""The headroom that would be lost if two parties turned out to be one, or to be connected.

It ranks suggestions by the thousand, so it adds to the groups as they stand and does not derive them again. Further
companies that the two sides' votes would control between them show only in the preview of the change.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Link, in_force
from norms.exposure.sums import NOTHING, Exposure, Sums, add_sums
from norms.groups.ties import reach, votes_of
from norms.limits.ledger import Ledger
from norms.limits.positions import STATUS_RANK, Position, judge


class AtRisk(NamedTuple):
    # The lesser headroom of the two sides, each alone under the ceiling that they would share.
    before: Decimal
    after: Position

    @property
    def lost(self) -> Decimal:
        return max(ZERO, self.before - self.after.headroom)


class HeadroomAtRisk:
    """`sums` must include every party with exposure in the groups of the parties asked about."""

    def __init__(self, ledger: Ledger, sums: Mapping[str, Sums]) -> None:
        self._ledger, self._sums = ledger, sums
        self._groups: dict[str, Position] = {}

    def if_same(self, one: str, other: str) -> AtRisk:
        one, other = map(self._ledger.parties.id_of, (one, other))
        alone = [self._party(one), self._party(other)]
        if one == other:
            return AtRisk(alone[0].headroom, alone[0])
        merged = Exposure("party", one, alone[0].name, alone[0].members + alone[1].members, self._total([one, other]))
        stakes = [AtRisk(min(each.headroom for each in alone), judge(merged, self._ledger.terms))]
        for party, brought in ((one, other), (other, one)):
            if self._ledger.groups_of(party):
                stakes += [self._joined(side, self._reach(brought)) for side in self._sides(party)]
        return _gravest(stakes)

    def if_linked(self, link: Link) -> AtRisk:
        source, target = map(self._ledger.parties.id_of, (link.from_id, link.to_id))
        if link.kind == "depends_on":
            source, target = target, source
        brought = self._reach(target if link.kind != "votes" or self._gives_control(link) else source)
        return _gravest(self._joined(side, brought) for side in self._sides(source))

    def if_one_house(self, one: str, other: str) -> AtRisk:
        """Where the evidence does not say who controls whom, both their groups are taken to be one."""
        return _gravest(self._joined(a, b) for a in self._sides(one) for b in self._sides(other))

    def all_together(self, ids: Iterable[str]) -> Position:
        """The position of these parties and all their groups, taken as one group."""
        sides = (side for id_ in ids for side in self._sides(self._ledger.parties.id_of(id_)))
        return self._as_group("", {member for side in sides for member in side.members})

    def _gives_control(self, link: Link) -> bool:
        """Whether the link's votes give control, added to those that the holder's groups have in the same company."""
        id_of, groups = self._ledger.parties.id_of, self._ledger.groups_of(link.from_id)
        allies = {id_of(link.from_id)}.union(*(group.members for group in groups))
        held = (each for each in self._holdings[id_of(link.to_id)] if id_of(each.from_id) in allies)
        control: Decimal = self._ledger.rules["group.control_percent"].value
        return votes_of([link, *held]) > control

    @cached_property
    def _holdings(self) -> defaultdict[str, list[Link]]:
        found = defaultdict(list)
        for link in self._ledger.book.links:
            if link.kind == "votes" and link.status == "confirmed" and in_force(link, self._ledger.day):
                found[self._ledger.parties.id_of(link.to_id)].append(link)
        return found

    def _total(self, ids: Iterable[str]) -> Sums:
        parts = [self._sums[id_] for id_ in ids if id_ in self._sums]
        return parts[0] if len(parts) == 1 else add_sums(parts)

    def _party(self, id_: str) -> Position:
        return judge(self._ledger.party_exposure(id_, self._sums.get(id_, NOTHING)), self._ledger.terms)

    def _as_group(self, id_: str, members: Collection[str]) -> Position:
        return judge(Exposure("group", id_, "", tuple(members), self._total(members)), self._ledger.terms)

    def _reach(self, id_: str) -> Position:
        return self._as_group("", reach(self._ledger.connections.ties, [id_]))

    def _sides(self, id_: str) -> list[Position]:
        groups = self._ledger.groups_of(id_)
        for group in (group for group in groups if group.id not in self._groups):
            self._groups[group.id] = self._as_group(group.id, group.members)
        return [self._groups[group.id] for group in groups] or [self._reach(id_)]

    def _joined(self, one: Position, other: Position) -> AtRisk:
        larger, smaller = sorted((one, other), key=lambda side: -len(side.members))
        added = set(smaller.members).difference(larger.members)
        sums = add_sums([larger.sums, self._total(added)])
        joined = Exposure("group", one.id or other.id, "", (*larger.members, *added), sums)
        return AtRisk(min(one.headroom, other.headroom), judge(joined, self._ledger.terms))


def _gravest(stakes: Iterable[AtRisk]) -> AtRisk:
    return min(stakes, key=lambda stake: (STATUS_RANK[stake.after.status], -stake.lost, stake.after.headroom))
