"""What is handed to the store: a file's book, the book as it was before a load, or the part that a feed may bring."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import repeat
from typing import Any

from controls.models import Lender, Load, version_model
from controls.queries import Period, next_load_date, refs_stated, settings_of, standing_loads
from exposures.operations.findings import as_decided
from exposures.operations.loading import Delivery, Numbered
from imports.models import Upload
from imports.reader import Reading
from imports.reader.schema import EXPOSURE_TABLES
from norms.book import Book, Counterparty, Limit, Snapshot
from norms.consolidation import RECOGNISED_BY
from norms.errors import CannotCalculate
from norms.ledger import Ledger
from norms.rulebook import Rulebook

GUARDED_COLUMNS = ("kind", "relation", "pan")


def stored_rows(
    lender: Lender, table: str, day: date, source: str | None = None, at: datetime | None = None
) -> list[Any]:
    model = version_model(table)
    where = "source = %(source)s" if source is not None and model.per_source else "true"
    return [span.value for span in Period(lender, day, day, at).read(model, where, {"source": source})]


def _as_stored(lender: Lender, table: str, day: date, source: str, rows: Sequence[Any]) -> Sequence[Any]:
    return as_decided(lender, source, day, rows) if table == "links" else rows


def just_before(load: Load) -> datetime:
    return load.change.recorded_at - timedelta(microseconds=1)


def of_file(upload: Upload, reading: Reading, rulebook: Rulebook) -> Delivery:
    book = reading.book

    def numbered(table: str, rows: Sequence[Any]) -> Iterator[tuple[Any, int | None]]:
        return zip(rows, (origin.row for origin in reading.origins(table)), strict=False)

    tables: dict[str, Numbered] = {}
    for table in reading.columns.keys() - {"capital"}:
        pairs = numbered(table, _limits(upload, reading, rulebook) if table == "limits" else getattr(book, table))
        tables[table] = pairs if table == "facilities" else list(pairs)
    stating = [table for table, columns in reading.columns.items() if "group" in columns]
    if stating:
        tables["memberships"] = list((dict.fromkeys(book.memberships) | dict(tables.get("memberships", ()))).items())
    if "associates" in tables:
        tables["associates"] = list(dict(tables["associates"]).items())
    if book.capital:
        tables["capital"] = list(zip(book.capital, repeat(None)))
    return Delivery(
        upload.source,
        upload.as_of,
        dict(sorted(tables.items())),
        implied_parties=[party for party in book.counterparties if party.counterparty_id in reading.implied],
        party_columns=reading.columns.get("counterparties", frozenset()) & set(Counterparty._fields),
        memberships_in=stating,
        settings=upload.settings,
        partial=upload.partial,
    )


def _limits(upload: Upload, reading: Reading, rulebook: Rulebook) -> list[Limit]:
    """An extra or a dispensation is for the group as it stood when the row first came, not one that it merges into."""
    limits = list(reading.book.limits)
    granted = [index for index, row in enumerate(limits) if row.scope == "group" and row.kind != "policy"]
    if not granted:
        return limits
    ref_of, lender, day = version_model("limits").ref_of, upload.lender, upload.as_of
    members = {ref_of(row): row.members for row in stored_rows(lender, "limits", day, upload.source)}
    tables: dict[str, Any] = {}
    for table in ("counterparties", "memberships", "links"):
        replaced = table != "counterparties" and getattr(reading.book, table) and not upload.partial
        gone = set(stored_rows(lender, table, day, upload.source) if replaced else ())
        brought = _as_stored(lender, table, day, upload.source, getattr(reading.book, table))
        tables[table] = [*(row for row in stored_rows(lender, table, day) if row not in gone), *brought]
    for index in granted:
        row = limits[index]
        if ref_of(row) not in members:
            try:
                group = Ledger(Book(**tables), rulebook, day).group(row.target)
            except CannotCalculate:
                group = None
            members[ref_of(row)] = group.members if group else ()
        limits[index] = row._replace(members=members[ref_of(row)])
    return limits


def _written_by(load: Load, table: str) -> set[str]:
    rows = version_model(table).objects.filter(lender=load.lender, change=load.change)
    return set(rows.filter(recorded_at=load.change.recorded_at).values_list("ref", flat=True))


def _without(load: Load, table: str) -> list[Any]:
    """A table's rows on a load's date, had it never come. A book for an earlier date may have come since."""
    lender, source, day = load.lender, load.source, load.as_of
    since = Load.objects.filter(lender=lender, source=source, tables__contains=[table], pk__gt=load.pk, as_of__lt=day)
    same_day = standing_loads(lender, source, table).filter(as_of=day).exclude(pk=load.pk)
    model, then = version_model(table), stored_rows(lender, table, day, source, just_before(load))
    if not model.per_source or load.undoes_id or not since.exists() or same_day.filter(partial=False).exists():
        return then
    stated = refs_stated(same_day, model)
    carried = (row for row in stored_rows(lender, table, day - timedelta(1), source) if model.ref_of(row) not in stated)
    return [*carried, *(row for row in then if model.ref_of(row) in stated)]


def before(load: Load) -> tuple[Delivery, set[str]]:
    """The source's book as it was known just before a load, and the capital snapshots which that load added."""
    lender, day, then = load.lender, load.as_of, just_before(load)
    stating = [table.partition(":")[2] for table in load.tables if ":" in table]
    tables = {table: _without(load, table) for table in load.tables if ":" not in table}
    if "memberships" in tables:
        tables["memberships"] = [row for row in tables["memberships"] if row.stated_in in stating]
    if "counterparties" in tables:
        # A party is never removed. One that the load added keeps only its name.
        was, refs = {row.counterparty_id: row for row in tables["counterparties"]}, _written_by(load, "counterparties")
        now = (row for row in stored_rows(lender, "counterparties", day) if row.counterparty_id in refs)
        tables["counterparties"] = [was.get(row.counterparty_id, Counterparty(*row[:2])) for row in now]
    added = _written_by(load, "capital") if "capital" in tables else set()
    if "capital" in tables:
        tables["capital"] = [row for row in tables["capital"] if str(row.as_of) in added]
        added -= {str(row.as_of) for row in tables["capital"]}
    settings = {}
    if any(load.counts.get("settings", {}).values()):
        old = settings_of(lender, day, then)
        settings = {"rulebook": old.rulebook, "rulebook_text": old.rulebook_text}
    numbered = {table: [(row, None) for row in rows] for table, rows in tables.items()}
    return Delivery(load.source, day, numbered, memberships_in=stating, settings=settings, reverses=load), added


