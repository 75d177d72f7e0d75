"""Carries the book-wide totals through a large change, so that checks need not measure all that it touched."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, timedelta

from controls.models import Change
from controls.queries import Period
from controls.rows import to_json
from controls.staging import Written
from exposures.models import CarriedTotals
from exposures.queries.arrears import MAY_BE_BEHIND, parties_with
from exposures.queries.book import NAMING_PARTIES, Batch, History, naming
from exposures.queries.positions import is_waiting
from exposures.queries.totals import current_totals
from groups.queries.clusters import connected_parties, in_batches
from norms.exposure.book_totals import Totals, add_up, negated
from norms.exposure.selection import portfolio_rules
from norms.limits.portfolio import needs_book_totals
from notation.dates import today_in_india

# Up to this many parties waiting for a worker, a check measures them itself.
FEW_PARTIES = 50
# Fewer than elsewhere, because the file that is being loaded is still in memory.
PARTIES_AT_ONCE = 8000


def carry_totals(change: Change, written: Mapping[str, Written], touched: Collection[str], recounts: bool) -> None:
    """Updates or drops the carried totals, as every write must. Call it under the lock, before queuing the change.

    `recounts` says that the change, by new settings or a new cut of the book, can alter every row's share.
    """
    lender, today = change.lender, today_in_india()
    carried = CarriedTotals.objects.filter(lender=lender, day=today).first()
    wanted = len(touched) > FEW_PARTIES or (carried is not None and is_waiting(lender))
    # One change cannot be counted twice.
    possible = not recounts and (carried is None or carried.change_id != change.pk)
    terms = History(Period(lender, today, today)).with_terms().terms_on(today) if wanted and possible else None
    if terms is None or not needs_book_totals(terms):
        CarriedTotals.objects.filter(lender=lender).delete()
        return
    earlier = change.recorded_at - timedelta(microseconds=1)
    restated = written["counterparties"].touched if "counterparties" in written else {}
    parties = connected_parties(lender, restated) if restated else set()
    if any(
        each.in_real_estate
        for rule in portfolio_rules(terms.rules, terms.profile).values()
        for each in rule.value.counts
    ):
        # One facility can decide whether all of a party's count.
        parties |= set(touched)
    elif together := _measured_together(change, earlier, touched):
        parties |= connected_parties(lender, together)
    before, after = (add_up(_shares(change, today, known_at, touched, parties)) for known_at in (earlier, None))
    totals = add_up([current_totals(lender, today, earlier), negated(before), after])
    CarriedTotals(lender=lender, day=today, change=change, totals=to_json(totals)).save()


def _measured_together(change: Change, earlier: datetime, touched: Collection[str]) -> set[str]:
    """The parties whose facilities may bear on one another: through an NPA, or a pool with a central counterparty."""
    where, today = f"({MAY_BE_BEHIND} OR type IN ('clearing_trade', 'default_fund'))", today_in_india()
    before, after = (Period(change.lender, today, today, at) for at in (earlier, None))
    return parties_with(before, where, touched) | parties_with(after, where, touched)


def _shares(
    change: Change, day: date, known_at: datetime | None, touched: Collection[str], restated: set[str]
) -> Iterator[Totals]:
    """The totals of the rows whose share can have moved: those written, a restated party's, and all deducted ones."""
    period = Period(change.lender, day, day, known_at)
    for ids in in_batches(change.lender, touched, PARTIES_AT_ONCE):
        (history := Batch(period)).with_terms()
        values = {"ids": list(ids), "restated": list(ids & restated), "moment": change.recorded_at}
        moved = f"""{naming(ids)} AND (%(moment)s IN (recorded_at, superseded_at) OR deducted > 0
            OR {NAMING_PARTIES.replace("%(ids)s", "%(restated)s")} OR cover_provider <> '' AND {bool(restated)})"""
        history.read_claims(ids, moved, values)
        yield history.ledger_on(day).measure(if_drawn=True).book_wide(ids)
