"""Who is who: ids that share a PAN, or that a person has merged, are one party."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

from norms.book.rows import Counterparty
from norms.book.vocabulary import GOVERNMENTS, MEMBER_LENDER

Node = TypeVar("Node", bound=Hashable)


def connected_parts(pairs: Iterable[tuple[Node, Node]]) -> list[set[Node]]:
    neighbours: defaultdict[Node, list[Node]] = defaultdict(list)
    for one, other in pairs:
        neighbours[one].append(other)
        neighbours[other].append(one)
    parts = []
    while neighbours:
        start, waiting = neighbours.popitem()
        part = {start}
        while waiting:
            if (node := waiting.pop()) not in part:
                part.add(node)
                waiting += neighbours.pop(node)
        parts.append(part)
    return parts


def only_lends_its_name(party: Counterparty) -> bool:
    """Whether this is a name-only record merged into another, and so says nothing of the party's kind or relation."""
    return bool(party.merged_into) and party[:4] == (party.name, party.name, "company", "")


class _ById(dict[str, Counterparty]):
    def __missing__(self, id_: str) -> Counterparty:
        party = self[id_] = Counterparty(id_)
        return party


class Parties:
    def __init__(self, counterparties: Iterable[Counterparty]) -> None:
        self._rows = list(counterparties)
        self.aliases: dict[str, tuple[str, ...]] = {}
        # For each id of a party that has several, the one that it goes by.
        self._ids: dict[str, str] = {}
        if any(map(attrgetter("pan"), self._rows)) or any(map(attrgetter("merged_into"), self._rows)):
            self._find_aliases()

    @cached_property
    def records(self) -> dict[str, Counterparty]:
        return {party.counterparty_id: party for party in self._rows}

    @cached_property
    def _by_id(self) -> "_ById":
        return _ById(self.records)

    def _find_aliases(self) -> None:
        first_with_pan: dict[str, str] = {}
        pairs = [(id_, party.merged_into) for id_, party in self.records.items() if party.merged_into]
        for id_, party in self.records.items():
            if party.pan and (first := first_with_pan.setdefault(party.pan, id_)) != id_:
                pairs.append((first, id_))
        for ids in connected_parts(pairs):
            self._unite([self[id_] for id_ in sorted(ids)])

    def _unite(self, records: list[Counterparty]) -> None:
        party = min(records, key=lambda each: (bool(each.merged_into), each.counterparty_id))
        # Validation refuses records that disagree. If any get through, prefer no exemption and keep any relation.
        if party.kind in GOVERNMENTS and any(
            each.kind != party.kind and not only_lends_its_name(each) for each in records
        ):
            party = party._replace(kind="company")
        relations = {each.relation for each in records}
        party = party._replace(
            relation=MEMBER_LENDER if MEMBER_LENDER in relations else party.relation or max(relations)
        )
        if any(each.is_related for each in records) != party.is_related:
            party = party._replace(related_party="no" if party.is_related else "yes")
        self.aliases[party.counterparty_id] = tuple(each.counterparty_id for each in records)
        self._by_id.update(dict.fromkeys(self.aliases[party.counterparty_id], party))
        self._ids.update(dict.fromkeys(self.aliases[party.counterparty_id], party.counterparty_id))

    def __getitem__(self, id_: str) -> Counterparty:
        """The party that an id stands for."""
        return self._by_id[id_]

    def each(self, ids: Iterable[str]) -> list[Counterparty]:
        return list(map(self._by_id.__getitem__, ids))

    def id_of(self, id_: str) -> str:
        return self._ids.get(id_, id_)

    def name_of(self, id_: str) -> str:
        party = self._by_id[id_]
        return party.name or party.counterparty_id

    def ids_of(self, id_: str) -> tuple[str, ...]:
        return self.aliases[self._ids[id_]] if id_ in self._ids else (id_,)

    def is_government(self, id_: str) -> bool:
        return self[id_].kind in GOVERNMENTS

    def government_ids(self) -> set[str]:
        stated = (id_ for id_, party in self.records.items() if party.kind in GOVERNMENTS)
        return {each for id_ in stated if self.is_government(id_) for each in self.ids_of(id_)}

    def warnings(self) -> list[str]:
        return [
            f"{', '.join(ids)} share a PAN, and count as one borrower under {id_}."
            for id_, ids in sorted(self.aliases.items())
            if sum(not self.records.get(each, self[each]).merged_into for each in ids) > 1
        ]
