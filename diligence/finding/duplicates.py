"""Clues that two records are one party."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from diligence.finding.leads import FAIR, STRONG, Clue
from diligence.finding.likeness import Names, address_key, issuer_code
from norms.book import Counterparty
from norms.parties import Parties

IDENTIFIERS = ("pan", "cin", "lei")
# More records than this under one identifier is a placeholder, such as "NA".
MOST_ALIKE = 20


def duplicate_clues(
    parties: Parties, names: Names, securities: Iterable[tuple[str, str]]
) -> Iterator[tuple[str, str, Clue]]:
    """`securities` are pairs of a party's id and an ISIN of its."""
    yield from _same_pan(parties)
    holders: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for id_, record in parties.records.items():
        for column in ("cin", "lei"):
            if len(code := getattr(record, column).strip().upper()) > 6:
                holders[column.upper(), code].add(parties.id_of(id_))
    for id_, isin in securities:
        if (code := issuer_code(isin)) and not parties.is_government(id_):
            holders["ISIN issuer code", code].add(parties.id_of(id_))
    for (what, code), ids in holders.items():
        first, *rest = sorted(ids)
        for other in rest if len(ids) <= MOST_ALIKE else ():
            yield first, other, Clue(f"{what}:{code}", f"Both have the {what} {code}.", STRONG)
    for one, other in names.similar_pairs():
        if _could_be_one(parties[one], parties[other]):
            spellings = sorted("".join(names.cores[id_]) for id_ in (one, other))
            how = "the same but for their form" if spellings[0] == spellings[1] else "nearly the same"
            yield one, other, Clue(f"name:{'|'.join(spellings)}", f"Their names are {how}.", FAIR)


def _same_pan(parties: Parties) -> Iterator[tuple[str, str, Clue]]:
    """These count as one already. A person still has to say whether they are, or whether a PAN was mistyped."""
    for ids in parties.aliases.values():
        first: dict[str, str] = {}
        for record in (parties.records[id_] for id_ in ids if id_ in parties.records):
            id_ = record.counterparty_id
            if record.pan and not record.merged_into and (other := first.setdefault(record.pan, id_)) != id_:
                text = f"Both have the PAN {record.pan}, so they already count as one party."
                yield other, id_, Clue(f"PAN:{record.pan}", text, STRONG)


def _could_be_one(one: Counterparty, other: Counterparty) -> bool:
    codes = ((getattr(one, column).upper(), getattr(other, column).upper()) for column in IDENTIFIERS)
    if any(a and b and a != b for a, b in codes):
        return False
    # Many people share a name.
    if "individual" in (one.kind, other.kind):
        return bool(place := address_key(one.address)) and place == address_key(other.address)
    return True
