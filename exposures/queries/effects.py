"""What a change would do to positions, before it is made."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from controls.models import Change, Lender, Settings
from controls.queries import Period
from exposures.edits import Edit, edited
from exposures.models import Hold
from exposures.queries.book import History, ledger_of
from exposures.queries.holds import live_holds
from exposures.queries.positions import Figures, is_waiting
from exposures.queries.reach import reach_of, with_deducted
from exposures.queries.totals import stored_totals
from groups.queries.clusters import connected_parties, in_batches
from norms.arithmetic import ZERO
from norms.ceilings import Terms
from norms.errors import CannotCalculate
from norms.exposures import Exposure
from norms.ledger import Ledger
from norms.portfolio import PortfolioPosition, assess_portfolio
from norms.positions import STATUS_RANK, Position, judge
from norms.tallies import Totals, add_up, negated
from notation.dates import today_in_india

# Every change of status is kept, and this many of the other moves.
MOVES_KEPT = 1000


class Move(NamedTuple):
    """A party, group or portfolio limit before and after; None where it has no position."""

    scope: str
    id: str
    name: str
    before: Position | PortfolioPosition | None
    after: Position | PortfolioPosition | None

    @property
    def statuses(self) -> tuple[str, str]:
        return self.before.status if self.before else "within", self.after.status if self.after else "within"

    @property
    def opens_breach(self) -> bool:
        return self.statuses[0] != "breach" == self.statuses[1]

    @property
    def closes_breach(self) -> bool:
        return self.statuses[0] == "breach" != self.statuses[1]


@dataclass
class Effect:
    day: date
    # Changes of status first, then the worst. `count` also has those that were not kept.
    moves: list[Move] = field(default_factory=list)
    count: int = 0
    # Over all parties.
    exposure_change: Decimal = ZERO
    # Live holds on the parties and groups that move.
    holds: list[Hold] = field(default_factory=list)
    # Why there would be no positions afterwards, such as no usable capital.
    problem: str = ""


def effect_of_edits(lender: Lender, edits: Sequence[Edit]) -> Effect:
    """On today's positions, or on those of the day that the last edit takes effect."""
    today = today_in_india()
    settled = [edit.settled(today) for edit in edits]
    starts = (getattr(edit.new, edit.model.start_column, None) for edit in settled if edit.old is None)
    day = max(today, *(edit.effective for edit in edits), *filter(None, starts))
    wide = [edit for edit in settled if edit.is_book_wide]
    ids = reach_of(lender, [edit for edit in settled if not edit.is_book_wide]) or set()
    ids = connected_parties(lender, ids | with_deducted(lender)) if wide else ids
    history = History(Period(lender, day, day)).with_terms().with_connections(ids).with_claims(ids)
    if any(getattr(edit.new, "deducted", 0) for edit in settled):
        history.add_deducted()
    before = history.ledger_on(day)
    comparison = _Comparison(lender, before, after := edited(before, settled))
    comparison.add_ledgers(before, after, ids)
    if wide and (day > today or is_waiting(lender) or any(isinstance(edit.row, Settings) for edit in wide)):
        for batch in in_batches(lender):
            comparison.add_ledgers(ledger := ledger_of(lender, day, batch), edited(ledger, wide), batch - ids)
    elif wide:
        # Capital and limits move no exposure but what is deducted, so the stored ones serve.
        comparison.add((each, each) for each in Figures(lender, day).exposures() if each.members[0] not in ids)
    return comparison.result()


def effect_of_change(change: Change, day: date, parties: Collection[str] | None) -> Effect:
    """Of one that is written, perhaps in a transaction that is to be rolled back. `parties` are those it touched."""

    def both(ids: Collection[str]) -> Iterator[Ledger]:
        moments = (change.recorded_at - timedelta(microseconds=1), None)
        return (ledger_of(change.lender, day, ids, known_at) for known_at in moments)

    comparison = _Comparison(change.lender, *both(()))
    for ids in in_batches(change.lender, parties):
        before, after = both(ids)
        comparison.add_ledgers(before, after, ids)
    return comparison.result()


class _Comparison:
    def __init__(self, lender: Lender, before: Ledger, after: Ledger) -> None:
        self._lender, self._effect = lender, Effect(after.day)
        (self._was, _), (self._now, self._effect.problem) = _terms_of(before), _terms_of(after)
        self._moved: Totals = {}
        self._members: set[str] = set()

    def add_ledgers(self, before: Ledger, after: Ledger, ids: Collection[str]) -> None:
        old, new = before.measure(), after.measure()
        self._moved = add_up([self._moved, negated(old.totals(ids)), new.totals(ids)])
        was, now = ({e[:2]: e for e in ledger.exposures(m.sums, ids)} for ledger, m in ((before, old), (after, new)))
        self.add((was.get(key), now.get(key)) for key in was.keys() | now.keys())

    def add(self, pairs: Iterable[tuple[Exposure | None, Exposure | None]]) -> None:
        for old, new in pairs:
            for exposure, sign in ((old, -1), (new, 1)):
                if exposure and exposure.scope == "party":
                    self._effect.exposure_change += sign * exposure.sums.exposure
            before = judge(old, self._was) if old and self._was else None
            after = judge(new, self._now) if new and self._now else None
            if (shown := after or before) and _outcome(before) != _outcome(after):
                self._keep(Move(*shown[:3], before, after))
                self._members.update(member for each in (before, after) if each for member in each.members)

    def result(self) -> Effect:
        totals = stored_totals(self._lender, self._effect.day)
        was, now = (
            {each.id: each for each in assess_portfolio(figures, terms)} if terms else {}
            for figures, terms in ((totals, self._was), (add_up([totals, self._moved]), self._now))
        )
        for id_, shown in (was | now).items():
            if _outcome(was.get(id_)) != _outcome(now.get(id_)):
                self._keep(Move("portfolio", id_, shown.title, was.get(id_), now.get(id_)))
        self._trim()
        self._effect.holds = [hold for hold in live_holds(self._lender) if not self._members.isdisjoint(hold.parties)]
        return self._effect

    def _keep(self, move: Move) -> None:
        self._effect.moves.append(move)
        self._effect.count += 1
        if self._effect.count % (10 * MOVES_KEPT) == 0:
            self._trim()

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
    utilisation = shown.utilisation if isinstance(shown, Position) else ZERO
    worst = min(STATUS_RANK.get(status, 1) for status in move.statuses)
    return move.statuses[0] == move.statuses[1], worst, -utilisation, move.scope, move.id


def _outcome(position: Position | PortfolioPosition | None) -> object:
    if isinstance(position, Position):
        return (
            position.status,
            position.members,
            position.sums,
            [(each.limit, each.bounds.top) for each in position.ceilings],
        )
    return position and (position.status, position.exposure, position.ceiling and position.ceiling.limit)
