"""Stores one source's book for one date, all or nothing."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import chain
from typing import Any, NamedTuple

from django.db import transaction

from controls import approvals, audit
from controls.access import Actor, Right, require
from controls.errors import Conflict, Forbidden, Invalid
from controls.locking import book_locked, change_transaction, writing_locked
from controls.models import FORMS, Approval, Change, Lender, Load, Statement, version_model
from controls.operations import begin_change
from controls.queries import settings_of, why_not_reversible
from controls.staging import NumberedRows, Written
from controls.statements.deriving import derive, derive_capital
from controls.statements.drafts import Draft, DraftInBulk, DraftInWords
from exposures.operations.after_write import Reach, follow_with_book, follow_with_holds
from exposures.operations.consolidation import COPIED, copy_parties_again, pass_up
from exposures.operations.rebuttals import vet_rebuttals_loaded
from norms.book.rows import Book, Counterparty
from norms.statements import records
from norms.statements.fold import Words
from norms.validation import TABLES

Numbered = Iterable[tuple[Any, int | None]]


@dataclass(frozen=True)
class Delivery:
    """What a source brings, already valid by norms.validation. A table that it does not bring is left as it is."""

    source: str
    as_of: date
    # Pairs of a row and its number in the file. Each table is read once, in order, so it may be a generator.
    tables: Mapping[str, Numbered]
    # Parties met in the rows but stated nowhere; read after the tables.
    implied_parties: Iterable[Counterparty] = ()
    # The columns that the counterparties table has. The load leaves the other columns as they are.
    party_columns: Collection[str] = frozenset(Counterparty._fields) - {"merged_into"}
    # The tables that state memberships: "memberships", and any that has a `group` column.
    memberships_in: Collection[str] = ("memberships",)
    # The parties in each of those tables, where the table itself is not brought.
    listed: Mapping[str, Collection[str]] = field(default_factory=dict, kw_only=True)
    # Settings to change from its date, such as the rulebook.
    settings: Mapping[str, Any] = field(default_factory=dict)
    # A partial load closes nothing.
    partial: bool = False
    # The tables for which the load is partial, although it is full for the rest.
    adds_only: Collection[str] = ()
    # If set, the delivery reverses this load and brings no rows of its own.
    reverses: Load | None = None
    # A load that was stored under the wrong date, and is reversed as this one is stored.
    replaces: Load | None = None

    @classmethod
    def reversing(cls, load: Load) -> "Delivery":
        return cls(load.source, load.as_of, {}, reverses=load)

    @classmethod
    def of(cls, book: Book, source: str, as_of: date, **options: Any) -> "Delivery":
        """A whole book: its facilities, and each other table that has rows."""
        brought = [table for table in TABLES if table == "facilities" or getattr(book, table)]
        tables = {table: [(row, None) for row in getattr(book, table)] for table in brought}
        rows = ((version_model(table), row) for table in brought for row in getattr(book, table))
        named = {getattr(row, column) for model, row in rows for column in model.party_columns}
        implied = named - {"", *(party.counterparty_id for party in book.counterparties)}
        stated_in = {"memberships", *(row.stated_in for row in book.memberships)}
        return cls(
            source,
            as_of,
            tables,
            [Counterparty(id_, id_) for id_ in sorted(implied)],
            memberships_in=stated_in,
            **options,
        )


@dataclass(frozen=True)
class Loaded:
    load: Load
    written: Mapping[str, Written]
    # The parties whose figures the load touches; None for all.
    parties: set[str] | None
    # The last moment before the load was in the book.
    known_before: datetime
    # The parties whose own rows it touches, even if it moves every party's figures.
    touched: Collection[str] = ()


class _Step(NamedTuple):
    """A load or a reversal that has been written."""

    load: Load
    written: Mapping[str, Written]
    reach: Reach


def store(
    actor: Actor,
    lender: Lender,
    delivery: Delivery,
    reason: str = "",
    approval: Approval | None = None,
    inspect: Callable[[Loaded], None] | None = None,
    rehearse: bool = False,
) -> Loaded:
    """`inspect` sees the book with the load in it, before the commit, and may raise to store nothing.

    A rehearsal is always rolled back. With an `approval`, the actor is its approver.
    """
    _authorise(actor, lender, delivery, unattended=approval is None and not rehearse)
    with change_transaction():
        tables = {table: NumberedRows.of(rows) for table, rows in delivery.tables.items()}
        for table, rows in tables.items():
            rows.check_ids(version_model(table))
        drafts = list(_drafts(lender, delivery, tables))
        undone = delivery.reverses or delivery.replaces
        # A reversal would outdate any comparison that came before it.
        for draft in () if undone else drafts:
            draft.compare()
        with writing_locked(lender):
            steps = [_reverse(actor, begin_change(actor, lender, reason, approval), undone)] if undone else []
            if not delivery.reverses:
                steps.append(_write(actor, begin_change(actor, lender, reason, approval), delivery, drafts))
        known_before = steps[0].load.change.recorded_at - timedelta(microseconds=1)
        if any("links" in each.written for each in steps):
            vet_rebuttals_loaded(lender, known_before)
        touched = sum((Written(touched=each.reach.touched) for each in steps), Written()).touched
        parties = None if any(each.reach.is_book_wide for each in steps) else set(touched)
        loaded = Loaded(steps[-1].load, steps[-1].written, parties, known_before, touched)
        if inspect:
            inspect(loaded)
        if not rehearse:
            # Holds have gone on until now, against the book without this load.
            with book_locked(lender):
                follow_with_holds(actor, lender, touched)
        for load in (each.load for each in steps):
            audit.record(actor, lender, "load.stored", f"Load {load.pk}: {load}", after=load.counts, reason=reason)
        transaction.set_rollback(rehearse)
    return loaded


def _authorise(actor: Actor, lender: Lender, delivery: Delivery, unattended: bool) -> None:
    require(actor, Right.LOAD, lender)
    if delivery.source == FORMS or not 0 < len(delivery.source) <= 100:
        raise Invalid({"source": f'A source needs a name of at most 100 characters, other than "{FORMS}".'})
    if not date(1990, 1, 1) <= delivery.as_of < date(2200, 1, 1):
        raise Invalid({"as_of": "The date must be from 1990 to 2199."})
    if actor.feed_source not in ("", delivery.source):
        raise Forbidden(f"This token may upload only for the source {actor.feed_source}.")
    if unattended and not actor.feed_source and approvals.needs_second(actor, lender):
        raise Forbidden("An upload must be approved by a checker, who is not its maker.")


def _drafts(lender: Lender, delivery: Delivery, tables: Mapping[str, NumberedRows]) -> Iterator[Draft]:
    def about(table: str, partial: bool) -> Statement:
        kind = Statement.Kind.PARTIAL if partial else Statement.Kind.FULL
        return Statement(lender=lender, table=table, source=delivery.source, as_of=delivery.as_of, kind=kind)

    claims = {table: rows for table, rows in tables.items() if version_model(table).in_bulk}
    if lender.consolidates_id and any(rows for table, rows in claims.items() if table in COPIED):
        raise Invalid({"lender": "A consolidated book takes its facilities and trades from its members."})
    adding = {table for table in tables if delivery.partial or table in delivery.adds_only}
    if delivery.settings:
        yield DraftInWords(about("settings", False), {"": Words({}, delivery.settings)}, {})
    if parties := _parties(delivery, tables):
        numbers = {row.counterparty_id: number for row, number in tables.get("counterparties", ())}
        yield DraftInWords(about("counterparties", False), parties, numbers)
    for table, numbered in tables.items():
        if table in claims or table == "counterparties":
            continue
        model, partial, rows = version_model(table), table in adding, numbered.rows
        numbers = {model.ref_of(row): number for row, number in numbered}
        if table != "memberships":
            key = records.capital_key if table == "capital" else model.ref_of
            words = records.of_dealer_day if table == "dealer_days" else lambda row: Words(row._asdict())
            yield DraftInWords(about(table, partial), {key(row): words(row) for row in rows}, numbers)
            continue
        for origin in sorted({*delivery.memberships_in, *(row.stated_in for row in rows)}):
            listed = tables[origin].ids("counterparty_id") if origin in tables else delivery.listed.get(origin, ())
            listed = () if origin == table else listed
            said = records.of_memberships((row for row in rows if row.stated_in == origin), listed, partial)
            yield DraftInWords(about(f"memberships:{origin}", partial), said, numbers)
    yield from (DraftInBulk(about(table, table in adding), rows) for table, rows in claims.items())


def _parties(delivery: Delivery, tables: Mapping[str, NumberedRows]) -> dict[str, Words]:
    """A statement for every party that the delivery names, so that no party's record depends on another load."""
    named = (rows.ids(column) for table, rows in tables.items() for column in version_model(table).party_columns)
    found = dict.fromkeys(chain.from_iterable(named), Words({}, {}))
    found |= {party.counterparty_id: records.of_party(party) for party in delivery.implied_parties}
    for party, _ in tables.get("counterparties", ()):
        words, implied = records.of_party(party, delivery.party_columns), found[party.counterparty_id].changes
        found[party.counterparty_id] = (
            words._replace(changes={**implied, **(words.changes or {})}) if implied else words
        )
    return found


