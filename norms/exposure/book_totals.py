"""Book-wide totals. Each is a plain sum over claims, so parts of a book can be tallied apart and added up.

A key is "kind:name":

- `total`, `sector` and `sensitive`; and `exempt`, `offset` and `moved_out`, by reason.
- `rule` and `rule_base`: what a portfolio limit counts, and out of what. One with `each` adds ":value|spelling".
- `party_rule` and `group_rule`, named "limit:id": what a limit on each party or group counts. There can be as many of
  these targeted totals as there are parties, so they are stored apart from the rest.
- `advances`, `required` and `held`, by asset class; `npa`; and `weighted`, for norms.prudential.
- `count`, `blank`, `idle_sector` and `idle_sensitive`, for warnings.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.columns import Coded, together
from norms.exposure.measurement import Measurement
from norms.paise import Mask, Paise, Places, column_of, sums_by, to_rupees, total, zeros
from notation.names import plain

Totals = Mapping[str, Decimal]
Running = defaultdict[str, Decimal]

# A key with this prefix holds what drawing every commitment would add to that total.
IF_DRAWN = "if_drawn:"


def new_tally() -> Running:
    return defaultdict(lambda: ZERO)


def is_targeted(key: str) -> bool:
    return key.startswith(("party_rule:", "group_rule:"))


class Entries(NamedTuple):
    """Amounts that some claims add to the totals: `party` is of all the claims, and the rest of those in `rows`."""

    party: Coded[str]
    rows: Mask | Places | slice
    key: Coded[str]
    amounts: Paise
    is_targeted: bool = False

    def negated(self) -> "Entries":
        return self._replace(amounts=-self.amounts)

    def under(self, prefix: str) -> "Entries":
        return self._replace(key=self.key.map(prefix.__add__))


def facility_entries(measured: Measurement, wanted: Mask, key: Coded[str], amounts: Paise) -> Entries:
    """From columns of all the facilities, the entries of those that are wanted and count."""
    rows = (wanted & measured.counts).nonzero()[0]
    return Entries(measured.claims.party_id, measured.claim_of[rows], key.take(rows), amounts[rows])


def party_entries(key: str, amounts: Iterable[tuple[str, Decimal]]) -> Entries:
    parties, figures = list(zip(*amounts, strict=True)) or ((), ())
    return Entries(Coded.of(parties), slice(None), Coded.constant(key, len(parties)), column_of(figures))


def totals_of(entries: Iterable[Entries], only: Container[str] | None = None) -> Running:
    """The totals over all the parties, or over some. A key that the claims touch is there even if it is zero."""
    found, wanted = defaultdict[str, int](int), {}
    for party, rows, key, amounts, _ in (each for each in entries if len(each.amounts)):
        if only is not None:
            if party not in wanted:
                wanted[party] = party.among(only)
            amounts = amounts * wanted[party][rows]
        key = key.used() if len(key.values) > 1 else key
        sums = sums_by(amounts, key.codes, len(key.values)).tolist() if len(key.values) > 1 else [total(amounts)]
        for name, amount in zip(key.values, sums, strict=True):
            found[name] += amount
    tally = new_tally()
    tally.update(zip(found, map(to_rupees, found.values()), strict=True))
    return tally


class Tallies(Mapping[str, Running]):
    """Each party's share of the book-wide totals, by its id."""

    def __init__(self, entries: Iterable[Entries]) -> None:
        self.entries = [each for each in entries if len(each.amounts)]

    @property
    def book_wide(self) -> "Tallies":
        return Tallies(each for each in self.entries if not each.is_targeted)

    @property
    def targeted(self) -> "Tallies":
        return Tallies(each for each in self.entries if each.is_targeted)

    def totals(self, only: Container[str] | None = None) -> Running:
        return totals_of(self.entries, only)

    def by(self, owner: Coded[Any] | None = None) -> defaultdict[Any, Running]:
        """The totals of each party, or of each value of another column of the claims."""
        found: defaultdict[Any, Running] = defaultdict(new_tally)
        for party, rows, key, amounts, _ in self.entries:
            pairs = together((party if owner is None else owner).take(rows), key)
            sums = sums_by(amounts, pairs.codes, len(pairs.values)).tolist()
            for (id_, name), amount in zip(pairs.values, sums, strict=True):
                found[id_][name] += to_rupees(amount)
        return found

    def shares(self, ids: Sequence[str], order: Callable[[str], Any]) -> tuple[Places, Coded[str], Paise]:
        """These parties' shares that are not zero, as columns: a place in `ids`, a key and an amount. They are in the
        order of `ids`, and within that in the `order` of their keys."""
        keys = sorted({name for each in self.entries for name in each.key.values}, key=order)
        key_at, id_at = ({name: place for place, name in enumerate(names)} for names in (keys, ids))
        parties = {each.party for each in self.entries}
        places = {each: np.array([id_at.get(id_, -1) for id_ in each.values], np.intp)[each.codes] for each in parties}
        cells = [
            places[party][rows] * len(keys) + np.array([key_at[name] for name in key.values], np.intp)[key.codes]
            for party, rows, key, *_ in self.entries
        ]
        used, codes = np.unique(np.concatenate([zeros(0), *cells]), return_inverse=True)
        amounts = sums_by(np.concatenate([zeros(0), *(each.amounts for each in self.entries)]), codes, len(used))
        kept = (amounts != 0) & (used >= 0)
        place, key_code = np.divmod(used[kept], max(len(keys), 1))
        return place, Coded(key_code, keys), amounts[kept]

    @cached_property
    def _by_party(self) -> dict[str, Running]:
        return dict(self.by())

    def __getitem__(self, id_: str) -> Running:
        return self._by_party[id_]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_party)

    def __len__(self) -> int:
        return len(self._by_party)


