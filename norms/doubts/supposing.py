"""The book as it would be if a doubt were true."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from norms.book.parties import Parties, connected_parts
from norms.book.rows import Book
from norms.book.vocabulary import DERIVED_PREFIX, OWN_GROUP, OWN_RELATIONS
from norms.doubts.doubt import Supposition
from norms.limits.ledger import Ledger

Node = tuple[str, str]


def supposed(book: Book, supposition: Supposition) -> Book:
    parties = Parties(book.counterparties)
    records = dict(parties.records)
    sets = [[parties.id_of(id_) for id_ in ids] for ids in supposition.same]
    firsts = {ids[0] for ids in sets}
    for joined in connected_parts((ids[0], id_) for ids in sets for id_ in ids):
        kept = min(joined & firsts)
        records |= {id_: records.get(id_, parties[id_])._replace(merged_into=kept) for id_ in joined - {kept}}
    for id_, kind in supposition.kinds:
        records |= {each: records.get(each, parties[each])._replace(kind=kind) for each in parties.ids_of(id_)}
    into = {other: groups[0] for groups in supposition.same_groups for other in groups[1:]}
    memberships = [row._replace(group=into[row.group]) if row.group in into else row for row in book.memberships]
    policies = (row for row in book.limits if (row.kind, row.scope) == ("policy", "group") and row.target in into)
    return replace(
        book,
        counterparties=list(records.values()),
        facilities=[*book.facilities, *supposition.facilities],
        memberships=[*memberships, *supposition.memberships],
        links=[*book.links, *supposition.links],
        limits=[*book.limits, *supposition.limits, *(row._replace(target=into[row.target]) for row in policies)],
    )


class Neighbourhoods:
    """Splits a book into parts that no link or membership joins, so that a doubt is priced on its own part."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        book, parties = ledger.book, ledger.parties
        pairs = [(("party", link.from_id), ("party", link.to_id)) for link in book.links]
        pairs += [(("party", row.counterparty_id), ("group", row.group)) for row in book.memberships]
        pairs += [(("party", id_), ("party", alias)) for id_, aliases in parties.aliases.items() for alias in aliases]
        own = (id_ for id_, party in parties.records.items() if party.relation in OWN_RELATIONS)
        pairs += [(("party", id_), ("group", OWN_GROUP)) for id_ in own]
        # A policy goes on binding the members of a group that has gone.
        pairs += [(("party", row.members[0]), ("party", id_)) for row in book.limits for id_ in row.members]
        self._parts = connected_parts(pairs)
        self._part_of = {node: number for number, part in enumerate(self._parts) for node in part}
        self._rows: defaultdict[tuple[str, str], list[Any]] = defaultdict(list)
        for link in book.links:
            self._rows["links", link.from_id].append(link)
        for row in book.memberships:
            self._rows["memberships", row.counterparty_id].append(row)

    def around(self, parties: Iterable[str], groups: Iterable[str] = ()) -> set[str]:
        """These parties, and all that are connected with them or with these groups."""
        nodes = {("party", id_) for id_ in parties} | {_node_of(group) for group in groups}
        numbers = {self._part_of[node] for node in nodes if node in self._part_of}
        return {id_ for scope, id_ in nodes.union(*(self._parts[number] for number in numbers)) if scope == "party"}

    def structure(self, ids: Iterable[str]) -> Book:
        """A book of these parties' records, links and memberships, with terms but no exposures. Pass whole parts."""
        ordered, records = sorted(ids), self._ledger.parties.records
        return replace(
            self._ledger.book,
            counterparties=[records[id_] for id_ in ordered if id_ in records],
            links=[row for id_ in ordered for row in self._rows.get(("links", id_), ())],
            memberships=[row for id_ in ordered for row in self._rows.get(("memberships", id_), ())],
            facilities=(),
            derivatives=(),
            repos=(),
        )


def _node_of(group: str) -> Node:
    head = group.removeprefix(DERIVED_PREFIX)
    return ("group" if head == group else "party"), head
