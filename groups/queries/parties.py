"""Finding counterparties."""

from collections.abc import Collection
from datetime import date

from django.contrib.postgres.search import TrigramSimilarity
from django.db.models import Q
from django.db.models.functions import Upper

from controls.models import Lender
from groups.models import CounterpartyVersion
from norms.book.rows import Counterparty


def party_records(lender: Lender, day: date, ids: Collection[str]) -> dict[str, Counterparty]:
    return {each.ref: each.row for each in CounterpartyVersion.objects.on(lender, day).filter(ref__in=ids)}


def party_names(lender: Lender, day: date, ids: Collection[str]) -> dict[str, str]:
    """A name for each id. A party with no name on that date is named by its id."""
    named = dict(CounterpartyVersion.objects.on(lender, day).filter(ref__in=ids).values_list("ref", "name"))
    return {id_: named.get(id_) or id_ for id_ in ids}


def search_parties(lender: Lender, day: date, text: str, most: int = 10) -> list[Counterparty]:
    """By id, PAN or any part of the name, closest first."""
    text = text.strip()
    parties = CounterpartyVersion.objects.on(lender, day)
    exact = parties.filter(Q(ref__in={text, text.upper()}) | Q(pan=text.upper()) & ~Q(pan=""))
    # Ranking is cut short, so that a common word costs no more than a rare one.
    found = {each.ref: each.row for each in (*exact[:most], *parties.filter(name__icontains=text)[: most * 20])}
    if len(found) < most:
        found |= {each.ref: each.row for each in parties.filter(ref__startswith=text.upper())[:most]}

    def closeness(party: Counterparty) -> tuple[bool, bool, str]:
        named = text.upper() in (party.counterparty_id.upper(), party.pan)
        return not named, not party.name.upper().startswith(text.upper()), party.name

    return sorted(found.values(), key=closeness)[:most]


def similar_parties(lender: Lender, day: date, name: str, most: int = 5) -> list[Counterparty]:
    """Parties with names like this one, to show before a new borrower is created."""
    alike = CounterpartyVersion.objects.on(lender, day).alias(upper=Upper("name")).filter(upper__trigram_similar=name)
    return [each.row for each in alike.order_by(TrigramSimilarity("name", name).desc())[:most]]
