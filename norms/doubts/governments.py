"""A party that is counted as a company, and looks like a government."""

import re
from collections.abc import Iterable, Iterator

from norms.book.parties import Parties
from norms.book.vocabulary import PARTY_KINDS
from norms.doubts.doubt import Doubt, Ground, Supposition
from norms.identity.likeness import is_incorporated
from notation.names import words

_CENTRAL = re.compile(
    r"\b(?:(?:government|govt|union|president|republic) of india|central (?:government|govt)|goi|g ?secs?|cgl|gs"
    r"|(?:government|govt) (?:securities|security|bonds?|stock)|treasury bills?|t ?bills?|dtb|sovereign gold)\b"
)
_STATE = re.compile(r"\b(?:state (?:government|govt|development loans?)|sdls?|sgs|(?:government|govt) of (?!india))")
_BODY = re.compile(
    r"\b(?:undertaking|enterprises?|employees|society|college|school|hospital|board|authority|traders)\b"
)
_WHO = {
    "central_government": "the Government of India",
    "state_government": "a state government",
    "central_bank": "the Reserve Bank",
}


def _kind_by_name(name: str) -> str:
    text = " ".join(words(name))
    if text in ("rbi", "reserve bank of india"):
        return "central_bank"
    if is_incorporated(name) or _BODY.search(text):
        return ""
    return "state_government" if _STATE.search(text) else "central_government" if _CENTRAL.search(text) else ""


def _kind_by_paper(isin: str, rating: str) -> str:
    """In a government's ISIN, the two digits after IN are 00 for the centre, or else a state's code."""
    if re.match(r"IN\d\d", isin):
        return "central_government" if isin.startswith("IN00") else "state_government"
    return "central_government" if is_sovereign(rating) else ""


def is_sovereign(rating: str) -> bool:
    return rating.strip().upper() in ("SOV", "SOVEREIGN")


def government_doubts(
    parties: Parties, focus: Iterable[str], securities: Iterable[tuple[str, str, str]]
) -> Iterator[Doubt]:
    """`securities` are each a party's id, an ISIN and a rating."""
    papers = {parties.id_of(id_): kind for id_, *paper in securities if (kind := _kind_by_paper(*paper))}
    for id_ in (id_ for id_ in focus if parties[id_].kind == "company"):
        name = parties.name_of(id_)
        by_name = _kind_by_name(name)
        if kind := by_name or ("" if is_incorporated(name) else papers.get(id_, "")):
            yield Doubt(
                "identity",
                f"government:{id_}",
                f"It is counted as a company, but its {'name' if by_name else 'ISIN or rating'} is a government's.",
                f"Change its kind to {PARTY_KINDS[kind]}, or record that it is a company.",
                f"{name} is {_WHO[kind]}",
                (id_,),
                supposing=Supposition(kinds=((id_, kind),)),
                grounds=(Ground("government", id_, id_, "kind"),),
            )
