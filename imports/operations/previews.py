"""What a load does to the book, seen from inside its transaction: counts, control totals and breaches."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import Greatest

from controls.models import Load, version_model
from controls.queries import Period, next_load_date
from exposures.operations.loading import Loaded
from exposures.queries.book import History
from exposures.queries.effects import effect_of_change
from groups.models import CounterpartyVersion
from imports.operations.deliveries import just_before
from imports.reader.findings import quoted, some
from imports.reader.schema import EXPOSURE_TABLES, TABLES
from norms.comparisons import Move
from norms.positions import Position
from norms.serialise import money
from norms.validation import book_faults
from notation.dates import today_in_india
from notation.names import name_key
from notation.printing import in_words, long_date

# A full load that closes more than this part of its source is probably a cut-off export.
MOST_CLOSED = Decimal(1) / 5
# A few links or members go in the ordinary course, however short their table.
FEW_TIES = 4
SHOWN = 50
ZERO = Decimal(0)


def _live(load: Load, table: str, earlier: bool) -> QuerySet[Any]:
    rows = version_model(table).objects.on(load.lender, load.as_of, just_before(load) if earlier else None)
    running = Q(status="open") if table == "facilities" else Q(maturity=None) | Q(maturity__gte=load.as_of)
    return rows.filter(running, source=load.source)


def _closed(load: Load, table: str) -> QuerySet[Any]:
    now = version_model(table).objects.on(load.lender, load.as_of).filter(source=load.source, ref=OuterRef("ref"))
    return _live(load, table, earlier=True).filter(~Exists(now), superseded_at=load.change.recorded_at)


def _sums(rows: QuerySet[Any], table: str) -> dict[str, Any]:
    """Control totals of the file's own columns. They are not exposure, which only norms works out."""
    amount = TABLES[table].amount
    committed = Greatest(amount, "sanctioned", F(amount) + F("undrawn")) if table == "facilities" else F(amount)
    return rows.aggregate(count=Count("*"), total=Sum(amount, default=ZERO), committed=Sum(committed, default=ZERO))


def summary(loaded: Loaded, reversal: bool) -> dict[str, Any]:
    load = loaded.load
    totals, doubts = {}, []
    closed: list[str] = []
    for table in (table for table in EXPOSURE_TABLES if table in load.tables):
        before, after = (_sums(_live(load, table, earlier), table) for earlier in (True, False))
        totals[table] = {
            "column": TABLES[table].amount,
            **{
                when: {"count": s["count"], "total": money(s["total"])}
                for when, s in (("before", before), ("after", after))
            },
        }
        if loaded.written[table].closed:
            gone = _sums(_closed(load, table), table)
            closed += _closed(load, table).order_by(f"-{TABLES[table].amount}").values_list("ref", flat=True)[:20]
            if not reversal and any(gone[name] > max(before[name], 0) * MOST_CLOSED for name in gone):
                doubts.append(
                    f"It would close {gone['count']:,} of the {before['count']:,} {table} of {load.source}, with "
                    f"{in_words(gone['total'])} of {in_words(before['total'])}. That is more than a fifth: "
                    "is the export cut off? A partial load closes nothing."
                )
    doubts += () if reversal else _ties_cut_off(loaded)
    if renamed := _former_names(loaded):
        doubts.append(
            f"It adds parties under names that stored ones had before, and they would count apart: {some(renamed)}. "
            "If they are the same, give their ids or present names."
        )
    warnings = list(_warnings(loaded))
    if undone := loaded.findings.undone:
        (warnings if reversal else doubts).append(
            f"It replaces what was decided by hand about these links, which may change their groups: {some(undone)}."
        )
    counts = {table: each for table, each in load.counts.items() if table in load.tables or any(each.values())}
    return {"counts": counts, "totals": totals, "closed": closed, "doubts": doubts, "warnings": warnings}


