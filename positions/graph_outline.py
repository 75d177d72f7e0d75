"""A group as a tree that can be folded: each member hangs under one party that brings it in."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Link, in_force
from norms.groups.connections import Group
from norms.limits.ledger import Ledger

# The id of the node for a declared group itself. No party has an empty id.
DECLARED = ""
COLUMNS = 4
# The default size of a drawing: the most rows in all, and the most branches from one party.
ROWS, BRANCHES = 20, 8


class Folds(NamedTuple):
    """What the reader has asked for: the member to show, and branches opened or shut."""

    member: str | None = None
    opened: Collection[str] = ()
    shut: Collection[str] = ()


class Outline:
    def __init__(self, ledger: Ledger, group: Group, exposures: Mapping[str, Decimal]) -> None:
        self.ledger, self.group, self.exposures = ledger, group, exposures
        self.members = set(group.members)
        self.root = group.heads[0] if group.is_derived else DECLARED
        self.links = self._links()
        # Parents come before their children.
        self.parent: dict[str, str] = {}
        self._hang_members()
        self._hang_suspects()
        self.children: defaultdict[str, list[str]] = defaultdict(list)
        # Totals for a party's whole branch, including the party. A party outside the group adds nothing to them.
        self.size = {id_: int(id_ in self.members) for id_ in (self.root, *self.parent)}
        self.weight = {id_: exposures.get(id_, ZERO) if size else ZERO for id_, size in self.size.items()}
        for child, parent in reversed(self.parent.items()):
            self.children[parent].append(child)
            self.size[parent] += self.size[child]
            self.weight[parent] += self.weight[child]
        for children in self.children.values():
            children.sort(key=lambda id_: (id_ not in self.members, -self.weight[id_], id_))

    def _links(self) -> list[Link]:
        """The links between members, and suspected links to outsiders, with merged ids resolved."""
        parties, found = self.ledger.parties, []
        for link in self.ledger.book.links:
            ends = parties.id_of(link.from_id), parties.id_of(link.to_id)
            counts = link.status != "rebutted" and in_force(link, self.ledger.day)
            near = sum(end in self.members for end in ends) >= (1 if link.status == "suspected" else 2)
            if counts and near and ends[0] != ends[1] and not any(map(parties.is_government, ends)):
                found.append(link._replace(from_id=ends[0], to_id=ends[1]))
        return sorted(found, key=lambda link: (-(link.percent or 0), link.from_id, link.to_id))

    def _hang_members(self) -> None:
        ties = [tie for member in self.group.members for tie in self.ledger.connections.ties.get(member, {}).values()]
        below, jointly = defaultdict(list), defaultdict(list)
        for tie in ties:
            if tie.kind == "joint_votes":
                for link in tie.links:
                    jointly[self.ledger.parties.id_of(link.from_id)].append(tie.target)
            else:
                below[tie.source].append(tie.target)
        # A declared member that another member controls is drawn under the controlling member.
        reached = {tie.target for tie in ties}
        heads = deque((DECLARED, head) for head in sorted(self.group.heads, key=lambda head: head in reached))
        near, joint, placed = deque[tuple[str, str]](), deque[tuple[str, str]](), set()
        while queue := near or joint or heads:
            parent, member = queue.popleft()
            if member not in placed:
                placed.add(member)
                if member != self.root:
                    self.parent[member] = parent
                near.extend((member, each) for each in below[member])
                joint.extend((member, each) for each in jointly[member])

    def _hang_suspects(self) -> None:
        for link in self.links:
            for outsider, member in ((link.from_id, link.to_id), (link.to_id, link.from_id)):
                if outsider not in self.members:
                    self.parent.setdefault(outsider, member)

    def path(self, member: str) -> list[str]:
        """The ids from the root down to the member."""
        found = [member]
        while found[-1] in self.parent:
            found.append(self.parent[found[-1]])
        return found[::-1]

    def unfolded(self, folds: Folds) -> tuple[str, dict[str, list[str]]]:
        """The party to start from, and the children shown under each party. Starts just above a deep member."""
        path = [self.root] if folds.member is None else self.path(folds.member)
        if len(path) + bool(self.children[path[-1]]) > COLUMNS:
            path = path[1 - COLUMNS :]
        shown: dict[str, list[str]] = {}
        waiting, rows = deque([(path[0], 1)]), 1
        while waiting:
            id_, column = waiting.popleft()
            children = self.children[id_]
            if column == COLUMNS or (id_ in folds.shut and id_ not in path[:-1]):
                children = []
            elif id_ not in folds.opened and len(children) > 1:
                few = children[:BRANCHES] if len(children) > BRANCHES + 1 else children
                few = few if rows + len(few) <= ROWS or id_ == path[-1] else []
                # A party with a suspected link is always shown if its parent's branch is open.
                wanted = {*few, *path, *(each for each in children[-BRANCHES:] if few and each not in self.members)}
                children = [each for each in children if each in wanted]
            shown[id_] = children
            rows += max(0, len(children) - (len(children) == len(self.children[id_])))
            waiting.extend((each, column + 1) for each in children)
        return path[0], shown