def unattended_part(lender: Lender, delivery: Delivery) -> tuple[Delivery, list[str]]:
    """A feed brings facilities, trades, names and new members. Also gives what else in it must wait for a person."""
    tables: dict[str, Numbered] = {name: rows for name, rows in delivery.tables.items() if name in EXPOSURE_TABLES}
    waiting = []
    # In a consolidated book, what a borrower is recognised by moves figures too.
    guarded = {*GUARDED_COLUMNS, *(RECOGNISED_BY if lender.consolidated else ())} & {*delivery.party_columns}
    for table in delivery.tables.keys() - tables.keys():
        brought = list(delivery.tables[table])
        stored = stored_rows(lender, table, delivery.as_of, delivery.source)
        if table == "counterparties":
            tables[table], differs = _harmless_parties(brought, stored, guarded)
        elif table == "memberships":
            tables[table], differs = brought, _shrinks_a_group(lender, brought, delivery)
        else:
            coming = _as_stored(lender, table, delivery.as_of, delivery.source, [row for row, _ in brought])
            new, old = ({_comparable(row) for row in rows} for rows in (coming, stored))
            differs = not new <= old if delivery.partial or table == "capital" else new != old
        waiting += [table] * differs
    columns = set(delivery.party_columns) - guarded
    part = replace(delivery, tables=tables, party_columns=columns, adds_only=["memberships"], settings={})
    return part, sorted(waiting)


def _comparable(row: Any) -> Any:
    return (
        row._replace(lines=tuple(sorted(row.lines, key=lambda line: (line.item, line.amount))))
        if isinstance(row, Snapshot)
        else row
    )


def _harmless_parties(brought: list[Any], stored: list[Counterparty], guarded: set[str]) -> tuple[Numbered, bool]:
    known = {party.counterparty_id: party for party in stored}
    kept = []
    for party, number in brought:
        blank = Counterparty(party.counterparty_id, party.name, cin=party.cin, lei=party.lei)
        old = known.get(party.counterparty_id, blank)
        kept.append((party._replace(**{column: getattr(old, column) for column in guarded}), number))
    return kept, kept != brought


def _shrinks_a_group(lender: Lender, brought: list[Any], delivery: Delivery) -> bool:
    """On any day that the load would cover."""
    model, source = version_model("memberships"), delivery.source
    new = {model.ref_of(row): row for row, _ in brought}
    last = next_load_date(lender, source, model.table, delivery.as_of) - timedelta(1)
    spans = Period(lender, delivery.as_of, last).read(model, "source = %(source)s", {"source": source})
    old = ((model.ref_of(row), row) for _, _, row in spans if row.stated_in in delivery.memberships_in)
    return any(new[ref] != row if ref in new else not delivery.partial for ref, row in old)
