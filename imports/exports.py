"""The stored book as files that load back to the same positions."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from itertools import groupby
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.db.models import QuerySet

from controls.locking import snapshot
from controls.models import Lender, version_model
from controls.queries import Period
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.book import History
from groups.models import AssociateVersion
from imports.reader.schema import TABLES, Table
from norms.book.rows import Facility
from norms.book.tags import PREFIX, squashed, tags_in
from norms.limits.ceilings import has_outgrown
from norms.limits.ledger import Ledger
from notation.sheets import Rows, write_csv, write_xlsx

# Amounts are stored in rupees, and memberships are exported in their own table.
LEFT_OUT = ("currency", "fx_rate", "counterparty_name")


def export_book(
    lender: Lender, day: date, out: IO[bytes] | Path, zipped: bool = False, known_at: datetime | None = None
) -> None:
    """A workbook with a sheet for each table, or a zip of CSV files."""
    with snapshot():
        history = History(period := Period(lender, day, day, known_at)).with_terms().with_connections(None)
        history.spans |= {each.table: period.read(each) for each in (AssociateVersion, DerivativeVersion, RepoVersion)}
        facilities: Any = _Facilities(FacilityVersion.objects.on(lender, day, known_at))
        ledger = history.ledger_on(day)
        ledger.book = replace(ledger.book, facilities=facilities)
        tables = {name: _table(table, ledger) for name, table in TABLES.items() if getattr(ledger.book, name)}
        _write(tables or {"facilities": _table(TABLES["facilities"], ledger)}, out, zipped)


class _Facilities:
    """The facilities in id order, read again on each pass because a large book would not fit in memory."""

    def __init__(self, versions: QuerySet[FacilityVersion]) -> None:
        self._versions = versions

    def __bool__(self) -> bool:
        return self._versions.exists()

    def __iter__(self) -> Iterator[Facility]:
        return map(
            Facility._make, self._versions.order_by("ref", "source").values_list(*Facility._fields).iterator(5000)
        )


def _write(tables: Mapping[str, tuple[list[str], Rows]], out: IO[bytes] | Path, zipped: bool) -> None:
    if not zipped:
        write_xlsx(tables, out)
        return
    with ZipFile(out, "w", ZIP_DEFLATED) as archive:
        for name, (headings, rows) in tables.items():
            with io.TextIOWrapper(archive.open(f"{name}.csv", "w", force_zip64=True), "utf-8-sig", newline="") as text:
                write_csv(headings, rows, text)


def _table(table: Table, ledger: Ledger) -> tuple[list[str], Rows]:
    if table.name == "capital":
        snapshots = sorted(ledger.book.capital)
        lines = ((s.as_of, i.item, i.amount, s.status, s.usable_from, i.maturity) for s in snapshots for i in s.lines)
        return list(table.columns), lines
    fields = version_model(table.name).row_type._fields
    columns = [each for each in table.columns.values() if each.attribute in fields and each.name not in LEFT_OUT]
    unused = {each.attribute: table.defaults.get(each.attribute) for each in columns if not each.required}
    # One name for each tag, however its sources spell it.
    tags: dict[str, str] = {}
    for row in _rows(table, ledger):
        unused = {name: default for name, default in unused.items() if getattr(row, name) == default}
        if table.name == "facilities" and row.tags:
            tags |= {squashed(name): name for name in tags_in(row.tags)}
    columns = [each for each in columns if each.attribute not in unused]
    keys = sorted(tags)

    def cells(row: Any) -> list[Any]:
        own = {squashed(name): value for name, value in tags_in(row.tags).items()} if keys else {}
        return [*(getattr(row, column.attribute) for column in columns), *(own.get(key, "") for key in keys)]

    return [*(each.name for each in columns), *(PREFIX + tags[key] for key in keys)], map(cells, _rows(table, ledger))


def _rows(table: Table, ledger: Ledger) -> Iterator[Any]:
    """Resolves merged parties and ids shared by two sources, because a file cannot express either."""
    model, book = version_model(table.name), ledger.book
    merged = {p.counterparty_id: ledger.parties.id_of(p.counterparty_id) for p in book.counterparties if p.merged_into}
    rows: Any = book.facilities if table.name == "facilities" else sorted(getattr(book, table.name), key=model.ref_of)
    if table.name == "counterparties":
        yield from (row for row in rows if row.counterparty_id not in merged)
        return
    runs = (list(run) for _, run in groupby(rows, model.ref_of))
    seen = set()
    for number, (row, is_shared) in enumerate(((row, len(run) > 1) for run in runs for row in run), 1):
        if renamed := {c: merged[getattr(row, c)] for c in model.party_columns if getattr(row, c) in merged}:
            row = row._replace(**renamed)
        if table.key and is_shared:
            row = row._replace(**{table.key: f"{getattr(row, 'source', number)}/{getattr(row, table.key)}"})
        if table.name == "memberships":
            row = row._replace(stated_in="memberships")
        if table.key or (row not in seen and not _is_void(table, row, ledger)):
            yield row
        if table.name in ("memberships", "associates"):
            seen.add(row)


def _is_void(table: Table, row: Any, ledger: Ledger) -> bool:
    if table.name == "limits" and row.scope == "group" and (group := ledger.group(row.target)):
        return has_outgrown(row, group.members)
    return table.name == "links" and row.from_id == row.to_id
