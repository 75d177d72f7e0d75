"""Settling doubts, several at a time. A yes is an ordinary change to the book, and all of them share one approval."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from controls.access import Actor, Right, require
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.locking import book_locked
from controls.models import Approval, Change, Lender
from diligence.models import Suggestion
from diligence.operations.links import edits_to_rebut, edits_to_record
from diligence.operations.suggestions import record_rebuttal
from exposures.operations.changes import propose
from exposures.queries.doubts import Inquiry, book_doubts, doubts_about
from exposures.queries.positions import Figures
from groups.models import CounterpartyVersion
from norms.book.rows import Membership
from norms.doubts import Doubt, Supposition
from norms.identity.clues import SUSPECTED
from norms.identity.directory import is_named_alone
from notation.dates import today_in_india


class Settlement(NamedTuple):
    """The doubts that were confirmed and dismissed, and the resulting edits."""

    confirmed: list[Doubt]
    dismissed: list[Doubt]
    edits: list[Edit]


def open_doubts(lender: Lender, party: str = "") -> list[Doubt]:
    """Today's open doubts, most serious first, for the whole book or around one party."""
    today = today_in_india()
    return doubts_about(Inquiry(lender, today), [party], [party]) if party else book_doubts(Figures(lender, today))


def can_be_confirmed(doubt: Doubt) -> bool:
    """Data that a file left out cannot be confirmed here. Uploading it again also fixes how next month's is read."""
    return not doubt.about_file


def settlement_of(
    lender: Lender, answers: Mapping[str, bool], reason: str, party: str = "", from_the_start: bool = True
) -> Settlement:
    """`answers` is keyed by the ids of doubts in `open_doubts`. Nothing is stored."""
    if not answers:
        raise Invalid({"": "Answer at least one doubt."})
    if not reason.strip():
        raise Invalid({"reason": "Say how you know."})
    found = {each.id: each for each in open_doubts(lender, party)}
    if not answers.keys() <= found.keys():
        raise Conflict("One of these doubts has been settled, or its evidence has changed. Read the list again.")
    confirmed, dismissed = ([found[id_] for id_, answer in answers.items() if answer is said] for said in (True, False))
    if not all(map(can_be_confirmed, confirmed)):
        raise Invalid({"": "To count what a file left out, upload it again as the doubt says."})
    edits = [edit for each in confirmed for edit in _edits(lender, each.supposing, reason, from_the_start)]
    suspected = (ground for each in dismissed for ground in each.grounds if ground.clue.startswith(SUSPECTED))
    edits += (edit for ground in suspected for edit in edits_to_rebut(lender, ground.one, ground.other, reason))
    return Settlement(confirmed, dismissed, list(dict.fromkeys(edits)))


def _edits(lender: Lender, supposing: Supposition, reason: str, from_the_start: bool) -> Iterator[Edit]:
    today = today_in_india()
    ledger = Inquiry(lender, today).structure(supposing.parties, supposing.groups).ledger_on(today)

    def changed(id_: str, since: Sequence[str], **fields: str) -> Edit:
        day = max(_first_day(lender, each) for each in since) if from_the_start else today
        old = CounterpartyVersion.objects.on(lender, day).get(ref=id_).row
        return Edit(old, old._replace(**fields), day)

    for ids in supposing.same:
        # Prefer to keep an id from the lender's own system, which is more stable than a name.
        kept = min(ids, key=lambda id_: is_named_alone(ledger.parties[id_]))
        yield from (changed(id_, (id_, kept), merged_into=kept) for id_ in ids if id_ != kept)
    for party, kind in supposing.kinds:
        yield from (changed(id_, [id_], kind=kind) for id_ in ledger.parties.ids_of(party))
    for link in supposing.links:
        yield from edits_to_record(lender, link._replace(reason=reason), today)
    joining = list(supposing.memberships)
    for first, *others in ([group for id_ in ids if (group := ledger.group(id_))] for ids in supposing.same_groups):
        joining += (Membership(first.id, head) for group in others for head in group.heads if head not in first.heads)
    yield from (Edit(None, row._replace(reason=reason), today) for row in joining)
    yield from (Edit(None, row._replace(start=None), today) for row in supposing.limits)


def _first_day(lender: Lender, id_: str) -> date:
    versions = CounterpartyVersion.objects.known().filter(lender=lender, ref=id_)
    first: date = versions.earliest("valid_from").valid_from
    return first


def settle(actor: Actor, lender: Lender, settlement: Settlement, reason: str) -> Change | Approval | None:
    """Stores each "no" at once, since it changes no figure. Returns the outcome of the edits, if there are any."""
    require(actor, Right.CHANGE, lender)
    with book_locked(lender):
        clues = defaultdict(list)
        for doubt in settlement.dismissed:
            for ground in doubt.grounds:
                clues[ground[:3], doubt.message].append(ground.clue)
        for (about, message), keys in clues.items():
            record_rebuttal(actor, lender, about, keys, [message], reason)
        if not settlement.edits:
            return None
        made = propose(actor, lender, settlement.edits, reason)
        waiting = made if isinstance(made, Approval) else None
        grounds = [ground for each in settlement.confirmed for ground in each.grounds]
        grounds += (
            ground for each in settlement.dismissed for ground in each.grounds if ground.clue.startswith(SUSPECTED)
        )
        pairs = Q(*(Q(kind=kind, one=one, other=other) for kind, one, other, _ in grounds), _connector=Q.OR)
        Suggestion.objects.filter(pairs, lender=lender).update(approval=waiting, acted_on=waiting is None)
    return made
