"""Stored results against a fresh calculation."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from controls.models import Lender
from controls.queries import Period, settings_of
from exposures import hooks
from exposures.models import CountedSpan, Standing
from exposures.queries.book import History, ledgers
from exposures.queries.positions import exposures_in, spans_on
from exposures.queries.totals import counted_spans, stored_totals
from norms.arithmetic import ZERO
from norms.exposure.book_totals import Totals, add_up
from norms.exposure.sums import Exposures
from norms.limits.portfolio import assess_portfolio
from norms.limits.positions import Positions
from norms.paise import to_rupees
from notation.dates import today_in_india


def differences(lender: Lender, day: date) -> Iterator[str]:
    """Describes where stored and fresh results differ. Call it inside a snapshot with no work pending."""
    if day < settings_of(lender, day).load_rulebook().start:
        return
    terms = History(Period(lender, day, day)).with_terms().terms_on(day)
    # Only digests are held, so that a large book fits in memory.
    exposures: dict[tuple[str, str], int] = {}
    standings: dict[tuple[str, str], int] = {}
    totals: Totals = {}
    over: Counter[tuple[str, str, str]] = Counter()
    for ledger, ids in ledgers(lender, day):
        measured = ledger.measure(if_drawn=True)
        totals = add_up([totals, measured.totals(ids)])
        exposures |= _digests(fresh := ledger.exposures(measured.sums, ids))
        if terms:
            positions = Positions(fresh, terms)
            figures = zip(positions.ranks.tolist(), map(to_rupees, positions.headroom), strict=True)
            standings.update(zip(zip(fresh.scopes, fresh.ids, strict=True), map(hash, figures), strict=True))
            for each in positions.ceilings:
                over.update(
                    (fresh.scopes[row], each.source, each.measure) for row in each.is_exceeded.nonzero()[0].tolist()
                )
    portfolio = (each.ceiling for each in assess_portfolio(totals, terms)) if terms else ()
    over.update(("portfolio", each.source, each.measure) for each in portfolio if each and each.is_exceeded)

    yield from _unlike("exposure of", exposures, _digests(exposures_in(spans_on(lender, day))))
    yield from _unlike("total", totals, _stored(lender, day))
    breaches = Counter(ceiling for find in hooks.open_breaches for ceiling in find(lender, day))
    if over != breaches:
        yield f"The register has {breaches.total()} breaches open on {day}, but {over.total()} limits are exceeded."
    if day == today_in_india():
        stored = Standing.objects.filter(lender=lender).exclude(scope="portfolio")
        rows = stored.values_list("scope", "code", "rank", "headroom").iterator()
        yield from _unlike("status or headroom of", standings, {row[:2]: hash(row[2:]) for row in rows})


def _stored(lender: Lender, day: date) -> Totals:
    keys = CountedSpan.objects.filter(lender=lender).values_list("key", flat=True).distinct()
    counted = counted_spans(Period(lender, day, day), dict.fromkeys(keys, ZERO))
    return stored_totals(lender, day) | dict(span.value for span in counted)


def _digests(found: Exposures) -> dict[tuple[str, str], int]:
    rows = zip(found.names, found.members, *(each.tolist() for each in found.sums.columns), strict=True)
    return dict(zip(zip(found.scopes, found.ids, strict=True), map(hash, rows), strict=True))


def _unlike(what: str, fresh: Mapping[Any, object], stored: Mapping[Any, object]) -> Iterator[str]:
    for key in sorted(fresh.keys() | stored.keys()):
        if fresh.get(key) != stored.get(key):
            how = "is missing" if key not in stored else "should not be there" if key not in fresh else "is wrong"
            yield f"The stored {what} {key if isinstance(key, str) else ' '.join(key)} {how}."
