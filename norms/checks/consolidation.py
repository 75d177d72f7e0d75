"""Several lenders' rows as one book. Each member's ids take its prefix, so that none is mistaken for another's."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from norms.book.rows import Counterparty, Membership, Row
from norms.book.vocabulary import DERIVED_PREFIX
from norms.checks.proposals import Hold, Item
from norms.identity.directory import Directory, name_of

AnyRow = TypeVar("AnyRow", bound=Row)

# Group ids get no prefix: two members' groups with the same name count as one, which is the cautious reading.
_OWN_IDS = (
    "counterparty_id", "cover_provider", "debtor_id", "merged_into", "from_id", "to_id", "facility_id", "trade_id",
    "netting_set", "hold_reference", "source",
)  # fmt: skip
# The fields, besides PAN, that show a borrower to be another member's borrower too, or a member itself.
RECOGNISED_BY = ("name", "cin", "lei")


def prefixed(row: AnyRow, prefix: str) -> AnyRow:
    values: Any = row
    found: AnyRow = values._replace(**{name: prefix + id_ for name in _OWN_IDS if (id_ := getattr(row, name, ""))})
    return found


def prefixed_joining(row: Membership, prefix: str) -> Membership:
    """Prefixes a membership. A derived group's id contains its head's id, so that is prefixed too."""
    head = row.group.removeprefix(DERIVED_PREFIX)
    return prefixed(row, prefix)._replace(group=row.group if head == row.group else DERIVED_PREFIX + prefix + head)


def respelt(rows: Iterable[Membership], known: Sequence[str]) -> list[Membership]:
    """Respells each row's group as the consolidated book first spelt it. `known` is oldest first."""
    directory = Directory(groups=known)
    return [row._replace(group=directory.group(row.group)) for row in rows]


def prefixed_items(items: Iterable[Item], prefix: str) -> tuple[Item, ...]:
    return tuple(
        item._replace(
            row=prefixed(item.row, prefix),
            replaces=item.replaces and prefix + item.replaces,
            replaces_source=item.replaces_source and prefix + item.replaces_source,
        )
        for item in items
    )


def prefixed_hold(hold: Hold, prefix: str) -> Hold:
    matches = frozenset((prefix + source, prefix + facility_id) for source, facility_id in hold.matches)
    opening = {(prefix + source, prefix + facility_id): size for (source, facility_id), size in hold.opening.items()}
    return Hold(prefix + hold.reference, prefixed_items(hold.items, prefix), hold.expires_on, "", matches, opening)


class Recogniser:
    """Finds one member's borrower among the others'. A shared PAN needs no help: it makes one party anyway.

    One member's ids mean nothing to another, so each borrower is looked up as if it were given by name alone.
    """

    def __init__(self, others: Iterable[Counterparty]) -> None:
        self._directory = Directory(map(_by_name_alone, sorted(others)))
        self._by_code = {mark: each for each in reversed(self._directory.records.values()) for mark in _codes(each)}

    def same_as(self, party: Counterparty) -> str:
        coded = (self._by_code[mark] for mark in _codes(party) if mark in self._by_code)
        found = (*coded, *self._directory.namesakes(_by_name_alone(party)))
        return next((other.counterparty_id for other in found if not (party.pan and other.pan)), "")


def unprefixed(party: Counterparty) -> Counterparty:
    return party._replace(counterparty_id=party.counterparty_id.partition("/")[2])


def with_own_names(parties: Iterable[Counterparty]) -> list[Counterparty]:
    """Gives each party the name that its member uses, or none, so that a prefixed id is not mistaken for a name."""
    return [party._replace(name=name_of(unprefixed(party))) for party in parties]


def _by_name_alone(party: Counterparty) -> Counterparty:
    # Individuals are never matched by name, because many people share one.
    return party._replace(name="" if party.kind == "individual" else name_of(unprefixed(party)))


def _codes(party: Counterparty) -> list[tuple[str, str]]:
    return [mark for mark in (("cin", party.cin), ("lei", party.lei)) if mark[1]]
