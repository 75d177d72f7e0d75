"""Book-wide totals. Each is a plain sum over claims, so parts of a book can be tallied apart and added up.

A key is "kind:name". The kinds are `total`, `sector`, `sensitive`, `exempt`, `offset`, `moved_out` (by reason), `rule`
and `rule_base` (what a portfolio rule counts, and out of what), `party_rule` (named "rule:party") and `count`.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import ONE, ZERO
from norms.book.columns import Coded, together
from norms.book.parties import Parties
from norms.book.ratings import is_rated
from norms.book.rows import Counterparty, Profile
from norms.book.vocabulary import GOVERNMENTS
from norms.exposure.claims import NO_FACILITY, Claim, ClaimColumns
from norms.paise import Mask, Paise, Places, sums_by, to_paise, to_rupees, zeros
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import PortfolioRule, Selector
from notation.names import plain

Totals = Mapping[str, Decimal]
Running = defaultdict[str, Decimal]

# A key with this prefix holds what drawing every commitment would add to that total.
IF_DRAWN = "if_drawn:"
_ALL = slice(None)


def new_tally() -> Running:
    return defaultdict(lambda: ZERO)


def portfolio_rules(rules: Rules, profile: Profile) -> dict[str, Rule]:
    found = rules.under("portfolio")
    return {r.key.removeprefix("portfolio."): r for r in found if not r.value.when or getattr(profile, r.value.when)}


class Traits(NamedTuple):
    """What a portfolio rule can ask about a claim."""

    type: str
    kind: str
    relation: str
    capital_instrument: bool = False
    unlisted: bool = False
    rating: str = ""

    def meets(self, selectors: Iterable[Selector]) -> bool:
        return any(
            (not each.types or self.type in each.types)
            and (not each.kinds or self.kind in each.kinds)
            and (not each.relations or self.relation in each.relations)
            and each.government in (None, self.kind in GOVERNMENTS)
            and each.capital_instrument in (None, self.capital_instrument)
            and each.unlisted in (None, self.unlisted)
            and each.rated in (None, is_rated(self.rating))
            for each in selectors
        )


def selects(selectors: Iterable[Selector], claim: Claim, party: Counterparty) -> bool:
    own = claim.facility if claim.type != "protection" else None
    of_facility = (own.capital_instrument, own.unlisted, own.rating) if own else ()
    return Traits(claim.type, party.kind, party.relation, *of_facility).meets(selectors)


class Entries(NamedTuple):
    """Amounts that some claims add to the totals: `party` is of all the claims, and the rest of those in `rows`."""

    party: Coded[str]
    rows: Mask | Places | slice
    key: Coded[str]
    amounts: Paise

    def negated(self) -> "Entries":
        return self._replace(amounts=-self.amounts)

    def under(self, prefix: str) -> "Entries":
        return self._replace(key=self.key.map(prefix.__add__))


class Tallies(Mapping[str, Running]):
    """Each party's share of the book-wide totals, by its id."""

    def __init__(self, entries: Iterable[Entries]) -> None:
        self.entries = [each for each in entries if len(each.amounts)]

    def totals(self, only: Container[str] | None = None) -> Running:
        """The totals over all the parties, or over some. A key that the claims touch is there even if it is zero."""
        found, wanted = new_tally(), {}
        for party, rows, key, amounts in self.entries:
            if only is not None:
                if party not in wanted:
                    wanted[party] = party.among(only)
                amounts = amounts * wanted[party][rows]
            key = key.distinct() if len(key.values) > 1 else key
            for name, amount in zip(key.values, sums_by(amounts, key.codes, len(key.values)).tolist(), strict=True):
                found[name] += to_rupees(amount)
        return found

    def by(self, owner: Coded[Any] | None = None) -> defaultdict[Any, Running]:
        """The totals of each party, or of each value of another column of the claims."""
        found: defaultdict[Any, Running] = defaultdict(new_tally)
        for party, rows, key, amounts in self.entries:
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
            for party, rows, key, _ in self.entries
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


