"""Reads of versions, settings and loads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from itertools import pairwise
from statistics import median_low
from typing import Any, Generic, NamedTuple

from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from controls.models import Lender, Load, Settings, SettingsVersion, Version
from controls.models.versions import RowT, VersionQuerySet
from controls.prepared import ask, fetch
from controls.staging import quoted
from notation.dates import today_in_india

UPLOADS_LOOKED_AT = 6
MONTH = 31
# A reversal of a reversal names the original load too, so a load is reversed if an odd number of reversals name it.
_REVERSED = """SELECT undoes_id FROM controls_load WHERE lender_id = %s AND undoes_id IS NOT NULL
    GROUP BY undoes_id HAVING mod(count(*), 2) = 1"""


class Span(NamedTuple, Generic[RowT]):
    """A value that held from `start` until the day before `until`."""

    start: date
    until: date
    value: RowT


@dataclass(frozen=True)
class Period:
    """A lender's rows that were true on any day from `first` to `last`, as known now or at a past moment."""

    lender: Lender
    first: date
    last: date
    known_at: datetime | None = None

    def query(self, model: type[Version], where: str = "true") -> tuple[str, dict[str, Any]]:
        known = "superseded_at IS NULL"
        if self.known_at:
            known = f"recorded_at <= %(known_at)s AND ({known} OR superseded_at > %(known_at)s)"
        return (
            f"""SELECT valid_from, valid_until, {_columns_of(model)} FROM {model._meta.db_table}
            WHERE lender_id = %(lender)s AND valid_from <= %(last)s AND valid_until > %(first)s AND {known}
            AND ({where})""",
            {"lender": self.lender.pk, "first": self.first, "last": self.last, "known_at": self.known_at},
        )

    def read(
        self, model: type[Version[RowT]], where: str = "true", values: Mapping[str, object] | None = None
    ) -> list[Span[RowT]]:
        """Plain SQL, because a check makes several of these and the ORM would cost more than the database."""
        return list(self.ask(model, where, values))

    def ask(
        self, model: type[Version[RowT]], where: str = "true", values: Mapping[str, object] | None = None
    ) -> Iterator[Span[RowT]]:
        """As `read`, but runs ahead as controls.prepared.ask does."""
        sql, own = self.query(model, where)
        to_row = model.to_row
        return (Span(found[0], found[1], to_row(found[2:])) for found in ask(sql, {**own, **(values or {})}))


@cache
def _columns_of(model: type[Version]) -> str:
    return quoted(model.row_type._fields)


def settings_of(lender: Lender, day: date | None = None, known_at: datetime | None = None) -> Settings:
    day = day or today_in_india()
    found = Period(lender, day, day, known_at).read(SettingsVersion)
    return found[0].value if found else Settings()


def versions_of(model: type[Version], lender: Lender, ref: str, source: str | None = None) -> VersionQuerySet:
    """Every version that a row has had, latest first. `change` says who and why."""
    found = (
        model.objects.filter(lender=lender, ref=ref).select_related("change").order_by("-recorded_at", "-valid_from")
    )
    return found if source is None or not model.per_source else found.filter(source=source)


def reversed_loads(lender: Lender) -> QuerySet[Load]:
    return Load.objects.filter(pk__in=RawSQL(_REVERSED, [lender.pk]))


def standing_loads(lender: Lender, source: str) -> QuerySet[Load]:
    """A source's loads, less reversals and what they undid."""
    return lender.loads.filter(source=source, undoes=None).exclude(pk__in=reversed_loads(lender))


def why_not_reversible(load: Load) -> str:
    """Why the load cannot be reversed, or "". A load in effect can be, and so can a load's latest reversal."""
    reversals = Load.objects.filter(undoes=load.undoes or load)
    done = reversals.filter(pk__gt=load.pk).exists() if load.undoes_id else reversals.count() % 2
    return "It has been reversed already." if done else ""


# A file of trades alone leaves its source's loans as old as they were.
_HAS_LOANS = "'facilities' = ANY(tables)"


class SourceAge(NamedTuple):
    """How old a source's balances are on some day. `previous` is the date of its upload before that."""

    source: str
    as_of: date
    previous: date | None
    age_days: int
    allowed_days: int

    @property
    def is_stale(self) -> bool:
        return self.age_days > self.allowed_days


def source_ages(lender: Lender, day: date, known_at: datetime | None = None) -> list[SourceAge]:
    """Each source of facilities or trades. A consolidated book lists its members' sources."""
    if lender.consolidates_id:
        return [
            each._replace(source=f"{member}: {each.source}")
            for member in lender.constituents
            for each in source_ages(member, day, known_at)
        ]
    dates = "array_agg(DISTINCT as_of ORDER BY as_of DESC)"
    sql = f"""WITH known AS (
            SELECT l.* FROM controls_load l JOIN controls_change c ON c.id = l.change_id
            WHERE l.lender_id = %(lender)s {"AND c.recorded_at <= %(known_at)s" * bool(known_at)}
        ) SELECT source, ({dates})[1:{UPLOADS_LOOKED_AT}], ({dates} FILTER (WHERE NOT partial))[1:{UPLOADS_LOOKED_AT}]
        FROM known
        WHERE undoes_id IS NULL AND id NOT IN ({_REVERSED.replace("controls_load", "known") % "%(lender)s"})
        AND as_of <= %(day)s AND tables && '{{facilities,derivatives,repos}}'
        AND ({_HAS_LOANS} OR source NOT IN (SELECT source FROM known WHERE {_HAS_LOANS} AND as_of <= %(day)s))
        GROUP BY source ORDER BY source"""
    found = fetch(sql, {"lender": lender.pk, "day": day} | ({"known_at": known_at} if known_at else {}))
    setting = settings_of(lender, day, known_at).stale_days if found else 0
    counted = {source: _dates_that_count(latest, whole) for source, latest, whole in found}
    return [
        SourceAge(source, days[0], days[1] if days[1:] else None, (day - days[0]).days, _allowed_days(days, setting))
        for source, days in counted.items()
    ]


def _dates_that_count(latest: Sequence[date], whole: Sequence[date] | None) -> Sequence[date]:
    """An odd partial file leaves most balances as old as they were. Mostly partial files are a feed of changes."""
    return whole if whole and 2 * len({*latest} - {*whole}) <= UPLOADS_LOOKED_AT else latest


def _allowed_days(days: Sequence[date], setting: int) -> int:
    """The usual gap between uploads, and a third more to prepare the next. A lender that changed the setting has that.

    `days` are the latest dates uploaded, latest first. A first upload that is for a month-end is taken to be monthly.
    """
    if setting != Settings().stale_days:
        return setting
    gaps = [(later - earlier).days for later, earlier in pairwise(days)]
    usual = min(median_low(gaps), MONTH) if gaps else MONTH * ((days[0] + timedelta(1)).day == 1)
    return max(setting, usual + usual // 3)


def source_dates(lender: Lender, day: date) -> dict[str, date]:
    return {each.source: each.as_of for each in source_ages(lender, day)}
