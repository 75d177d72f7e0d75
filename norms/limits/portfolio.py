"""Limits that are not on one borrower's whole exposure: sectors, cuts of the book, and prohibitions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

from norms.arithmetic import HUNDRED, ZERO, limit_of
from norms.book.cuts import BLANK, CHOICES, conditions_of, cut_in_words, each_of
from norms.book.rows import Limit
from norms.book.vocabulary import RULE_BASES, SENSITIVE_CLASSES
from norms.exposure.book_totals import Totals, by_prefix, is_targeted, sectors, total_exposure
from norms.exposure.selection import cut_of, portfolio_rules
from norms.exposure.totaller import is_free_text
from norms.limits.ceilings import STATUS_RANK, Bounds, Ceiling, Terms, UnknownBase, status_of
from norms.prudential.adequacy import has_rwa
from norms.prudential.monitoring import monitored
from norms.prudential.requirements import Requirement
from norms.rulebook.rules import Rule
from norms.rulebook.values import PortfolioRule
from norms.rulebook.working import Step
from notation.names import plain
from notation.printing import percent, rupees

_SENSITIVE = {plain(spelling): name for name, label in SENSITIVE_CLASSES.items() for spelling in (name, label)}


class PortfolioPosition(NamedTuple):
    """`rule` is a limit's name, "sector" or "sensitive"; `target` its party, group, sector, class or value, if any.

    With no `ceiling`, the limit cannot be calculated, the status is "not_calculated", and `unknown` says why.
    """

    rule: str
    target: str
    title: str
    exposure: Decimal
    ceiling: Ceiling | None
    status: str
    # The key of the total that it counts, less any spelling.
    key: str = ""
    # The Board's rows that set it, if any.
    rows: tuple[Limit, ...] = ()
    unknown: str = ""
    # For a prudential limit on the whole lender, such as a capital minimum.
    requirement: Requirement | None = None
    # Two sources can give one name to limits that count different things.
    shares_its_name: bool = False

    @property
    def is_minimum(self) -> bool:
        """If so, `exposure` is what is needed, and the ceiling's limit is what the lender has."""
        return self.requirement is not None and self.requirement.is_minimum

    @property
    def id(self) -> str:
        """It stays the same when a sector's or a value's first spelling changes."""
        is_spelt = self.rule == "sector" or (self.rows and self.rows[0].each and self.target != BLANK)
        target = (self.key.split(":", 1 if self.rule == "sector" else 2)[-1] if is_spelt else "") or self.target
        return f"{self.limit_id}:{target}" if target else self.limit_id

    @property
    def limit_id(self) -> str:
        """The same for every target of one limit."""
        return f"{self.rule}@{cut_of(self.rows[0]).id}" if self.shares_its_name else self.rule

    @property
    def is_of_each_borrower(self) -> bool:
        return is_targeted(self.key)

    @property
    def is_further_ceiling(self) -> bool:
        return bool(self.rows) and self.is_of_each_borrower

    @property
    def scope(self) -> str:
        """Whether its target is a party or a group, or else "portfolio"."""
        return self.key.partition("_")[0] if self.is_of_each_borrower else "portfolio"

    def named(self, name: str) -> "PortfolioPosition":
        """With the name of its party or group in the title, in place of the id."""
        if not self.is_of_each_borrower or not name:
            return self
        title = cut_in_words(self.rows[0], name) if self.rows else self.title.removesuffix(self.target) + name
        return PortfolioPosition(self.rule, self.target, title, *self[3:])


def assess_portfolio(totals: Totals, terms: Terms, book: Decimal | None = None) -> list[PortfolioPosition]:
    """Every limit that has exposure or that the Board has named, and every prudential limit that is monitored, worst
    first. `book` replaces the book's total."""
    prudential = (position_of(each, terms) for each in monitored(totals, terms))
    return sorted([*_on_exposure(totals, terms, book), *prudential], key=_worst_first)


