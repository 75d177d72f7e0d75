"""Works out why each breach closed, by comparing the book on the closing day with the day before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

from django.db.models import Exists, OuterRef, Q

from breaches.models import Breach
from controls.models import Lender
from controls.queries import Period
from exposures.models import FacilityVersion
from exposures.queries.book import History
from exposures.queries.totals import totals_under
from groups.models import CounterpartyVersion
from groups.queries.clusters import connected_parties
from norms.book.rows import Counterparty
from norms.exposure.book_totals import Totals, add_up, negated
from norms.limits.breach_endings import Ending, ending_of, ending_of_portfolio_limit
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger

# The columns that put a facility under a limit on the portfolio, and that no repayment changes.
_CLASSED_BY = (
    "sector",
    "sensitive",
    "type",
    "unlisted",
    "capital_instrument",
    "sub_sector",
    "tags",
    "rating",
    "asset_class",
    "infrastructure",
    "infra_sector",
    "issue_date",
    "short_ncd",
    "insurance_stake",
    "against_own_shares",
    "risk_weight",
    "loan_category",
)
_PARTY_CLASSED_BY = ("kind", "relation", "related_party", "public_sector")


def endings(lender: Lender, breaches: Iterable[Breach], known_at: datetime | None = None) -> list[Ending | None]:
    """The ending of each breach, in order, or None for a breach that is still open."""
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
    if (terms := history.terms_on(day)) is None or (was := history.terms_on(eve)) is None:
        yield from (Ending("unknown") for _ in breaches)
        return
    codes = ([each.target.code for each in breaches if each.target.scope == scope] for scope in ("party", "group"))
    ids = connected_parties(lender, *codes)
    history.with_connections(ids).with_claims(ids)
    # A facility that has passed to a borrower elsewhere in the book was not repaid.
    spans = history[FacilityVersion]
    if gone := [row.facility_id for _, until, row in spans if until == day]:
        spans += set(history.period.read(FacilityVersion, "ref = ANY(%(refs)s)", {"refs": gone})) - set(spans)
    if lender.consolidates_id:
        # Nor was a facility repaid if its member lender has left the consolidated book.
        ended = {row.source.partition("/")[0] + "/" for _, until, row in spans if until == day}
        copies = FacilityVersion.objects.on(lender, day, known_at)
        outside = ended - {member.prefix for member in lender.constituents}
        left = tuple(prefix for prefix in outside if not copies.filter(source__startswith=prefix).exists())
        spans[:] = [span._replace(until=date.max) if span.value.source.startswith(left) else span for span in spans]
    before, after = history.ledger_on(eve), history.ledger_on(day)
    has_portfolio = any(each.target.scope == "portfolio" for each in breaches)
    totals = _totals_as_before(lender, terms, known_at) if has_portfolio else {}
    for breach in breaches:
        if (target := breach.target).scope == "portfolio":
            yield ending_of_portfolio_limit(target.code, totals_under(lender, eve, terms, was), totals, terms, was)
        else:
            yield ending_of(target.scope, target.code, breach.source, breach.measure, before, after)


def _totals_as_before(lender: Lender, terms: Terms, known_at: datetime | None) -> Totals:
    """The day's totals, with each reclassified facility or borrower counted under its class of the day before."""
    day = terms.day
    eve, now = (FacilityVersion.objects.on(lender, each, known_at) for each in (day - timedelta(1), day))
    same = {name: OuterRef(name) for name in _CLASSED_BY}
    other = eve.filter(source=OuterRef("source"), ref=OuterRef("ref")).exclude(**same)
    records = _records_on_eve(lender, day, known_at)
    theirs = Q(counterparty_id__in=(restated := connected_parties(lender, records))) | Q(debtor_id__in=restated)
    moved = [*now.filter(Exists(other), valid_from=day), *(now.filter(theirs) if records else ())]
    rows = [version.row for version in dict.fromkeys(moved)]
    old = {(each.source, each.ref): each.row for each in eve.filter(ref__in=[row.facility_id for row in rows])}
    put_back = [
        row._replace(**{name: getattr(old.get((row.source, row.facility_id), row), name) for name in _CLASSED_BY})
        for row in rows
    ]
    ids = {id_ for row in rows for id_ in (row.counterparty_id, row.cover_provider, row.debtor_id)}
    bare = (
        History(Period(lender, day, day, known_at))
        .with_terms()
        .with_connections(connected_parties(lender, ids))
        .ledger_on(day)
    )
    parties = [records.get(each.counterparty_id, each) for each in bare.book.counterparties]
    books = replace(bare.book, facilities=rows), replace(bare.book, facilities=put_back, counterparties=parties)
    as_is, as_before = (Ledger(each, bare.rulebook, day).measure().totals() for each in books)
    return add_up([totals_under(lender, day, terms), negated(as_is), as_before])


def _records_on_eve(lender: Lender, day: date, known_at: datetime | None) -> dict[str, Counterparty]:
    """The earlier record of each borrower that was reclassified on this day."""
    eve, now = (CounterpartyVersion.objects.on(lender, each, known_at) for each in (day - timedelta(1), day))
    other = now.filter(ref=OuterRef("ref")).exclude(**{name: OuterRef(name) for name in _PARTY_CLASSED_BY})
    return {each.ref: each.row for each in eve.filter(Exists(other), valid_until=day)}
