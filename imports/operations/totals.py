"""Control totals of a source's own columns, before and after a load. They are not exposure, which only norms gives."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import Greatest

from controls.models import version_model
from exposures.operations.loading import Loaded
from imports.reader.schema import TABLES
from norms.arithmetic import ZERO


class Totals(NamedTuple):
    number: int
    total: Decimal
    committed: Decimal


def live_rows(loaded: Loaded, table: str, day: date, earlier: bool) -> QuerySet[Any]:
    """The source's open facilities or running trades, with the load or as they were before it."""
    rows = version_model(table).objects.on(loaded.load.lender, day, loaded.known_before if earlier else None)
    running = Q(status="open") if table == "facilities" else Q(maturity=None) | Q(maturity__gte=day)
    return rows.filter(running, source=loaded.load.source)


def closed_rows(loaded: Loaded, table: str, day: date) -> QuerySet[Any]:
    before, after = (live_rows(loaded, table, day, earlier) for earlier in (True, False))
    return before.exclude(superseded_at=None).filter(~Exists(after.filter(ref=OuterRef("ref"))))


def sums_of(rows: QuerySet[Any], table: str) -> Totals:
    amount = TABLES[table].amount
    committed = Greatest(amount, "sanctioned", F(amount) + F("undrawn")) if table == "facilities" else F(amount)
    sums = {"number": Count("*"), "total": Sum(amount, default=ZERO), "committed": Sum(committed, default=ZERO)}
    return Totals(**rows.aggregate(**sums))


def totals_of(loaded: Loaded, table: str, day: date) -> tuple[Totals, Totals]:
    before, after = (sums_of(live_rows(loaded, table, day, earlier), table) for earlier in (True, False))
    return before, after
