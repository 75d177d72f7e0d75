"""How far each hold has been taken up, worked out from the book as now known."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from controls.queries import Period
from controls.rows import to_json
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.book import History
from groups.queries.clusters import connected_parties
from norms.book.rows import Facility
from norms.checks.proposals import opening_sizes, still_held
from norms.errors import CannotCalculate
from norms.limits.ledger import Ledger
from notation.dates import today_in_india
from sanctions.models import Hold


class Progress(NamedTuple):
    # In the format of Hold.opening_sizes.
    opening: list[list[str]]
    # The first day on which the hold was fully taken up.
    booked_on: date | None


def progress_of(holds: Sequence[Hold]) -> dict[Hold, Progress]:
    """The progress of one lender's holds. Omits a hold if no rulebook is in force to measure its facilities."""
    if not holds:
        return {}
    lender = holds[0].lender
    ids = connected_parties(lender, {party for hold in holds for party in hold.parties})
    period = Period(lender, min(hold.placed_on for hold in holds) - timedelta(1), date.max)
    naming = "counterparty_id = ANY(%(ids)s) AND hold_reference = ANY(%(references)s)"
    values = {"ids": list(ids), "references": [hold.reference for hold in holds]}
    named = period.read(FacilityVersion, naming, values)
    trades = {model.table: period.read(model, naming, values) for model in (DerivativeVersion, RepoVersion)}
    found = {}
    for hold in holds:
        keys = {(row.source, row.facility_id) for *_, row in named if row.hold_reference == hold.reference}
        theirs = {
            table: [s for s in spans if s.value.hold_reference == hold.reference] for table, spans in trades.items()
        }
        if not (keys := keys | hold.reservation.matches) and not any(theirs.values()):
            found[hold] = Progress([], None)
            continue
        with suppress(CannotCalculate):
            history = _history(hold, keys, Period(lender, hold.placed_on - timedelta(1), date.max))
            history.spans |= theirs
            found[hold] = _progress(hold, history, keys)
    return found


def _history(hold: Hold, keys: set[tuple[str, str]], period: Period) -> History:
    """The full history of each facility that takes up the hold on at least one day."""
    ids = connected_parties(hold.lender, hold.parties)
    history = History(period).with_terms().with_parties(ids)
    spans = period.read(FacilityVersion, "ref = ANY(%(refs)s)", {"refs": [ref for _, ref in keys]})
    history[FacilityVersion] = [span for span in spans if (span.value.source, span.value.facility_id) in keys]
    return history


def _progress(hold: Hold, history: History, keys: set[tuple[str, str]]) -> Progress:
    sizes = opening_sizes(_before_it_was_served(hold, history, keys))
    reservation = hold.reservation._replace(opening=sizes)
    turning = (day for day in history.turning_days() if hold.placed_on < day <= today_in_india())
    days = (day for day in sorted({hold.placed_on, *turning}) if not still_held(reservation, history.ledger_on(day)))
    return Progress(sorted(to_json([*key, *size]) for key, size in sizes.items()), next(days, None))


def _before_it_was_served(
    hold: Hold, history: History, keys: set[tuple[str, str]]
) -> Iterator[tuple[Facility, Ledger]]:
    """Each facility's baselines: as the officer saw it, as a late upload shows it was, and under another hold."""
    lender, placed_on, reservation = hold.lender, hold.placed_on, hold.reservation
    ledger = history.ledger_on(placed_on)
    seen = FacilityVersion.objects.on(lender, placed_on, hold.seen_at).filter(ref__in=[ref for _, ref in keys])
    old = {(version.source, version.ref): version.row for version in seen if (version.source, version.ref) in keys}
    yield from ((row, ledger) for row in old.values())
    others = lender.holds.exclude(pk=hold.pk).filter(parties__overlap=hold.parties).select_related("officer")
    rivals = [each.reservation for each in others]
    spans = history[FacilityVersion]
    for start, _, row in spans:
        # A manual match has no date, so the account's growth before the hold must not count towards the hold.
        if start < placed_on and not row.hold_reference and (row.source, row.facility_id) in old:
            yield row, ledger
    for start, _, row in (span for span in spans if not reservation.is_named_by(span.value)):
        served_later = (
            each.start > start and (each.value.source, each.value.facility_id) == (row.source, row.facility_id)
            for each in spans
            if reservation.is_named_by(each.value)
        )
        if any(served_later) and (start < placed_on or any(rival.is_named_by(row) for rival in rivals)):
            yield row, ledger
