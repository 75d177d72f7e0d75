"""What a doubt would do to a book's positions, by the same calculation that gives them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import Coded
from norms.doubts.doubt import Doubt, Supposition
from norms.doubts.supposing import Neighbourhoods, supposed
from norms.doubts.wording import over
from norms.exposure.facilities import measure
from norms.exposure.sums import Exposures, PartySums, SumColumns, Sums, sum_claims
from norms.limits.ledger import Ledger
from norms.limits.positions import STATUS_RANK, Position, judge
from norms.paise import Places, to_rupees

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
        self._ledger, self._sums = ledger, PartySums.of(sums)

    @cached_property
    def _parts(self) -> Neighbourhoods:
        return Neighbourhoods(self._ledger)

    @cached_property
    def _least_room(self) -> Decimal:
        terms = self._ledger.terms
        exposures = self._ledger.exposures(self._sums)
        large = _largest_first(exposures)[: 50 * LARGEST]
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
        places = self._sums.places
        sums = self._sums.take(np.array(sorted(places[id_] for id_ in ids if id_ in places), np.intp))
        theirs = [each for id_, _ in supposition.kinds for each in ledger.facilities_of(id_)]
        providers = self._parts.around(each.cover_provider for each in theirs if each.cover_provider)
        book = replace(self._parts.structure(ids | providers), facilities=theirs)
        was, now = ledger.with_book(book), ledger.with_book(supposed(book, supposition))
        before, after = was.exposures(sums), now.exposures(_sums_in(now, sums, supposition))
        rows = {key: row for row, key in enumerate(zip(before.scopes, before.ids, strict=True))}
        groups_with = defaultdict(list)
        for row in np.flatnonzero(~before.are_parties).tolist():
            groups_with[before.members[row][0]].append(row)
        changed = after if supposition.limits else after.take(_changed(after, before, rows))
        for place, exposure in enumerate(_largest_first(changed)):
            if place >= LARGEST and exposure.sums.exposure < now.terms.least_near and not supposition.kinds:
                return
            members = {was.parties.id_of(alias) for id_ in exposure.members for alias in now.parties.ids_of(id_)}
            parties = [rows[key] for id_ in members if (key := ("party", id_)) in rows]
            groups = [row for id_ in members for row in groups_with[id_] if members.issuperset(before.members[row])]
            largest = to_rupees(before.sums["exposure"][[*parties, *groups]].max(initial=0))
            taken_in = before.rows_at(groups if exposure.scope == "group" else parties)
            yield _move(judge(exposure, now.terms), [judge(each, was.terms) for each in taken_in], largest)


def _largest_first(exposures: Exposures) -> Exposures:
    return exposures.take((-exposures.sums["exposure"]).argsort(kind="stable"))


def _changed(after: Exposures, before: Exposures, rows: Mapping[tuple[str, str], int]) -> Places:
    """The rows of `after` that are new or different. `rows` finds one of `before` by its scope and id."""
    words = zip(after.scopes, after.ids, after.names, after.members, strict=True)
    same = [
        (place, row)
        for place, each in enumerate(words)
        if (row := rows.get(each[:2])) is not None and each[2:] == (before.names[row], before.members[row])
    ]
    places, earlier = np.array(same, np.intp).reshape(-1, 2).T
    differs = np.ones(len(after), bool)
    pairs = zip(after.sums.take(places).columns, before.sums.take(earlier).columns, strict=True)
    differs[places] = np.any([now != was for now, was in pairs], axis=0)
    return np.flatnonzero(differs)


def _sums_in(now: Ledger, sums: PartySums, supposition: Supposition) -> PartySums:
    """Each party's sums under the supposition. Existing sums are reused under new ids, unless the kind changes."""
    id_of = now.parties.id_of
    afresh = {id_of(id_): sum_claims(now.claims_on(id_)) for id_, _ in supposition.kinds}
    claims = (claim for facility in supposition.facilities for claim in measure(facility, now.measurer))
    added = [*afresh.items(), *((c.party_id, sum_claims([c])) for c in claims if c.party_id not in afresh)]
    sums = sums.take(np.flatnonzero([id_of(id_) not in afresh for id_ in sums.ids])) if afresh else sums
    ids = Coded.of([*map(id_of, sums.ids), *(id_ for id_, _ in added)])
    parts = zip(sums.columns.columns, SumColumns.of([each for _, each in added]).columns, strict=True)
    return PartySums(ids.values, SumColumns(map(np.concatenate, parts)).added_into(ids.codes, len(ids.values)))


def _move(after: Position, taken_in: list[Position], largest: Decimal) -> _Move:
    """`taken_in` are the earlier positions of its scope that `after` combines. `largest` is its largest part."""
    ranks = [STATUS_RANK[each.status] for each in taken_in] or [STATUS_RANK["within"]]
    rank = STATUS_RANK[after.status]
    # A position that looks within its limit, but is part of one that is over, also counts as changing status.
    changes = rank != min(ranks) or (rank <= _EXCEEDED and rank != max(ranks))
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
