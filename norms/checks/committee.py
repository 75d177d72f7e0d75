"""A credit committee's list: each proposal checked alone, and again counting those above it that fit."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from norms.book.rows import Assumed, Counterparty, Facility, Membership
from norms.checks.proposals import Hold, Item, Proposal
from norms.errors import CannotCalculate, ColumnsMissing
from norms.identity.directory import Ambiguous, Directory, are_distinct, is_named_alone
from norms.limits.ledger import Ledger
from notation.names import plain

MOST_PROPOSALS = 200
LONGEST_REFERENCE = 100


class Listed(NamedTuple):
    """One proposal of a list. `row` is where a file has it, counting from 1 as a spreadsheet does."""

    proposal: Proposal
    reference: str = ""
    purpose: str = ""
    row: int = 0
    warnings: tuple[str, ...] = ()


class Verdicts(NamedTuple):
    """A proposal's two answers, as norms.serialise writes them."""

    listed: Listed
    alone: dict[str, Any]
    in_order: dict[str, Any]


class BadList(CannotCalculate):
    """The faults of a list's proposals: by each one's index, a message for each column."""

    def __init__(self, faults: Mapping[int, Mapping[str, str]]) -> None:
        self.faults = faults
        super().__init__(" ".join(f"Proposal {at + 1}: {text}" for at, own in faults.items() for text in own.values()))


def with_one_identity(rows: Sequence[Listed]) -> list[Listed]:
    """Makes one borrower of the spellings of a new one. What any row says of a borrower holds for all its rows."""
    directory, faults = Directory(), dict[int, dict[str, str]]()
    ids: list[dict[str, str]] = [{} for _ in rows]
    described = [(at, party) for at, each in enumerate(rows) for party in each.proposal.counterparties]
    # Those with an id come first, so that a row with only a name can find its borrower among them.
    for at, party in sorted(described, key=lambda pair: is_named_alone(pair[1])):
        try:
            ids[at][party.counterparty_id] = _enter(party, directory)
        except (Ambiguous, CannotCalculate) as fault:
            faults[at] = {"counterparty_id": str(fault)}
    seen: set[str] = set()
    for at, reference in enumerate(each.reference for each in rows):
        if len(reference) > LONGEST_REFERENCE:
            faults.setdefault(at, {})["reference"] = (
                f"An application number has at most {LONGEST_REFERENCE} characters."
            )
        elif reference and reference in seen:
            faults.setdefault(at, {})["reference"] = f"An earlier proposal has the application number {reference} too."
        seen.add(reference)
    if faults:
        raise BadList(faults)
    renamed = [_renamed(each.proposal, own, directory) for each, own in zip(rows, ids, strict=True)]
    joining = dict.fromkeys(row for proposal in renamed for row in proposal.memberships)
    return [
        each._replace(
            proposal=Proposal(
                proposal.items,
                tuple(directory.records[id_] for id_ in sorted(proposal.party_ids & directory.records.keys())),
                tuple(row for row in joining if row.counterparty_id in proposal.party_ids),
            )
        )
        for each, proposal in zip(rows, renamed, strict=True)
    ]


def _enter(party: Counterparty, directory: Directory) -> str:
    by_name = is_named_alone(party)
    found = directory.with_name(party._replace(name=party.counterparty_id)) if by_name else directory.with_id(party)
    if found is None:
        if party.counterparty_id in directory.records:
            party = party._replace(counterparty_id=f"{party.counterparty_id} ({party.pan or party.cin or party.lei})")
        directory.add(party)
        return party.counterparty_id
    known = directory.records[found]
    kinds = {each.kind for each in (known, party) if not isinstance(each.kind, Assumed)}
    if are_distinct(known, party) or len(kinds) > 1 or len({known.relation, party.relation} - {""}) > 1:
        raise CannotCalculate(f"The list describes {known.name or found} in two different ways.")
    filled: dict[str, Any] = {name: ours or getattr(party, name) for name, ours in known._asdict().items()}
    filled |= {"related_party": "yes"} if party.is_related and not known.is_related else {}
    directory.add(known._replace(**filled | {"kind": kinds.pop() if kinds else known.kind}))
    return found


def _renamed(proposal: Proposal, ids: Mapping[str, str], directory: Directory) -> Proposal:
    def item_of(item: Item) -> Item:
        columns = ("counterparty_id", *(("cover_provider", "debtor_id") if isinstance(item.row, Facility) else ()))
        changed: dict[str, Any] = {name: ids[id_] for name in columns if (id_ := getattr(item.row, name)) in ids}
        return item._replace(row=item.row._replace(**changed))

    joining = (
        Membership(directory.group(row.group), ids.get(row.counterparty_id, row.counterparty_id))
        for row in proposal.memberships
    )
    return replace(proposal, items=tuple(map(item_of, proposal.items)), memberships=tuple(joining))


