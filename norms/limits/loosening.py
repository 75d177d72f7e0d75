"""The ways in which a change to the book can make room without any borrower repaying."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Limit, in_force
from norms.book.vocabulary import PARTY_KINDS
from norms.exposure.selection import cut_of
from norms.groups.connections import Group
from norms.limits.ledger import Ledger

_TIGHTENING = ("policy", "related_threshold")


class Parting(NamedTuple):
    """Parties that counted together before, and do not after. It matters only if they have exposure."""

    members: tuple[str, ...]
    # None if the members were ids of a single party.
    group: Group | None


def partings(before: Ledger, after: Ledger) -> Iterator[Parting]:
    """Finds the parties and groups that split, from records and connections alone, ignoring exposure."""
    for ids in before.parties.aliases.values():
        if len(set(map(after.parties.id_of, ids))) > 1:
            yield Parting(ids, None)
    for group in before.connections.groups:
        if leavers(group, group.members, after):
            yield Parting(group.members, group)


def leavers(group: Group, members: Collection[str], after: Ledger) -> list[str]:
    """Which of these members leave the group. Members that stay together under a new derived id do not leave."""
    now = {after.parties.id_of(member) for member in members}
    heirs = {each for member in now for each in after.groups_of(member) if group.is_derived or each.id == group.id}
    left = [now - set(heir.members) for heir in heirs] or [now]
    return sorted(min(left, key=lambda ids: (len(ids), sorted(ids))))


def in_words(parting: Parting, before: Ledger, after: Ledger, exposed: Collection[str]) -> str:
    """Describes the parting, or returns "" if no party with exposure is affected."""
    owing = [id_ for id_ in parting.members if after.parties.id_of(id_) in exposed]
    if parting.group is None:
        apart = sorted(set(map(after.parties.id_of, parting.members)))
        return f"{before.parties.name_of(owing[0])} would be split into {' and '.join(apart)}" if owing else ""
    names = [after.parties.name_of(id_) for id_ in leavers(parting.group, owing, after)]
    shown = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
    group = parting.group.name if parting.group.is_derived else f"the group {parting.group.name}"
    return f"{shown} would no longer count in {group}" if names else ""


def reclassified(before: Ledger, after: Ledger) -> list[str]:
    """The parties whose kind or relation differs."""
    was, now = before.parties, after.parties
    return [id_ for id_ in was.records if (was[id_].kind, was[id_].relation) != (now[id_].kind, now[id_].relation)]


def newly_exempt(ids: Iterable[str], before: Ledger, after: Ledger) -> Iterator[str]:
    """A clause for each party whose facilities, after the change, would count for more under its former kind."""
    records = {**after.parties.records, **before.parties.records}
    as_before = Ledger(replace(after.book, counterparties=list(records.values())), after.rulebook, after.day)
    for id_ in ids:
        if _exposure(id_, after) < _exposure(id_, as_before):
            kind = PARTY_KINDS[after.parties[id_].kind].lower()
            yield f"{before.parties.name_of(id_)} would become exempt, as a borrower of the kind “{kind}”"


def _exposure(id_: str, ledger: Ledger) -> Decimal:
    return sum((claim.exposure for claim in ledger.claims_on(id_)), ZERO)


def policies_dropped(before: Ledger, after: Ledger) -> list[Limit]:
    """The Board's limits that were in force before, and have no equally tight replacement after."""
    was, now = (
        [r for r in each.book.limits if r.kind in _TIGHTENING and in_force(r, each.day)] for each in (before, after)
    )
    return [old for old in was if not any(_subject(new) == _subject(old) and _is_as_tight(new, old) for new in now)]


def _subject(row: Limit) -> tuple[str, ...]:
    return row.kind, row.scope, "" if row.scope == "portfolio" else row.target, row.of, cut_of(row).id


def _is_as_tight(new: Limit, old: Limit) -> bool:
    pairs = (
        (new.percent, old.percent),
        (new.amount, old.amount),
        (new.addon_percent or ZERO, old.addon_percent or ZERO),
    )
    return all(then is None or (now is not None and now <= then) for now, then in pairs)
