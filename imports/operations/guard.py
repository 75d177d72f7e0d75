"""The guard on loads: a person must confirm whatever a load loosens, on the load's date or today.

It runs inside the load's transaction. It must ask nothing on an ordinary day, or people would confirm by habit.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache, partial

from controls.edits import in_words as row_in_words
from controls.models import Lender
from controls.queries import Period, settings_of, standing_loads
from controls.statements.wordings import said_about, standing
from exposures.models import FacilityVersion
from exposures.operations.loading import Loaded
from exposures.queries.book import History, ledger_of, terms_on
from groups.models import CounterpartyVersion
from groups.queries.clusters import connected_parties, in_batches
from imports.operations.source_rows import SourceRows, Totals
from imports.reader.problems import some
from imports.reader.schema import EXPOSURE_TABLES
from norms.arithmetic import ZERO
from norms.book.cuts import key_of, label_of
from norms.book.ratings import is_rated, long_term_grade
from norms.errors import CannotCalculate
from norms.limits import loosening
from norms.limits.ledger import Ledger
from notation.dates import today_in_india
from notation.printing import in_words, long_date
from sanctions.queries.holds import reservations

MOST_FALL = Decimal(1) / 5
MOST_LISTED = 8
# These change in the ordinary course, so only a blank is questioned.
_CHANGING = ("rating", "asset_class", "maturity")
# What a lost column leaves behind, where that is not a blank.
_DEFAULTS = {("currency", "INR"), ("infrastructure", "false"), ("unlisted", "false")}


def questions(loaded: Loaded, rows: Mapping[str, Mapping[date, SourceRows]]) -> list[str]:
    """The questions that a person must confirm. Empty if the load loosens nothing. `rows` is by table and day."""
    days = dict.fromkeys((loaded.load.as_of, today_in_india()))
    found: dict[str, None] = {}
    falls = partial(_falls, rows=rows)
    for check in (falls, _regroupings, _taken_for_states, _limits_dropped):
        for day in days:
            with suppress(CannotCalculate):
                if asked := dict.fromkeys(check(loaded, day)):
                    found |= asked
                    # A fall on the load's date is also a fall today, so it is reported only once.
                    if check is falls:
                        break
    return [*found, *_terms_changed(loaded)]


def _replaces_rows(loaded: Loaded, *tables: str) -> bool:
    return any(each.changed or each.closed for table, each in loaded.written.items() if table in tables)


def _fell(before: Decimal | int, after: Decimal | int) -> bool:
    return before - after > before * MOST_FALL > 0


def _falls(loaded: Loaded, day: date, rows: Mapping[str, Mapping[date, SourceRows]]) -> Iterator[str]:
    source = loaded.load.source
    for table in (table for table in EXPOSURE_TABLES if _replaces_rows(loaded, table)):
        of_day = rows[table][day]
        fall = _fall_in_totals(table, *of_day.totals)
        if not fall and table == "facilities":
            fall = _fall_in_exposure(of_day, day)
        if fall:
            yield (
                f"For the source {source}, {fall}. That is more than a fifth. Check that the file is complete, is in "
                "the right unit and belongs to this source. If it is only part of the book, upload it as a partial "
                "file, which keeps the loans that are not in it."
            )
        if table == "facilities":
            yield from () if fall else _replaced(loaded, of_day)
            yield from _borrowers_changed(loaded, day, of_day)
            yield from _limits_left(of_day)


def _fall_in_totals(table: str, before: Totals, after: Totals) -> str:
    amounts = f"from {in_words(before.total)} to {in_words(after.total)}"
    if _fell(before.number, after.number):
        return f"the open {table} would fall from {before.number:,} to {after.number:,}, and their amount {amounts}"
    if _fell(before.total, after.total):
        return f"the amount of the {table} would fall {amounts}"
    if _fell(before.committed, after.committed):
        return f"commitments would fall from {in_words(before.committed)} to {in_words(after.committed)}"
    return ""


def _replaced(loaded: Loaded, rows: SourceRows) -> Iterator[str]:
    """New loans can hide a fall from the totals, as when another system's file is loaded under this source."""
    (before, _), gone = rows.totals, rows.turnover
    if 2 * gone.closed > before.number or 2 * gone.closed_total > before.total > 0:
        yield (
            f"The file lacks {gone.closed:,} of the {before.number:,} open facilities of {loaded.load.source}, with "
            f"{in_words(gone.closed_total)} of {in_words(before.total)}. Check that it belongs to this source."
        )


