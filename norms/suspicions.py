"""What would follow if a suspected link were true."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from norms.book import Link, Membership, in_force
from norms.exposures import Sums
from norms.groups import Connections, Group
from norms.ledger import Ledger, group_exposures
from norms.parties import Parties, connected_parts
from norms.positions import judge
from norms.vocabulary import LINK_KINDS, OWN_GROUP, OWN_RELATIONS
from notation.printing import percent


class Suspicion(NamedTuple):
    link: Link
    # The groups that confirming it alone would make or enlarge.
    groups: list[Group]


def link_sentence(link: Link, name_of: Callable[[str], str]) -> str:
    held = link.percent if link.kind == "votes" else None
    verb = LINK_KINDS[link.kind].lower() if held is None else f"has {percent(held)} of the votes in"
    return f"{name_of(link.from_id)} {verb} {name_of(link.to_id)}"


def suspicions(ledger: Ledger) -> Iterator[Suspicion]:
    """Each is derived on its own connected part, so the cost does not follow the size of the book."""
    parties, day = ledger.parties, ledger.day
    links = [link for link in ledger.book.links if link.status != "rebutted" and in_force(link, day)]
    if all(link.status == "confirmed" for link in links):
        return
    memberships = [row for row in ledger.book.memberships if in_force(row, day)]
    memberships += [
        Membership(OWN_GROUP, id_) for id_, each in parties.records.items() if each.relation in OWN_RELATIONS
    ]
    pairs = [(("party", parties.id_of(link.from_id)), ("party", parties.id_of(link.to_id))) for link in links]
    pairs += [(("group", row.group), ("party", parties.id_of(row.counterparty_id))) for row in memberships]
    parts = connected_parts(pairs)
    part_of = {id_: number for number, part in enumerate(parts) for scope, id_ in part if scope == "party"}
    links_in: defaultdict[int, list[Link]] = defaultdict(list)
    members_in: defaultdict[int, list[Membership]] = defaultdict(list)
    for link in links:
        links_in[part_of[parties.id_of(link.from_id)]].append(link)
    for row in memberships:
        members_in[part_of[parties.id_of(row.counterparty_id)]].append(row)
    known = {(group.id, group.members) for group in ledger.connections.groups}
    for link in (link for link in links if link.status == "suspected"):
        number = part_of[parties.id_of(link.from_id)]
        ids = [alias for scope, id_ in parts[number] if scope == "party" for alias in parties.ids_of(id_)]
        nearby = Parties(parties.records[id_] for id_ in ids if id_ in parties.records)
        confirmed = [*links_in[number], link._replace(status="confirmed")]
        groups = Connections(nearby, members_in[number], confirmed, ledger.rules, day).groups
        yield Suspicion(link, [group for group in groups if (group.id, group.members) not in known])


def suspicion_warnings(ledger: Ledger, sums: Mapping[str, Sums]) -> Iterator[str]:
    for link, groups in suspicions(ledger):
        for exposure in group_exposures(groups, sums):
            if any(ceiling.is_exceeded for ceiling in judge(exposure, ledger.terms).ceilings):
                suspected = link_sentence(link, ledger.parties.name_of)
                yield f"If the suspected link ({suspected}) is confirmed, {exposure.name} is over a ceiling."
