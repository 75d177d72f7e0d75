"""What a search of a whole book finds. It reads parties, links and associates, and of facilities only their ISINs."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from itertools import islice
from sys import intern
from typing import Any, NamedTuple

from django.db.models import Max
from django.db.models.functions import Left, Upper

from controls.models import Lender
from controls.queries import Period, Span
from controls.rows import to_json
from diligence.models import Parentage, Rebuttal
from diligence.search.leads import Lead, Parent
from diligence.search.whole_book import find_leads
from exposures.models import FacilityVersion
from exposures.queries.book import History, terms_on
from exposures.queries.positions import exposures_in, spans_on
from groups.models import AssociateVersion, CounterpartyVersion
from norms.arithmetic import ZERO
from norms.book.parties import connected_parts
from norms.book.rows import Associate
from norms.exposure.sums import Sums
from norms.limits.headroom_at_risk import AtRisk, HeadroomAtRisk
from norms.limits.ledger import Ledger

AT_ONCE = 5000
# A longer chain of suggestions is mostly coincidence.
WIDEST_CIRCLE = 25

# A suggestion's kind and its two parties.
Key = tuple[str, str, str]


class Found(NamedTuple):
    """The columns of a Suggestion that a search decides."""

    keys: list[str]
    one_name: str
    other_name: str
    evidence: list[str]
    strength: int
    pointer: Any
    scope: str
    status: str
    exposure: Decimal
    headroom: Decimal
    lost: Decimal
    circle: list[str]
    circle_status: str
    circle_exposure: Decimal | None


def found_in(lender: Lender, day: date) -> dict[Key, Found]:
    history = History(Period(lender, day, day)).with_terms()
    # Raises before the whole book is read if there are no ceilings to rank by.
    terms_on(lender, day)
    history.with_connections(None)[AssociateVersion] = [Span(day, date.max, row) for row in _associates(lender, day)]
    ledger = history.ledger_on(day)
    history.spans.clear()
    rebutted = {(r.kind, r.one, r.other): set(r.keys) for r in Rebuttal.objects.filter(lender=lender).order_by("id")}
    distinct = {(one, other) for kind, one, other in rebutted if kind == "duplicate"}
    leads = find_leads(ledger, _securities(lender, day), _parents(lender, day), distinct)
    if lender.consolidates_id:
        # Members' records of one borrower share its PAN by design. A member's own book lists its own duplicates.
        leads = [lead for lead in leads if ledger.parties.id_of(lead.one) != ledger.parties.id_of(lead.other)]
    stakes = HeadroomAtRisk(ledger, dict(_sums(lender, day, _concerned(ledger, leads))))
    live = {lead[:3] for lead in leads if not rebutted.get(lead[:3], set()).issuperset(c.key for c in lead.clues)}
    circles = _circles(stakes, live)
    return {
        lead[:3]: Found(*_row(ledger, lead, _stake(stakes, lead)), *circles.get(lead[:3], ([], "", None)))
        for lead in leads
    }


def _circles(stakes: HeadroomAtRisk, live: Collection[Key]) -> dict[Key, tuple[list[str], str, Decimal]]:
    """Three companies can be within the limit pair by pair, and over it together."""
    of_party = {}
    for part in connected_parts(key[1:] for key in live):
        if 2 < len(part) <= WIDEST_CIRCLE:
            together = stakes.all_together(part)
            of_party.update(dict.fromkeys(part, (sorted(part), together.status, together.sums.exposure)))
    return {key: of_party[key[1]] for key in live if key[1] in of_party}


def _associates(lender: Lender, day: date) -> Iterator[Associate]:
    rows = AssociateVersion.objects.on(lender, day).order_by("ref").values_list(*Associate._fields)
    return (Associate._make(map(intern, row)) for row in rows.iterator(AT_ONCE))


def _securities(lender: Lender, day: date) -> Iterator[tuple[str, str]]:
    """One ISIN is enough for each party and issuer."""
    held = FacilityVersion.objects.on(lender, day).exclude(isin="").annotate(issuer=Left("isin", 7))
    found = held.values_list("counterparty_id", "issuer").annotate(Max("isin"))
    return ((party, isin) for party, _, isin in found)


def _parents(lender: Lender, day: date) -> Iterator[Parent]:
    known = CounterpartyVersion.objects.on(lender, day).exclude(lei="").values(code=Upper("lei"))
    return map(Parent._make, Parentage.objects.filter(lender=lender, child__in=known).values_list(*Parent._fields))


def _concerned(ledger: Ledger, leads: Collection[Lead]) -> set[str]:
    ids = {ledger.parties.id_of(id_) for lead in leads for id_ in (lead.one, lead.other)}
    return ids.union(*(group.members for group in ledger.connections.groups if not ids.isdisjoint(group.members)))


def _sums(lender: Lender, day: date, ids: Collection[str]) -> Iterator[tuple[str, Sums]]:
    spans, waiting = spans_on(lender, day).filter(target__lender=lender, target__scope="party"), iter(ids)
    while batch := list(islice(waiting, AT_ONCE)):
        for each in exposures_in(spans.filter(target__code__in=batch)):
            # Most of the figures are zero, and sharing one zero object saves memory.
            yield each.id, Sums._make(amount or ZERO for amount in each.sums)


def _stake(stakes: HeadroomAtRisk, lead: Lead) -> AtRisk:
    if lead.kind == "duplicate":
        return stakes.if_same(lead.one, lead.other)
    return stakes.if_linked(lead.link) if lead.link else stakes.if_one_house(lead.one, lead.other)


def _row(ledger: Ledger, lead: Lead, stake: AtRisk) -> tuple[Any, ...]:
    names = (ledger.parties.records.get(id_, ledger.parties[id_]).name or id_ for id_ in (lead.one, lead.other))
    keys, texts = [clue.key for clue in lead.clues], [clue.text for clue in lead.clues]
    after = stake.after
    figures = (after.sums.exposure, after.headroom, stake.lost)
    return keys, *names, texts, lead.strength, to_json(lead.link), after.scope, after.status, *figures
