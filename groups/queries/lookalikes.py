"""Finds stored parties and groups that may match a name or id. Every look-up is indexed, so large books stay fast.

Those that give an iterator run ahead, as controls.prepared.ask does.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime
from itertools import groupby
from operator import itemgetter

from controls.models import Lender
from controls.prepared import ask
from controls.queries import Period
from groups.models import CounterpartyVersion
from groups.operations.spellings import LONGEST
from groups.queries.clusters import declared_ids
from norms.book.rows import Counterparty
from norms.doubts.lookalikes import CROWD, MOST_OF_A_COMPANY
from norms.identity.directory import Directory
from norms.identity.indexes import misspellings
from norms.identity.likeness import NEIGHBOURS, Name, core_of, spelling_of

LONGEST_NUMBER = 20

_SAME = "SELECT code, forwards FROM groups_spelling WHERE lender_id = %(lender)s AND scope = %(scope)s AND {}"
_NEAR = " UNION ALL ".join(
    f"({_SAME.format(where)} LIMIT {most})"
    for where, most in (
        ("forwards = text", MOST_OF_A_COMPANY + 1),
        ("forwards > text ORDER BY forwards", 2 * NEIGHBOURS),
        ("forwards < text ORDER BY forwards DESC", 2 * NEIGHBOURS),
        ("backwards > reverse(text) ORDER BY backwards", 2 * NEIGHBOURS),
        ("backwards < reverse(text) ORDER BY backwards DESC", 2 * NEIGHBOURS),
    )
)


def _look_up(lender: Lender, scope: str, texts: Iterable[str], query: str) -> Iterator[tuple[str, str, str]]:
    if not (wanted := sorted({text[:LONGEST] for text in texts} - {""})):
        return iter(())
    sql = f"SELECT text, found.* FROM unnest(%(texts)s::text[]) AS wanted (text), LATERAL ({query}) AS found"
    return ask(sql, {"lender": lender.pk, "scope": scope, "texts": wanted})


def spelt_alike(lender: Lender, scope: str, cores: Iterable[Name]) -> Iterator[tuple[str, str]]:
    """Each name's spelling, with each id that is spelt the same or nearly so. If there are many, only the first few."""
    near = _look_up(lender, scope, map(spelling_of, cores), _NEAR)
    return _near_enough(near)


def _near_enough(neighbours: Iterable[tuple[str, str, str]]) -> Iterator[tuple[str, str]]:
    for text, found in groupby(neighbours, itemgetter(0)):
        rows = list(found)
        alike = set(misspellings(text, [theirs for _, _, theirs in rows]))
        yield from ((text, code) for _, code, theirs in rows if theirs in alike)


def beginning_with(lender: Lender, scope: str, words: Iterable[str]) -> Iterator[str]:
    query = _SAME.format(f"first_word = text AND first_word <> '' LIMIT {2 * CROWD}")
    return (code for _, code, _ in _look_up(lender, scope, words, query))


def id_variants(id_: str) -> set[str]:
    """The ids that differ from this id only in leading zeros, or the likeliest that differ only in case."""
    if id_.isdigit():
        return {id_.lstrip("0").zfill(width) for width in range(1, LONGEST_NUMBER + 1)} | {id_}
    return {id_, id_.upper(), id_.lower(), id_.title()}


def coded_alike(
    lender: Lender, day: date, parties: Collection[Counterparty], known_at: datetime | None
) -> Iterator[str]:
    """The ids of stored parties that share a CIN or LEI with one of these parties, or have nearly the same id."""
    stored, values = Period(lender, day, day, known_at).query(
        CounterpartyVersion,
        "ref = ANY(%(ids)s) OR cin <> '' AND upper(cin) = ANY(%(cin)s) OR lei <> '' AND upper(lei) = ANY(%(lei)s)",
    )
    values["ids"] = list({each for party in parties for each in id_variants(party.counterparty_id)})
    for column in ("cin", "lei"):
        values[column] = [code.upper() for party in parties if len(code := getattr(party, column)) > 6]
    # Limited outside a materialised query, so that the planner is not tempted to scan for the first few.
    sql = f"WITH alike AS MATERIALIZED ({stored}) SELECT counterparty_id FROM alike LIMIT %(most)s"
    return (id_ for (id_,) in ask(sql, values | {"most": MOST_OF_A_COMPANY * len(parties)}))


def directory_for(lender: Lender, day: date, parties: Collection[str] = (), groups: Collection[str] = ()) -> Directory:
    """A directory with enough of the book to resolve these ids and names to parties and groups."""
    named = _look_up(lender, "party", (spelling_of(core_of(text)) for text in parties), _SAME.format("forwards = text"))
    ids = {code for _, code, _ in named}.union(*map(id_variants, parties))
    spans = Period(lender, day, day).read(CounterpartyVersion, "ref = ANY(%(ids)s)", {"ids": list(ids)}) if ids else []
    return Directory(sorted(span.value for span in spans), declared_ids(lender, groups) if groups else ())
