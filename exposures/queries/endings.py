"""Why each breach closed, from the book on the day that it did and on the day before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

from controls.models import Lender
from controls.queries import Period
from exposures.models import Breach, FacilityVersion
from exposures.queries.book import History
from exposures.queries.totals import stored_totals
from groups.queries.clusters import connected_parties
from norms.breach_endings import Ending, ending_of, ending_of_portfolio_limit


def endings(lender: Lender, breaches: Iterable[Breach], known_at: datetime | None = None) -> list[Ending | None]:
    """One for each breach, in order; None for one that has not closed."""
    found = list(breaches)
    by_day: defaultdict[date, list[Breach]] = defaultdict(list)
    for breach in found:
        if breach.closed_on:
            by_day[breach.closed_on].append(breach)
    ended = {day: _on_one_day(lender, day, closing, known_at) for day, closing in by_day.items()}
    return [next(ended[each.closed_on]) if each.closed_on else None for each in found]


def _on_one_day(lender: Lender, day: date, breaches: list[Breach], known_at: datetime | None) -> Iterator[Ending]:
    eve = day - timedelta(1)
    history = History(Period(lender, eve, day, known_at)).with_terms()
    if (terms := history.terms_on(day)) is None or history.terms_on(eve) is None:
        yield from (Ending("unknown") for _ in breaches)
        return
    codes = ([each.target.code for each in breaches if each.target.scope == scope] for scope in ("party", "group"))
    ids = connected_parties(lender, *codes)
    history.with_connections(ids).with_claims(ids)
    # A facility that has passed to a borrower elsewhere in the book was not repaid.
    spans = history[FacilityVersion]
    if gone := [row.facility_id for _, until, row in spans if until == day]:
        spans += set(history.period.read(FacilityVersion, "ref = ANY(%(refs)s)", {"refs": gone})) - set(spans)
    before, after = history.ledger_on(eve), history.ledger_on(day)
    for breach in breaches:
        if (target := breach.target).scope == "portfolio":
            yield ending_of_portfolio_limit(target.code, stored_totals(lender, eve), terms)
        else:
            yield ending_of(target.scope, target.code, breach.source, breach.measure, before, after)
