"""Claims added up by party and by group, without reference to limits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import Rows, picked
from norms.book.vocabulary import FORMER_PREFIX
from norms.exposure.claims import Claim, ClaimColumns
from norms.paise import Mask, Paise, Places, column_of, sums_by, to_rupees


class Sums(NamedTuple):
    gross: Decimal = ZERO
    exempt: Decimal = ZERO
    offset: Decimal = ZERO
    moved_out: Decimal = ZERO
    exposure: Decimal = ZERO
    addon_exposure: Decimal = ZERO
    credit: Decimal = ZERO
    credit_addon: Decimal = ZERO
    shares: Decimal = ZERO
    shares_addon: Decimal = ZERO
    # Equity in an insurer that RBI permitted. It counts in the groups' shares measure, but not in the party's own.
    permitted: Decimal = ZERO
    permitted_addon: Decimal = ZERO

    def within(self, measure: str, scope: str) -> tuple[Decimal, Decimal]:
        """The exposure in one measure, and the part of it that may use the add-on."""
        if measure == "total":
            return self.exposure, self.addon_exposure
        if measure == "credit":
            return self.credit, self.credit_addon
        if scope == "party":
            return self.shares - self.permitted, self.shares_addon - self.permitted_addon
        return self.shares, self.shares_addon


NOTHING = Sums()


def _parts_of(claim: Claim | ClaimColumns, is_credit: Any, is_shares: Any) -> Iterator[Any]:
    """What a claim, or each of a column of claims, adds to each field of Sums."""
    yield claim.gross
    yield from map(claim.relieved, ("exempt", "offset", "moved_out"))
    for amount in (claim.exposure, claim.exposure * is_credit, claim.exposure * is_shares, claim.permitted):
        yield amount
        yield amount * claim.addon  # type: ignore[operator]


def sum_claims(claims: Iterable[Claim]) -> Sums:
    return add_sums(Sums._make(_parts_of(c, c.measure == "credit", c.measure == "shares")) for c in claims)


def add_sums(parts: Iterable[Sums]) -> Sums:
    return Sums._make(sum(column, ZERO) for column in zip(NOTHING, *parts, strict=True))


class SumColumns:
    """Many Sums: a column of paise for each field."""

    def __init__(self, columns: Iterable[Paise]) -> None:
        self.columns = list(columns)

    @classmethod
    def of(cls, sums: Sequence[Sums]) -> "SumColumns":
        return cls(column_of(each[field] for each in sums) for field in range(len(NOTHING)))

    def __getitem__(self, field: str) -> Paise:
        return self.columns[Sums._fields.index(field)]

    def within(self, measure: str, scope: str) -> tuple[Paise, Paise]:
        return Sums._make(self.columns).within(measure, scope)  # type: ignore[return-value]

    def rows_at(self, rows: Sequence[int]) -> list[Sums]:
        cells = (map(to_rupees, each[list(rows)].tolist()) for each in self.columns)
        return list(map(Sums._make, zip(*cells, strict=True)))

    def take(self, rows: Places) -> "SumColumns":
        return SumColumns(each[rows] for each in self.columns)

    def added_into(self, places: Places, size: int) -> "SumColumns":
        return SumColumns(sums_by(each, places, size) for each in self.columns)


class PartySums(Mapping[str, Sums]):
    """The sums of each party that has a claim, by its id."""

    def __init__(self, ids: Sequence[str], columns: SumColumns) -> None:
        self.ids, self.columns = ids, columns

    @classmethod
    def of(cls, sums: Mapping[str, Sums]) -> "PartySums":
        return sums if isinstance(sums, PartySums) else cls(list(sums), SumColumns.of(list(sums.values())))

    @classmethod
    def adding(cls, claims: ClaimColumns) -> "PartySums":
        parts = _parts_of(claims, claims.measure.equals("credit"), claims.measure.equals("shares"))
        ids, places = claims.party_id.values, claims.party_id.codes
        return cls(ids, SumColumns(sums_by(each, places, len(ids)) for each in parts))

    @cached_property
    def places(self) -> dict[str, int]:
        return dict(zip(self.ids, count()))

    def __getitem__(self, id_: str) -> Sums:
        place = self.places[id_]
        return Sums._make([to_rupees(each[place]) for each in self.columns.columns])

    def __contains__(self, id_: object) -> bool:
        return id_ in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.ids)

    def __len__(self) -> int:
        return len(self.ids)

    def exposure_of(self, id_: str) -> Decimal:
        return to_rupees(self.columns["exposure"][self.places[id_]]) if id_ in self.places else ZERO

    def take(self, rows: Places) -> "PartySums":
        return PartySums(picked(self.ids, rows.tolist()), self.columns.take(rows))

    def together(self, ids: Iterable[str]) -> Sums:
        places = self.places
        rows = np.array([places[id_] for id_ in ids if id_ in places], np.intp)
        return Sums._make([to_rupees(sum(each[rows].tolist())) for each in self.columns.columns])

    def of_groups(self, groups: Sequence[Iterable[str]]) -> SumColumns:
        """The sums of each of these sets of parties."""
        places = self.places
        pairs = [(at, places[id_]) for at, members in enumerate(groups) for id_ in members if id_ in places]
        groups_at, rows = np.array(pairs, np.intp).reshape(-1, 2).T
        return self.columns.take(rows).added_into(groups_at, len(groups))


class Exposure(NamedTuple):
    """A party's or a group's exposure. A party's `members` are all its ids."""

    scope: str
    id: str
    name: str
    members: tuple[str, ...]
    sums: Sums