def against_the_book(rows: Sequence[Listed], ledger: Ledger) -> list[Listed]:
    """Drops the memberships that the book already has, and warns of each borrower or membership that it lacks.

    Where one row puts a borrower who is on the books in a group, its loans count for every row in that group.
    """
    stated = dict.fromkeys(row for each in rows for row in each.proposal.memberships)
    named = {plain(group.name): group.id for group in ledger.connections.groups} if stated else {}
    meant = {row.group: row.group if ledger.group(row.group) else named.get(plain(row.group)) for row in stated}
    # A list may have its own name for a group. A member who is on the books shows which group that is.
    for row in (row for row in stated if not meant[row.group]):
        if len(groups := ledger.groups_of(row.counterparty_id)) == 1:
            meant[row.group] = groups[0].id

    def lacking(row: Membership) -> Membership | None:
        if (group := ledger.group(meant[row.group] or "")) is None:
            return row
        return None if ledger.parties.id_of(row.counterparty_id) in group.members else row._replace(group=group.id)

    def name_of(group_id: str) -> str:
        return group.name if (group := ledger.group(group_id)) else group_id

    joins = {row: joined for row in stated if (joined := lacking(row))}
    # With the groups that each is in now, because the companies that it controls follow it into the new one.
    moving = {
        joined: {joined.group, *(group.id for group in ledger.groups_of(joined.counterparty_id))}
        for joined in joins.values()
        if joined.counterparty_id in ledger.parties.records
    }

    def recorded(listed: Listed) -> Listed:
        proposal = listed.proposal
        new = [party for party in proposal.counterparties if party.counterparty_id not in ledger.parties.records]
        said = [f"{each.name} is not on the books, so it is checked as a new borrower." for each in new]
        own = [row for row in proposal.memberships if row in joins and row.counterparty_id in proposal.party_ids]
        for row in own:
            if not meant[row.group]:
                said.append(f"No group is called {row.group}, so it is checked as a new group. Check its spelling.")
            elif joins[row] in moving or plain(name_of(joins[row].group)) != plain(row.group):
                said.append(
                    f"It is checked as a member of {name_of(joins[row].group)}, which the books do not yet show."
                )
        joining = [joins[row] for row in own]
        groups = {row.group for row in joining} | {g.id for id_ in proposal.party_ids for g in ledger.groups_of(id_)}
        for row in (row for row, reach in moving.items() if row not in joining and reach & groups):
            joining.append(row)
            said.append(
                f"The list puts {ledger.parties.name_of(row.counterparty_id)} in {name_of(row.group)}, which the books "
                "do not yet show. Its loans are counted in that group."
            )
        return listed._replace(
            proposal=Proposal(proposal.items, tuple(new), tuple(joining)), warnings=(*listed.warnings, *said)
        )

    return list(map(recorded, rows))


def in_turn(
    rows: Sequence[Listed], answer: Callable[[Listed, Sequence[Hold]], dict[str, Any]], reserved: Collection[str] = ()
) -> Iterator[Verdicts]:
    """Raises BadList, with every fault, before it yields anything.

    `answer` checks a proposal, counting some further holds. `reserved` are the references that it counts already.
    """
    alone, faults = [], {}
    for at, each in enumerate(rows):
        try:
            alone.append(answer(each, ()))
        except CannotCalculate as fault:
            faults[at] = fault.columns if isinstance(fault, ColumnsMissing) else {fault.column: str(fault)}
    if faults:
        raise BadList(faults)
    above: list[Hold] = []
    parties: dict[Counterparty, None] = {}
    joining: dict[Membership, None] = {}
    for number, (each, first) in enumerate(zip(rows, alone, strict=True), 1):
        parties |= dict.fromkeys(each.proposal.counterparties)
        joining |= dict.fromkeys(each.proposal.memberships)
        proposal = Proposal(each.proposal.items, tuple(parties), tuple(joining))
        is_first = not above and proposal == each.proposal
        in_order = first if is_first else answer(each._replace(proposal=proposal), tuple(above))
        if in_order["verdict"] == "fits" and each.reference not in reserved:
            # No real reference begins with a space, so no facility in the book can take this hold's place.
            above.append(Hold(f" {number}", proposal.items))
        yield Verdicts(each, first, in_order)
