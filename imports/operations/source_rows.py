"""A source's facilities or trades around a load: those before it, those after it, and those that it changed."""

from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Count, F, Q, QuerySet, Sum
from django.db.models.functions import Greatest

from controls.models import Statement, version_model
from controls.queries import Period
from controls.staging import quoted
from exposures.models import FacilityVersion
from exposures.operations.loading import Loaded
from exposures.queries.book import FEW_PARTIES, History
from exposures.queries.facility_columns import as_text
from imports.queries import limited_values
from imports.reader.schema import TABLES
from norms import paise
from norms.arithmetic import ZERO
from norms.book.columns import FacilityColumns
from norms.book.rows import Facility
from norms.errors import CannotCalculate
from norms.limits.ledger import Ledger
from notation.dates import today_in_india

LARGEST = 20
PARTIES_AT_ONCE = 20_000


class Totals(NamedTuple):
    """Control totals of a source's own columns. They are not exposure, which only norms gives."""

    number: int
    total: Decimal
    committed: Decimal


class Relabelled(NamedTuple):
    """A facility's balance before a load. By column, its borrower and whatever a limit turns on, before and after."""

    ref: str
    outstanding: Decimal
    labels: dict[str, list[str]]


class Arrears(NamedTuple):
    """A facility after a load, with the dates from which it is overdue `now`, and `was` before."""

    ref: str
    type: str
    asset_class: str
    now: date
    was: date


class Turnover(NamedTuple):
    """The rows that a load closed or dropped, and the facilities that stay open under other labels."""

    closed: int
    closed_total: Decimal
    largest_closed: list[str]
    relabelled: list[Relabelled]