@dataclass(frozen=True, eq=False)
class Exposures(Rows[Exposure]):
    """Many exposures, with a column for each field."""

    scopes: Sequence[str]
    ids: Sequence[str]
    names: Sequence[str]
    members: Sequence[tuple[str, ...]]
    sums: SumColumns

    @classmethod
    def of(cls, exposures: Iterable[Exposure]) -> "Exposures":
        if isinstance(exposures, Exposures):
            return exposures
        scopes, ids, names, members, sums = list(zip(*exposures, strict=True)) or [()] * 5
        return cls(scopes, ids, names, members, SumColumns.of(sums))

    @classmethod
    def joining(cls, parts: Sequence["Exposures"]) -> "Exposures":
        if not parts:
            return cls.of(())
        words: list[Any] = [[*chain(*cells)] for cells in zip(*(part._words for part in parts), strict=True)]
        sums = map(np.concatenate, zip(*(part.sums.columns for part in parts), strict=True))
        return cls(words[0], words[1], words[2], words[3], SumColumns(sums))

    @property
    def _words(self) -> tuple[Sequence[Any], ...]:
        return self.scopes, self.ids, self.names, self.members

    def __len__(self) -> int:
        return len(self.ids)

    def rows_at(self, places: Sequence[int]) -> list[Exposure]:
        words = ([cells[place] for place in places] for cells in self._words)
        return list(map(Exposure._make, zip(*words, self.sums.rows_at(places), strict=True)))

    def take(self, places: Places) -> "Exposures":
        rows = places.tolist()
        words = [picked(cells, rows) for cells in self._words]
        return Exposures(words[0], words[1], words[2], words[3], self.sums.take(places))

    @cached_property
    def are_parties(self) -> Mask:
        return np.fromiter(map("party".__eq__, self.scopes), bool, len(self))

    @property
    def are_former(self) -> Mask:
        return np.array(list(map(is_former, zip(self.scopes, self.ids, strict=True))), bool)

    def at_least(self, amount: Decimal) -> "Exposures":
        return self.take(np.flatnonzero(self.sums["exposure"] >= column_of([amount])))


def is_former(exposure: tuple[str, str, *tuple[object, ...]]) -> bool:
    """Whether the exposure is of a vanished group. Only the Board tracks these; no return to RBI lists them."""
    return exposure[0] == "group" and exposure[1].startswith(FORMER_PREFIX)
