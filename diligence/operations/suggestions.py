"""What a person does about a suggestion. Confirming one is an ordinary change to the book, under its approvals."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from controls import audit
from controls.access import Actor, Right, require
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.locking import book_locked
from controls.models import Approval, Change, Lender
from diligence.models import Rebuttal, Suggestion
from diligence.operations.links import edits_to_rebut, edits_to_record
from diligence.queries.suggestions import seal_of, structure_around, with_state
from exposures.operations.changes import propose
from norms.book.rows import Link, Membership
from norms.book.vocabulary import OWN_GROUP
from norms.groups.link_wording import link_sentence
from norms.identity.clues import SUSPECTED
from norms.limits.ledger import Ledger
from notation.dates import today_in_india

NEW_GROUP = "new_group"


class Decision(NamedTuple):
    """`way` is a key of `ways_to_confirm`. `group` names a new group. A `suspected` link changes no figure."""

    way: str
    reason: str
    effective: date
    group: str = ""
    suspected: bool = False


class Way(NamedTuple):
    label: str
    # The link or membership to add, or the id that stays in a merge; none for a new group.
    row: Link | Membership | str | None = None


def _around(suggestion: Suggestion) -> Ledger:
    return structure_around(suggestion.lender, today_in_india(), [suggestion.one, suggestion.other])


def ways_to_confirm(suggestion: Suggestion) -> dict[str, Way]:
    """The ways in which the suggestion can be confirmed, likeliest first."""
    ledger = _around(suggestion)
    one, other = suggestion.one, suggestion.other
    names = {one: suggestion.one_name, other: suggestion.other_name}
    both_ways = ((one, other), (other, one))
    if suggestion.kind == "duplicate":
        return {f"keep:{a}": Way(f"Keep {names[a]} ({a}), and merge {b} into it", a) for a, b in both_ways}
    links = [Link(a, kind, b) for kind in ("control", "depends_on") for a, b in both_ways]
    ways = {
        f"{link.kind}:{link.from_id}": Way(link_sentence(link, ledger.parties.name_of), link)
        for link in ([suggestion.link] if suggestion.link else []) + links
    }
    joining = {
        f"join:{group.id}": Way(f"{names[b]} joins the declared group {group.name}", Membership(group.id, b))
        for a, b in both_ways
        for group in ledger.groups_of(a)
        if not group.is_derived and group.id != OWN_GROUP
    }
    joining[NEW_GROUP] = Way("Declare a group of both, with the groups that they head or are in")
    return ways | joining if suggestion.link else joining | ways


def edits_to_confirm(suggestion: Suggestion, decision: Decision) -> list[Edit]:
    ways, day = ways_to_confirm(suggestion), decision.effective
    if decision.way not in ways:
        raise Invalid({"way": f"It must be one of: {', '.join(ways)}."})
    row, ledger = ways[decision.way].row, _around(suggestion)
    if decision.suspected and not isinstance(row, Link):
        raise Invalid({"suspected": "Only a link can be suspected. Choose who controls, or depends on, whom."})
    if isinstance(row, str):
        old = ledger.parties.records[suggestion.other if row == suggestion.one else suggestion.one]
        return [Edit(old, old._replace(merged_into=row), day)]
    if isinstance(row, Link):
        link = row._replace(status="suspected" if decision.suspected else "confirmed", reason=decision.reason)
        if not (edits := edits_to_record(suggestion.lender, link, day)):
            raise Invalid({"way": "That link is on record already."})
        return edits
    if row is None and not decision.group:
        raise Invalid({"group": "Name the group."})
    group, parties = (row.group, [row.counterparty_id]) if row else (decision.group, [suggestion.one, suggestion.other])
    heads = dict.fromkeys(head for party in parties for head in _heads(ledger, party))
    declared = existing.heads if (existing := ledger.group(group)) else ()
    return [Edit(None, Membership(group, id_, reason=decision.reason), day) for id_ in heads if id_ not in declared]


def _heads(ledger: Ledger, party: str) -> list[str]:
    """The parties to declare as members in order to bring in this party and everyone grouped with it."""
    return [head for group in ledger.groups_of(party) for head in group.heads] or [party]


def confirm(actor: Actor, suggestion: Suggestion, edits: Sequence[Edit], reason: str) -> Change | Approval:
    require(actor, Right.CHANGE, suggestion.lender)
    with book_locked(suggestion.lender):
        _current(suggestion, "open", "rebutted")
        return _propose(actor, suggestion, edits, reason)


def rebut(actor: Actor, suggestion: Suggestion, reason: str, seen: str = "") -> Approval | None:
    """Needs a second person only if a suspected link is rebutted too. `seen` is `seal_of` the evidence shown."""
    require(actor, Right.CHANGE, suggestion.lender)
    if not reason.strip():
        raise Invalid({"reason": "Say why it is not so."})
    with book_locked(suggestion.lender):
        current = _current(suggestion, "open")
        if seen and seen != seal_of(current):
            raise Conflict("The evidence has changed since you opened it. Read it again.")
        record_rebuttal(
            actor, current.lender, (current.kind, current.one, current.other), current.keys, current.evidence, reason
        )
        made = None
        if any(key.startswith(SUSPECTED) for key in current.keys):
            if edits := edits_to_rebut(current.lender, current.one, current.other, reason):
                made = _propose(actor, current, edits, reason)
            else:
                Suggestion.objects.filter(pk=current.pk).update(acted_on=True)
    return made if isinstance(made, Approval) else None


def record_rebuttal(
    actor: Actor, lender: Lender, about: Sequence[str], keys: Iterable[str], evidence: Sequence[str], reason: str
) -> None:
    """`about` is a kind and two party ids. A suspected link is rebutted by changing the link, not here."""
    kind, one, other = about
    earlier = Rebuttal.objects.filter(lender=lender, kind=kind, one=one, other=other).values_list("keys", flat=True)
    answered = {key for key in keys if not key.startswith(SUSPECTED)}.union(*earlier)
    Rebuttal.objects.create(
        lender=lender, kind=kind, one=one, other=other, keys=sorted(answered), reason=reason, made_by=actor.name
    )
    audit.record(
        actor, lender, "suggestion.rebutted", f"{kind.capitalize()}: {one} and {other}", evidence, reason=reason
    )


def _current(suggestion: Suggestion, *allowed: str) -> Suggestion:
    current = with_state().filter(pk=suggestion.pk).first()
    if current is None or current.state not in allowed:
        raise Conflict("Someone has dealt with this suggestion already, or its evidence has gone.")
    found: Suggestion = current
    return found


def _propose(actor: Actor, suggestion: Suggestion, edits: Sequence[Edit], reason: str) -> Change | Approval:
    made = propose(actor, suggestion.lender, edits, reason)
    waiting = made if isinstance(made, Approval) else None
    Suggestion.objects.filter(pk=suggestion.pk).update(approval=waiting, acted_on=waiting is None)
    return made
