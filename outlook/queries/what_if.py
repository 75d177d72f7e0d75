"""What would happen: under a scenario, or as capital falls. Nothing is stored."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import islice

from django.db.models import Q

from controls.errors import Invalid
from controls.queries import Period
from exposures.models import DerivativeVersion, FacilityVersion
from exposures.queries.book import History, ledger_around, ledger_of, ledgers
from exposures.queries.positions import Figures
from groups.queries.clusters import connected_parties
from norms.limits.ceilings import Terms
from norms.limits.comparisons import Comparison, Move, worst_after
from norms.outlook.cushion import Tipping, tipping_points
from norms.outlook.scenarios import Scenario, supposing

MOVES_KEPT = 200


@dataclass
class Outcome:
    was: Terms
    now: Terms
    # The worst positions among those that end up near or over a limit, or were over it before.
    moves: list[Move] = field(default_factory=list)
    # How many such positions go from each status to each other, including those left out of `moves`.
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def number(self, status: str) -> int:
        return sum(count for (_, after), count in self.counts.items() if after == status)

    def number_new(self, status: str) -> int:
        return self.number(status) - self.counts[status, status]


def what_if(figures: Figures, scenario: Scenario) -> Outcome:
    """Raises Invalid where the scenario names something that the book lacks."""
    bare = History(Period(figures.lender, figures.day, figures.day, figures.known_at)).with_terms()
    outcome = Outcome(figures.terms, supposing(scenario, bare.ledger_on(figures.day)).terms)

    def counted(moves: Iterable[Move]) -> Iterator[Move]:
        for move in moves:
            if move.statuses[1] != "within" or move.statuses[0] not in ("within", "near"):
                outcome.counts[move.statuses] += 1
                yield move

    outcome.moves = nsmallest(MOVES_KEPT, counted(_moves(figures, scenario, outcome.now)), key=worst_after)
    return outcome


def cushion(figures: Figures, most: int = 15) -> list[Tipping]:
    return list(islice(tipping_points(figures.terms, figures.totals, figures.exposures), most))


def _moves(figures: Figures, scenario: Scenario, now: Terms) -> Iterator[Move]:
    lender, day, known_at = figures.lender, figures.day, figures.known_at
    comparison, merging = Comparison(figures.terms, now), _merging(figures, scenario)
    touched, least = _touched(figures, scenario), min(figures.terms.least_near, now.least_near)
    # Groups that merge must be read together, whichever batches they fall in.
    ledger = ledger_of(lender, day, merging, known_at)
    yield from comparison.of_ledgers(ledger, supposing(scenario, ledger), merging)
    measured = set(merging)
    for ledger, ids in ledgers(lender, day, known_at, touched):
        yield from comparison.of_ledgers(ledger, supposing(scenario._replace(merging=()), ledger), ids - merging, least)
        measured |= ids
    if touched is not None:
        large = figures.exposures(least)
        yield from comparison.of_unmoved(each for each in large if each.members[0] not in measured)
    yield from comparison.of_portfolio(figures.totals_under(now))


def _merging(figures: Figures, scenario: Scenario) -> set[str]:
    ids = scenario.merging
    if not ids:
        return set()
    if len(set(ids)) < 2:
        raise Invalid({"merging": "Name two different borrowers or groups."})
    ledger = ledger_around(figures.lender, figures.day, ids, ids, figures.known_at)
    for id_ in ids:
        if ledger.group(id_) is None and id_ not in ledger.parties.records:
            raise Invalid({"merging": f"There is no borrower or group {id_} on this date."})
    return connected_parties(figures.lender, ids, ids)


def _touched(figures: Figures, scenario: Scenario) -> set[str] | None:
    """The parties whose exposure the scenario can move; None for all."""
    lender, day, known_at = figures.lender, figures.day, figures.known_at
    facilities, parties, bearing = FacilityVersion.objects.on(lender, day, known_at), set[str](), Q()
    if provider := scenario.failed_provider:
        ids = ledger_around(lender, day, [provider], known_at=known_at).parties.ids_of(provider)
        bearing |= Q(cover_provider__in=ids)
        if not facilities.filter(bearing).exists():
            raise Invalid({"failed_provider": f"No facility is covered by {provider} on this date."})
    if scenario.failed_cover:
        bearing |= Q(cover=scenario.failed_cover)
    if scenario.currency_percent:
        # Deducted amounts are scaled together, so one in another currency moves them all.
        bearing |= ~Q(currency="INR") | Q(deducted__gt=0)
        trades = DerivativeVersion.objects.on(lender, day, known_at).filter(kind="fx")
        parties.update(trades.values_list("counterparty_id", flat=True))
    if scenario.fully_drawn or scenario.rulebook:
        return None
    rows = facilities.filter(bearing).values_list(*FacilityVersion.party_columns) if bearing else ()
    return parties.union(*rows) - {""}
