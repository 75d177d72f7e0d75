"""What a doubt would do to a book's positions, by the same calculation that gives them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.doubts.doubt import Doubt, Supposition
from norms.doubts.supposing import Neighbourhoods, supposed
from norms.doubts.wording import over
from norms.exposure.facilities import measure
from norms.exposure.sums import Exposure, Sums, add_sums, sum_claims
from norms.limits.ledger import Ledger
from norms.limits.positions import STATUS_RANK, Position, judge

# Of positions that stay far from any limit, only this many are looked at.
LARGEST = 20
_EXCEEDED = STATUS_RANK["over_policy"]
_GRAVITY = {"breach": 0, "exceeds": 0, "over_policy": 1, "needs_board": 1, "": 2, "near": 3}


class _Move(NamedTuple):
    after: Position
    changes_status: bool
    at_stake: Decimal


def gravest_first(doubts: Iterable[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda each: (not each.material, _GRAVITY.get(each.outcome, 4), -each.at_stake, each.key))


def unpriced(doubt: Doubt, room: Decimal | None) -> Doubt:
    """For a doubt whose borrower is unknown: it is material unless its amount would fit on any borrower."""
    fits = doubt.amount is not None and (room is None or doubt.amount <= max(room, ZERO))
    return doubt._replace(material=not fits, at_stake=doubt.amount or ZERO)


class Pricing:
    """Prices doubts. `sums` must include every party with exposure that is connected with the doubts' parties."""

    def __init__(self, ledger: Ledger, sums: Mapping[str, Sums]) -> None:
        self._ledger, self._sums = ledger, sums

    @cached_property
    def _parts(self) -> Neighbourhoods:
        return Neighbourhoods(self._ledger)

    @cached_property
    def _least_room(self) -> Decimal:
        terms = self._ledger.terms
        large = sorted(self._ledger.exposures(self._sums), key=lambda each: -each.sums.exposure)[: 50 * LARGEST]
        return min([terms.least_limit, *(room for each in large if (room := judge(each, terms).headroom) >= 0)])

    def price(self, doubt: Doubt) -> Doubt:
        if doubt.supposing == Supposition():
            return unpriced(doubt, self._least_room if doubt.amount else None)
        moves = list(self._moves(doubt.supposing))
        at_stake = max((each.at_stake for each in moves), default=ZERO)
        doubt = doubt._replace(at_stake=at_stake, amount=at_stake if doubt.amount is None else doubt.amount)
        changed = sorted((each.after for each in moves if each.changes_status), key=_worst_first)
        if not changed:
            return doubt
        others = len(changed) - 1
        change = "position changes" if others == 1 else "positions change"
        more = f", and {others:,} more {change} status" * bool(others)
        return doubt._replace(material=True, outcome=changed[0].status, consequence=_standing(changed[0]) + more)

    def _moves(self, supposition: Supposition) -> Iterator[_Move]:
        ledger = self._ledger
        ids = self._parts.around(supposition.parties, supposition.groups)
        sums = {id_: self._sums[id_] for id_ in ids if id_ in self._sums}
        theirs = [each for id_, _ in supposition.kinds for each in ledger.facilities_of(id_)]
        providers = self._parts.around(each.cover_provider for each in theirs if each.cover_provider)
        book = replace(self._parts.structure(ids | providers), facilities=theirs)
        was, now = (
            Ledger(each, ledger.rulebook, ledger.day, ledger.rules) for each in (book, supposed(book, supposition))
        )
        before = {each[:2]: each for each in was.exposures(sums)}
        groups_with = defaultdict(list)
        for group in (each for each in before.values() if each.scope == "group"):
            groups_with[group.members[0]].append(group)
        after = sorted(now.exposures(_sums_in(now, sums, supposition)), key=lambda each: -each.sums.exposure)
        changed = (each for each in after if supposition.limits or before.get(each[:2]) != each)
        for place, exposure in enumerate(changed):
            if place >= LARGEST and exposure.sums.exposure < now.terms.least_near and not supposition.kinds:
                return
            members = {was.parties.id_of(alias) for id_ in exposure.members for alias in now.parties.ids_of(id_)}
            parties = [before[key] for id_ in members if (key := ("party", id_)) in before]
            groups = [each for id_ in members for each in groups_with[id_] if members.issuperset(each.members)]
            yield _move(judge(exposure, now.terms), parties, groups, was)


def _sums_in(now: Ledger, sums: Mapping[str, Sums], supposition: Supposition) -> dict[str, Sums]:
    """Each party's sums under the supposition. Existing sums are reused under new ids, unless the kind changes."""
    parts = defaultdict(list)
    for id_, each in sums.items():
        parts[now.parties.id_of(id_)].append(each)
    for claim in (claim for facility in supposition.facilities for claim in measure(facility, now.measurer)):
        parts[claim.party_id].append(sum_claims([claim]))
    for id_, _ in supposition.kinds:
        parts[now.parties.id_of(id_)] = [sum_claims(now.claims_on(id_))]
    return {id_: each[0] if len(each) == 1 else add_sums(each) for id_, each in parts.items()}


def _move(after: Position, parties: list[Exposure], groups: list[Exposure], was: Ledger) -> _Move:
    """`parties` and `groups` are the earlier exposures that the position `after` combines."""
    taken_in = [judge(each, was.terms) for each in (groups if after.scope == "group" else parties)]
    ranks = [STATUS_RANK[each.status] for each in taken_in] or [STATUS_RANK["within"]]
    rank = STATUS_RANK[after.status]
    # A position that looks within its limit, but is part of one that is over, also counts as changing status.
    changes = rank != min(ranks) or (rank <= _EXCEEDED and rank != max(ranks))
    largest = max((each.sums.exposure for each in (*parties, *groups)), default=ZERO)
    lost = min(each.headroom for each in taken_in) - after.headroom if taken_in else ZERO
    return _Move(after, changes, abs(after.sums.exposure - largest) or max(lost, ZERO))


def _worst_first(position: Position) -> tuple[int, Decimal, str]:
    return STATUS_RANK[position.status], position.headroom, position.id


def called(scope: str, name: str) -> str:
    return name if scope != "group" or "group" in name.casefold() else f"the group {name}"


def _standing(position: Position) -> str:
    name = called(position.scope, position.name)
    if exceeded := [each for each in position.ceilings if each.is_exceeded]:
        return f"{name} is {over(min(exceeded, key=lambda each: (each.source != 'rule', each.headroom)))}"
    if position.status == "near":
        return f"{name} is near its limit"
    return f"{name} is {'within its limit' if position.sums.exposure else 'exempt'}"
