"""An exposure set against its ceilings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from norms.book.columns import Coded, Rows, SortKey, sorted_rows
from norms.book.vocabulary import MEASURES
from norms.exposure.sums import Exposure, Exposures, Sums
from norms.limits.ceilings import OFF_THE_SCALE, Bounds, Ceiling, Terms, rank_under, room_under, share_used, status_of
from norms.limits.ceilings import STATUS_RANK as STATUS_RANK
from norms.paise import Mask, Paise, Places, alike, column_of, times, zeros

FLAGGED = ("breach", "over_policy", "near")
# Each source and measure that a ceiling can have, in the order in which a position lists them.
_CEILINGS = [*(("rule", measure) for measure in MEASURES), ("policy", "total")]
# Enough to tell apart any two shares of limits that fit in 64 bits.
_SHARE_BITS = 128
# As many as fit in 64 bits beside a share's whole part.
_ROUGH_BITS = 62 - int(OFF_THE_SCALE).bit_length()


class Position(NamedTuple):
    scope: str
    id: str
    name: str
    members: tuple[str, ...]
    sums: Sums
    ceilings: tuple[Ceiling, ...]
    status: str

    @property
    def headroom(self) -> Decimal:
        return min(ceiling.headroom for ceiling in self.ceilings if ceiling.measure != "shares")

    @property
    def rule_headroom(self) -> Decimal | None:
        return headroom_under("rule", self.ceilings)

    @property
    def policy_headroom(self) -> Decimal | None:
        return headroom_under("policy", self.ceilings)

    @property
    def addon_headroom(self) -> Decimal:
        return min(ceiling.addon_headroom for ceiling in self.ceilings if ceiling.measure != "shares")

    @property
    def tightest(self) -> Ceiling:
        return max(self.ceilings, key=lambda ceiling: ceiling.utilisation)

    @property
    def utilisation(self) -> Decimal:
        return max(ceiling.utilisation for ceiling in self.ceilings)


def headroom_under(source: str, ceilings: Iterable[Ceiling]) -> Decimal | None:
    """The least under the rulebook's ceilings alone, or the Board's. None where there is no such ceiling."""
    return min((each.headroom for each in ceilings if each.source == source and each.measure != "shares"), default=None)


def judge(exposure: Exposure, terms: Terms) -> Position:
    scope, id_, _, members, sums = exposure
    ceilings = tuple(
        bounds.against(*sums.within(bounds.measure, scope)) for bounds in terms.bounds(scope, id_, members)
    )
    return Position(*exposure, ceilings, status_of(ceilings, terms.profile.near_percent))


def worst_first(position: Position) -> tuple[int, Decimal, str, str]:
    return STATUS_RANK[position.status], -position.utilisation, position.scope, position.id


@dataclass(frozen=True)
class CeilingColumns:
    """One kind of ceiling for many positions, in paise. The figures mean nothing in a row whose `bounds` is None."""

    source: str
    measure: str
    bounds: Coded[Bounds | None]
    exposure: Paise
    addon_exposure: Paise
    limit: Paise
    headroom: Paise
    addon_headroom: Paise

    @property
    def is_binding(self) -> Mask:
        return self.bounds.where(lambda each: each and each.binding)

    @property
    def is_exceeded(self) -> Mask:
        return self.is_binding & (self.headroom < 0)

    @property
    def tightness(self) -> Paise:
        """Whole numbers that are in the order of the shares used, or -1 where there is no such ceiling."""
        return np.where(self.bounds.filled, Shares.of(self.exposure, self.limit).exactly(slice(None)), -1)


class Shares(NamedTuple):
    """The shares of limits that are used, as fractions that stop at OFF_THE_SCALE."""

    used: Paise
    whole: Paise

    @staticmethod
    def of(exposure: Paise, limit: Paise) -> "Shares":
        most, whole = int(OFF_THE_SCALE), np.maximum(limit, 1)
        is_off = (exposure // most >= whole) | ((limit == 0) & (exposure != 0))
        return Shares(np.where(is_off, most, exposure), np.where(is_off, 1, whole))

    def exceed(self, other: "Shares") -> Mask:
        found: Mask = (self.used > 0) & (self.whole < other.whole)
        rows = (self.used != other.used).nonzero()[0]
        found[rows] = times(self.used[rows], other.whole[rows]) > times(other.used[rows], self.whole[rows])
        return found

    def exactly(self, rows: Places | slice) -> Paise:
        """Unbounded integers that are in the order of the shares."""
        found: Paise = (self.used[rows].astype(object) << _SHARE_BITS) // self.whole[rows]
        return found

    def roughly(self, rows: Places) -> Paise:
        """The same in 64 bits, by long division, so that shares which are very close may tie."""
        used, whole = alike(self.used[rows], self.whole[rows])
        step = max(62 - int(whole.max(initial=1)).bit_length(), 1)
        found, rest = used // whole, used % whole
        for done in range(0, _ROUGH_BITS, step):
            bits = min(step, _ROUGH_BITS - done)
            found, rest = (found << bits) + (rest << bits) // whole, (rest << bits) % whole
        return np.asarray(found, np.int64)


class Tightest(NamedTuple):
    """Of each position's first ceiling that is as tight as any."""

    shares: Shares
    exposure: Paise
    limit: Paise