def limits_on_exposure(totals: Totals, terms: Terms, book: Decimal | None = None) -> list[PortfolioPosition]:
    """Without the prudential limits. Each is right as long as `totals` has the totals that it counts."""
    return sorted(_on_exposure(totals, terms, book), key=_worst_first)


def _on_exposure(totals: Totals, terms: Terms, book: Decimal | None) -> list[PortfolioPosition]:
    assessor = _Assessor(totals, terms, total_exposure(totals) if book is None else book)
    return [*assessor.sectors(), *assessor.rules(), *assessor.cuts()]


def further_ceilings(totals: Totals, terms: Terms, book: Decimal) -> list[PortfolioPosition]:
    """Of `limits_on_exposure`, only the Board's limits on a cut of each party's or group's exposure."""
    return sorted(_Assessor(totals, terms, book).cuts(whole=False), key=_worst_first)


def position_of(requirement: Requirement, terms: Terms) -> PortfolioPosition:
    name, title, exposure, limit, rule, working, binding, *_ = requirement
    ceiling = Bounds("rule", "total", limit, limit, rule.citation, working, binding, requirement.is_minimum).against(
        exposure
    )
    status = status_of([ceiling], terms.profile.near_percent)
    return PortfolioPosition(name, "", title, exposure, ceiling, status, requirement=requirement)


def with_names(positions: Iterable[PortfolioPosition], name_of: Callable[[str, str], str]) -> list[PortfolioPosition]:
    """`name_of` takes a scope and an id."""
    return [each.named(name_of(each.scope, each.target)) if each.is_of_each_borrower else each for each in positions]


def least_near(totals: Totals, terms: Terms) -> dict[str, Decimal]:
    """For each limit on every party or group, the start of its keys, and the least amount that could be near it."""
    assessor, found = _Assessor(totals, terms, total_exposure(totals)), {}
    for name, rule in portfolio_rules(terms.rules, terms.profile).items():
        if rule.value.per_party:
            found[f"party_rule:{name}:"] = assessor.of_rule(rule, name, "", ZERO)
    for id_, rows in terms.cuts.items():
        if rows[0].is_further_ceiling:
            found[f"{rows[0].scope}_rule:{id_}:"] = assessor.of_rows("", "", "", ZERO, "", rows)
    near = min(terms.profile.near_percent, HUNDRED)
    return {start: limit_of(near, each.ceiling.limit) if each.ceiling else ZERO for start, each in found.items()}


