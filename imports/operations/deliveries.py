"""What is handed to the store: a file's book, or the part of it that a feed may bring."""

from array import array
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import repeat
from typing import Any

from controls.models import Lender, version_model
from controls.queries import Period
from controls.staging import NumberedRows
from exposures.operations.loading import Delivery, Numbered
from imports.models import Upload
from imports.reader import Reading
from imports.reader.schema import EXPOSURE_TABLES
from norms.book.rows import Counterparty
from norms.book.vocabulary import DEALER_TABLES, GOVERNMENTS
from notation.dates import today_in_india
from notation.names import name_key

# The kinds of borrower that can be exempt. A feed may not set these kinds.
EXEMPTING = (*GOVERNMENTS, "qccp", "ccp")
# The tables that a feed may bring whole.
FED = (*EXPOSURE_TABLES, *DEALER_TABLES)


def stored_rows(lender: Lender, table: str, day: date) -> list[Any]:
    return [span.value for span in Period(lender, day, day).read(version_model(table))]


def of_file(upload: Upload, reading: Reading) -> Delivery:
    book = reading.book

    tables: dict[str, Numbered] = {}
    for table in reading.columns.keys() - {"capital"}:
        rows, numbers = getattr(book, table), array("q", reading.row_numbers(table).astype("q").tobytes())
        # The book also has the parties and memberships that other tables imply, after the table's own.
        tables[table] = NumberedRows(rows if len(rows) == len(numbers) else rows[: len(numbers)], numbers)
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
        replaces=upload.redates,
    )


def unattended_part(lender: Lender, delivery: Delivery) -> Delivery:
    """A feed brings balances, new borrowers and new members. Anything else that it changes needs a person."""
    claims = {name: rows for name, rows in delivery.tables.items() if name in FED}
    rest = {name: rows for name, rows in delivery.tables.items() if name not in claims}
    day = max(delivery.as_of, today_in_india())
    known = {party.counterparty_id: party for party in stored_rows(lender, "counterparties", day)}
    is_member = lender.consolidated is not None

    def harmless(party: Counterparty) -> Counterparty:
        held_back = _needing_a_person(party, known.get(party.counterparty_id), is_member)
        return party._replace(**{column: Counterparty._field_defaults[column] for column in held_back})

    tables: dict[str, Numbered] = dict(claims)
    if "counterparties" in rest:
        tables["counterparties"] = [(harmless(party), number) for party, number in rest["counterparties"]]
    if "memberships" in rest:
        # An end date could take a member out of its group.
        ending = any(row.until for row, _ in rest["memberships"])
        stored = {row._replace(until=None, reason="") for row in stored_rows(lender, "memberships", day) if ending}
        pairs = rest["memberships"]
        tables["memberships"] = [
            (r, n) for r, n in pairs if not r.until or r._replace(until=None, reason="") not in stored
        ]
    implied = list(map(harmless, delivery.implied_parties))
    return replace(delivery, tables=tables, implied_parties=implied, adds_only=["memberships"], settings={})


def _needing_a_person(party: Counterparty, old: Counterparty | None, is_member: bool) -> Iterator[str]:
    """A feed may add a borrower or fill a blank, as that can only join parties. Any other change needs a person."""
    was = old or Counterparty(party.counterparty_id)
    if party.kind != was.kind and (old or party.kind in EXEMPTING):
        yield "kind"
    if party.relation != was.relation:
        yield "relation"
    if party.related_party == "no" and was.is_related:
        yield "related_party"
    if party.public_sector == "yes" != was.public_sector:
        yield "public_sector"
    for column in ("name", "pan", "cin", "lei"):
        given, stored = getattr(party, column), getattr(was, column)
        # In a consolidated book, a name or a PAN can make a borrower one of the members, whose loans are left out.
        is_blank = stored in ("", party.counterparty_id) and not (old and is_member)
        if given != stored and not is_blank and name_key(given) != name_key(stored):
            yield column


def without_claims(delivery: Delivery, reading: Reading) -> Delivery:
    """The delivery without its balances, to test quickly whether a feed's file changes anything else."""
    tables = {name: rows for name, rows in delivery.tables.items() if name not in FED}
    stating = (table for table in EXPOSURE_TABLES if table in delivery.memberships_in)
    listed = {table: {row.counterparty_id for row in getattr(reading.book, table)} for table in stating}
    return replace(delivery, tables=tables, listed=listed)
