"""The ways in which a change to the book can make room without any borrower repaying."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.cuts import cut_in_words
from norms.book.rows import Limit, in_force
from norms.book.vocabulary import PARTY_KINDS
from norms.exposure.book_totals import Totals, is_targeted
from norms.exposure.selection import cut_of, portfolio_rules
from norms.groups.connections import Group
from norms.limits.ledger import Ledger
from norms.prudential.adequacy import is_complete
from norms.prudential.weighing import CREDIT_RWA

_TIGHTENING = ("policy", "related_threshold")
_STANDING = attrgetter("kind", "relation", "public_sector")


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
    """The parties whose kind, relation or ownership differs."""
    was, now = before.parties, after.parties
    return [id_ for id_ in was.records if _STANDING(was[id_]) != _STANDING(now[id_])]


def counted_less(ids: Collection[str], before: Ledger, after: Ledger) -> Iterator[str]:
    """A clause for each party whose facilities, after the change, would count for more under its former record."""
    if not ids:
        return
    records = {**after.parties.records, **before.parties.records}
    as_before = Ledger(replace(after.book, counterparties=list(records.values())), after.rulebook, after.day)
    was, now, titles = as_before.measure(), after.measure(), _limited_totals(after)
    for id_ in ids:
        old, new, name = as_before.parties.id_of(id_), after.parties.id_of(id_), before.parties.name_of(id_)
        if now.sums.exposure_of(new) < was.sums.exposure_of(old):
            kind = PARTY_KINDS[after.parties[id_].kind].lower()
            yield f"{name} would become exempt, as a borrower of the kind “{kind}”"
            continue
        shares: Totals = now.tallies.get(new, {})
        fallen = (key for key, amount in was.tallies.get(old, {}).items() if shares.get(key, ZERO) < amount)
        if limits := sorted({titles[own] for key in fallen if (own := key.split(":")[1]) in titles and _counts(key)}):
            yield f"With its new kind or relation, {name} would count for less under {' and '.join(limits)}"


def _counts(key: str) -> bool:
    return key == CREDIT_RWA or key.startswith("rule:") or is_targeted(key)


def _limited_totals(ledger: Ledger) -> dict[str, str]:
    """Each portfolio limit in words, by the name that its totals have in their keys."""
    rules = portfolio_rules(ledger.rules, ledger.book.profile)
    found = {name: f"RBI's limit “{rule.value.title}”" for name, rule in rules.items()}
    for row in (row for row in ledger.book.limits if row.is_cut):
        found[cut_of(row).id] = f"the Board's limit “{cut_in_words(row) if row.is_further_ceiling else row.name}”"
    if any(map(is_complete, ledger.book.capital)):
        found[CREDIT_RWA.partition(":")[2]] = "the capital ratios"
    return found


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
