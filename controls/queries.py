"""Reads of versions, settings and loads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Min, Q, QuerySet
from django.db.models.expressions import RawSQL

from controls.models import Lender, Load, Settings, SettingsVersion, Version, version_model
from controls.models.versions import VersionQuerySet
from controls.staging import quoted, stated_by
from notation.dates import today_in_india

_STANDING = """FROM controls_load WHERE lender_id = %s AND undoes_id IS NULL AND id NOT IN (
    SELECT undoes_id FROM controls_load WHERE undoes_id IS NOT NULL GROUP BY undoes_id HAVING mod(count(*), 2) = 1
)"""


class Span(NamedTuple):
    """A value that held from `start` until the day before `until`."""

    start: date
    until: date
    value: Any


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
            f"""SELECT valid_from, valid_until, {quoted(model.row_type._fields)} FROM {model._meta.db_table}
            WHERE lender_id = %(lender)s AND valid_from <= %(last)s AND valid_until > %(first)s AND {known}
            AND ({where})""",
            {"lender": self.lender.pk, "first": self.first, "last": self.last, "known_at": self.known_at},
        )

    def read(self, model: type[Version], where: str = "true", values: Mapping[str, Any] | None = None) -> list[Span]:
        """Plain SQL, because a check makes several of these and the ORM would cost more than the database."""
        sql, own = self.query(model, where)
        to_row = model.to_row
        with connection.cursor() as cursor:
            cursor.execute(sql, own | {name: _literal(each) for name, each in (values or {}).items()})
            return [Span(found[0], found[1], to_row(found[2:])) for found in cursor.fetchall()]


def _literal(value: Any) -> Any:
    """A list of ids as PostgreSQL writes an array: the driver takes several times as long over a long one."""
    if not isinstance(value, list) or not value:
        return value
    return '{"' + "\0".join(value).replace("\\", "\\\\").replace('"', '\\"').replace("\0", '","') + '"}'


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


def _standing(lender: Lender) -> QuerySet[Load]:
    return Load.objects.filter(lender=lender, pk__in=RawSQL(f"SELECT id {_STANDING}", [lender.pk]))


def standing_loads(lender: Lender, source: str, table: str) -> QuerySet[Load]:
    """Those that brought this table, less reversals and what they undid."""
    return _standing(lender).filter(source=source, tables__contains=[table])


def loads_with_settings(lender: Lender) -> QuerySet[Load]:
    """The standing ones that named a rulebook, whether or not it was new."""
    return _standing(lender).filter(counts__has_key="settings")


def next_load_date(lender: Lender, source: str, table: str, after: date) -> date:
    """Of the next full one. A partial load speaks for its own rows only, and so ends no other."""
    later = standing_loads(lender, source, table).filter(as_of__gt=after, partial=False)
    return later.aggregate(first=Min("as_of"))["first"] or date.max


def later_partial_loads(lender: Lender, source: str, table: str, after: date) -> QuerySet[Load]:
    """Those whose rows a load or a correction for an earlier date must leave as they are."""
    return standing_loads(lender, source, table).filter(as_of__gt=after, partial=True)


def refs_stated(partial_loads: Iterable[Load], model: type[Version]) -> set[str]:
    with connection.cursor() as cursor:
        cursor.execute(*stated_by(partial_loads, model))
        return {ref for ref, _ in cursor.fetchall()}


def next_statement_date(lender: Lender, source: str, model: type[Version], ref: str, after: date) -> date:
    """Of the next partial load that stated this row."""
    later = later_partial_loads(lender, source, model.table, after)
    stating = later.filter(change__statements__table=model.table, change__statements__refs__contains=[ref])
    return stating.aggregate(first=Min("as_of"))["first"] or date.max


def is_spoken_for(load: Load) -> bool:
    """Whether earlier loads of its date stated all that it does. If not, it limits a late load even with no change."""
    lender, earlier = load.lender, Q(as_of=load.as_of, pk__lt=load.pk)
    if "settings" in load.counts and not loads_with_settings(lender).filter(earlier).exists():
        return False
    for table in load.tables:
        others = standing_loads(lender, load.source, table).filter(earlier)
        if others.filter(partial=False).exists():
            continue
        if not load.partial or not others:
            return False
        if ":" not in table and not refs_stated([load], model := version_model(table)) <= refs_stated(others, model):
            return False
    return lender.loads.filter(earlier, source=load.source).exists()


def source_dates(lender: Lender, day: date) -> dict[str, date]:
    """The date that each source of facilities or trades last spoke for. A consolidated book's are its members'."""
    if lender.consolidates_id:
        return {
            f"{member}: {source}": last
            for member in lender.constituents
            for source, last in source_dates(member, day).items()
        }
    with connection.cursor() as cursor:
        cursor.execute(
            f"""SELECT source, max(as_of) {_STANDING} AND as_of <= %s AND tables && '{{facilities,derivatives,repos}}'
            GROUP BY source ORDER BY source""",
            [lender.pk, day],
        )
        return dict(cursor.fetchall())
