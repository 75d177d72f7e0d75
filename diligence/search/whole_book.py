"""Every lead in a book."""

from collections import defaultdict
from collections.abc import Container, Iterable

from diligence.search.connections import connection_clues
from diligence.search.leads import Lead, Pair, Parent, lead_of
from norms.identity.clues import SUSPECTED, Clue
from norms.identity.directory import name_of
from norms.identity.duplicates import duplicate_clues
from norms.identity.likeness import Names
from norms.limits.ledger import Ledger


def find_leads(
    ledger: Ledger,
    securities: Iterable[tuple[str, str]] = (),
    parents: Iterable[Parent] = (),
    distinct: Container[Pair] = (),
) -> list[Lead]:
    """The ledger needs no facilities. `distinct` are pairs that a person has found not to be duplicates."""
    parties = ledger.parties
    own = (id_ for id_ in parties.records if parties.id_of(id_) == id_ and not parties.is_government(id_))
    names = Names({id_: name_of(parties[id_]) for id_ in own})
    same = _by_pair(duplicate_clues(parties, names, securities))
    connected = _by_pair(connection_clues(ledger, names, ledger.book.associates, list(parents)))
    leads = []
    for pair, clues in same.items():
        # Other shared clues support the duplicate. They become a separate lead only if the duplicate is ruled out.
        shared = connected.get(pair, [])
        if pair not in distinct and not any(clue.key.startswith(SUSPECTED) for clue in shared):
            connected.pop(pair, None)
        supporting = (clue for clue in shared if not clue.link and not clue.key.startswith("leading:"))
        leads.append(lead_of("duplicate", pair, [*clues, *supporting]))
    return leads + [lead_of("connection", pair, clues) for pair, clues in connected.items()]


def _by_pair(found: Iterable[tuple[str, str, Clue]]) -> dict[Pair, list[Clue]]:
    clues = defaultdict(list)
    for one, other, clue in found:
        clues[min(one, other), max(one, other)].append(clue)
    return clues
