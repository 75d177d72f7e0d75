"""What a change would do to positions, before it is made."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from controls.models import Change, Lender
from controls.queries import Period
from exposures.edits import Edit, edited, named_by
from exposures.models import FacilityVersion, Hold
from exposures.queries.book import History
from exposures.queries.holds import live_holds
from exposures.queries.totals import stored_totals
from groups.models import CounterpartyVersion
from groups.queries.clusters import connected_parties
from norms.book import Counterparty, Facility
from norms.errors import CannotCalculate
from norms.ledger import Ledger
from norms.portfolio import PortfolioPosition, assess_portfolio
from norms.positions import STATUS_RANK, Position, judge
from norms.tallies import Totals, add_up
from notation.dates import today_in_india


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


@dataclass(frozen=True)
class Effect:
    day: date
    # Changes of status first, then the worst.
    moves: list[Move]
    # Live holds on the parties and groups that move.
    holds: list[Hold]
    # Why there would be no positions afterwards, such as no usable capital.
    problem: str = ""


def reach_of(lender: Lender, edits: Sequence[Edit]) -> set[str] | None:
    """The parties whose positions the edits can move, in whole clusters; None for all."""
    if any(edit.is_book_wide for edit in edits):
        return None
    parties, groups = named_by(edits)
    rows = [row for edit in edits for row in edit.rows]
    if pans := {row.pan for row in rows if isinstance(row, Counterparty) and row.pan}:
        same = CounterpartyVersion.objects.filter(lender=lender, pan__in=pans).exclude(pan="")
        parties.update(same.values_list("ref", flat=True))
    if any(isinstance(row, Counterparty) for row in rows):
        parties |= sharing_facilities(lender, parties)
    if any(isinstance(row, Facility) and row.deducted for row in rows):
        parties |= with_deducted(lender)
    return connected_parties(lender, parties, groups)


def sharing_facilities(lender: Lender, parties: Collection[str]) -> set[str]:
    """Those named on a facility with one of these: whether its cover counts can turn on either's kind."""
    facilities, ids = FacilityVersion.objects.known().filter(lender=lender), list(parties)
    covered = facilities.exclude(cover_provider="").values_list(*FacilityVersion.party_columns)
    rows = (covered.filter(**{f"{column}__in": ids}) for column in FacilityVersion.party_columns)
    return {party for found in rows for row in found for party in row} - {""}


def with_deducted(lender: Lender) -> set[str]:
    rows = FacilityVersion.objects.filter(lender=lender, deducted__gt=0).values_list(*FacilityVersion.party_columns)
    return {party for row in rows.distinct() for party in row} - {""}


def effect_of_edits(lender: Lender, edits: Sequence[Edit]) -> Effect:
    """On today's positions, or on those of the day that the last edit takes effect."""
    today = today_in_india()
    settled = [edit.settled(today) for edit in edits]
    starts = (getattr(edit.new, edit.model.start_column, None) for edit in settled if edit.old is None)
    day = max(today, *(edit.effective for edit in edits), *filter(None, starts))
    ids = reach_of(lender, settled)
    history = History(Period(lender, day, day)).with_terms().with_connections(ids).with_claims(ids)
    if ids is not None and any(getattr(edit.new, "deducted", 0) for edit in settled):
        history.add_deducted()
    before = history.ledger_on(day)
    return _compare(lender, before, edited(before, settled), ids)


def effect_of_change(change: Change, day: date, parties: Collection[str] | None) -> Effect:
    """Of one that is written, perhaps in a transaction that is to be rolled back. `parties` are those it touched."""
    ids = None if parties is None else connected_parties(change.lender, parties)
    before, after = (
        History(Period(change.lender, day, day, known_at))
        .with_terms()
        .with_connections(ids)
        .with_claims(ids)
        .ledger_on(day)
        for known_at in (change.recorded_at - timedelta(microseconds=1), None)
    )
    return _compare(change.lender, before, after, ids)


Positions = dict[tuple[str, str], Position | PortfolioPosition]


def _compare(lender: Lender, before: Ledger, after: Ledger, ids: set[str] | None) -> Effect:
    (was, own_before), (now, own_after) = _positions(before, ids), _positions(after, ids)
    rest = {} if ids is None else add_up([stored_totals(lender, after.day), _negated(own_before)])
    problem = ""
    for positions, ledger, own in ((was, before, own_before), (now, after, own_after)):
        try:
            portfolio = assess_portfolio(add_up([rest, own]), ledger.terms)
        except CannotCalculate as reason:
            problem = str(reason) if ledger is after else ""
        else:
            positions |= {("portfolio", each.id): each for each in portfolio}
    moves = []
    for key in sorted(was.keys() | now.keys()):
        old, new = was.get(key), now.get(key)
        if _outcome(old) != _outcome(new) and (shown := new or old):
            moves.append(Move(*key, shown.name if isinstance(shown, Position) else shown.title, old, new))
    moves.sort(
        key=lambda move: (move.statuses[0] == move.statuses[1], min(STATUS_RANK.get(s, 1) for s in move.statuses))
    )
    members = {m for move in moves for each in move[3:] if isinstance(each, Position) for m in each.members}
    return Effect(after.day, moves, live_holds(lender, members), problem)


def _positions(ledger: Ledger, ids: set[str] | None) -> tuple[Positions, Totals]:
    measured = ledger.measure()
    own = add_up(tally for party, tally in measured.tallies.items() if ids is None or party in ids)
    try:
        judged: Iterable[Position] = [judge(each, ledger.terms) for each in ledger.exposures(measured.sums, ids)]
    except CannotCalculate:
        judged = ()
    return {(each.scope, each.id): each for each in judged}, own


def _negated(totals: Totals) -> Totals:
    return {key: -amount for key, amount in totals.items()}


def _outcome(position: Position | PortfolioPosition | None) -> object:
    if isinstance(position, Position):
        return (
            position.status,
            position.members,
            position.sums,
            [(each.limit, each.bounds.top) for each in position.ceilings],
        )
    return position and (position.status, position.exposure, position.ceiling and position.ceiling.limit)
