"""What a change would do to positions, before it is made."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from controls.edits import Edit, edited
from controls.models import Change, Lender, Settings
from controls.queries import Period
from exposures import hooks
from exposures.queries.affected_parties import affected_parties, with_deducted
from exposures.queries.book import History, ledger_of
from exposures.queries.positions import Figures, is_waiting
from exposures.queries.totals import totals_under, with_stored_names
from groups.queries.clusters import connected_parties, in_batches
from norms.arithmetic import TOO_LARGE, ZERO
from norms.book.rows import Snapshot
from norms.errors import CannotCalculate
from norms.exposure.book_totals import add_up, total_exposure
from norms.limits.ceilings import Terms
from norms.limits.comparisons import Comparison, Move
from norms.limits.idle_limits import lapsing
from norms.limits.ledger import Ledger
from norms.limits.portfolio import PortfolioPosition
from norms.limits.portfolio_warnings import portfolio_warnings
from norms.limits.positions import STATUS_RANK, Position
from norms.prudential.minima import no_longer_monitored
from norms.rulebook.amendments import differences
from notation.dates import today_in_india

# Every change of status is kept, and this many of the other moves.
MOVES_KEPT = 1000


@dataclass
class Effect:
    day: date
    # Changes of status come first, then the worst moves. `count` includes the moves that were not kept.
    moves: list[Move] = field(default_factory=list)
    count: int = 0
    # The change in exposure, summed over all parties.
    exposure_change: Decimal = ZERO
    # Live holds on the parties and groups that move.
    holds: list[hooks.LiveHold] = field(default_factory=list)
    # A sentence on each of the Board's limits for a group that would stop applying.
    lapsing: list[str] = field(default_factory=list)
    # The warnings about portfolio limits that would be new, such as that one matches nothing.
    warnings: list[str] = field(default_factory=list)
    # Why there would be no positions afterwards, such as no usable capital.
    problem: str = ""


def effect_of_edits(lender: Lender, edits: Sequence[Edit]) -> Effect:
    """The edits' effect on today's positions, or on those of the day that the last edit takes effect."""
    today = today_in_india()
    settled = [edit.settled(today) for edit in edits]
    starts = (getattr(edit.new, edit.model.start_column, None) for edit in settled if edit.old is None)
    day = max(today, *(edit.effective for edit in edits), *filter(None, starts), *_amendment_days(edits))
    wide = [edit for edit in settled if edit.is_book_wide]
    ids = affected_parties(lender, [edit for edit in settled if not edit.is_book_wide]) or set()
    ids = connected_parties(lender, ids | with_deducted(lender)) if wide else ids
    history = History(Period(lender, day, day)).with_terms().with_connections(ids).with_claims(ids)
    if any(getattr(edit.new, "deducted", 0) for edit in settled):
        history.add_deducted()
    before = history.ledger_on(day)
    gathering = _Gathering(lender, before, after := edited(before, settled))
    gathering.add_ledgers(before, after, ids)
    if wide and (
        day > today or is_waiting(lender) or any(isinstance(edit.row, Settings) or edit.changes_a_cut for edit in wide)
    ):
        # A limit on a cut moves no party's or group's own position.
        least = TOO_LARGE if all(edit.changes_a_cut for edit in wide) else ZERO
        for batch in in_batches(lender):
            gathering.add_ledgers(ledger := ledger_of(lender, day, batch), edited(ledger, wide), batch - ids, least)
    elif wide:
        # Capital and limits change only deducted exposure, so the other stored exposures can be reused.
        others = (each for each in Figures(lender, day).exposures() if each.members[0] not in ids)
        gathering.add(gathering.comparison.of_unmoved(others))
    effect = gathering.result()
    if any(isinstance(edit.row, Snapshot) for edit in edits):
        with suppress(CannotCalculate):
            effect.warnings += no_longer_monitored(before.terms, after.terms)
    return effect


def _amendment_days(edits: Sequence[Edit]) -> Iterator[date]:
    """The days on which a new rulebook's changes start, so that the approver sees the effect of future ones."""
    for edit in (edit for edit in edits if edit.changes_rulebook):
        old, new = edit.old.load_rulebook(), edit.new.load_rulebook()
        yield from (each.start for each in differences(old, new, edit.effective))