class Positions(Rows[Position]):
    """Many exposures judged at once. A row is made, by `judge`, only when it is asked for."""

    def __init__(self, exposures: Iterable[Exposure], terms: Terms) -> None:
        self.exposures, self.terms = Exposures.of(exposures), terms

    def __len__(self) -> int:
        return len(self.exposures)

    def rows_at(self, places: Sequence[int]) -> list[Position]:
        return [judge(each, self.terms) for each in self.exposures.rows_at(places)]

    def take(self, places: Places) -> "Positions":
        return Positions(self.exposures.take(places), self.terms)

    @cached_property
    def ceilings(self) -> list[CeilingColumns]:
        exposures, found = self.exposures, []
        every = self.terms.bounds_of_each(exposures.scopes, exposures.ids, exposures.members)
        for kind in _CEILINGS:
            bounds = Coded(every.codes, [next((b for b in own if b[:2] == kind), None) for own in every.values])
            if any(bounds.values):
                found.append(self._under(*kind, bounds))
        return found

    def _under(self, source: str, measure: str, bounds: Coded[Bounds | None]) -> CeilingColumns:
        ordinary, top = (
            column_of(each and getattr(each, level) for each in bounds.values)[bounds.codes]
            for level in ("ordinary", "top")
        )
        of_party, of_group = (self.exposures.sums.within(measure, scope) for scope in ("party", "group"))
        exposure, addon = (np.where(self.exposures.are_parties, *each) for each in zip(of_party, of_group, strict=True))
        return CeilingColumns(source, measure, bounds, exposure, addon, *room_under(ordinary, top, exposure, addon))

    @cached_property
    def ranks(self) -> Places:
        """Each position's status, as its place in STATUS_OF_RANK."""
        near = self.terms.profile.near_percent
        ranks = (rank_under(each.source, each.is_binding, each.exposure, each.limit, near) for each in self.ceilings)
        return reduce(np.minimum, ranks, np.full(len(self), STATUS_RANK["within"]))

    @cached_property
    def tightest(self) -> Tightest:
        exposure = limit = np.full(len(self), -1)
        shares = Shares(exposure, -limit)
        for each in self.ceilings:
            is_tighter = each.bounds.filled & (own := Shares.of(each.exposure, each.limit)).exceed(shares)
            shares = Shares(*(np.where(is_tighter, *pair) for pair in zip(own, shares, strict=True)))
            exposure, limit = np.where(is_tighter, each.exposure, exposure), np.where(is_tighter, each.limit, limit)
        return Tightest(shares, exposure, limit)

    @cached_property
    def utilisation(self) -> Paise:
        """A column of Decimal shares."""
        _, exposure, limit = self.tightest
        return np.fromiter(map(share_used, exposure.tolist(), limit.tolist()), object, len(self))

    @cached_property
    def headroom(self) -> Paise:
        return self.least("headroom")[0]

    @cached_property
    def addon_headroom(self) -> Paise:
        return self.least("addon_headroom")[0]

    def least(self, figure: str, source: str = "") -> tuple[Paise, Mask]:
        """A figure's least over the ceilings of one source or of both, and which positions have such a ceiling."""
        least, is_set = zeros(len(self)), np.zeros(len(self), bool)
        for each in (each for each in self.ceilings if each.measure != "shares" and source in ("", each.source)):
            amounts = getattr(each, figure)
            least = np.where(each.bounds.filled & (~is_set | (amounts < least)), amounts, least)
            is_set |= each.bounds.filled
        return least, is_set

    def with_status(self, *statuses: str) -> "Positions":
        return self.take(np.isin(self.ranks, [STATUS_RANK[each] for each in statuses]).nonzero()[0])

    def worst_first(self) -> "Positions":
        return self.ordered_by("rank", "-utilisation")

    def ordered_by(self, *keys: str) -> "Positions":
        """Sorts by rank, utilisation, exposure, headroom or name, and then by scope and id. A "-" reverses a key."""
        exposures = self.exposures

        def words(cells: Sequence[str]) -> list[SortKey]:
            return [lambda rows: np.array([cells[row] for row in rows.tolist()], object)]

        columns: dict[str, Callable[[], list[SortKey]]] = {
            "rank": lambda: [self.ranks.take],
            "utilisation": lambda: [self.tightest.shares.roughly, self.tightest.shares.exactly],
            "exposure": lambda: [exposures.sums["exposure"].take],
            "headroom": lambda: [self.headroom.take],
            "name": lambda: words(exposures.names),
            "scope": lambda: [exposures.are_parties.take],
            "id": lambda: words(exposures.ids),
        }
        by = ((each, key.startswith("-")) for key in (*keys, "scope", "id") for each in columns[key.lstrip("-")]())
        return self.take(sorted_rows(len(self), by))
