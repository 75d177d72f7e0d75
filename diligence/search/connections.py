"""Clues that two parties belong together.

Parties that share something form a block, and are paired only within it. A block's size is its number of sides: a side
is a group, or a party in no group. A block with too many sides is a nominee, business centre or common word.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, combinations
from typing import NamedTuple

from diligence.search.leads import Parent
from norms.book.rows import Associate, Link, in_force
from norms.groups.link_wording import link_sentence
from norms.groups.ties import votes_of
from norms.identity.clues import FAIR, STRONG, SUSPECTED, WEAK, Clue
from norms.identity.likeness import Names, address_key, person_key
from norms.limits.ledger import Ledger
from notation.names import plain

# In a block of up to FEW sides, all are paired. Up to CROWD sides, a pair must also share a second such block.
FEW, CROWD = 6, 25
# A promoter or parent may well have this many companies. Each company is then paired only with the first.
HOUSE = 400
SIGNIFICANT_PERCENT = 20
ROLE_WEIGHTS = {"director": WEAK, "guarantor": FAIR, "promoter": STRONG}

Found = Iterator[tuple[str, str, Clue]]


class Block(NamedTuple):
    # A function, where the clue depends on which two are paired.
    clue: Clue | Callable[[str, str], Clue]
    ids: Sequence[str]
    most: int = FEW

    def found(self, one: str, other: str) -> tuple[str, str, Clue]:
        return one, other, self.clue if isinstance(self.clue, Clue) else self.clue(one, other)


def connection_clues(ledger: Ledger, names: Names, associates: Sequence[Associate], parents: Sequence[Parent]) -> Found:
    parties = ledger.parties
    by_lei = {record.lei.upper(): parties.id_of(id_) for id_, record in parties.records.items() if record.lei}
    blocks = chain(_people(ledger, associates), _places(ledger), _leading(names, ledger), _siblings(by_lei, parents))
    for one, other, clue in chain(_paired(ledger, blocks), _of_links(ledger), _of_parents(ledger, by_lei, parents)):
        apart = not {group.id for group in ledger.groups_of(one)} & {group.id for group in ledger.groups_of(other)}
        if one != other and apart and not (parties.is_government(one) or parties.is_government(other)):
            yield one, other, clue


def _paired(ledger: Ledger, blocks: Iterable[Block]) -> Found:
    crowds: list[Block] = []
    for block in blocks:
        sides = _sides(ledger, block.ids)
        if len(sides) <= FEW:
            yield from (block.found(*pair) for pair in combinations(sides, 2))
        elif len(sides) <= block.most:
            yield from (block.found(sides[0], other) for other in sides[1:])
        elif len(sides) <= CROWD:
            crowds.append(block)
    for one, other, clue in _in_two_crowds(ledger, crowds):
        yield one, other, clue._replace(weight=WEAK)


def _in_two_crowds(ledger: Ledger, crowds: Sequence[Block]) -> Found:
    crowds_of: defaultdict[str, list[int]] = defaultdict(list)
    for number, block in enumerate(crowds):
        for id_ in set(block.ids):
            crowds_of[id_].append(number)
    in_both: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    for id_, numbers in crowds_of.items():
        for two in combinations(numbers[:CROWD], 2):
            in_both[two].append(id_)
    for two, ids in in_both.items():
        sides = _sides(ledger, ids)
        yield from (crowds[number].found(sides[0], other) for other in sides[1:] for number in two)


def _sides(ledger: Ledger, ids: Iterable[str]) -> list[str]:
    """One party to represent each side: the first by id, so that a pair is the same from search to search."""
    found: dict[tuple[str, str], str] = {}
    for id_ in sorted(set(ids)):
        if not ledger.parties.is_government(id_):
            groups = ledger.groups_of(id_)
            found.setdefault(("group", groups[0].id) if groups else ("party", id_), id_)
    return list(found.values())


def _people(ledger: Ledger, associates: Sequence[Associate]) -> Iterator[Block]:
    id_of = ledger.parties.id_of
    by_pan = {record.pan: id_of(id_) for id_, record in ledger.parties.records.items() if record.pan}
    for key, rows in _by_person(associates).items():
        # The person may be a counterparty too.
        itself = by_pan.get(rows[0].identifier.upper())
        if len(rows) > 1 or itself:
            seats: dict[str, list[Associate]] = {itself: []} if itself else {}
            for row in rows:
                seats.setdefault(id_of(row.counterparty_id), []).append(row)
            is_house = any(row.role == "promoter" and row.identifier for row in rows)
            yield Block(partial(_shared_person, ledger, key, seats), list(seats), HOUSE if is_house else FEW)


def _shared_person(ledger: Ledger, key: str, seats: Mapping[str, list[Associate]], one: str, other: str) -> Clue:
    rows = seats[one] + seats[other]
    roles, known = sorted({row.role for row in rows}), all(row.identifier for row in rows)
    who = f"{rows[0].name} ({rows[0].identifier if known else 'matched by name'})"
    whose = "both" if seats[one] and seats[other] else ledger.parties.name_of(rows[0].counterparty_id)
    weight = max(ROLE_WEIGHTS[role] for role in roles) if known else WEAK
    return Clue(f"{'+'.join(roles)}:{key}", f"{who} is a {' or '.join(roles)} of {whose}.", weight)


def _by_person(associates: Sequence[Associate]) -> dict[str, list[Associate]]:
    """Groups rows by DIN or PAN. A row with neither joins the person of that name, if there is only one."""
    people: defaultdict[str, list[Associate]] = defaultdict(list)
    unnumbered: defaultdict[str, list[Associate]] = defaultdict(list)
    for row in associates:
        # A spreadsheet drops a DIN's leading zeros, and "NA" is nobody's number.
        if (number := plain(row.identifier).lstrip("0")) and not number.isalpha():
            people[number].append(row)
        elif name := person_key(row.name):
            unnumbered[name].append(row._replace(identifier=""))
    namesakes: defaultdict[str, list[str]] = defaultdict(list)
    for number, rows in people.items() if unnumbered else ():
        if (name := person_key(rows[0].name)) in unnumbered:
            namesakes[name].append(number)
    for name, rows in unnumbered.items():
        people[namesakes[name][0] if len(namesakes[name]) == 1 else name] += rows
    return people


def _places(ledger: Ledger) -> Iterator[Block]:
    at: defaultdict[str, list[str]] = defaultdict(list)
    for id_, record in ledger.parties.records.items():
        if record.address and (key := address_key(record.address)):
            at[key].append(id_)
    for key, ids in at.items():
        if len(ids) > 1:
            clue = Clue(f"address:{key}", f"Both are registered at {ledger.parties.records[ids[0]].address}.", FAIR)
            yield Block(clue, [ledger.parties.id_of(id_) for id_ in ids])


def _leading(names: Names, ledger: Ledger) -> Iterator[Block]:
    starting: defaultdict[str, list[str]] = defaultdict(list)
    for id_ in names.cores:
        if ledger.parties[id_].kind != "individual" and (word := names.leading_word(id_)):
            starting[word].append(id_)
    for word, ids in starting.items():
        if len(ids) > 1:
            yield Block(Clue(f"leading:{word}", f"Both names begin with “{word.capitalize()}”.", WEAK), ids)


def _siblings(by_lei: dict[str, str], parents: Sequence[Parent]) -> Iterator[Block]:
    """Children of a parent that is not on the books."""
    children: defaultdict[str, list[str]] = defaultdict(list)
    for child, parent, _ in parents:
        if child in by_lei and parent not in by_lei:
            children[parent].append(by_lei[child])
    for parent, ids in children.items():
        yield Block(Clue(f"gleif:{parent}", f"GLEIF gives both the same parent, LEI {parent}.", STRONG), ids, HOUSE)


def _of_parents(ledger: Ledger, by_lei: dict[str, str], parents: Sequence[Parent]) -> Found:
    name_of = ledger.parties.name_of
    for child, parent, ultimate in sorted(parents, key=lambda each: not each.ultimate):
        if child in by_lei and parent in by_lei:
            link = Link(by_lei[parent], "control", by_lei[child])
            rank = "ultimate" if ultimate else "direct"
            text = f"GLEIF gives {name_of(link.from_id)} as the {rank} parent of {name_of(link.to_id)}."
            yield link.from_id, link.to_id, Clue(f"gleif:{parent}", text, STRONG, link)


def _of_links(ledger: Ledger) -> Found:
    id_of, name_of = ledger.parties.id_of, ledger.parties.name_of
    held: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in (link for link in ledger.book.links if in_force(link, ledger.day)):
        one, other = id_of(link.from_id), id_of(link.to_id)
        if link.status == "suspected":
            text = f"It is suspected that {link_sentence(link, name_of)}" + (f": {link.reason}" if link.reason else "")
            yield one, other, Clue(f"{SUSPECTED}{one}|{link.kind}|{other}", f"{text.rstrip('.')}.", STRONG, link)
        elif link.status == "confirmed" and link.kind == "votes":
            held[one, other].append(link)
    for (one, other), links in held.items():
        if (percent := votes_of(links)) >= SIGNIFICANT_PERCENT:
            text = f"{link_sentence(Link(one, 'votes', other, percent), name_of)}, which is short of control by votes."
            yield one, other, Clue(f"votes:{one}|{percent.normalize():f}", text, FAIR, Link(one, "control", other))