def _write(actor: Actor, change: Change, delivery: Delivery, drafts: list[Draft]) -> _Step:
    if delivery.settings:
        settings_of(change.lender, delivery.as_of)._replace(**delivery.settings).load_rulebook()
    origins = [each.statement.table for each in drafts if ":" in each.statement.table]
    load = _begin(
        change, delivery.source, delivery.as_of, partial=delivery.partial, tables=[*delivery.tables, *origins]
    )
    written: defaultdict[str, Written] = defaultdict(Written)
    for draft in drafts:
        written[draft.statement.table.partition(":")[0]] += draft.record(change)
    # Their words take a great deal of memory, which the rest of the load needs.
    drafts.clear()
    return _finish(actor, load, written)


def _reverse(actor: Actor, change: Change, load: Load) -> _Step:
    """Withdraws a load's statements or, if the load is itself a reversal, restores those that it withdrew."""
    if why := why_not_reversible(load):
        raise Conflict(why)
    original = load.undoes or load
    reversal = _begin(change, load.source, load.as_of, tables=original.tables, partial=False, undoes=original)
    written: defaultdict[str, Written] = defaultdict(Written)
    if change.lender.consolidates_id:
        written["counterparties"] = copy_parties_again(change)
    for statement in original.change.statements.order_by("pk"):
        written[statement.table.partition(":")[0]] += derive(change, statement)
    return _finish(actor, reversal, written)


def _begin(change: Change, source: str, as_of: date, **details: object) -> Load:
    return Load.objects.create(change=change, lender=change.lender, source=source, as_of=as_of, counts={}, **details)


def _finish(actor: Actor, load: Load, written: defaultdict[str, Written]) -> _Step:
    change = load.change
    if "settings" in written and (capital := derive_capital(change)).touched:
        written["capital"] += capital
    for table in (table for table in ("counterparties", *load.tables) if ":" not in table):
        written.setdefault(table, Written())
    load.counts = {
        table: {"new": each.new, "changed": each.changed, "closed": each.closed}
        for table, each in sorted(written.items())
    }
    load.save()
    reach = follow_with_book(actor, change, written)
    pass_up(actor, change, written)
    return _Step(load, dict(written), reach)
