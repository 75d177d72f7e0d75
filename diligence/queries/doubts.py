"""Suggestions as doubts, and rebuttals as the answers to any doubt."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import partial

from django.db.models import Max

from controls.models import Lender
from controls.prepared import fetch
from diligence.models import Rebuttal, Search, Suggestion
from diligence.queries.suggestions import suggestions_about, suggestions_of
from exposures.queries.doubts import Diligence, Suggested, register
from norms.book.parties import connected_parts
from norms.doubts import Doubt, Ground, Supposition
from norms.doubts.lookalikes import one_house
from norms.doubts.wording import listed
from norms.groups.link_wording import link_sentence
from norms.identity.clues import SUSPECTED
from norms.limits.ledger import Ledger

# Only this many suggestions are priced again, starting with those that put the most headroom at stake.
MOST_AROUND_A_PARTY, MOST_IN_A_BOOK = 20, 200
# A longer chain of suggestions is too likely to be coincidence to be raised as one doubt.
WIDEST_CIRCLE = 6
UNDECIDED = ("open", "waiting")


def answered(lender: Lender, subjects: Collection[str], known_at: datetime | None) -> set[Ground]:
    rows = fetch(
        """SELECT kind, one, other, keys, made_at FROM diligence_rebuttal
        WHERE lender_id = %(lender)s AND (one = ANY(%(subjects)s) OR kind = 'limit')""",
        {"lender": lender.pk, "subjects": list(subjects)},
    )
    return {
        Ground(kind, one, other, key)
        for kind, one, other, keys, made_at in rows
        if known_at is None or made_at <= known_at
        for key in keys
    }


def suggested(lender: Lender, parties: Collection[str] | None) -> list[Suggested]:
    if parties is None:
        found = suggestions_of(lender).filter(state__in=UNDECIDED)
        # A suggestion that takes little headroom can still put a group over its limit.
        pairs = list(dict.fromkeys((*found[:MOST_IN_A_BOOK], *found.exclude(status="within")[:MOST_IN_A_BOOK])))
    else:
        pairs = suggestions_about(lender, parties, UNDECIDED, MOST_AROUND_A_PARTY)
    circles = {tuple(each.circle) for each in pairs if 0 < len(each.circle) <= WIDEST_CIRCLE}
    joined = suggestions_about(lender, {id_ for each in circles for id_ in each}, ["open"]) if circles else []
    return [
        *(Suggested((each.one, each.other), partial(as_doubt, each)) for each in pairs),
        *(Suggested(circle, partial(_circle_doubt, circle, joined)) for circle in sorted(circles)),
    ]


def _circle_doubt(circle: Sequence[str], suggestions: Sequence[Suggestion], ledger: Ledger) -> Doubt | None:
    """Three companies can be within the limit pair by pair, and over it together."""
    own = [each for each in suggestions if each.kind == "connection" and {each.one, each.other} <= set(circle)]
    pairs = [doubt for each in own if not _is_of_joint_venture(each, own) and (doubt := as_doubt(each, ledger))]
    ids = sorted(max(connected_parts((each.parties[0], each.parties[1]) for each in pairs), key=len, default=()))
    if len(ids) < 3:
        return None
    pairs, name_of = [each for each in pairs if each.parties[0] in ids], ledger.parties.name_of
    return Doubt(
        "identity",
        f"circle:{'|'.join(ids)}",
        " ".join(f"{' and '.join(map(name_of, each.parties))}: {each.evidence}" for each in pairs),
        "Put them in one group, or settle the pairs one by one.",
        f"{listed(list(map(name_of, ids)))} are one group",
        tuple(ids),
        supposing=one_house(ledger, ids),
        grounds=tuple(ground for each in pairs for ground in each.grounds),
    )


def _is_of_joint_venture(suggestion: Suggestion, among: Sequence[Suggestion]) -> bool:
    """Whichever of two suggested parents controls a company, that does not make the parents one group."""
    links, own = (each.link for each in among), suggestion.link
    return own is not None and any(link and link.to_id == own.to_id and link.from_id != own.from_id for link in links)


def as_doubt(suggestion: Suggestion, ledger: Ledger) -> Doubt | None:
    """None if the book has since joined the pair, or has a suspected link that already raises its own doubt."""
    parties, link = ledger.parties, suggestion.link
    one, other = pair = parties.id_of(suggestion.one), parties.id_of(suggestion.other)
    together = any(other in group.members for group in ledger.groups_of(one)) and suggestion.kind == "connection"
    if one == other or together or any(key.startswith(SUSPECTED) for key in suggestion.keys):
        return None
    if suggestion.kind == "duplicate":
        unless, supposing = (
            f"{parties.name_of(other)} is the same borrower as {parties.name_of(one)}",
            Supposition(same=(pair,)),
        )
    elif link:
        unless, supposing = (
            link_sentence(link, parties.name_of),
            Supposition(links=(link._replace(status="confirmed"),)),
        )
    else:
        unless, supposing = (
            f"{parties.name_of(one)} and {parties.name_of(other)} are one group",
            one_house(ledger, pair),
        )
    return Doubt(
        "identity",
        f"{suggestion.kind}:{suggestion.one}|{suggestion.other}",
        " ".join(suggestion.evidence),
        "Confirm it, or record that it is not so.",
        unless,
        pair,
        supposing=supposing,
        grounds=tuple(Ground(suggestion.kind, suggestion.one, suggestion.other, key) for key in suggestion.keys),
    )


def version(lender: Lender) -> object:
    searched = Search.objects.filter(lender=lender).values_list("read_at", flat=True).first()
    return searched, Rebuttal.objects.filter(lender=lender).aggregate(last=Max("pk"))["last"]


register(Diligence(answered, suggested, version))
