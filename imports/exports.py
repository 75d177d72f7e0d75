"""The stored book as files that load back to the same positions."""

import io
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from controls.locking import snapshot
from controls.models import Lender, version_model
from exposures.queries.book import whole_ledger
from imports.reader.schema import TABLES, Table
from norms.ceilings import has_outgrown
from norms.ledger import Ledger
from notation.sheets import Rows, write_csv, write_xlsx

# Amounts are stored in rupees, and memberships are exported in their own table.
LEFT_OUT = ("currency", "fx_rate", "counterparty_name")


def export_book(
    lender: Lender, day: date, out: IO[bytes] | Path, zipped: bool = False, known_at: datetime | None = None
) -> None:
    """A workbook with a sheet for each table, or a zip of CSV files."""
    with snapshot():
        ledger = whole_ledger(lender, day, known_at)
    tables = {name: _table(table, ledger) for name, table in TABLES.items() if getattr(ledger.book, name)}
    tables = tables or {"facilities": _table(TABLES["facilities"], ledger)}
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
    rows = list(_rows(table, ledger))
    fields = version_model(table.name).row_type._fields
    columns = [
        column
        for column in table.columns.values()
        if column.attribute in fields
        and column.name not in LEFT_OUT
        and (
            column.required
            or any(getattr(row, column.attribute) != table.defaults.get(column.attribute) for row in rows)
        )
    ]
    return [column.name for column in columns], ([getattr(row, column.attribute) for column in columns] for row in rows)


def _rows(table: Table, ledger: Ledger) -> Iterator[Any]:
    """A file cannot say that two parties were merged, or that two sources share an id, so both are settled here."""
    model, book = version_model(table.name), ledger.book
    merged = {p.counterparty_id: ledger.parties.id_of(p.counterparty_id) for p in book.counterparties if p.merged_into}
    rows = sorted(getattr(book, table.name), key=model.ref_of)
    if table.name == "counterparties":
        yield from (row for row in rows if row.counterparty_id not in merged)
        return
    shared = Counter(getattr(row, table.key) for row in rows) if table.key else Counter()
    seen = set()
    for number, row in enumerate(rows, 1):
        row = row._replace(**{c: merged[getattr(row, c)] for c in model.party_columns if getattr(row, c) in merged})
        if table.key and shared[getattr(row, table.key)] > 1:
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
