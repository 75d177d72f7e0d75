"""Clues that two records are one party."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from norms.book.parties import Parties
from norms.book.rows import Counterparty
from norms.identity.clues import FAIR, STRONG, Clue
from norms.identity.directory import are_distinct
from norms.identity.likeness import Name, Names, address_key
from notation.instruments import issuer_code

# An identifier shared by more records than this is a placeholder, such as "NA".
MOST_ALIKE = 20


def duplicate_clues(
    parties: Parties, names: Names, securities: Iterable[tuple[str, str]]
) -> Iterator[tuple[str, str, Clue]]:
    """`securities` are pairs of a party's id and the ISIN of a security that it issued."""
    yield from _same_pan(parties)
    for clue, ids in shared_identifiers(parties, securities).items():
        first, *rest = sorted(ids)
        yield from ((first, other, clue) for other in rest)
    for one, other in names.similar_pairs():
        if _could_be_one(parties[one], parties[other]):
            yield one, other, name_clue(names.cores[one], names.cores[other])


def shared_identifiers(parties: Parties, securities: Iterable[tuple[str, str]]) -> dict[Clue, set[str]]:
    """Each CIN, LEI and ISIN issuer code that several parties have."""
    holders: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for id_, record in parties.records.items():
        for what, code in (("CIN", record.cin), ("LEI", record.lei)) if record.cin or record.lei else ():
            if len(code) > 6:
                holders[what, code.strip().upper()].add(parties.id_of(id_))
    for id_, isin in securities:
        if (code := issuer_code(isin)) and not parties.is_government(id_):
            holders["ISIN issuer code", code].add(parties.id_of(id_))
    return {
        Clue(f"{what}:{code}", f"Both have the {what} {code}.", STRONG): ids
        for (what, code), ids in holders.items()
        if 1 < len(ids) <= MOST_ALIKE
    }


def name_clue(one: Name, other: Name) -> Clue:
    spellings = sorted(map("".join, (one, other)))
    how = "the same, apart from spacing or words such as Ltd" if spellings[0] == spellings[1] else "nearly the same"
    return Clue(f"name:{'|'.join(spellings)}", f"Their names are {how}.", FAIR)


def _same_pan(parties: Parties) -> Iterator[tuple[str, str, Clue]]:
    """Records that share a PAN. They already count as one, but a person must confirm that no PAN was mistyped."""
    for ids in parties.aliases.values():
        first: dict[str, str] = {}
        for record in (parties.records[id_] for id_ in ids if id_ in parties.records):
            id_ = record.counterparty_id
            if record.pan and not record.merged_into and (other := first.setdefault(record.pan, id_)) != id_:
                text = f"Both have the PAN {record.pan}, so they already count as one borrower."
                yield other, id_, Clue(f"PAN:{record.pan}", text, STRONG)


def _could_be_one(one: Counterparty, other: Counterparty) -> bool:
    if are_distinct(one, other):
        return False
    # Many people share a name.
    if "individual" in (one.kind, other.kind):
        return bool(place := address_key(one.address)) and place == address_key(other.address)
    return True
