"""Stores one source's book for one date, all or nothing."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from django.db import transaction

from controls import approvals, audit
from controls.access import Actor, Right, require
from controls.errors import Forbidden, Invalid
from controls.locking import book_locked, change_transaction
from controls.models import FORMS, Approval, Change, Lender, Load, SettingsVersion, Statement, version_model
from controls.operations import begin_change
from controls.queries import later_partial_loads, loads_with_settings, next_load_date, settings_of
from controls.staging import Stage, Written, staged
from exposures.operations.aftermath import follow_up
from exposures.operations.consolidation import pass_up
from exposures.operations.findings import Fates, spare_findings
from groups.models import CounterpartyVersion
from norms.book import Book, Counterparty
from norms.validation import TABLES

Numbered = Iterable[tuple[Any, int | None]]


@dataclass(frozen=True)
class Delivery:
    """What a source brings, already valid by norms.validation. A table that it does not bring is left as it is."""

    source: str
    as_of: date
    # Pairs of a row and its number in the file. Each table is read once, in order, so it may be a generator.
    tables: Mapping[str, Numbered]
    # Parties met in the rows but stated nowhere; read after the tables. They never overwrite a stored record.
    implied_parties: Iterable[Counterparty] = ()
    # The columns that the counterparties table has. The others keep their stored values.
    party_columns: Collection[str] = Counterparty._fields[:-1]
    # The tables that state memberships: "memberships", and any that has a `group` column.
    memberships_in: Collection[str] = ("memberships",)
    # Settings to change from its date, such as the rulebook.
    settings: Mapping[str, Any] = field(default_factory=dict)
    # A partial load closes nothing.
    partial: bool = False
    # The tables in which it may add rows, but neither change nor close one.
    adds_only: Collection[str] = ()
    # The load that it reverses.
    reverses: Load | None = None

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
    # The parties whose figures it touches; None for all.
    parties: set[str] | None
    findings: Fates = field(default_factory=Fates)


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
        with ExitStack() as stack:
            stages = {
                table: stack.enter_context(staged(version_model(table), rows))
                for table, rows in delivery.tables.items()
            }
            implied = stack.enter_context(staged(CounterpartyVersion, ((p, None) for p in delivery.implied_parties)))
            with book_locked(lender):
                loaded = _write(actor, begin_change(actor, lender, reason, approval), delivery, stages, implied)
        if inspect:
            inspect(loaded)
        audit.record(
            actor,
            lender,
            "load.stored",
            f"Load {loaded.load.pk}: {loaded.load}",
            after=loaded.load.counts,
            reason=reason,
        )
        transaction.set_rollback(rehearse)
    return loaded


def _authorise(actor: Actor, lender: Lender, delivery: Delivery, unattended: bool) -> None:
    require(actor, Right.LOAD, lender)
    if delivery.source == FORMS or not 0 < len(delivery.source) <= 100:
        raise Invalid({"source": f'A source needs a name of at most 100 characters, other than "{FORMS}".'})
    if not date(1990, 1, 1) <= delivery.as_of < date(2200, 1, 1):
        raise Invalid({"as_of": "The date must be from 1990 to 2199."})
    if actor.feed_source not in ("", delivery.source):
        raise Forbidden(f"This token may load only the source {actor.feed_source}.")
    if unattended and not actor.feed_source and approvals.needs_second(actor, lender):
        raise Forbidden("A load must be approved by a different risk user.")


def _write(actor: Actor, change: Change, delivery: Delivery, stages: Mapping[str, Stage], implied: Stage) -> Loaded:
    claims = ("facilities", "derivatives", "repos")
    if change.lender.consolidates_id and any(stages[table].size for table in claims if table in stages):
        raise Invalid({"lender": "A consolidated book takes its facilities and trades from its members."})
    findings = Fates()
    if "links" in stages:
        until = next_load_date(change.lender, delivery.source, "links", delivery.as_of)
        findings = spare_findings(change, stages["links"], delivery.source, delivery.as_of, until, delivery.partial)
    written = {table: _write_table(change, delivery, table, stage) for table, stage in stages.items()}
    added = implied.fill_gaps(change, "", delivery.as_of, date.max)
    written["counterparties"] = written.get("counterparties", Written()) + added
    if delivery.settings:
        written["settings"] = _write_settings(change, delivery)
    origins = [f"memberships:{table}" for table in delivery.memberships_in] if "memberships" in stages else []
    load = Load.objects.create(
        change=change,
        lender=change.lender,
        source=delivery.source,
        as_of=delivery.as_of,
        partial=delivery.partial,
        undoes=delivery.reverses and (delivery.reverses.undoes or delivery.reverses),
        tables=[*stages, *sorted(origins)],
        counts={
            table: {"new": each.new, "changed": each.changed, "closed": each.closed} for table, each in written.items()
        },
    )
    parties = follow_up(actor, change, written)
    pass_up(actor, change, written)
    return Loaded(load, written, parties, findings)


def _write_table(change: Change, delivery: Delivery, table: str, stage: Stage) -> Written:
    source, start = delivery.source, delivery.as_of
    until = next_load_date(change.lender, source, table, start)
    if delivery.partial:
        stage.record(change, {"counterparty_id", *delivery.party_columns} if table == "counterparties" else ())
    if table == "capital":
        return stage.write(change, source, date.min, date.max)
    later = list(later_partial_loads(change.lender, source, table, start))
    if table == "counterparties":
        return _write_parties(change, delivery, stage, until, later)
    stage.spare_stated(later)
    if table in delivery.adds_only:
        return stage.fill_gaps(change, source, start, until)
    closing = {"stated_in": delivery.memberships_in} if table == "memberships" else {}
    return stage.write(change, source, start, until, None if delivery.partial else closing)


def _write_parties(change: Change, delivery: Delivery, stage: Stage, until: date, later: list[Load]) -> Written:
    """A column that the file lacks keeps its stored value day by day, so a merge made since the book's date stays."""
    source, start = delivery.source, delivery.as_of
    parts = []
    for loads, columns in _by_later_loads({"counterparty_id", *delivery.party_columns}, later).items():
        kept = set(Counterparty._fields) - {"counterparty_id", *columns}
        with stage.copied() if later else nullcontext(stage) as part:
            part.spare_stated(loads)
            for first, end in pairwise([start, *part.days_of_change(change, start, until, kept), until]):
                part.keep_stored(change, first, kept)
                parts.append(part.write(change, source, first, end))
    # A party that is written for several runs of days is still one.
    new, changed = max(each.new for each in parts), max(each.changed for each in parts)
    return Written(new, changed, 0, sum(parts, Written()).touched) + stage.fill_gaps(change, source, start, date.max)


def _by_later_loads(columns: set[str], later: list[Load]) -> dict[tuple[Load, ...], list[str]]:
    """A party's columns, by the partial loads that stated them too: one with only names must not cut a PAN short."""
    statements = Statement.objects.filter(change__load__in=later, table="counterparties")
    stated = dict(statements.values_list("change", "columns"))
    found = defaultdict(list)
    for column in sorted(columns):
        found[tuple(load for load in later if column in stated.get(load.change_id, columns))].append(column)
    return found


def _write_settings(change: Change, delivery: Delivery) -> Written:
    settings = settings_of(change.lender, delivery.as_of)._replace(**delivery.settings)
    settings.load_rulebook()
    current = SettingsVersion.objects.on(change.lender, delivery.as_of).get()
    restated = loads_with_settings(change.lender).filter(as_of__gt=delivery.as_of).values_list("as_of", flat=True)
    with staged(SettingsVersion, [(settings, None)]) as stage:
        return stage.write(change, "", delivery.as_of, min([current.valid_until, *restated]))
