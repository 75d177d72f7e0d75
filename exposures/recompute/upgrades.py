"""Works a lender's stored figures out again after an upgrade that corrects a rule, and records what moved."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Min
from django.utils import timezone

from controls import audit
from controls.access import operator
from controls.locking import book_locked
from controls.models import Lender
from controls.operations import begin_change
from controls.statements.deriving import derive_capital
from exposures.models import (
    Backdating,
    CarriedTotals,
    DerivativeVersion,
    FacilityVersion,
    Pending,
    Recalculation,
    RepoVersion,
    Restatement,
    Standing,
)
from exposures.queries.positions import Figures
from exposures.recompute.standings import Ranking, portfolio_ranking, rankings_of
from norms.errors import CannotCalculate
from norms.limits.ceilings import STATUS_OF_RANK, STATUS_RANK
from norms.limits.positions import Positions
from norms.rulebook.edition import edition
from notation.dates import today_in_india

_CLAIMS = (FacilityVersion, DerivativeVersion, RepoVersion)
UPGRADE = "An upgrade corrected the rules, so every figure is worked out again"


def notice_upgrade(lender: Lender) -> None:
    """Queues the lender's whole history if its figures were stored under another edition of the rules."""
    if lender.edition == edition():
        return
    with book_locked(lender):
        if Lender.objects.filter(pk=lender.pk).exclude(edition=edition()).update(edition=edition()):
            firsts = (each.objects.known().filter(lender=lender).aggregate(day=Min("valid_from")) for each in _CLAIMS)
            if since := min(filter(None, (each["day"] for each in firsts)), default=None):
                _begin(lender, since)
    lender.edition = edition()


def _begin(lender: Lender, since: date) -> None:
    today = today_in_india()
    due = Pending.objects.filter(lender=lender, since__lte=today)
    due_since = due.values_list("since", "recorded_at__date").distinct()
    # A row that was dated ahead is an expiry or a new rule, which the standings know nothing of yet.
    compared_on = min((day - timedelta(1) for day, queued_on in due_since if day > queued_on), default=today)
    settled_until = min((day for day, _ in due_since), default=today + timedelta(1))
    if overtaken := lender.recalculations.filter(finished_at=None).last():
        settled_until = overtaken.settled_until
        lender.recalculations.filter(is_compared=False).delete()
    # Being a backdated change is what makes signed reports be reviewed, and drafts and remembered answers be dropped.
    change = begin_change(operator(), lender, UPGRADE)
    # Which accounts count decides when a figure that stood in for them ends.
    derive_capital(change)
    Backdating.objects.create(change=change, since=since)
    lender.recalculations.create(change=change, edition=edition(), compared_on=compared_on, settled_until=settled_until)
    CarriedTotals.objects.filter(lender=lender).delete()
    Pending.objects.create(lender=lender, since=since, remeasure=True)
    audit.record(operator(), lender, "rule.corrected", lender.name, lender.edition, edition(), UPGRADE)


def compare_with_stored(lender: Lender, today: date) -> bool:
    """Sets the stored standings against fresh ones. It must come before the worker replaces any of them."""
    for each in lender.recalculations.filter(is_compared=False).select_related("change"):
        stored = Standing.objects.filter(lender=lender).values_list(*Ranking._fields)
        before = {row[:2]: Ranking._make(row) for row in stored.iterator()}
        # If no limit can be calculated any more, an alert of its own says so.
        with suppress(CannotCalculate):
            after = {row[:2]: row for row in _fresh(Figures(lender, each.compared_on, each.change.recorded_at))}
            pairs = ((before.get(key), after.get(key)) for key in before.keys() | after.keys())
            moved = [_restatement(each, *pair) for pair in pairs if _differs(*pair)]
            Restatement.objects.bulk_create(sorted(moved, key=_gravest_first), batch_size=5000)
        each.is_compared = True
        each.save()
    return False


def finish_recalculation(lender: Lender) -> None:
    """Call it once nothing is due."""
    lender.recalculations.filter(finished_at=None, is_compared=True).update(finished_at=timezone.now())


def _fresh(figures: Figures) -> Iterator[Ranking]:
    yield from rankings_of(Positions(figures.exposures(), figures.terms))
    yield from (portfolio_ranking(each, each.ceiling) for each in figures.portfolio if each.ceiling)


def _figures(row: Ranking | None) -> tuple[str, Decimal | None, Decimal | None]:
    return (STATUS_OF_RANK[row.rank], Decimal(row.exposure), Decimal(row.headroom)) if row else ("within", None, None)


def _differs(before: Ranking | None, after: Ranking | None) -> bool:
    if before is None and after and after.scope == "portfolio":
        # No standing is kept for a portfolio limit that is within.
        return after.rank != STATUS_RANK["within"]
    return _figures(before) != _figures(after)


def _restatement(of: Recalculation, before: Ranking | None, after: Ranking | None) -> Restatement:
    named = after or before
    assert named is not None
    found = Restatement(recalculation=of, scope=named.scope, code=named.code, name=named.name)
    found.status_before, found.exposure_before, found.headroom_before = _figures(before)
    found.status, found.exposure, found.headroom = _figures(after)
    return found


def _gravest_first(each: Restatement) -> tuple[bool, int, Decimal, str, str]:
    size = abs((each.exposure or Decimal()) - (each.exposure_before or Decimal()))
    return each.status == each.status_before, STATUS_RANK[each.status], -size, each.scope, each.code
