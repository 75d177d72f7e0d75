"""Keeps the index of names, in the transaction that stores them."""

from collections.abc import Iterable
from itertools import islice

from django.db import connection

from controls.prepared import text_array
from controls.staging import MANY
from norms.book.rows import Counterparty
from norms.checks.consolidation import unprefixed
from norms.identity.directory import name_of
from norms.identity.likeness import Name, core_of, cores_of, first_word, group_core, spelling_of

# An index cannot hold a text of any length.
LONGEST = 200
_AT_ONCE = 50_000


def index_parties(lender_id: int, parties: Iterable[tuple[str, str]], prefixed: bool = False) -> None:
    """`parties` are (id, name) pairs. A party first given by name alone stays findable by that name, its id."""
    left = iter(parties)
    while some := list(islice(left, _AT_ONCE)):
        named = [(id_, each) for id_, name in some for each in _names(id_, name, prefixed) if each]
        cores = cores_of([name for _, name in named])
        _index(lender_id, "party", [(id_, core) for (id_, _), core in zip(named, cores, strict=True)])


def _names(id_: str, name: str, prefixed: bool) -> set[str]:
    party = unprefixed(Counterparty(id_, name)) if prefixed else Counterparty(id_, name)
    return {name_of(party), name_of(Counterparty(party.counterparty_id))}


def index_groups(lender_id: int, ids: Iterable[str]) -> None:
    _index(lender_id, "group", [(id_, group_core(id_) or core_of(id_)) for id_ in ids])


def _index(lender_id: int, scope: str, cores: list[tuple[str, Name]]) -> None:
    rows = [
        (id_, spelling[:LONGEST], first_word(core)[:LONGEST]) for id_, core in cores if (spelling := spelling_of(core))
    ]
    if not rows:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO groups_spelling (lender_id, scope, code, forwards, backwards, first_word)
            SELECT %s, %s, code, forwards, reverse(forwards), first_word
            FROM unnest(%s::text[], %s::text[], %s::text[]) AS new (code, forwards, first_word)
            ORDER BY forwards COLLATE "C"
            ON CONFLICT DO NOTHING""",
            [lender_id, scope, *map(text_array, zip(*rows, strict=True))],
        )
        if cursor.rowcount > MANY:
            cursor.execute("ANALYZE (SKIP_LOCKED) groups_spelling")