def _ties_cut_off(loaded: Loaded) -> Iterator[str]:
    load = loaded.load
    for table in ("links", "memberships"):
        if table in loaded.written and (gone := loaded.written[table].closed) > FEW_TIES:
            rows = version_model(table).objects.on(load.lender, load.as_of, just_before(load))
            if gone > (before := rows.filter(source=load.source).count()) * MOST_CLOSED:
                yield (
                    f"It would end {gone:,} of the {max(gone, before):,} {table} of {load.source}, and so may split "
                    "groups. That is more than a fifth: is the export cut off? A partial load closes nothing."
                )


def _former_names(loaded: Loaded) -> list[str]:
    """Only of parties given by name alone, which take the name as their id."""
    if not loaded.written["counterparties"].new:
        return []
    change = loaded.load.change
    versions = CounterpartyVersion.objects.filter(lender=change.lender)
    older = versions.filter(recorded_at__lt=change.recorded_at)
    added = versions.filter(change=change, ref=F("name")).values_list("ref", flat=True)
    if not (keys := set(map(name_key, added.difference(older.values_list("ref"))))):
        return []
    names = older.exclude(superseded_at=None, valid_until=date.max).values_list("name", "ref").distinct()
    return sorted(f"{quoted(name)} ({ref})" for name, ref in names if name_key(name) in keys)


def _warnings(loaded: Loaded) -> Iterator[str]:
    load = loaded.load
    for table, written in loaded.written.items():
        if table != "links" and (written.changed or written.closed):
            model = version_model(table)
            replaced = model.objects.filter(lender=load.lender, superseded_at=load.change.recorded_at)
            if refs := sorted(set(replaced.filter(change__load=None).values_list("ref", flat=True)) - {""}):
                yield f"It replaces what was entered by hand in the {table}: {some(refs)}."
    if kept := loaded.findings.kept:
        yield f"What was decided by hand stands, as the source says nothing new about these links: {some(kept)}."
    if (later := _until(load)) < date.max:
        yield f"{load.source} has a later load, so this one stands only until {long_date(later)}."
    if load.as_of > today_in_india():
        yield f"Its date is ahead: it changes nothing before {long_date(load.as_of)}."


def _until(load: Load) -> date:
    return min((next_load_date(load.lender, load.source, table, load.as_of) for table in load.tables), default=date.max)


def clashes(loaded: Loaded) -> list[str]:
    """Faults between this load's rows and those of other sources, such as two limits on one party."""
    load = loaded.load
    if not any(written.touched for table, written in loaded.written.items() if table in ("limits", "links")) and (
        "counterparties" not in load.tables or not loaded.written["counterparties"].touched
    ):
        return []
    found = []
    for known_at in (just_before(load), None):
        history = History(Period(load.lender, load.as_of, load.as_of, known_at)).with_terms().with_connections(None)
        faults = book_faults(history.book_on(load.as_of), history.settings_on(load.as_of).load_rulebook())
        found.append({f"With the {fault.table} already stored, {fault.column} {fault.message}." for fault in faults})
    return sorted(found[1] - found[0])


def effect(loaded: Loaded) -> dict[str, Any]:
    """On today's positions, unless the load does not reach today."""
    load, today = loaded.load, today_in_india()
    day = today if load.as_of <= today < _until(load) else load.as_of
    found = effect_of_change(load.change, day, loaded.parties)
    return {
        "day": day.isoformat(),
        "problem": found.problem,
        "exposure_change": money(found.exposure_change),
        "moved": found.count,
        "opens": [_move(move) for move in found.moves if move.opens_breach],
        "closes": [_move(move) for move in found.moves if move.closes_breach],
        "others": [_move(move) for move in found.moves if not move.opens_breach and not move.closes_breach][:SHOWN],
        "lapsing": found.lapsing,
    }


def _exposure(position: Any) -> Decimal:
    amount: Decimal = position.sums.exposure if isinstance(position, Position) else getattr(position, "exposure", ZERO)
    return amount


def _move(move: Move) -> dict[str, Any]:
    figures = {"before": money(_exposure(move.before)), "after": money(_exposure(move.after))}
    return {
        "scope": move.scope,
        "id": move.id,
        "name": move.name,
        "was": move.statuses[0],
        "status": move.statuses[1],
        "absorbed": move.absorbed,
    } | figures
