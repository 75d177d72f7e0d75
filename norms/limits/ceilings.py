"""The ceilings on a party or group, from the rulebook, the capital and the lender's own limits."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, ZERO, limit_of
from norms.book.columns import Coded
from norms.book.rows import Book, Limit, Profile, in_force
from norms.book.vocabulary import (
    DERIVED_PREFIX,
    FORMER_PREFIX,
    HEADROOMS,
    LIMIT_BASES,
    LIMIT_SCOPES,
    MEASURES,
    RULE_BASES,
    STATUSES,
)
from norms.capital.worksheet import Capital
from norms.errors import CannotCalculate
from norms.exposure.selection import cut_of
from norms.paise import times
from norms.prudential.requirements import Basis
from norms.rulebook.citations import citation_in_words
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.working import Step
from notation.printing import percent, rupees

# The utilisation shown for any exposure against a limit of zero, where a share cannot be worked out.
OFF_THE_SCALE = Decimal(10) ** 6
STATUS_OF_RANK = tuple(STATUSES)
STATUS_RANK = {status: rank for rank, status in enumerate(STATUSES)}

# The two formulas below take either single amounts, or columns of paise.


def room_under(ordinary: Any, top: Any, exposure: Any, addon_exposure: Any) -> tuple[Any, Any, Any]:
    """The limit, the headroom, and the headroom for exposure that earns the add-on, which a breach leaves none of."""
    limit = (np.minimum if isinstance(top, np.ndarray) else min)(top, ordinary + addon_exposure)
    headroom = limit - exposure
    return limit, headroom, headroom + (top - limit) * (headroom >= 0)


def rank_under(source: str, binding: Any, exposure: Any, limit: Any, near_percent: Decimal) -> Any:
    """The rank of the status under one ceiling."""
    numerator, denominator = near_percent.as_integer_ratio()
    is_over = binding & (exposure > limit)
    product: Any = times if isinstance(limit, np.ndarray) else mul
    reaches = product(exposure, 100 * denominator) >= product(limit, numerator)
    is_near = binding & (exposure <= limit) & (limit > 0) & reaches
    within, over = STATUS_RANK["within"], STATUS_RANK["breach" if source == "rule" else "over_policy"]
    return within + is_near * (STATUS_RANK["near"] - within) + is_over * (over - within)


def share_used(exposure: Decimal | int, limit: Decimal | int) -> Decimal:
    if not exposure:
        return ZERO
    return min(Decimal(exposure) / limit, OFF_THE_SCALE) if limit > 0 else OFF_THE_SCALE


class Bounds(NamedTuple):
    """A ceiling's two levels: `ordinary` caps ordinary exposure, and `top` caps all exposure, with the add-on."""

    source: str
    measure: str
    ordinary: Decimal
    top: Decimal
    citation: str
    working: tuple[Step, ...] = ()
    # False where the rulebook shows a ceiling for information only.
    binding: bool = True
    # For a minimum, what is set against the bounds is what is needed, and the bounds are what the lender has.
    is_minimum: bool = False

    def against(self, exposure: Decimal, addon_exposure: Decimal = ZERO) -> "Ceiling":
        return Ceiling(self, exposure, addon_exposure, *room_under(self.ordinary, self.top, exposure, addon_exposure))


class Ceiling(NamedTuple):
    bounds: Bounds
    exposure: Decimal
    addon_exposure: Decimal
    limit: Decimal
    headroom: Decimal
    addon_headroom: Decimal

    @property
    def source(self) -> str:
        return self.bounds.source

    @property
    def measure(self) -> str:
        return self.bounds.measure

    @property
    def is_exceeded(self) -> bool:
        return self.bounds.binding and self.headroom < 0

    @property
    def utilisation(self) -> Decimal:
        """The share of the limit used; 1 is all of it."""
        return share_used(self.exposure, self.limit)

    @property
    def addon_used(self) -> Decimal:
        return max(ZERO, min(self.exposure, self.limit) - self.bounds.ordinary)

    @property
    def addon_left(self) -> Decimal:
        return self.bounds.top - self.bounds.ordinary - self.addon_used

    @property
    def working(self) -> tuple[Step, ...]:
        if self.bounds.is_minimum:
            return (
                *self.bounds.working,
                Step("Surplus" if self.headroom >= 0 else "Shortfall", abs(self.headroom), total=True),
            )
        earned = self.limit - self.bounds.ordinary
        return (
            *self.bounds.working,
            *([Step("Extra, for the exposure that qualifies", earned)] if earned else []),
            Step("Limit", self.limit, total=True),
            Step("Less exposure", -self.exposure),
            Step(HEADROOMS[self.source], self.headroom, total=True),
        )