def _fall_in_exposure(rows: SourceRows, day: date) -> str:
    """Exposure can fall while balances stay the same, through a change of cover, margin or type."""
    gone, came = rows.exposure_moved.get(day, (ZERO, ZERO))
    # The whole cannot fall by a fifth unless the part that changed does, so the rest is seldom measured.
    if not _fell(gone, came):
        return ""
    before, after = (rows.exposure_kept[day][0] + part for part in (gone, came))
    return f"exposure would fall from {in_words(before)} to {in_words(after)}" if _fell(before, after) else ""


def _borrowers_changed(loaded: Loaded, day: date, rows: SourceRows) -> Iterator[str]:
    number = rows.totals[0].number
    pairs = ((each.ref, *each.labels["counterparty_id"]) for each in rows.turnover.relabelled)
    moves = [(ref, old, new) for ref, old, new in pairs if old != new]
    if not moves:
        return
    ids = connected_parties(loaded.load.lender, {id_ for _, *pair in moves for id_ in pair})
    was, now = (_connections(loaded.load.lender, day, ids, known_at) for known_at in (loaded.known_before, None))
    moves = [(ref, old, new) for ref, old, new in moves if now.parties.id_of(old) != now.parties.id_of(new)]
    if len(moves) > number * MOST_FALL:
        yield (
            f"{len(moves):,} of the {number:,} facilities of {loaded.load.source} would change borrower, which is more "
            "than a fifth. Check that the file belongs to this source."
        )
        return
    # A loan moved to a new borrower id is separated from its borrower's other loans, groups and limits.
    to_new = [(ref, old, new) for ref, old, new in moves if new not in was.parties.records]
    ledger = ledger_of(loaded.load.lender, day, connected_parties(loaded.load.lender, {old for _, old, _ in to_new}))
    split = [
        f"{ref} from {was.parties.name_of(old)} to {new}"
        for ref, old, new in to_new
        if ledger.facilities_of(old)
        or any(loosening.leavers(group, [new], now) for group in was.groups_of(old))
        or any(row.scope == "party" and row.target == old for row in now.book.limits)
    ]
    if split:
        yield f"These facilities would move to a new borrower, and count apart from the old one: {some(split)}."


def _limits_left(rows: SourceRows) -> Iterator[str]:
    """A Board limit stops seeing facilities as they are if a column that it turns on is left blank, or is reworded."""
    for column, keys in rows.limited.items():
        moves = ((each.labels[column], each.outstanding) for each in rows.turnover.relabelled)
        moved = [(_key(column, old), old, amount) for (old, new), amount in moves if _is_lost(column, old, new)]
        before = rows.outstanding_by(column) if moved else []
        totals = [(own, name, amount) for name, amount in before if (own := _key(column, name))]
        for key in sorted(keys):
            gone, total = (
                sum((amount for own, _, amount in each if key in ("", own)), ZERO) for each in (moved, totals)
            )
            if _fell(total, total - gone):
                names = some(sorted({name for own, name, _ in moved if key in ("", own)}))
                yield (
                    f"The {label_of(column)} column would become blank{' or change' * (column not in _CHANGING)} for "
                    f"{in_words(gone)} of {in_words(total)} in {names}, and a Board limit turns on that column. "
                    "Check that the file has it, and that it is being read."
                )


@lru_cache(maxsize=4096)
def _key(column: str, value: str) -> str:
    if column == "rating":
        value = (is_rated(value) and long_term_grade(value)) or ""
    return "" if (column, value) in _DEFAULTS else key_of(column, value)


def _is_lost(column: str, old: str, new: str) -> bool:
    if old == new or not (was := _key(column, old)):
        return False
    return not _key(column, new) if column in _CHANGING else was != _key(column, new)


def _connections(lender: Lender, day: date, ids: set[str], known_at: datetime | None) -> Ledger:
    return History(Period(lender, day, day, known_at)).with_terms().with_connections(ids).ledger_on(day)


def _regroupings(loaded: Loaded, day: date) -> Iterator[str]:
    lender, tables = loaded.load.lender, ("counterparties", "memberships", "links")
    if not _replaces_rows(loaded, *tables):
        return
    touched = {party for table in tables if table in loaded.written for party in loaded.written[table].touched}
    clauses = list(_parted(lender, touched, day, loaded.known_before))
    # A borrower may owe only to another member, or be the same as another member's borrower.
    if not clauses and (whole := lender.consolidated):
        found = _parted(whole, {lender.prefix + id_ for id_ in touched}, day, loaded.known_before)
        clauses = [f"In the consolidated book, {clause}" for clause in found]
    yield from (f"{clause}." for clause in clauses[:MOST_LISTED])
    if len(clauses) > MOST_LISTED:
        yield f"{len(clauses) - MOST_LISTED:,} more borrowers or groups would be affected in the same way."