def effect_of_change(
    change: Change, day: date, parties: Collection[str] | None, known_before: datetime | None = None
) -> Effect:
    """The effect of a change already written, perhaps in a transaction to be rolled back, on the `parties` touched."""
    moments = (known_before or change.recorded_at - timedelta(microseconds=1), None)
    bare = (History(Period(change.lender, day, day, known_at)).with_terms().ledger_on(day) for known_at in moments)
    gathering = _Gathering(change.lender, *bare)
    for ids in in_batches(change.lender, parties):
        before, after = (ledger_of(change.lender, day, ids, known_at) for known_at in moments)
        gathering.add_ledgers(before, after, ids)
    return gathering.result()


class _Gathering:
    def __init__(self, lender: Lender, before: Ledger, after: Ledger) -> None:
        self._lender, self._effect = lender, Effect(after.day)
        (was, _), (now, self._effect.problem) = _terms_of(before), _terms_of(after)
        self.comparison, self._terms = Comparison(was, now), (was, now)
        self._members: set[str] = set()

    def add_ledgers(self, before: Ledger, after: Ledger, ids: Collection[str], least: Decimal = ZERO) -> None:
        self.add(self.comparison.of_ledgers(before, after, ids, least))
        with suppress(CannotCalculate):
            self._effect.lapsing += [each for each in lapsing(before, after) if each not in self._effect.lapsing]

    def add(self, moves: Iterable[Move]) -> None:
        for move in (each for each in moves if each.is_change):
            self._members |= move.members
            self._effect.moves.append(move)
            self._effect.count += 1
            if self._effect.count % (10 * MOVES_KEPT) == 0:
                self._trim()

    def result(self) -> Effect:
        totals, (was, now) = totals_under(self._lender, self._effect.day, *self._terms), self._terms
        self.add(self.comparison.of_portfolio(totals))
        self._trim()
        self._name_portfolio_moves()
        if was and now and was.limits != now.limits:
            said, after = set(portfolio_warnings(was, totals)), add_up([totals, self.comparison.moved])
            self._effect.warnings = [each for each in portfolio_warnings(now, after) if each not in said]
        self._effect.exposure_change = total_exposure(self.comparison.moved)
        holds = (hold for find in hooks.live_holds for hold in find(self._lender))
        self._effect.holds = [hold for hold in holds if not self._members.isdisjoint(hold.parties)]
        return self._effect

    def _name_portfolio_moves(self) -> None:
        moves = self._effect.moves
        shown = {
            at: one for at, each in enumerate(moves) if isinstance(one := each.after or each.before, PortfolioPosition)
        }
        for at, named in zip(
            shown, with_stored_names(self._lender, self._effect.day, list(shown.values())), strict=True
        ):
            moves[at] = moves[at]._replace(name=named.title)

    def _trim(self) -> None:
        moves = sorted(self._effect.moves, key=_most_notable)
        self._effect.moves = moves[: MOVES_KEPT + sum(move.statuses[0] != move.statuses[1] for move in moves)]


def _terms_of(ledger: Ledger) -> tuple[Terms | None, str]:
    try:
        return ledger.terms, ""
    except CannotCalculate as reason:
        return None, str(reason)


def _most_notable(move: Move) -> tuple[bool, int, Decimal, str, str]:
    shown = move.after or move.before
    ceiling = shown.tightest if isinstance(shown, Position) else shown and shown.ceiling
    utilisation = ceiling.utilisation if ceiling else ZERO
    worst = min(STATUS_RANK.get(status, 1) for status in move.statuses)
    return move.statuses[0] == move.statuses[1], worst, -utilisation, move.scope, move.id