class SourceRows:
    """The source's open facilities or running trades, on `days` that all have the same ones.

    The versions that the load superseded are "gone", and those that it added "came".
    """

    def __init__(self, loaded: Loaded, table: str, days: list[date]) -> None:
        self._loaded, self._table, self._days = loaded, table, days
        running = Q(status="open") if table == "facilities" else Q(maturity=None) | Q(maturity__gte=days[0])
        rows: Any = version_model(table).objects.filter(running, source=loaded.load.source)
        self.before, self._after = (rows.on(loaded.load.lender, days[0], at) for at in (loaded.known_before, None))
        self._gone = self.before.filter(superseded_at__gt=loaded.known_before)
        self._came = self._after.filter(recorded_at__gt=loaded.known_before)

    def _sums(self, rows: QuerySet[Any]) -> Totals:
        amount = TABLES[self._table].amount
        is_loan = self._table == "facilities"
        committed = Greatest(amount, "sanctioned", F(amount) + F("undrawn")) if is_loan else F(amount)
        sums = {"number": Count("*"), "total": Sum(amount, default=ZERO), "committed": Sum(committed, default=ZERO)}
        return Totals(**rows.aggregate(**sums))

    @cached_property
    def _totals_gone(self) -> Totals:
        return self._sums(self._gone)

    @cached_property
    def _totals_came(self) -> Totals:
        return self._sums(self._came)

    @cached_property
    def _totals_kept(self) -> Totals:
        return self._sums(self._after.filter(recorded_at__lte=self._loaded.known_before))

    @property
    def totals(self) -> tuple[Totals, Totals]:
        """Before the load, and after it."""
        kept = self._totals_kept
        before, after = (
            Totals(kept.number + each.number, kept.total + each.total, kept.committed + each.committed)
            for each in (self._totals_gone, self._totals_came)
        )
        return before, after

    @cached_property
    def limited(self) -> dict[str, set[str]]:
        return limited_values(self._loaded.load.lender, self._days)

    def outstanding_by(self, column: str) -> list[tuple[str, Decimal]]:
        """Before the load, for each value that the column had."""
        totals = self.before.values_list(as_text(column)).annotate(Sum("outstanding")).order_by()
        return [(value, total) for value, total in totals if value]

    def emptied(self, columns: Iterable[str], read: Container[str]) -> dict[str, int]:
        """The columns that were not `read`, or that no open facility has any longer, with how many of the facilities
        that stay open had them."""
        filled = {
            name: ~Q((f"{name}__isnull", True) if (blank := Facility._field_defaults[name]) is None else (name, blank))
            for name in columns
        }
        had = self._gone.aggregate(**{f"had_{name}": Count("pk", filter=each) for name, each in filled.items()})
        lost = {
            name: self._came.filter(~each, ref__in=self._gone.filter(each).values("ref"))
            for name, each in filled.items()
            if had[f"had_{name}"] and (name not in read or not self._after.filter(each).exists())
        }
        return {name: rows.count() for name, rows in lost.items()}

    @cached_property
    def arrears_shortened(self) -> list[Arrears]:
        """The facilities that are still overdue, but from a later date, with no NPA date or restructuring."""
        was = dict(self._gone.filter(overdue_since__isnull=False).values_list("ref", "overdue_since"))
        came = self._came.filter(overdue_since__lte=self._days[0], npa_since=None, restructured_on=None)
        found = came.values_list("ref", "type", "asset_class", "overdue_since") if was else ()
        return [Arrears._make((*row, was[row[0]])) for row in found if was.get(row[0], date.max) < row[-1]]

    @cached_property
    def turnover(self) -> Turnover:
        columns = ["counterparty_id", *self.limited] if self._table == "facilities" else []
        labels, amount = {f"label{n}": as_text(each) for n, each in enumerate(columns)}, TABLES[self._table].amount
        (old, old_values), (new, new_values) = (
            rows.values("ref", amount, **labels).query.sql_with_params() for rows in (self._gone, self._came)
        )
        pairs = "".join(f", ARRAY[old.{name}, new.{name}]" for name in labels)
        compared = ["ref", *labels]
        with connection.cursor() as cursor:
            # A full join is never a nested loop, however wrong the planner is about how many rows the load wrote.
            cursor.execute(
                f"""WITH unlike AS MATERIALIZED (
                    SELECT old.ref, old.{amount} AS amount, new.ref IS NULL AS closed,
                        json_build_array(old.ref, old.{amount}::text {pairs}) AS pairs
                    FROM ({old}) AS old FULL JOIN ({new}) AS new ON old.ref = new.ref
                    WHERE ({quoted(compared, "old.")}) IS DISTINCT FROM ({quoted(compared, "new.")})
                )
                SELECT count(*), coalesce(sum(amount), 0), (array_agg(ref ORDER BY amount DESC))[:{LARGEST}],
                    (SELECT json_agg(pairs ORDER BY ref) FROM unlike WHERE ref IS NOT NULL AND NOT closed)
                FROM unlike WHERE closed""",
                [*old_values, *new_values],
            )
            number, total, largest, found = cursor.fetchone()
        relabelled = [
            Relabelled(ref, Decimal(amount), dict(zip(columns, pairs, strict=True)))
            for ref, amount, *pairs in found or ()
        ]
        return Turnover(number, total, largest or [], relabelled)

    @cached_property
    def exposure_moved(self) -> dict[date, list[Decimal]]:
        """Of the rows that are gone, and of those that came."""
        touched, before = sorted(self._loaded.touched), self._loaded.known_before
        return self._exposure(touched, ("superseded_at > %(before)s", before), ("recorded_at > %(before)s", None))

    @cached_property
    def exposure_kept(self) -> dict[date, list[Decimal]]:
        parties = self._after.values_list("counterparty_id", flat=True).distinct()
        return self._exposure(list(parties), ("recorded_at <= %(before)s", None))

    def _exposure(self, parties: list[str], *sides: tuple[str, datetime | None]) -> dict[date, list[Decimal]]:
        """For each day on which rules are in force, the exposure on the borrowers themselves. A side is a condition
        on these parties' rows, with the moment at which they are read."""
        load, days = self._loaded.load, self._days
        found: dict[date, list[Decimal]] = {}
        for start in range(0, len(parties) or 1, PARTIES_AT_ONCE):
            rows = [self._read(parties[start : start + PARTIES_AT_ONCE], *side) for side in sides]
            ids = {id_ for each in rows for name in FacilityVersion.party_columns for id_ in getattr(each, name).values}
            history = History(Period(load.lender, min(days), max(days))).with_terms().with_parties(ids)
            for day in days:
                with suppress(CannotCalculate):
                    ledger, so_far = history.ledger_on(day), found.get(day, [ZERO] * len(sides))
                    found[day] = [each + _on_borrowers(ledger, own) for each, own in zip(so_far, rows, strict=True)]
        return found

    def _read(self, parties: list[str], which: str, known_at: datetime | None) -> FacilityColumns:
        period = Period(self._loaded.load.lender, self._days[0], self._days[0], known_at)
        where = f"counterparty_id = ANY(%(ids)s) AND source = %(source)s AND status = 'open' AND {which}"
        values = {"ids": parties, "source": self._loaded.load.source, "before": self._loaded.known_before}
        if len(parties) <= FEW_PARTIES:
            return FacilityColumns(span.value for span in period.read(FacilityVersion, where, values))
        from exposures.queries.facility_frames import FacilitySpans

        return FacilitySpans.read(period, where, values).versions


def _on_borrowers(ledger: Ledger, rows: FacilityColumns) -> Decimal:
    own = Ledger(replace(ledger.book, facilities=rows, counterparties=()), ledger.rulebook, ledger.day)
    own.parties = ledger.parties
    claims = own.claim_columns()
    return paise.to_rupees(paise.total(claims.exposure[~claims.type.equals("protection")]))


def around(loaded: Loaded, table: str) -> dict[date, SourceRows]:
    """The rows on the load's date and today. Facilities are the same on both unless a statement is dated between."""
    load = loaded.load
    days = list(dict.fromkeys((load.as_of, today_in_india())))
    between = Statement.objects.filter(
        lender=load.lender, table=table, source=load.source, as_of__gt=min(days), as_of__lte=max(days)
    )
    if table == "facilities" and not between.exists():
        return dict.fromkeys(days, SourceRows(loaded, table, days))
    return {day: SourceRows(loaded, table, [day]) for day in days}
