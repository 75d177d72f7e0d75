"""The parties and groups that a form or an API request means, decided as they are for a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from controls.edits import Edit
from controls.errors import Invalid
from controls.models import Lender
from groups.queries.lookalikes import directory_for
from norms.book.rows import Counterparty, Limit, Membership
from norms.book.vocabulary import DERIVED_PREFIX
from norms.checks.proposals import Proposal
from norms.identity.directory import Ambiguous, is_named_alone, name_of
from notation.dates import today_in_india

_PARTY_COLUMNS = ("counterparty_id", "cover_provider", "debtor_id", "from_id", "to_id", "merged_into")


def _naming(row: Any) -> dict[str, str]:
    """Each column in which a row refers to a party or a group, with which of the two it is."""
    if isinstance(row, Limit):
        found = {"target": row.scope} if row.scope in ("party", "group") else {}
    else:
        own = ("counterparty_id",) if isinstance(row, Counterparty) else ()
        found = {name: "party" for name in _PARTY_COLUMNS if hasattr(row, name) and name not in own}
        found |= {"group": "group"} if isinstance(row, Membership) else {}
    return {name: scope for name, scope in found.items() if getattr(row, name)}


def _identified(lender: Lender, rows: Sequence[Any], before: Sequence[Any]) -> list[Any]:
    """Resolves the parties and groups that the rows name. A cell unchanged from `before` is left alone."""
    new = {row.counterparty_id for row in rows if isinstance(row, Counterparty)}
    asked = [
        {name: scope for name, scope in _naming(row).items() if getattr(row, name) != getattr(old, name, None)}
        for row, old in zip(rows, before, strict=True)
    ]
    texts = [
        (getattr(row, name), scope) for row, names in zip(rows, asked, strict=True) for name, scope in names.items()
    ]
    groups = {text for text, scope in texts if scope == "group" and not text.startswith(DERIVED_PREFIX)}
    parties = {text.removeprefix(DERIVED_PREFIX) for text, scope in texts if scope == "party" or text not in groups}
    directory = directory_for(lender, today_in_india(), parties - new, groups)

    def meant(column: str, text: str, scope: str) -> str:
        try:
            return (
                directory.group(text) if scope == "group" else text if text in new else directory.meant_by(text) or text
            )
        except Ambiguous as several:
            raise Invalid({column: str(several)}) from None

    return [
        row._replace(**{name: meant(name, getattr(row, name), scope) for name, scope in names.items()})
        if names
        else row
        for row, names in zip(rows, asked, strict=True)
    ]


def _stored_as(lender: Lender, party: Counterparty) -> Counterparty | None:
    """The stored party that a new party really is, matched by an id that lost its zeros or by a name with no id."""
    directory = directory_for(lender, today_in_india(), [party.counterparty_id])
    try:
        found = directory.with_id(party) or (directory.with_name(party) if is_named_alone(party) else None)
    except Ambiguous:
        return None
    return directory.records[found] if found and found != party.counterparty_id else None


def _known_by_name_as(lender: Lender, party: Counterparty) -> Counterparty | None:
    if party.merged_into:
        return None
    alone = directory_for(lender, today_in_india(), [party.name]).known_by_name_as(party)
    return alone if alone and not alone.merged_into else None


def identified_edits(lender: Lender, edits: Sequence[Edit]) -> list[Edit]:
    """Resolves the edits' names, and adds a merge for each new or newly named party so far known by name alone."""
    merges = []
    for edit in (edit for edit in edits if isinstance(edit.new, Counterparty)):
        if edit.old and (name_of(edit.old) or not name_of(edit.new)):
            continue
        if edit.old is None and (known := _stored_as(lender, edit.new)):
            raise Invalid({"counterparty_id": f"This borrower is already on the books, as {known.counterparty_id}."})
        if (alone := _known_by_name_as(lender, edit.new)) and all(each.old != alone for each in edits):
            day = max(edit.effective, today_in_india())
            merges.append(Edit(alone, alone._replace(merged_into=edit.new.counterparty_id), day))
    rows = _identified(lender, [edit.new for edit in edits], [edit.old for edit in edits])
    return [*(edit._replace(new=row) for edit, row in zip(edits, rows, strict=True)), *merges]


def identified_proposal(lender: Lender, proposal: Proposal) -> Proposal:
    """Resolves the proposal's names. A new borrower that matches a stored one by id or name alone is checked as it."""
    new = [party for party in proposal.counterparties if not _stored_as(lender, party)]
    for place, party in enumerate(new):
        if alone := _known_by_name_as(lender, party):
            new[place] = party._replace(merged_into=alone.counterparty_id)
    rows: list[Any] = [*(item.row for item in proposal.items), *proposal.memberships, *new]
    rows = _identified(lender, rows, [None] * len(rows))
    items = tuple(item._replace(row=row) for item, row in zip(proposal.items, rows, strict=False))
    joining = tuple(row for row in rows if isinstance(row, Membership))
    return replace(proposal, items=items, counterparties=tuple(new), memberships=joining)