def status_of(ceilings: Iterable[Ceiling], near_percent: Decimal) -> str:
    rank = STATUS_RANK["within"]
    for bounds, exposure, _, limit, _, _ in ceilings:
        rank = min(rank, rank_under(bounds.source, bounds.binding, exposure, limit, near_percent))
    return STATUS_OF_RANK[rank]


def information_only(rules: Rules, profile: Profile) -> bool:
    return profile.is_any_of(rules.value("information_only.when", ()))


class UnknownBase(CannotCalculate):
    def __init__(self, base: str) -> None:
        source = "the latest audited accounts of a 31 March give" if base == "net_worth" else "the capital gives"
        self.why = f"{source} no {'tier1' if base == 'capital_funds' else base}"
        super().__init__(f"A limit of the Board's is a share of {RULE_BASES[base]}, but {self.why}.")


class Terms(Basis):
    """The rules, capital and limits in force on one date. `id_of` maps any id to its party's current id."""

    def __init__(
        self,
        day: date,
        rules: Rules,
        capital: Capital,
        limits: Iterable[Limit],
        profile: Profile,
        id_of: Callable[[str], str] = str,
        book: Book | None = None,
    ) -> None:
        super().__init__(day, rules, capital, profile, book)
        self.id_of = id_of
        self.binding = not information_only(rules, profile)
        # Those in force, and those still to start.
        self.unexpired = [limit for limit in limits if day < (limit.until or date.max)]
        self.limits = [limit for limit in self.unexpired if in_force(limit, day)]
        self.portfolio_binds = self.binding or not rules.applying("information_only.portfolio")
        # The Board's limits on cuts of the book, by the id of what they count.
        self.cuts: dict[str, list[Limit]] = {}
        # The rows that set the ceilings on a party's or group's whole exposure.
        self._rows: defaultdict[tuple[str, str], list[Limit]] = defaultdict(list)
        self._heads = _by_head(self.limits, id_of)
        for limit in self.limits:
            if limit.is_cut:
                self.cuts.setdefault(cut_of(limit).id, []).append(limit)
            elif limit.scope != "sector" and limit.kind != "related_threshold":
                self._rows[limit.scope, limit.target].append(limit)
        required = rules.applying("policy.required")
        if required and (missing := [scope for scope in ("party", "group") if (scope, "") not in self._rows]):
            raise CannotCalculate(
                f"This rulebook leaves the limits to the Board ({citation_in_words(required.citation)}). "
                "Add a general Board limit (a policy row) "
                f"for {' and for '.join(f'a {LIMIT_SCOPES[scope].lower()}' for scope in missing)}."
            )
        for row in (row for rows in self._rows.values() for row in rows if row.of != "base"):
            self.bounds_of_policy(row)
        self._general = {scope: self._work_out(scope, [], None) for scope in ("party", "group")}

    def among(self, id_of: Callable[[str], str]) -> "Terms":
        """The same terms, for a book in which other ids may be one party."""
        other = copy(self)
        other.id_of, other._heads = id_of, _by_head(self.limits, id_of)
        return other

    def with_capital(self, capital: Capital) -> "Terms":
        book = Book(
            capital=self.snapshots,
            trading=self.trading,
            dealer_days=self.dealer_days,
            had_facilities=self.had_facilities,
        )
        return Terms(self.day, self.rules, capital, self.unexpired, self.profile, self.id_of, book)

    def bounds(
        self, scope: str, id_: str = "", members: Sequence[str] = (), extra: Decimal | None = None
    ) -> list[Bounds]:
        """A party's or group's bounds; with no id, the general bounds. `extra` replaces the Board's extra in force."""
        if scope == "group" and id_.startswith(FORMER_PREFIX):
            rows = self._rows.get((scope, id_.removeprefix(FORMER_PREFIX)), ())
            if policy := self.tightest([row for row in rows if row.kind == "policy"]):
                return [policy]
        named = [row for row in self.rows_naming(scope, id_, members) if not has_outgrown(row, members)]
        if self._heads and scope == "group" and all(row.kind != "policy" for row in named):
            named += self._carried_on(members)
        return self._general[scope] if not named and extra is None else self._work_out(scope, named, extra)

    def bounds_of_each(
        self, scopes: Sequence[str], ids: Sequence[str], members: Sequence[Sequence[str]]
    ) -> Coded[list[Bounds]]:
        """The bounds of many parties and groups. Only those that the lender's own limits name are worked out singly."""
        general = Coded.of(scopes).map(self._general.__getitem__)
        codes, found = general.codes, list(general.values)
        if named := {*(target for _, target in self._rows if target), *self._heads}:
            for row, (id_, own) in enumerate(zip(ids, members, strict=True)):
                if id_.removeprefix(FORMER_PREFIX) in named or not named.isdisjoint(own):
                    codes[row] = len(found)
                    found.append(self.bounds(scopes[row], id_, own))
        return Coded(codes, found)

    def _carried_on(self, members: Sequence[str]) -> list[Limit]:
        """A derived group's policy passes to any group that absorbs it, if tighter than the general policy."""
        rows = [row for head in members for row in self._heads.get(head, ())]
        return [row for row in (*rows, *self._rows.get(("group", ""), ())) if row.kind == "policy"] if rows else []

    @cached_property
    def least_limit(self) -> Decimal:
        """No party or group with less exposure than this is over any ceiling."""
        named = (self.bounds_of_policy(row) for rows in self._rows.values() for row in rows if row.kind == "policy")
        return min(each.ordinary for each in (*self._general["party"], *self._general["group"], *named))

    @property
    def least_near(self) -> Decimal:
        """No party or group with less exposure than this is near any ceiling."""
        return limit_of(min(self.profile.near_percent, HUNDRED), self.least_limit)

    def rows_naming(self, scope: str, id_: str, members: Sequence[str]) -> list[Limit]:
        names = members if scope == "party" else [id_]
        return [row for name in names if name for row in self._rows.get((scope, name), ())]

    def _work_out(self, scope: str, named: list[Limit], extra: Decimal | None) -> list[Bounds]:
        found = [
            self._rule(rule, f"ceiling.{scope}.{measure}", measure, named, extra)
            for measure in MEASURES
            if (rule := self.rules.applying(f"ceiling.{scope}.{measure}.percent"))
        ]
        policy = self.tightest([row for row in named if row.kind == "policy"] or self._rows.get((scope, ""), []))
        return [*found, policy] if policy else found

    def _rule(self, rule: Rule, key: str, measure: str, named: list[Limit], extra: Decimal | None) -> Bounds:
        base = self.capital.base
        board, addon, cap = (self.rules.applying(f"{key}.{part}") for part in ("board", "addon", "cap"))
        granted, dispensed = _least(named, "board_extra"), _least(named, "rbi_dispensation")
        if extra is None:
            extra = (granted.percent or ZERO) if granted else ZERO
        extra = min(extra, board.value if board else ZERO)
        most = cap.value if cap else 3 * HUNDRED
        ordinary = limit_of(min(most, rule.value + extra), base)
        top = limit_of(min(most, rule.value + extra + (addon.value if addon else ZERO)), base)
        usual = limit_of(min(most, rule.value), base)
        steps = [Step(f"{percent(rule.value)} of {self.rules.base_name}, {rupees(base)}", usual, rule)]
        if extra:
            steps.append(Step(f"Board-approved excess of {percent(extra)}{_because(granted)}", ordinary - usual, board))
        if dispensed and dispensed.percent and (lifted := limit_of(dispensed.percent, base)) > ordinary:
            steps.append(
                Step(f"RBI's dispensation to {percent(dispensed.percent)}{_because(dispensed)}", lifted - ordinary)
            )
            ordinary, top = lifted, max(top, lifted)
        if addon:
            steps.append(
                Step(f"Extra of {percent(addon.value)} for {self.rules.addon_name}: up to {rupees(top)}", None, addon)
            )
        if cap:
            steps.append(
                Step(f"The Board-approved excess and that extra together stop at {percent(cap.value)}", None, cap)
            )
        if not self.binding:
            steps.append(Step("For information only", None, self.rules["information_only.when"]))
        citation = "; ".join(dict.fromkeys(step.rule.citation for step in steps if step.rule))
        return Bounds("rule", measure, ordinary, top, citation, tuple(steps), self.binding)

    def tightest(self, rows: Sequence[Limit], book: Decimal | None = None) -> Bounds | None:
        """The tightest of these policies. Rows from two sources, or for two ids of a party, can be in force at once."""
        if not rows:
            return None
        found = [self.bounds_of_policy(row, book) for row in rows]
        return min(found, key=lambda each: each.ordinary)._replace(top=min(each.top for each in found))

    def base_of(self, name: str, book: Decimal | None = None) -> Decimal:
        """One of LIMIT_BASES. Only a caller that has the book's total can give it, as `book`."""
        amount: Decimal | None = book if name == "book" else getattr(self.capital, name)
        if amount is None:
            raise UnknownBase(name)
        return amount

    def bounds_of_policy(self, row: Limit, book: Decimal | None = None) -> Bounds:
        options, is_share = {}, row.percent is not None or row.addon_percent
        base = self.base_of(row.of, book) if is_share else ZERO
        if row.percent is not None:
            of = self.rules.base_name if row.of == "base" else f"{LIMIT_BASES[row.of]} ({rupees(base)})"
            options[f"{percent(row.percent)} of {of}"] = limit_of(row.percent, base)
        if row.amount is not None:
            options[rupees(row.amount)] = row.amount
        ordinary = min(options.values())
        top = ordinary + limit_of(row.addon_percent or ZERO, base)
        steps = [Step(f"Board policy: {'the lower of ' * (len(options) > 1)}{' and '.join(options)}", ordinary)]
        if row.addon_percent:
            steps.append(Step(f"Extra of {percent(row.addon_percent)}: up to {rupees(top)}"))
        return Bounds("policy", "total", ordinary, top, f"Board policy{_because(row)}", tuple(steps))


def policy_head(row: Limit) -> str:
    """The head of the derived group that a policy names, or "" for any other row."""
    named = (row.kind, row.scope) == ("policy", "group") and row.target.startswith(DERIVED_PREFIX) and not row.is_cut
    return row.target.removeprefix(DERIVED_PREFIX) if named else ""


def _by_head(limits: Iterable[Limit], id_of: Callable[[str], str]) -> dict[str, list[Limit]]:
    found: dict[str, list[Limit]] = {}
    for row in filter(policy_head, limits):
        found.setdefault(id_of(policy_head(row)), []).append(row)
    return found


def has_outgrown(row: Limit, members: Sequence[str]) -> bool:
    """Whether the group has gained members since this extra or dispensation was granted, so that it lapses."""
    return row.kind != "policy" and bool(row.members) and not set(members) <= set(row.members)


def _least(rows: Iterable[Limit], kind: str) -> Limit | None:
    return min((row for row in rows if row.kind == kind), key=lambda row: row.percent or ZERO, default=None)


def _because(row: Limit | None) -> str:
    return f" ({row.reason})" if row and row.reason else ""
