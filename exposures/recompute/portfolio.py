"""Sets the book-wide totals against the portfolio limits, from one date to today."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from controls.models import Lender
from controls.prepared import fetch
from controls.queries import Period
from exposures.queries.book import History
from exposures.queries.dealer import dealing_days
from exposures.queries.totals import counted_spans, with_stored_names
from exposures.recompute.excesses import replace_excesses
from exposures.recompute.standings import Ranking, portfolio_ranking, replace_standings
from exposures.recompute.timelines import Timelines
from groups.models import Target
from norms.exposure.book_totals import Totals, add_up, negated
from norms.limits.ceilings import Terms
from norms.limits.portfolio import assess_portfolio, least_near

_TARGETS = "SELECT code, id FROM groups_target WHERE lender_id = %(lender)s AND scope = 'portfolio' AND cluster IS NULL"
_MOVES = """SELECT day, key, sum(move) FROM exposures_total WHERE lender_id = %(lender)s AND day >= %(since)s
    GROUP BY day, key"""


def _days(lender: Lender, since: date, today: date) -> Iterator[tuple[date, Totals, Terms | None]]:
    """Each day on which a portfolio limit's position can change, with the totals that bear on it and the terms."""
    history = History(period := Period(lender, since, today)).with_terms()
    moves: defaultdict[date, dict[str, Decimal]] = defaultdict(dict)
    for day, key, move in fetch(_MOVES, {"lender": lender.pk, "since": since}):
        moves[day][key] = move
    # All moves sum to zero, so the total on the eve is the opposite of those that follow.
    totals: Totals = negated(add_up(moves.values()))
    found, least = {}, dict[str, Decimal]()
    turns = (*moves, *history.turning_days(), *dealing_days(period))
    for day in sorted({since, *(day for day in turns if since < day <= today)}):
        totals, terms = found[day] = add_up([totals, moves[day]]), history.terms_on(day)
        for start, amount in least_near(totals, terms).items() if terms else ():
            least[start] = min(amount, least.get(start, amount))
    spans = counted_spans(period, least)
    for day in sorted({*found, *(day for span in spans for day in span[:2] if since < day <= today)}):
        totals, terms = found.get(day, (totals, terms))
        yield day, {**totals, **dict(value for start, until, value in spans if start <= day < until)}, terms


def recompute_portfolio(lender: Lender, since: date, today: date) -> None:
    targets = dict(fetch(_TARGETS, {"lender": lender.pk}))
    excesses = Timelines()
    rankings: dict[int, Ranking] = {}
    for day, totals, terms in _days(lender, since, today):
        over, rankings = {}, {}
        flagged = [each for each in (assess_portfolio(totals, terms) if terms else ()) if each.status != "within"]
        for position in with_stored_names(lender, day, flagged):
            if (ceiling := position.ceiling) is None:
                continue
            if position.id not in targets:
                targets[position.id] = Target.objects.create(lender=lender, scope="portfolio", code=position.id).pk
            rankings[targets[position.id]] = portfolio_ranking(position, ceiling)
            if ceiling.is_exceeded:
                over[targets[position.id], ceiling.source, ceiling.measure] = (
                    position.title,
                    ceiling.exposure,
                    ceiling.limit,
                )
        excesses.record(day, over)
    replace_excesses(lender, targets.values(), since, excesses.spans)
    replace_standings(lender, targets.values(), rankings, terms is not None)