def add_up(tallies: Iterable[Totals]) -> dict[str, Decimal]:
    found = new_tally()
    for tally in tallies:
        for key, amount in tally.items():
            found[key] += amount
    return {key: amount for key, amount in found.items() if amount}


def negated(totals: Totals) -> dict[str, Decimal]:
    return {key: -amount for key, amount in totals.items()}


def of_kind(totals: Totals, kind: str) -> dict[str, Decimal]:
    """One kind's totals by name, largest first."""
    found = {key[len(kind) + 1 :]: amount for key, amount in totals.items() if key.startswith(f"{kind}:")}
    return dict(sorted(found.items(), key=lambda item: (-item[1], item[0])))


def by_prefix(totals: Totals) -> dict[str, dict[str, Decimal]]:
    """The totals of each limit that has targets: by the start of their keys, "kind:limit:", and then by the rest."""
    found: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for key, amount in totals.items():
        if key.startswith(("rule:", "party_rule:", "group_rule:")) and key.count(":") > 1:
            target = key.split(":", 2)[2]
            found[key.removesuffix(target)][target] = amount
    return dict(found)


def sectors(totals: Totals) -> dict[str, Decimal]:
    """Exposure by sector, largest first, with spellings of one sector added up. "" is what has no sector."""
    spellings: dict[str, str] = {"": ""}
    merged = new_tally()
    for name, amount in of_kind(totals, "sector").items():
        merged[spellings.setdefault(plain(name), name)] += amount
    return dict(sorted(merged.items(), key=lambda item: (-item[1], item[0])))


def sector_keys(totals: Totals) -> set[str]:
    """The key of each sector that an open facility has."""
    return {plain(name) for kind in ("sector", "idle_sector") for name in of_kind(totals, kind)}


def total_exposure(totals: Totals) -> Decimal:
    return sum(of_kind(totals, "sector").values(), ZERO)


def fully_drawn(totals: Totals) -> dict[str, Decimal]:
    return add_up({key.removeprefix(IF_DRAWN): amount} for key, amount in totals.items())
