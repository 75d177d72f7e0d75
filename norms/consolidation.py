"""Several lenders' rows as one book. Each member's ids take its prefix, so that none is mistaken for another's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from norms.book import Counterparty, Membership, Row
from norms.proposals import Hold, Item
from norms.vocabulary import DERIVED_PREFIX
from notation.names import name_key

AnyRow = TypeVar("AnyRow", bound=Row)

# Group ids take none: two members' groups of one name are taken to be one, which is the cautious reading.
_OWN_IDS = (
    "counterparty_id", "cover_provider", "debtor_id", "merged_into", "from_id", "to_id", "facility_id", "trade_id",
    "netting_set", "hold_reference", "source",
)  # fmt: skip
# Besides its PAN, what tells that a borrower is another member's too, or is itself a member.
RECOGNISED_BY = ("name", "cin", "lei")


def prefixed(row: AnyRow, prefix: str) -> AnyRow:
    values: Any = row
    found: AnyRow = values._replace(**{name: prefix + id_ for name in _OWN_IDS if (id_ := getattr(row, name, ""))})
    return found


def prefixed_joining(row: Membership, prefix: str) -> Membership:
    """A derived group's id holds that of its head."""
    head = row.group.removeprefix(DERIVED_PREFIX)
    return prefixed(row, prefix)._replace(group=row.group if head == row.group else DERIVED_PREFIX + prefix + head)


def respelt(rows: Iterable[Membership], known: Sequence[str]) -> list[Membership]:
    """Each under the spelling of its group that the consolidated book had first. `known` is oldest first."""
    first, exact = {name_key(name): name for name in reversed(known) if name_key(name)}, set(known)
    return [
        row if row.group in exact else row._replace(group=first.get(name_key(row.group), row.group)) for row in rows
    ]


def prefixed_items(items: Iterable[Item], prefix: str) -> tuple[Item, ...]:
    return tuple(Item(prefixed(row, prefix), *(id_ and prefix + id_ for id_ in replaces)) for row, *replaces in items)


def prefixed_hold(hold: Hold, prefix: str) -> Hold:
    matches = frozenset((prefix + source, prefix + facility_id) for source, facility_id in hold.matches)
    return Hold(prefix + hold.reference, prefixed_items(hold.items, prefix), hold.expires_on, "", matches)


class Recogniser:
    """Finds one member's borrower among the others'. A shared PAN needs no help: it makes one party anyway."""

    def __init__(self, others: Iterable[Counterparty]) -> None:
        self._known: defaultdict[tuple[str, str], list[Counterparty]] = defaultdict(list)
        for party in sorted(others):
            for mark in _marks(party):
                self._known[mark].append(party)

    def same_as(self, party: Counterparty) -> str:
        for other in (each for mark in _marks(party) for each in self._known.get(mark, ())):
            if not (party.pan and other.pan):
                return other.counterparty_id
        return ""


def _marks(party: Counterparty) -> list[tuple[str, str]]:
    # Many people share a name, and a name that only repeats the id says nothing.
    named = party.kind != "individual" and party.name != party.counterparty_id.partition("/")[2]
    marks = (("cin", party.cin), ("lei", party.lei), ("name", name_key(party.name) if named else ""))
    return [mark for mark in marks if mark[1]]
