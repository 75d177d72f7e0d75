"""The most that a merger of parties could put at stake, found without pricing it. A large book has thousands."""

from decimal import Decimal

from norms.arithmetic import HUNDRED, ZERO, limit_of
from norms.book.parties import connected_parts
from norms.book.vocabulary import DERIVED_PREFIX
from norms.doubts.doubt import Supposition
from norms.exposure.sums import PartySums
from norms.groups.connections import Group
from norms.limits.ledger import Ledger
from norms.paise import to_paise, to_rupees


class Mergers:
    """A merger only adds to positions, and adds no more than its parties and those linked with them are owed."""

    def __init__(self, ledger: Ledger, sums: PartySums) -> None:
        self._ledger, self._places = ledger, sums.places
        self._exposures: list[int] = sums.columns["exposure"].tolist()
        id_of = ledger.parties.id_of
        parts = connected_parts((id_of(link.from_id), id_of(link.to_id)) for link in ledger.book.links)
        self._linked = {id_: part for part in parts for id_ in part}
        named = (each for row in ledger.book.limits for each in (row.target, *row.members) if each)
        self._named = {each for name in named for each in (name, id_of(name.removeprefix(DERIVED_PREFIX)))}
        self._near_party, self._near_group = map(self._near, ("party", "group"))
        self._of_groups: dict[str, tuple[int, int]] = {}

    def _near(self, scope: str) -> int:
        """The least exposure that is near a general ceiling."""
        terms = self._ledger.terms
        least = min((each.ordinary for each in terms.bounds(scope)), default=ZERO)
        return to_paise(limit_of(min(terms.profile.near_percent, HUNDRED), least))

    def _size_and_room(self, group: Group) -> tuple[int, int]:
        """Its exposure, and what it could gain and not be near a limit: nothing, if the lender's limits name it."""
        if group.id not in self._of_groups:
            size, is_general = (
                sum(map(self._exposure, group.members)),
                self._named.isdisjoint((group.id, *group.members)),
            )
            self._of_groups[group.id] = size, self._near_group - size if is_general else 0
        return self._of_groups[group.id]

    def _exposure(self, id_: str) -> int:
        return self._exposures[self._places[id_]] if id_ in self._places else 0

    def most_at_stake(self, supposition: Supposition) -> Decimal | None:
        """None unless it is one merger that brings nothing near a limit, and changes no limit, kind or relation."""
        if len(supposition.same) != 1 or supposition != Supposition(same=supposition.same):
            return None
        ledger, parties = self._ledger, self._ledger.parties
        merged = set(map(parties.id_of, supposition.same[0]))
        reached = merged.union(*(self._linked.get(id_, ()) for id_ in merged))
        is_special = any(parties[id_].relation or parties.is_government(id_) for id_ in merged)
        own = {id_: self._exposure(id_) for id_ in reached}
        gain, largest = sum(own.values()), max(map(own.__getitem__, merged))
        if is_special or not self._named.isdisjoint(reached) or gain >= min(self._near_party, self._near_group):
            return None
        # Only if two of them have links can votes add up anew, and so change groups that none of them is in.
        linked = merged & self._linked.keys()
        moved = merged if len(linked) < 2 else reached
        # What is at stake is what a position would have beyond its largest part, which it had already.
        most = sum(map(own.__getitem__, moved)) - largest
        for group in {group.id: group for id_ in moved for group in ledger.groups_of(id_)}.values():
            size, room = self._size_and_room(group)
            if gain >= room:
                return None
            joining = moved if all(group in ledger.groups_of(id_) for id_ in linked) else reached
            more = sum(own[id_] for id_ in joining if group not in ledger.groups_of(id_))
            # A group with no exposure has no such part, and loses headroom instead.
            most = max(most, size + more - max(size, largest) if size else more)
        return to_rupees(most)
