"""Who controls and who depends on whom, from the links in force."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

from norms.book.parties import Parties
from norms.book.rows import Link
from norms.book.vocabulary import GOVERNMENTS

Node = TypeVar("Node", bound=Hashable)
GOVERNMENT = -1


class Tie(NamedTuple):
    """Trouble at `source` reaches `target`, by these links. `kind` is votes, joint_votes, control or depends_on."""

    source: str
    target: str
    kind: str
    links: tuple[Link, ...]


def reach(edges: Mapping[Node, Iterable[Node]], starts: Iterable[Node], seen: set[Node] | None = None) -> set[Node]:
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


def votes_of(links: Iterable[Link]) -> Decimal:
    return sum((link.percent for link in links if link.percent), Decimal(0))


class Web:
    """The ties among linked parties. Parties are numbered as they are met, so that a large book is walked through
    neighbouring memory."""

    def __init__(self, parties: Parties, links: Iterable[Link], threshold: Decimal) -> None:
        self._threshold = threshold
        self.ids: list[str] = []
        self._numbers = {id_: GOVERNMENT for id_, party in parties.records.items() if party.kind in GOVERNMENTS}
        for id_, aliases in parties.aliases.items():
            self._numbers.update(dict.fromkeys(aliases, GOVERNMENT if parties.is_government(id_) else len(self.ids)))
            self.ids.append(id_)
        self.below: defaultdict[int, list[int]] = defaultdict(list)
        self.above: defaultdict[int, list[int]] = defaultdict(list)
        self._links = list(links)
        self._joint: list[Tie] = []
        minorities: defaultdict[int, list[Link]] = defaultdict(list)
        dependences = []
        for one, other, link in self._between_parties():
            if link.kind == "depends_on":
                dependences.append((other, one))
            elif link.kind == "control" or (link.percent or 0) > threshold:
                self._add(one, other)
            else:
                minorities[other].append(link)
        self._add_up_votes(minorities)
        # Dependences are added last, so that control is never passed on through one.
        for source, target in dependences:
            self._add(source, target)

    def number(self, id_: str) -> int:
        number = self._numbers.setdefault(id_, len(self.ids))
        if number == len(self.ids):
            self.ids.append(id_)
        return number

    def in_order(self, numbers: Iterable[int]) -> list[int]:
        """Sorts by id, so that no result depends on the order of the links."""
        return sorted(numbers, key=self.ids.__getitem__)

    def ids_of(self, numbers: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted(map(self.ids.__getitem__, numbers)))

    def ties(self) -> Iterator[Tie]:
        """Each tie with the links that make it, simplest kinds first. Only explanations need these."""
        by_kind: defaultdict[str, defaultdict[tuple[str, str], list[Link]]] = defaultdict(lambda: defaultdict(list))
        for one, other, link in self._between_parties():
            by_kind[link.kind][self.ids[one], self.ids[other]].append(link)
        for (one_id, other_id), links in by_kind["control"].items():
            yield Tie(one_id, other_id, "control", (links[0],))
        for (one_id, other_id), links in by_kind["votes"].items():
            if votes_of(links) > self._threshold:
                yield Tie(one_id, other_id, "votes", tuple(links))
        yield from self._joint
        for (one_id, other_id), links in by_kind["depends_on"].items():
            yield Tie(other_id, one_id, "depends_on", (links[0],))

    def _between_parties(self) -> Iterator[tuple[int, int, Link]]:
        for link in self._links:
            one, other = self.number(link.from_id), self.number(link.to_id)
            if one != other and one != GOVERNMENT and other != GOVERNMENT:
                yield one, other, link

    def _add(self, source: int, target: int) -> None:
        self.below[source].append(target)
        self.above[target].append(source)

    def _add_up_votes(self, minorities: Mapping[int, list[Link]]) -> None:
        shared: dict[int, dict[int, list[Link]]] = {}
        for company, links in minorities.items():
            if len(links) > 1 and votes_of(links) > self._threshold:
                holders = shared[company] = {}
                for link in links:
                    holders.setdefault(self.number(link.from_id), []).append(link)
                for holder, held in holders.items():
                    if votes_of(held) > self._threshold:
                        self._add(holder, company)
        self._add_joint_control(shared)

    def _add_joint_control(self, shared: Mapping[int, Mapping[int, list[Link]]]) -> None:
        """Adds up minority holdings under each controller. New control reopens only the companies held below it."""
        held_by: defaultdict[int, list[int]] = defaultdict(list)
        for company, holders in shared.items():
            for holder in holders:
                held_by[holder].append(company)
        waiting = dict.fromkeys(self.in_order(shared))
        while waiting:
            company, _ = waiting.popitem()
            commanded: defaultdict[int, list[Link]] = defaultdict(list)
            for holder, held in shared[company].items():
                for controller in reach(self.above, [holder]):
                    commanded[controller] += held
            majorities = {party for party, held in commanded.items() if votes_of(held) > self._threshold}
            controllers = reach(self.above, [company])
            if majorities <= controllers:
                continue
            # The nearest controllers come first, so that their own controllers need no separate tie.
            for party in sorted(
                majorities, key=lambda each: (not majorities.isdisjoint(self.below.get(each, ())), self.ids[each])
            ):
                if party not in controllers:
                    self._add(party, company)
                    self._joint.append(Tie(self.ids[party], self.ids[company], "joint_votes", tuple(commanded[party])))
                    reach(self.above, [party], controllers)
            for holder in self.in_order(reach(self.below, [company])):
                waiting.update(dict.fromkeys(held_by.get(holder, ())))
