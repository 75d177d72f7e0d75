"""Why a party is in a group, in words."""

from typing import NamedTuple

from norms.book.rows import Link, Membership, in_force
from norms.book.vocabulary import RELATIONS
from norms.groups.connections import Group
from norms.groups.link_wording import link_sentence
from norms.groups.ties import Tie, votes_of
from norms.limits.ledger import Ledger
from notation.printing import long_date, percent


class Reason(NamedTuple):
    text: str
    evidence: list[str]
    links: tuple[Link, ...] = ()


def reasons(ledger: Ledger, group: Group, member: str) -> list[Reason]:
    """The chain of reasons from the group's head, or from a declared member, down to `member`."""
    chain = ledger.connections.why(group, member)
    return [_of_head(ledger, group, chain[0].source if chain else member), *(_of_tie(ledger, tie) for tie in chain)]


def _of_head(ledger: Ledger, group: Group, head: str) -> Reason:
    name, ids = ledger.parties.name_of(head), ledger.parties.ids_of(head)
    if group.is_derived:
        return Reason(f"{name} heads the group.", [])
    rows = [
        row
        for row in ledger.book.memberships
        if row.group == group.id and row.counterparty_id in ids and in_force(row, ledger.day)
    ]
    if not rows:
        return Reason(f"{name} is the lender’s own {RELATIONS[ledger.parties[head].relation].lower()}.", [])
    return Reason(f"{name} is a declared member.", list(dict.fromkeys(map(_ground, rows))))


def _of_tie(ledger: Ledger, tie: Tie) -> Reason:
    name_of = ledger.parties.name_of
    if len(tie.links) == 1:
        return Reason(f"{link_sentence(tie.links[0], name_of)}.", [_ground(tie.links[0])], tie.links)
    through = ", counting those of the companies that it controls" * (tie.kind == "joint_votes")
    return Reason(
        f"{name_of(tie.source)} has {percent(votes_of(tie.links))} of the votes in {name_of(tie.target)}{through}.",
        [f"{name_of(link.from_id)}, {percent(votes_of([link]))}: {_ground(link)}" for link in tie.links],
        tie.links,
    )


def _ground(row: Link | Membership) -> str:
    dates = [f"{word} {long_date(day)}" for word, day in (("from", row.start), ("until", row.until)) if day]
    return ", ".join([row.reason or "No evidence is recorded", *dates])
