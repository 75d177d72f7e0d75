"""What corrected rules have moved."""

from datetime import date

from django.db.models import Min, QuerySet
from django.db.models.functions import Coalesce

from controls.models import Lender
from exposures.models import Restatement


def restatements(lender: Lender, since: date = date.min) -> QuerySet[Restatement]:
    """The positions that upgrades on or after a day have moved: the latest upgrade's first, and then the gravest."""
    found = Restatement.objects.filter(recalculation__lender=lender).select_related("recalculation__change")
    return found.filter(recalculation__change__recorded_at__date__gte=since)


def corrected_until(lender: Lender) -> date:
    """While an upgrade's recalculation runs, only a corrected rule can move a stored result of a day before this."""
    if (running := lender.recalculations.filter(finished_at=None).last()) is None:
        return date.min
    later = lender.changes.filter(pk__gt=running.pk)
    reached = later.aggregate(day=Min(Coalesce("backdating__since", "recorded_at__date")))["day"]
    return min(running.settled_until, reached or date.max)
