"""What becomes of a party or a derived group when its id ceases to exist."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

from norms.book.vocabulary import DERIVED_PREFIX
from norms.exposure.sums import Exposure, is_former
from norms.limits.ledger import Ledger


class Heir(NamedTuple):
    scope: str
    id: str
    name: str


class Succession(NamedTuple):
    """A derived group that carries on under a new id."""

    earlier: Exposure
    keeps_head: bool


def heirs(scope: str, id_: str, ledger: Ledger) -> list[Heir]:
    """The party that this one was merged into, or the groups that now hold this derived group's head."""
    if scope == "party":
        party = ledger.parties.id_of(id_)
        return [] if party == id_ else [Heir(scope, party, ledger.parties.name_of(party))]
    if scope != "group" or not id_.startswith(DERIVED_PREFIX) or ledger.group(id_):
        return []
    return [Heir(scope, group.id, group.name) for group in ledger.groups_of(id_.removeprefix(DERIVED_PREFIX))]


def successions(
    before: Collection[Exposure], after: Collection[Exposure], id_of: Callable[[str], str]
) -> dict[str, Succession]:
    """By the id of each new derived group, the largest gone one whose head it holds; or, where that head is in no
    group now, most of whose members it holds. No group carries on twice."""
    was, now = (
        {each.id: each for each in side if each.scope == "group" and not is_former(each)} for side in (before, after)
    )
    gone = [each for id_, each in was.items() if id_ not in now and id_.startswith(DERIVED_PREFIX)]
    holding = defaultdict(list)
    for group in now.values() if gone else ():
        for member in group.members:
            holding[member].append(group.id)
    found: dict[str, Succession] = {}
    for old in sorted(gone, key=_largest_first):
        members = set(map(id_of, old.members))
        with_head = holding[id_of(old.id.removeprefix(DERIVED_PREFIX))]
        shares = Counter(id_ for member in members for id_ in holding[member])
        ids = with_head or [id_ for id_, share in shares.items() if 2 * share > len(members)]
        if new := [now[id_] for id_ in ids if id_.startswith(DERIVED_PREFIX) and id_ not in was and id_ not in found]:
            found[min(new, key=_largest_first).id] = Succession(old, bool(with_head))
    return found


def _largest_first(group: Exposure) -> tuple[object, ...]:
    return -group.sums.exposure, group.id