class _Assessor:
    def __init__(self, totals: Totals, terms: Terms, book: Decimal) -> None:
        self._totals, self._terms, self._book = totals, terms, book
        self._by_start = by_prefix(totals)
        self._bounds = cache(partial(terms.tightest, book=book))

    def sectors(self) -> Iterator[PortfolioPosition]:
        rows: defaultdict[str, list[Limit]] = defaultdict(list)
        for row in (row for row in self._terms.limits if row.scope == "sector"):
            rows[plain(row.target)].append(row)
        general = rows.pop("", [])
        exposures = {plain(name): (name, amount) for name, amount in sectors(self._totals).items() if name}
        for key in sorted(exposures.keys() | rows.keys()):
            if (named := rows.get(key)) and (sensitive := _SENSITIVE.get(key)):
                amount = self._totals.get(total := f"sensitive:{sensitive}", ZERO)
                yield self.of_rows("sensitive", sensitive, SENSITIVE_CLASSES[sensitive], amount, total, named)
                if key not in exposures:
                    continue
            name, amount = exposures.get(key) or (rows[key][-1].target, ZERO)
            if named or general:
                title = f"Sector: {named[-1].target if named else name}"
                yield self.of_rows("sector", name, title, amount, f"sector:{key}", named or general)

    def rules(self) -> Iterator[PortfolioPosition]:
        for name, rule in portfolio_rules(self._terms.rules, self._terms.profile).items():
            whole = {"": self._totals.get(f"rule:{name}", ZERO)}
            amounts = self._by_start.get(f"party_rule:{name}:", {}) if rule.value.per_party else whole
            yield from (self.of_rule(rule, name, party, amount) for party, amount in amounts.items() if amount)

    def cuts(self, whole: bool = True) -> Iterator[PortfolioPosition]:
        names = Counter(name for rows in self._terms.cuts.values() for name in {row.name for row in rows})
        for id_, rows in self._terms.cuts.items():
            if rows[0].is_further_ceiling:
                yield from self._further_ceilings(f"{rows[0].scope}_rule:{id_}:", rows)
                continue
            for name in dict.fromkeys(row.name for row in rows) if whole else ():
                own, key, is_shared = [row for row in rows if row.name == name], f"rule:{id_}", names[name] > 1
                title = f"{name} \N{EN DASH} {cut_in_words(own[0])}" if is_shared else name
                found = (
                    self._each_value(f"{key}:", title, own)
                    if own[0].each
                    else [self.of_rows(name, "", title, self._totals.get(key, ZERO), key, own)]
                )
                yield from (each._replace(shares_its_name=True) for each in found) if is_shared else found

    def _each_value(self, start: str, title: str, rows: Sequence[Limit]) -> Iterator[PortfolioPosition]:
        spellings = defaultdict(list)
        for rest, amount in self._by_start.get(start, {}).items():
            key, _, spelling = rest.partition("|")
            spellings[key].append((spelling, amount))
        name, labels = rows[0].name, CHOICES.get(each_of(rows[0].each), {})
        for key, found in spellings.items():
            if amount := sum((amount for _, amount in found), ZERO):
                value = min(found)[0]
                yield self.of_rows(name, value, f"{title}: {labels.get(value, value)}", amount, start + key, rows)

    def _further_ceilings(self, start: str, rows: Sequence[Limit]) -> Iterator[PortfolioPosition]:
        id_of = self._terms.id_of if rows[0].scope == "party" else str
        general, named = [row for row in rows if not row.target], defaultdict(list)
        for row in (row for row in rows if row.target):
            named[id_of(row.target)].append(row)
        for target, amount in self._by_start.get(start, {}).items():
            if amount and (own := [*general, *named.get(target, ())]):
                yield self.of_rows(own[0].name, target, cut_in_words(own[0], target), amount, start + target, own)

    def of_rows(
        self, rule: str, target: str, title: str, amount: Decimal, key: str, rows: Sequence[Limit]
    ) -> PortfolioPosition:
        found = PortfolioPosition(rule, target, title, amount, None, "not_calculated", key, tuple(rows))
        try:
            return self._against(found, self._bounds(found.rows))
        except UnknownBase as unknown:
            return found._replace(unknown=unknown.why)

    def of_rule(self, rule: Rule, name: str, party: str, amount: Decimal) -> PortfolioPosition:
        meaning: PortfolioRule = rule.value
        title, key = (
            (f"{meaning.title}: {party}", f"party_rule:{name}:{party}") if party else (meaning.title, f"rule:{name}")
        )
        found = PortfolioPosition(name, party, title, amount, None, "not_calculated", key)
        steps = []
        if meaning.percent is not None:
            try:
                base = self._totals.get(f"rule_base:{name}", ZERO) if meaning.of else self._terms.base_of(meaning.base)
            except UnknownBase as unknown:
                if meaning.amount is None:
                    return found._replace(unknown=unknown.why)
            else:
                of = "the holdings that it is measured against" if meaning.of else RULE_BASES[meaning.base]
                steps.append(
                    Step(f"{percent(meaning.percent)} of {of}, {rupees(base)}", limit_of(meaning.percent, base), rule)
                )
        if meaning.amount is not None:
            steps.append(Step("The rulebook's figure" if meaning.amount else "Prohibited", ZERO + meaning.amount, rule))
        step, grounds = min(steps, key=lambda each: each.amount or ZERO), meaning.information_only_when
        binds = not self._terms.profile.is_any_of(grounds) if grounds else self._terms.portfolio_binds
        limit = step.amount or ZERO
        return self._against(found, Bounds("rule", "total", limit, limit, rule.citation, (step,), binds))

    def _against(self, position: PortfolioPosition, bounds: Bounds | None) -> PortfolioPosition:
        if bounds is None:
            return position
        ceiling = bounds.against(position.exposure)
        status = status_of([ceiling], self._terms.profile.near_percent)
        return PortfolioPosition._make((*position[:4], ceiling, status, *position[6:]))