class BookTotaller:
    def __init__(self, rules: Rules, profile: Profile, parties: Parties) -> None:
        self._parties = parties
        self._rules: dict[str, PortfolioRule] = {
            name: rule.value for name, rule in portfolio_rules(rules, profile).items() if not rule.value.new_stake_above
        }
        self._also_in = {rule.key.removeprefix("sensitive."): rule.value for rule in rules.under("sensitive")}

    def entries(self, claims: ClaimColumns) -> Iterator[Entries]:
        yield from self.limited(claims)
        ones, is_facility = np.full(len(claims), to_paise(ONE)), claims.place != NO_FACILITY
        has_commitment = claims.amount_of_facility("sanctioned").given | claims.amount_of_facility("undrawn").given
        yield _entries(claims, _ALL, "total:gross", claims.gross)
        yield _entries(claims, claims.addon, "total:addon_exposure", claims.exposure)
        yield _entries(claims, is_facility, "count:facilities", ones)
        yield _entries(claims, has_commitment, "count:commitments", ones)
        for caution, rows in claims.cautions.items():
            yield _entries(claims, rows, f"count:{caution}", ones)
        for outcome, reason, _, rows, amounts in claims.reliefs:
            yield Entries(claims.party_id, rows, Coded.constant(f"{outcome}:{reason}", len(rows)), amounts)

    def limited(self, claims: ClaimColumns) -> Iterator[Entries]:
        """The entries of only those totals that a ceiling can be set on."""
        yield Entries(claims.party_id, _ALL, claims.of_facility("sector"), claims.exposure).under("sector:")
        sensitive = claims.of_facility("sensitive")
        for name in filter(None, dict.fromkeys(sensitive.values)):
            for counted_in in {name, self._also_in.get(name, name)}:
                yield _entries(claims, sensitive.equals(name), f"sensitive:{counted_in}", claims.exposure)
        if not self._rules:
            return
        of_party, of_facility = map(claims.of_party, Traits._fields[1:3]), map(claims.of_facility, Traits._fields[3:])
        traits = together(claims.type, *of_party, *of_facility).map(Traits._make)
        # Portfolio rules count holdings before reliefs: a cash margin does not make a prohibited loan allowed.
        for name, rule in self._rules.items():
            if (counted := traits.where(methodcaller("meets", rule.counts))).any():
                found = _entries(claims, counted, f"rule:{name}", claims.gross)
                if rule.per_party:
                    found = found._replace(key=claims.party_id.take(counted).distinct()).under(f"party_rule:{name}:")
                yield found
            if rule.of:
                yield _entries(claims, traits.where(methodcaller("meets", rule.of)), f"rule_base:{name}", claims.gross)

    def limited_totals(self, claims: Sequence[Claim]) -> Running:
        return Tallies(self.limited(ClaimColumns.of(claims, self._parties))).totals() if claims else new_tally()

    def limited_totals_of_each(self, sets: Sequence[Sequence[Claim]]) -> list[Running]:
        if not any(sets):
            return [new_tally() for _ in sets]
        claims = ClaimColumns.of([claim for each in sets for claim in each], self._parties)
        found = Tallies(self.limited(claims)).by(Coded.of([at for at, each in enumerate(sets) for _ in each]))
        return [found[at] for at in range(len(sets))]

    def add(self, tally: Running, claim: Claim) -> None:
        for key, amount in Tallies(self.entries(ClaimColumns.of([claim], self._parties))).totals().items():
            tally[key] += amount

    def add_limited(self, tally: Running, claim: Claim, sign: int = 1, prefix: str = "") -> None:
        for key, amount in self.limited_totals([claim]).items():
            tally[prefix + key] += sign * amount


def _entries(claims: ClaimColumns, rows: Mask | Places | slice, key: str, amounts: Paise) -> Entries:
    return Entries(claims.party_id, rows, Coded.constant(key, len(amounts := amounts[rows])), amounts)


def add_up(tallies: Iterable[Totals]) -> dict[str, Decimal]:
    total = new_tally()
    for tally in tallies:
        for key, amount in tally.items():
            total[key] += amount
    return {key: amount for key, amount in total.items() if amount}


def negated(totals: Totals) -> dict[str, Decimal]:
    return {key: -amount for key, amount in totals.items()}


def of_kind(totals: Totals, kind: str) -> dict[str, Decimal]:
    """One kind's totals by name, largest first."""
    found = {key[len(kind) + 1 :]: amount for key, amount in totals.items() if key.startswith(f"{kind}:")}
    return dict(sorted(found.items(), key=lambda item: (-item[1], item[0])))


def sectors(totals: Totals) -> dict[str, Decimal]:
    """Exposure by sector, largest first, with spellings of one sector added up. "" is what has no sector."""
    spellings: dict[str, str] = {"": ""}
    merged = new_tally()
    for name, amount in of_kind(totals, "sector").items():
        merged[spellings.setdefault(plain(name), name)] += amount
    return dict(sorted(merged.items(), key=lambda item: (-item[1], item[0])))


def total_exposure(totals: Totals) -> Decimal:
    return sum(of_kind(totals, "sector").values(), ZERO)


def fully_drawn(totals: Totals) -> dict[str, Decimal]:
    return add_up({key.removeprefix(IF_DRAWN): amount} for key, amount in totals.items())
