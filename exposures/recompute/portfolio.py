"""Sets the book-wide totals against the portfolio limits, from one date to today."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Sum

from controls.models import Lender
from controls.queries import Period
from exposures.models import LimitVersion, Total
from exposures.queries.book import History
from exposures.queries.totals import stored_totals
from exposures.recompute.excesses import replace_excesses
from exposures.recompute.standings import Ranking, replace_standings
from exposures.recompute.timelines import Timelines
from groups.models import Target
from norms.exposure.book_totals import add_up
from norms.limits.portfolio import assess_portfolio
from norms.limits.positions import STATUS_RANK


def bears_on_portfolio(lender: Lender, keys: Collection[str]) -> bool:
    if any(key.startswith(("rule", "party_rule")) for key in keys):
        return True
    return bool(keys) and LimitVersion.objects.known().filter(lender=lender, scope="sector").exists()


def recompute_portfolio(lender: Lender, since: date, today: date) -> None:
    history = History(Period(lender, since, today)).with_terms()
    moves: defaultdict[date, dict[str, Decimal]] = defaultdict(dict)
    in_period = Total.objects.filter(lender=lender, day__gte=since, day__lte=today)
    for day, key, move in in_period.values_list("day", "key").annotate(Sum("move")):
        moves[day][key] = move
    totals = stored_totals(lender, since - timedelta(1)) if since > date.min else {}
    targets = dict(Target.objects.filter(lender=lender, scope="portfolio", cluster=None).values_list("code", "pk"))
    excesses = Timelines()
    rankings: dict[int, Ranking] = {}
    for day in sorted({since, *moves, *(day for day in history.turning_days() if since < day <= today)}):
        totals, terms = add_up([totals, moves[day]]), history.terms_on(day)
        over, rankings = {}, {}
        for position in assess_portfolio(totals, terms) if terms else ():
            if (ceiling := position.ceiling) is None or position.status == "within":
                continue
            if position.id not in targets:
                targets[position.id] = Target.objects.create(lender=lender, scope="portfolio", code=position.id).pk
            figures = f"{ceiling.utilisation:f}", f"{ceiling.exposure:.2f}", f"{ceiling.headroom:.2f}"
            rank = STATUS_RANK[position.status]
            rankings[targets[position.id]] = Ranking("portfolio", position.id, position.title, rank, *figures)
            if ceiling.is_exceeded:
                over[targets[position.id], ceiling.source, ceiling.measure] = (
                    position.title,
                    ceiling.exposure,
                    ceiling.limit,
                )
        excesses.record(day, over)
    replace_excesses(lender, targets.values(), since, excesses.spans)
    replace_standings(lender, targets.values(), rankings, terms is not None)