def headline(portfolio: Iterable[PortfolioPosition]) -> list[PortfolioPosition]:
    """Shortens the list: a limit with many targets keeps only those that are over it, or else the nearest one."""
    shown: set[str] = set()
    found = []
    for each in portfolio:
        if (
            each.rule in ("sector", "sensitive")
            or each.limit_id not in shown
            or each.status in ("breach", "over_policy")
        ):
            found.append(each)
            shown.add(each.limit_id)
    return found


def sector_rows(terms: Terms) -> list[str]:
    """The targets of the Board's limits by sector, "" for a general one, leaving out sensitive classes."""
    return [row.target for row in terms.limits if row.scope == "sector" and plain(row.target) not in _SENSITIVE]


def class_named(target: str) -> str:
    """The sensitive class that a sector row's target names, or ""."""
    return _SENSITIVE.get(plain(target), "")


def limited_classes(terms: Terms) -> list[str]:
    """The sensitive classes on which the Board has set a limit by sector."""
    return list(dict.fromkeys(filter(None, (class_named(row.target) for row in terms.limits if row.scope == "sector"))))


def columns_named(row: Limit) -> list[str]:
    """The columns that a limit on a cut turns on."""
    return list(dict.fromkeys(filter(None, (*(each.column for each in conditions_of(row.where)), each_of(row.each)))))


def columns_tested(terms: Terms) -> list[str]:
    """The optional facility columns that one of this lender's portfolio limits depends on. Tags are "tag.NAME"."""
    rules = [rule.value for rule in portfolio_rules(terms.rules, terms.profile).values()]
    selectors = [selector for rule in rules for selector in (*rule.counts, *rule.of)]
    tested: Mapping[str, bool] = {
        "sensitive": bool(limited_classes(terms)) or any(each.in_real_estate for each in selectors),
        "stake_percent": any(rule.new_stake_above for rule in rules) or any(each.stake_above for each in selectors),
        "unlisted": any(each.unlisted is not None for each in selectors),
        "capital_instrument": any(each.capital_instrument is not None for each in selectors),
    }
    named = ["loan_category"] * (
        has_rwa(terms) and any(each > HUNDRED for each in terms.rules.value("weight.category", {}).values())
    )
    named += [each.column for selector in selectors for each in conditions_of(selector.where)]
    named += (column for row in terms.limits if row.is_cut for column in columns_named(row))
    of_facility = ("maturity" if each == "years" else each for each in named if each not in _OF_THE_PARTY)
    return list(dict.fromkeys((*(column for column, matters in tested.items() if matters), *of_facility)))


_OF_THE_PARTY = ("kind", "relation", "related_party")


def needs_book_totals(terms: Terms) -> bool:
    """A limit that is still to start needs them too, so that a check can look ahead to it. So does one on the
    lender's own words, which a check compares with the book's."""
    book_wide = any(not rule.value.per_party for rule in portfolio_rules(terms.rules, terms.profile).values())
    return (
        book_wide
        or has_rwa(terms)
        or any(
            row.scope in ("sector", "portfolio") or row.of == "book" or any(map(is_free_text, columns_named(row)))
            for row in terms.unexpired
        )
    )


def _worst_first(each: PortfolioPosition) -> tuple[int, Decimal, str]:
    return STATUS_RANK.get(each.status, 1), -each.ceiling.utilisation if each.ceiling else ZERO, each.id
