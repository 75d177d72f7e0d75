"""What a load does to the book, seen from inside its transaction: counts, control totals and breaches."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from capital.models import SnapshotVersion
from controls.edits import in_words
from controls.models import Load, version_model
from controls.queries import Period, standing_loads
from controls.statements.wordings import keys_of
from exposures.operations.loading import Loaded
from exposures.queries.book import History
from exposures.queries.effects import effect_of_change
from groups.models import MembershipVersion
from groups.queries.clusters import connected_parties
from imports.operations import dealer_loads, guard, prudential_loads
from imports.operations.source_rows import around
from imports.reader.problems import some
from imports.reader.schema import EXPOSURE_TABLES, TABLES
from norms.arithmetic import ZERO
from norms.book.rows import Book
from norms.book.vocabulary import CAPITAL_STATUSES
from norms.limits.comparisons import Move
from norms.limits.positions import Position
from norms.serialise import money
from norms.statements.records import LISTED_IN_FULL
from norms.validation import book_faults
from notation.dates import today_in_india
from notation.printing import long_date

SHOWN = 50
# For more parties than this, it is quicker to read them all.
MOST_LOOKED_UP = 50_000


def summary(loaded: Loaded, reversal: bool, columns: Collection[str] = ()) -> dict[str, Any]:
    """`doubts` are what a person must confirm. A reversal has none, since it is itself a person's decision.

    `columns` are those of the file's facilities.
    """
    load = loaded.load
    totals, closed = {}, list[str]()
    rows = {table: around(loaded, table) for table in EXPOSURE_TABLES if table in load.tables}
    for table, by_day in rows.items():
        sides = zip(("before", "after"), by_day[load.as_of].totals, strict=True)
        totals[table] = {
            "column": TABLES[table].amount,
            **{when: {"count": side.number, "total": money(side.total)} for when, side in sides},
        }
        closed += by_day[load.as_of].turnover.largest_closed if loaded.written[table].closed else ()
    totals |= dealer_loads.control_totals(loaded)
    warnings = [*_warnings(loaded), *dealer_loads.warnings(loaded)]
    doubts = [] if reversal else [*guard.questions(loaded, rows), *dealer_loads.questions(loaded)]
    if not reversal:
        warnings += prudential_loads.warnings(loaded, rows.get("facilities", {}))
        doubts += prudential_loads.questions(loaded, rows.get("facilities", {}), columns)
    counts = {table: each for table, each in load.counts.items() if table in load.tables or any(each.values())}
    return {"counts": counts, "totals": totals, "closed": closed, "doubts": doubts, "warnings": warnings}


def _warnings(loaded: Loaded) -> Iterator[str]:
    load, today = loaded.load, today_in_india()
    for table, written in loaded.written.items():
        if written.changed or written.closed:
            model = version_model(table)
            replaced = model.objects.filter(lender=load.lender, superseded_at=load.change.recorded_at)
            replaced = replaced.filter(source=load.source) if model.in_bulk else replaced
            by_hand = replaced.filter(change__load=None).exclude(ref="")
            if rows := sorted({in_words(version.row).removeprefix("link: ") or version.ref for version in by_hand}):
                yield f"It changes what was entered by hand in the {table}: {some(rows)}."
    if load.undoes_id:
        return
    if later := _hidden_by(load):
        what = "today's balances will not change" if later.as_of <= today else "this one counts only until that date"
        yield (
            f"A file with a later date is already uploaded (no. {later.pk}, as on {long_date(later.as_of)}), so "
            f"{what}. If that date is wrong, correct the date of upload {later.pk}."
        )
    if load.as_of > today:
        yield f"Its date is in the future, so it changes nothing before {long_date(load.as_of)}."
    if "memberships:memberships" in load.tables and not load.partial:
        yield from _staying_members(load)


def _hidden_by(load: Load) -> Load | None:
    tables = [table for table in load.tables if table in EXPOSURE_TABLES] or set(load.tables) & set(LISTED_IN_FULL)
    later = standing_loads(load.lender, load.source).filter(as_of__gt=load.as_of, partial=False)
    return later.filter(tables__overlap=list(tables)).order_by("as_of", "-pk").first()


def _staying_members(load: Load) -> Iterator[str]:
    stated = keys_of(load.change.statements.get(table="memberships:memberships"))
    rows = MembershipVersion.objects.on(load.lender, load.as_of).filter(source=load.source, stated_in="memberships")
    if staying := sorted(set(rows.filter(until=None).values_list("counterparty_id", flat=True)) - stated):
        yield (
            f"These borrowers are not in the file, and stay in their groups: {some(staying)}. "
            "To take one out, give its row an until date, or end its membership on its page."
        )


def unused_capital(loaded: Loaded, book: Book) -> Iterator[str]:
    """A warning for each capital snapshot in the file that is not used because the book has a better one."""
    for snapshot in book.capital:
        stored = (
            SnapshotVersion.objects.on(loaded.load.lender, snapshot.usable_from).filter(as_of=snapshot.as_of).first()
        )
        if stored and (stored.status, set(stored.row.lines)) != (snapshot.status, set(snapshot.lines)):
            yield (
                f"The capital as of {long_date(snapshot.as_of)} in this upload is not used. The book has other figures "
                f"for that date ({CAPITAL_STATUSES[stored.status].lower()}), with a better status or from a later "
                "file. If those are wrong, correct them under Capital."
            )


def clashes(loaded: Loaded) -> list[str]:
    """Faults between this load's rows and those of other sources, such as two limits on one party."""
    load = loaded.load
    tables = ["limits", "links", *({"counterparties"} & set(load.tables))]
    if not (touched := {id_ for table in tables if table in loaded.written for id_ in loaded.written[table].touched}):
        return []
    # A fault between parties or links is within one cluster.
    ids = connected_parties(load.lender, touched) if len(touched) <= MOST_LOOKED_UP else None

    def faults(known_at: datetime | None) -> set[str]:
        history = History(Period(load.lender, load.as_of, load.as_of, known_at)).with_terms().with_connections(ids)
        found = book_faults(history.book_on(load.as_of), history.settings_on(load.as_of).load_rulebook())
        return {f"With the {fault.table} already stored, {fault.column} {fault.message}." for fault in found}

    return sorted(now - faults(loaded.known_before)) if (now := faults(None)) else []


def effect(loaded: Loaded, redating: bool = False) -> dict[str, Any]:
    """The load's effect on today's positions, unless the load does not reach today."""
    load, today = loaded.load, today_in_india()
    # Moving a load to another date uncovers the rows that it was hiding.
    later = None if redating else _hidden_by(load)
    day = today if load.as_of <= today and (later is None or today < later.as_of) else load.as_of
    found = effect_of_change(load.change, day, loaded.parties, loaded.known_before)
    moves = [] if found.problem else found.moves
    return {
        "day": day.isoformat(),
        "problem": found.problem,
        "exposure_change": money(found.exposure_change),
        "moved": found.count,
        "opens": [_move(move) for move in moves if move.opens_breach],
        "closes": [_move(move) for move in moves if move.closes_breach],
        "others": [_move(move) for move in moves if not move.opens_breach and not move.closes_breach][:SHOWN],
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
        "is_minimum": move.is_minimum,
    } | figures
