"""Stored results against a fresh calculation."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.db.models import Q

from controls.models import Lender
from exposures.models import Breach, Standing
from exposures.queries.book import whole_ledger
from exposures.queries.positions import exposures_in, spans_on
from exposures.queries.totals import stored_totals
from norms.errors import CannotCalculate
from norms.portfolio import assess_portfolio
from norms.positions import STATUS_RANK, judge
from norms.tallies import add_up
from notation.dates import today_in_india


def differences(lender: Lender, day: date) -> Iterator[str]:
    """Call it inside a snapshot in which nothing is waiting for a worker. It relies on no cluster."""
    try:
        ledger = whole_ledger(lender, day)
    except CannotCalculate:
        return
    sums, tallies = ledger.measure(if_drawn=True)
    fresh, totals = {each[:2]: each for each in ledger.exposures(sums)}, add_up(tallies.values())
    yield from _unlike("exposure of", fresh, {each[:2]: each for each in exposures_in(spans_on(lender, day))})
    yield from _unlike(
        "total", {(k,): v for k, v in totals.items()}, {(k,): v for k, v in stored_totals(lender, day).items()}
    )
    try:
        positions = [judge(each, ledger.terms) for each in fresh.values()]
        portfolio = [each for each in assess_portfolio(totals, ledger.terms) if each.ceiling]
    except CannotCalculate:
        positions, portfolio = [], []
    ceilings = [(each.scope, each.id, ceiling) for each in positions for ceiling in each.ceilings]
    ceilings += [("portfolio", each.id, each.ceiling) for each in portfolio if each.ceiling]
    over = [(scope, each.source, each.measure) for scope, _, each in ceilings if each.is_exceeded]
    breaches = Breach.objects.filter(
        Q(closed_on=None) | Q(closed_on__gt=day), lender=lender, opened_on__lte=day, voided_at=None
    )
    if sorted(over) != sorted(breaches.values_list("target__scope", "source", "measure")):
        yield f"The register has {breaches.count()} breaches open on {day}, but {len(over)} ceilings are exceeded."
    if day == today_in_india():
        ranked = {each[:2]: (STATUS_RANK[each.status], each.headroom) for each in positions}
        standings = Standing.objects.filter(lender=lender).exclude(scope="portfolio")
        stored = {row[:2]: row[2:] for row in standings.values_list("scope", "code", "rank", "headroom")}
        yield from _unlike("status or headroom of", ranked, stored)


def _unlike(what: str, fresh: Mapping[Any, object], stored: Mapping[Any, object]) -> Iterator[str]:
    for key in sorted(fresh.keys() | stored.keys()):
        if fresh.get(key) != stored.get(key):
            how = "is missing" if key not in stored else "should not be there" if key not in fresh else "is wrong"
            yield f"The stored {what} {' '.join(key)} {how}."
