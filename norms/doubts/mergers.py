"""The most that a merger of parties could put at stake, found without pricing it. A large book has thousands."""

from collections.abc import Iterable
from decimal import Decimal

from norms.book.parties import connected_parts
from norms.book.vocabulary import DERIVED_PREFIX
from norms.doubts.doubt import Supposition
from norms.exposure.sums import PartySums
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
        self._near = to_paise(ledger.terms.least_near)
        self._of_group: dict[str, int] = {}

    def _exposure(self, ids: Iterable[str]) -> int:
        return sum(self._exposures[self._places[id_]] for id_ in ids if id_ in self._places)

    def most_at_stake(self, supposition: Supposition) -> Decimal | None:
        """None unless it is one merger that brings nothing near a limit, and changes no limit, kind or relation."""
        if len(supposition.same) != 1 or supposition != Supposition(same=supposition.same):
            return None
        ledger, parties = self._ledger, self._ledger.parties
        merged = set(map(parties.id_of, supposition.same[0]))
        reached = merged.union(*(self._linked.get(id_, ()) for id_ in merged))
        groups = {group.id: group.members for id_ in reached for group in ledger.groups_of(id_)}
        is_special = any(parties[id_].relation or parties.is_government(id_) for id_ in merged)
        if is_special or not self._named.isdisjoint((*reached, *groups)):
            return None
        self._of_group |= {id_: self._exposure(groups[id_]) for id_ in groups if id_ not in self._of_group}
        gain = self._exposure(reached)
        if gain + max(map(self._of_group.__getitem__, groups), default=0) >= self._near:
            return None
        if reached == merged:
            # The merged party had its largest part already, and each group had its own member.
            own = {id_: self._exposure([id_]) for id_ in merged}
            gain -= min([max(own.values()), *(own[id_] for id_ in merged if ledger.groups_of(id_))])
        return to_rupees(gain)