def _parted(lender: Lender, touched: set[str], day: date, known_before: datetime) -> Iterator[str]:
    held = {party for _, parties in reservations(lender, None) for party in parties}
    for ids in in_batches(lender, touched):
        before, after = (_connections(lender, day, ids, known_at) for known_at in (known_before, None))
        # It matters even with nothing lent yet, since the next proposal would not go to the Board.
        for id_ in (id_ for id_ in before.parties.records if before.parties[id_].is_related):
            if not after.parties[id_].is_related and before.parties.id_of(id_) == id_:
                yield f"{before.parties.name_of(id_)} would no longer be a related party"
        partings, reclassified = list(loosening.partings(before, after)), loosening.reclassified(before, after)
        if concerned := {*reclassified, *(id_ for each in partings for id_ in each.members)}:
            after = ledger_of(lender, day, connected_parties(lender, concerned))
            exposed = {party for party, sums in after.measure().sums.items() if sums.gross}
            exposed |= {after.parties.id_of(id_) for id_ in held}
            exposed |= {after.parties.id_of(row.obligor_id) for row in after.book.facilities if row.status == "open"}
            yield from filter(None, (loosening.in_words(each, before, after, exposed) for each in partings))
            yield from loosening.counted_less(reclassified, before, after)


def _taken_for_states(loaded: Loaded, day: date) -> Iterator[str]:
    """A guarantor that was inferred to be a state while it owed nothing is exempt from its first loan on."""
    lender, earlier = loaded.load.lender, loaded.known_before
    states = CounterpartyVersion.objects.on(lender, day, earlier).filter(kind="state_government")
    if not (ids := list(states.values_list("ref", flat=True))):
        return
    before, after = (
        FacilityVersion.objects.on(lender, day, known_at).filter(status="open", counterparty_id__in=ids)
        for known_at in (earlier, None)
    )
    owing = {*after.values_list("counterparty_id", flat=True)} - {*before.values_list("counterparty_id", flat=True)}
    if not owing:
        return
    said = said_about(lender, "counterparties", list(standing(lender, "counterparties", "")), owing)
    for id_ in sorted(owing):
        if not any("kind" in (part or ()) for each in said.get(id_, ()) for part in each.words):
            yield (
                f"What {id_} owes would be exempt, because another facility names it as the state that guarantees "
                "it. If it is not a state government, give its kind."
            )


def _limits_dropped(loaded: Loaded, day: date) -> Iterator[str]:
    if _replaces_rows(loaded, "limits"):
        before, after = (
            _connections(loaded.load.lender, day, set(), known_at) for known_at in (loaded.known_before, None)
        )
        if dropped := [row_in_words(row) for row in loosening.policies_dropped(before, after)]:
            yield f"These Board limits would end or be raised: {some(dropped)}."


def _terms_changed(loaded: Loaded) -> Iterator[str]:
    """Asks when an old book changes today's capital or rulebook. Newer accounts are expected, and raise nothing."""
    load, today = loaded.load, today_in_india()
    if not any(each.touched for table, each in loaded.written.items() if table in ("capital", "settings")):
        return
    moments = (loaded.known_before, None)
    late = standing_loads(load.lender, load.source).filter(as_of__gt=load.as_of).exists()
    old_book = f"This file is older than the latest from {load.source}, yet it"
    was, now = (settings_of(load.lender, today, known_at) for known_at in moments)
    if late and was[:2] != now[:2]:
        yield f"{old_book} would change today's rulebook from {was.rulebook} to {now.rulebook}."
    with suppress(CannotCalculate):
        before, after = (terms_on(load.lender, today, known_at).capital for known_at in moments)
        change = (
            f"would change today's capital from {in_words(before.base)} (as of {long_date(before.as_of)}) "
            f"to {in_words(after.base)} (as of {long_date(after.as_of)})."
        )
        if late and before.base != after.base:
            yield f"{old_book} {change}"
        elif after.as_of < before.as_of and after.base > before.base:
            yield f"The file's accounts are older than the figure in use, yet it {change}"
        elif after.snapshot[:2] == before.snapshot[:2] and after.base > before.base:
            yield f"The file restates accounts that the book already has. It {change}"
