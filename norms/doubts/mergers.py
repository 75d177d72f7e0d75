"""The most that a merger of parties could put at stake, found without pricing it. A large book has thousands."""

from collections.abc import Iterable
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
        self._ledger, self._places, self._exposures = ledger, sums.places, sums.columns["exposure"].tolist()
        id_of = ledger.parties.id_of
        parts = connected_parts((id_of(link.from_id), id_of(link.to_id)) for link in ledger.book.links)
        self._linked = {id_: part for part in parts for id_ in part}
        named = (each for row in ledger.book.limits for each in (row.target, *row.members) if each)
        self._named = {each for name in named for each in (name, id_of(name.removeprefix(DERIVED_PREFIX)))}
        self._near_party, self._near_group = map(self._near, ("party", "group"))
        self._rooms: dict[str, int] = {}

    def _near(self, scope: str) -> int:
        """The least exposure that is near a general ceiling."""
        terms = self._ledger.terms
        least = min((each.ordinary for each in terms.bounds(scope)), default=ZERO)
        return to_paise(limit_of(min(terms.profile.near_percent, HUNDRED), least))

    def _room(self, group: Group) -> int:
        """What the group could gain and not be near a limit. Nothing, if the lender's own limits name it."""
        if group.id not in self._rooms:
            is_general = self._named.isdisjoint((group.id, *group.members))
            self._rooms[group.id] = self._near_group - self._exposure(group.members) if is_general else 0
        return self._rooms[group.id]

    def _exposure(self, ids: Iterable[str]) -> int:
        return sum(self._exposures[self._places[id_]] for id_ in ids if id_ in self._places)

    def most_at_stake(self, supposition: Supposition) -> Decimal | None:
        """None unless it is one merger that brings nothing near a limit, and changes no limit, kind or relation."""
        if len(supposition.same) != 1 or supposition != Supposition(same=supposition.same):
            return None
        ledger, parties = self._ledger, self._ledger.parties
        merged = set(map(parties.id_of, supposition.same[0]))
        reached = merged.union(*(self._linked.get(id_, ()) for id_ in merged))
        is_special = any(parties[id_].relation or parties.is_government(id_) for id_ in merged)
        rooms = (self._room(group) for id_ in reached for group in ledger.groups_of(id_))
        gain = self._exposure(reached)
        if is_special or not self._named.isdisjoint(reached) or gain >= min(self._near_party, self._near_group, *rooms):
            return None
        if reached == merged:
            # The merged party had its largest part already, and each group had its own member.
            own = {id_: self._exposure([id_]) for id_ in merged}
            gain -= min([max(own.values()), *(own[id_] for id_ in merged if ledger.groups_of(id_))])
        return to_rupees(gain)
