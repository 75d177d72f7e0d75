"""Which claims a portfolio limit counts. A rulebook's limits and the Board's are both made of the same conditions."""

import hashlib
import operator
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import add_years, whole_months
from norms.book.columns import Coded, together
from norms.book.cuts import COMPARISONS, NONE, RATINGS, UNRATED, Condition, conditions_of, each_of, key_of
from norms.book.ratings import is_rated, long_term_grade
from norms.book.rows import Limit, Profile
from norms.book.tags import PREFIX, tag_of
from norms.book.vocabulary import GOVERNMENTS
from norms.exposure.claims import NO_FACILITY, ClaimColumns
from norms.exposure.measurer import ExposureMeasurer
from norms.paise import Mask
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import Selector

# A claim meets a set of conditions if it meets them all.
Conditions = tuple[Condition, ...]
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FLAGS = ("government", "capital_instrument", "unlisted", "rated", "in_real_estate", "against_own_shares", "short_ncd")
# A condition on one of these is not met by a facility that leaves these columns blank. That gives a warning instead.
NEEDED_FOR = {
    "stake_percent": ("stake_percent",),
    "stake_with_group": ("stake_percent",),
    "months_issued_for": ("issue_date", "maturity"),
}


class Cut(NamedTuple):
    """What one or more portfolio limits count. Its `id` names its totals."""

    id: str
    # "portfolio", or "party" or "group" where each is limited separately.
    scope: str
    # It counts a claim that meets any one of these sets.
    counts: tuple[Conditions, ...]
    # "gross", "exposure", or "committed": what is outstanding and undrawn, with no factor or provision.
    counting: str
    # A column each of whose values is limited separately.
    each: str = ""
    # The claims whose gross the limit is a share of, if it is not a share of capital.
    of: tuple[Conditions, ...] = ()
    # The only parties or groups that are limited; none means all.
    targets: frozenset[str] = frozenset()

    @property
    def is_the_boards(self) -> bool:
        return self.counting == "exposure"


@lru_cache(maxsize=64)
def portfolio_rules(rules: Rules, profile: Profile) -> Mapping[str, Rule]:
    found = rules.under("portfolio")
    return {r.key.removeprefix("portfolio."): r for r in found if not r.value.when or getattr(profile, r.value.when)}


def asks_about_real_estate(rules: Rules) -> bool:
    """Whether, on any date, a portfolio rule turns on a party's having a real estate facility."""
    meanings = (rule.value for key, each in rules.history.items() if key.startswith("portfolio.") for rule in each)
    return any(selector.in_real_estate is not None for each in meanings if each for selector in each.counts)


@lru_cache(maxsize=1024)
def conditions_for(selector: Selector) -> Conditions:
    lists = {"type": selector.types, "kind": selector.kinds, "relation": selector.relations}
    lists["insurance_stake"] = selector.insurance_stake
    flags = {name: ("yes" if flag else "no",) for name in _FLAGS if (flag := getattr(selector, name)) is not None}
    bounds = (
        ("stake_percent", ">", selector.stake_above),
        ("stake_with_group", ">", selector.stake_with_group_above),
        ("months_issued_for", "<", selector.issued_for_under_months),
    )
    last = (Condition(column, sign, (str(bound),)) for column, sign, bound in bounds if bound is not None)
    own = (Condition(column, "=", values) for column, values in (lists | flags).items() if values)
    return (*own, *conditions_of(selector.where), *last)


@lru_cache(maxsize=1024)
def cut_of(row: Limit) -> Cut:
    """Rows that count the same facilities share an id, however they are written."""
    conditions, each = conditions_of(row.where), each_of(row.each)
    meaning = sorted((key_of(PREFIX, c.column), c.operator, sorted(c.keys)) for c in conditions)
    digest = hashlib.sha256(repr((row.scope, meaning, key_of(PREFIX, each))).encode()).hexdigest()[:10]
    return Cut(f"cut-{digest}", row.scope, (conditions,), "exposure", each)


def cuts_of(rules: Rules, profile: Profile, limits: Iterable[Limit], owned_fund: Decimal | None = None) -> list[Cut]:
    def selects(selector: Selector) -> bool:
        most = selector.while_owned_fund_under
        return most is None or (owned_fund is not None and owned_fund < most)

    found = {}
    for name, rule in ((name, rule.value) for name, rule in portfolio_rules(rules, profile).items()):
        if not rule.new_stake_above:
            counts, of = (tuple(map(conditions_for, filter(selects, each))) for each in (rule.counts, rule.of))
            found[name] = Cut(name, "party" if rule.per_party else "portfolio", counts, rule.counting, of=of)
    for row in (row for row in limits if row.is_cut):
        cut = cut_of(row)
        # A general row, which names no target, takes in every party or group.
        is_named = row.is_further_ceiling and row.target and (cut.id not in found or found[cut.id].targets)
        found[cut.id] = cut._replace(targets=found.get(cut.id, cut).targets | {row.target}) if is_named else cut
    return list(found.values())


class Selection:
    """Tests conditions on some claims. `in_real_estate` are the ids of the parties that are in that business."""

    def __init__(self, claims: ClaimColumns, measurer: ExposureMeasurer, in_real_estate: Collection[str] = ()) -> None:
        self.claims, self._measurer, self._in_real_estate = claims, measurer, in_real_estate
        self.is_facility: Mask = claims.place != NO_FACILITY
        self._values: dict[str, Coded[Any]] = {}
        self._met: dict[Condition, Mask] = {}

    def values(self, column: str) -> Coded[Any]:
        """Each claim's value in a column. It is "" or None where it is unknown."""
        if column not in self._values:
            self._values[column] = self._read(column)
        return self._values[column]

    def _read(self, column: str) -> Coded[Any]:
        claims = self.claims
        match column:
            case "type":
                return claims.type
            case "kind":
                return claims.of_party(column)
            case "stake_with_group":
                stakes = together(claims.of_facility("stake_percent"), claims.of_facility("group_stake_percent"))
                return stakes.map(lambda pair: sum(filter(None, pair)))
            case "months_issued_for":
                dates = together(claims.of_facility("issue_date"), claims.of_facility("maturity"))
                return dates.map(lambda pair: str(whole_months(*pair)) if all(pair) else "")
            case "relation" | "sensitive" | "insurance_stake":
                found = claims.of_party(column) if column == "relation" else claims.of_facility(column)
                return found.map(lambda value: value or NONE)
            case "rating":
                return claims.of_facility(column).map(
                    lambda text: (is_rated(text) and long_term_grade(text)) or UNRATED
                )
            case "years":
                return claims.of_facility("maturity")
            case "currency" | "stake_percent":
                return claims.of_facility(column)
            case "sector" | "sub_sector" | "asset_class":
                return claims.of_facility(column).map(lambda value: value if key_of(column, value) else "")
            case _ if column.startswith(PREFIX):
                return claims.of_facility("tags").map(lambda text: tag_of(text, column.removeprefix(PREFIX))).distinct()
        return Coded(self._flag(column).astype(np.intp), ["no", "yes"])

    def _flag(self, column: str) -> Mask:
        claims, measurer = self.claims, self._measurer
        match column:
            case "related_party":
                return claims.of_party("is_related").filled
            case "government":
                return self.values("kind").among(GOVERNMENTS)
            case "in_real_estate":
                return claims.party_id.among(self._in_real_estate) & self.is_facility
            case "rated":
                return claims.of_facility("rating").where(is_rated)
            case "infrastructure":
                marks = together(claims.of_facility("infra_sector"), claims.of_facility(column))
                return marks.where(lambda each: measurer.is_infrastructure(*each))
        return claims.of_facility(column).filled

    def also_in(self, column: str, value: str) -> Iterator[str]:
        """A value, and any other that it counts in: land acquisition is also commercial real estate."""
        yield value
        if column == "sensitive" and (wider := self._measurer.rules.value(f"sensitive.{value}", value)) != value:
            yield wider

    def meets(self, condition: Condition) -> Mask:
        """An unknown value meets every condition, so that a blank never hides a facility, except in NEEDED_FOR."""
        if condition not in self._met:
            keys, if_blank = condition.keys, condition.column not in NEEDED_FOR
            cells = self.values(condition.column)
            self._met[condition] = cells.where(lambda value: self._holds(condition, keys, value) if value else if_blank)
        return self._met[condition]

    def _holds(self, condition: Condition, keys: frozenset[str], value: Any) -> bool:
        column, sign, (first, *_) = condition
        if sign not in COMPARISONS:
            return any(key_of(column, each) in keys for each in self.also_in(column, value)) == (sign == "=")
        if column == "rating":
            return bool(_COMPARE[sign](RATINGS.index(first), RATINGS.index(value)))
        if column == "years":
            return bool(_COMPARE[sign](value, add_years(self._measurer.day, int(first))))
        return bool(_COMPARE[sign](Decimal(value), Decimal(first)))

    def meets_any(self, sets: Iterable[Conditions]) -> Mask:
        found = np.zeros(len(self.claims), bool)
        for conditions in sets:
            met = ~found
            for condition in conditions:
                if not (met := met & self.meets(condition)).any():
                    break
            found |= met
        return found

    def counted(self, cut: Cut) -> Mask:
        """The Board's limits count only what is left with borrowers: no trade, and nothing moved to a provider."""
        return self.meets_any(cut.counts) & self.is_facility if cut.is_the_boards else self.meets_any(cut.counts)

    def has_blank(self, conditions: Conditions) -> Mask:
        found = np.zeros(len(self.claims), bool)
        for column in {each.column for each in conditions}:
            found |= ~self.values(column).filled
        return found

    def untestable(self, cut: Cut) -> Iterator[tuple[tuple[str, ...], Mask]]:
        """The claims that the cut might count but for a blank, after the columns that they would have to give."""
        for conditions in cut.counts:
            if columns := NEEDED_FOR.get(conditions[-1].column) if conditions else None:
                blanks = [self.claims.of_facility(column).equals(None) for column in columns]
                yield columns, self.meets_any([conditions[:-1]]) & np.logical_or.reduce(blanks)
