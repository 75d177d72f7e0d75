"""Which capital snapshot is in use, and its worksheet from item 110 to capital funds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, ZERO, add_months, add_years, round_paisa
from norms.book.rows import CapitalLine, Snapshot
from norms.book.vocabulary import ADEQUACY_ITEMS, CAPITAL_CODES, CAPITAL_ITEMS, CAPITAL_STATUSES
from norms.errors import CannotCalculate
from norms.rulebook.citations import citation_in_words
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.working import Step
from notation.printing import in_words, long_date, percent, rupees

_CODE_OF = {item: code for code, item in CAPITAL_CODES.items()}
LINE_110 = (*(CAPITAL_CODES[str(code)] for code in range(111, 119)), "statutory_reserve", "convertible_preference")
LINE_120 = (*(CAPITAL_CODES[str(code)] for code in range(121, 124)), "current_year_loss")
LINE_140 = tuple(CAPITAL_CODES[str(code)] for code in range(141, 146))
OUTRIGHT = ("owned_fund", "group_deduction", "tier1", "tier2")


@dataclass(frozen=True)
class Capital:
    snapshot: Snapshot
    base: Decimal
    tier1: Decimal | None
    tier2: Decimal | None
    owned_fund: Decimal | None
    net_owned_fund: Decimal | None
    group_deduction: Decimal
    risk_weighted_assets: Decimal | None
    worksheet: tuple[Step, ...]
    warnings: tuple[str, ...]
    # As stated in the latest audited accounts of a 31 March, whichever snapshot is in use.
    net_worth: Decimal | None = None
    # That of the latest usable audited accounts, of any date.
    audited_owned_fund: Decimal | None = None
    cet1: Decimal | None = None

    def item(self, name: str) -> Decimal | None:
        return next((line.amount for line in self.snapshot.lines if line.item == name), None)

    @property
    def as_of(self) -> date:
        return self.snapshot.as_of

    @property
    def capital_funds(self) -> Decimal | None:
        return None if self.tier1 is None else self.tier1 + (self.tier2 or ZERO)

    @property
    def crar(self) -> Decimal | None:
        if self.capital_funds is None or not self.risk_weighted_assets:
            return None
        return self.capital_funds / self.risk_weighted_assets * HUNDRED


class Standing(NamedTuple):
    snapshot: Snapshot
    in_use: bool
    why: str
    rule: Rule | None = None


def standings(snapshots: Iterable[Snapshot], rules: Rules, day: date) -> list[Standing]:
    """Each snapshot, latest first, with why it is or is not the one in use."""
    found: list[Standing] = []
    counting = rules["capital.statuses"]
    year_end = rules.applying("capital.year_end_only")
    for snapshot in sorted(snapshots, key=lambda each: each.as_of, reverse=True):
        given = snapshot.status == "given"
        any_date = given or (snapshot.status == "certified" and rules.applying("capital.certified_any_date"))
        if not given and snapshot.status not in counting.value:
            why = f"{CAPITAL_STATUSES[snapshot.status]} figures do not count"
            found.append(Standing(snapshot, False, why, counting))
        elif not any_date and year_end and (snapshot.as_of.month, snapshot.as_of.day) != (3, 31):
            found.append(Standing(snapshot, False, "Only figures of a 31 March count", year_end))
        elif snapshot.usable_from > day:
            found.append(Standing(snapshot, False, f"Not usable until {long_date(snapshot.usable_from)}"))
        elif any(each.in_use for each in found):
            found.append(Standing(snapshot, False, "Later figures are in use"))
        else:
            found.append(
                Standing(
                    snapshot, True, "These are the latest figures that the rules allow", None if given else counting
                )
            )
    return found


def capital_on(snapshots: Iterable[Snapshot], rules: Rules, day: date) -> Capital:
    found = standings(snapshots, rules, day)
    for standing in found:
        if standing.in_use:
            capital = work_out(standing.snapshot, rules)
            warnings = (*capital.warnings, *certificate_warnings(standing.snapshot, found, rules))
            audited = _audited_owned_fund(found, capital, rules, day)
            return replace(capital, warnings=warnings, net_worth=_net_worth(found, day), audited_owned_fund=audited)
    reasons = "".join(f" Capital as on {long_date(each.snapshot.as_of)}: {each.why}." for each in found[:3])
    raise CannotCalculate(f"There is no usable capital on {long_date(day)}.{reasons or ' None has been given.'}")


def certificate_warnings(in_use: Snapshot, latest_first: Iterable[Standing], rules: Rules) -> Iterator[str]:
    """A warning if share capital or premium has risen since the snapshot before, with no auditor's certificate."""
    if in_use.status == "certified" or not (rule := rules.applying("capital.certificate")):
        return
    earlier = (each.snapshot for each in latest_first if each.snapshot.as_of < in_use.as_of)
    before = next((each for each in earlier if each.status != "provisional" and _is_itemised(each)), None)
    if before is None:
        return
    now, then = ({line.item: line.amount for line in each.lines} for each in (in_use, before))
    if any(now.get(item, ZERO) > then.get(item, ZERO) for item in ("paid_up_equity", "share_premium")):
        yield (
            f"The capital of {long_date(in_use.as_of)} has more share capital or premium than that of "
            f"{long_date(before.as_of)}. New capital may be counted only once the auditor's certificate has been sent "
            f"to RBI ({citation_in_words(rule.citation)}). Check that it has."
        )


def _is_itemised(snapshot: Snapshot) -> bool:
    return any(line.item in (*LINE_110, "current_year_profit") for line in snapshot.lines)


def audited_year_end(snapshots: Iterable[Snapshot], day: date) -> Snapshot | None:
    """The latest usable audited accounts of a 31 March."""
    usable = (each for each in snapshots if each.usable_from <= day)
    year_ends = (each for each in usable if (each.status, each.as_of.month, each.as_of.day) == ("audited", 3, 31))
    return max(year_ends, key=lambda each: each.as_of, default=None)


def _net_worth(found: Iterable[Standing], day: date) -> Decimal | None:
    accounts = audited_year_end((each.snapshot for each in found), day)
    return next((line.amount for line in (accounts.lines if accounts else ()) if line.item == "net_worth"), None)


def net_owned_fund_of(snapshot: Snapshot, rules: Rules) -> Decimal | None:
    """Line 151, which a snapshot can give even if it lacks the rulebook's base."""
    sheet = _Worksheet(snapshot, rules)
    return (sheet.from_items() if _is_itemised(snapshot) else sheet.as_stated()).get("net_owned_fund")


def _audited_owned_fund(latest_first: Iterable[Standing], in_use: Capital, rules: Rules, day: date) -> Decimal | None:
    usable = (each.snapshot for each in latest_first if each.snapshot.usable_from <= day)
    if (audited := next((each for each in usable if each.status in ("audited", "given")), None)) is None:
        return None
    try:
        return (in_use if audited is in_use.snapshot else work_out(audited, rules)).owned_fund
    except CannotCalculate:
        return None


def tier2_against(rwa: Decimal, capital: Capital, rules: Rules) -> Decimal | None:
    """Tier 2, with general provisions capped on these risk-weighted assets in place of any that are stated."""
    if not (capital.item("general_provisions") and _is_itemised(capital.snapshot)):
        return capital.tier2
    sheet = _Worksheet(capital.snapshot, rules)
    sheet.given["risk_weighted_assets"] = rwa
    return min(sheet.from_items()["tier2"], max(capital.tier1 or ZERO, ZERO))


def with_base(capital: Capital, base: Decimal) -> Capital:
    """The capital after a loss or profit takes its base to `base`. Tier 2 is unchanged, but capped at Tier 1."""
    tier1, owned, net, cet1 = (
        None if each is None else each + base - capital.base
        for each in (capital.tier1, capital.owned_fund, capital.net_owned_fund, capital.cet1)
    )
    tier2 = capital.tier2 if tier1 is None or capital.tier2 is None else min(capital.tier2, max(tier1, ZERO))
    return replace(capital, base=base, tier1=tier1, tier2=tier2, owned_fund=owned, net_owned_fund=net, cet1=cet1)


def age_warnings(capital: Capital, rules: Rules, day: date) -> list[str]:
    months = rules["capital.stale_months"].value
    if day <= add_months(capital.as_of, months):
        return []
    return [f"The capital in use is of {long_date(capital.as_of)}, over {months} months old."]


def work_out(snapshot: Snapshot, rules: Rules) -> Capital:
    sheet = _Worksheet(snapshot, rules)
    figures = sheet.from_items() if _is_itemised(snapshot) else sheet.as_stated()
    for item in OUTRIGHT:
        if item in sheet.given and sheet.given[item] != figures[item]:
            raise CannotCalculate(
                f"The capital of {long_date(snapshot.as_of)} does not agree with itself: it states {item} as "
                f"{rupees(sheet.given[item])}, but its items give {rupees(figures[item])}.",
                item,
            )
    base = rules["capital.base"].value
    if base not in figures:
        raise CannotCalculate(
            f"The capital of {long_date(snapshot.as_of)} gives no {base}, which is the base of {rules.rulebook}, "
            "and no item of line 110 to work it out from."
        )
    return Capital(
        snapshot=snapshot,
        base=figures[base],
        tier1=figures.get("tier1"),
        tier2=figures.get("tier2"),
        owned_fund=figures.get("owned_fund"),
        net_owned_fund=figures.get("net_owned_fund"),
        group_deduction=figures.get("group_deduction", ZERO),
        risk_weighted_assets=sheet.given.get("risk_weighted_assets"),
        worksheet=tuple(sheet.steps),
        warnings=tuple(sheet.warnings),
        cet1=sheet.given.get("cet1"),
    )


def _share(rule: Rule, amount: Decimal) -> Decimal:
    return round_paisa(max(amount, ZERO) * rule.value / HUNDRED)


class _Worksheet:
    def __init__(self, snapshot: Snapshot, rules: Rules) -> None:
        self.snapshot, self.rules = snapshot, rules
        self.given = {line.item: line.amount for line in snapshot.lines}
        self.steps: list[Step] = []
        self.warnings: list[str] = []

    def as_stated(self) -> dict[str, Decimal]:
        figures = {item: self._items([item]) for item in OUTRIGHT if item in self.given}
        if unused := sorted(self.given.keys() - {*OUTRIGHT, *ADEQUACY_ITEMS, "risk_weighted_assets", "net_worth"}):
            self._warn(f"has no item of line 110, so only its stated totals count and not {', '.join(unused)}")
        if "owned_fund" in figures and "group_deduction" in figures:
            net = figures["owned_fund"] - figures["group_deduction"]
            figures["net_owned_fund"] = self._total("Net owned fund", net, "151")
        return figures

    def from_items(self) -> dict[str, Decimal]:
        funds = self._total("Capital and free reserves", self._items(LINE_110) + self._eligible_profit(), "110")
        losses = self._total("Losses and intangibles", self._items(LINE_120), "120")
        owned = self._total("Owned fund", funds - losses, "130")
        invested = self._total("In subsidiaries, group companies and other NBFCs", self._items(LINE_140), "140")
        threshold = self.rules["capital.group_threshold"]
        deduction = round_paisa(max(ZERO, invested - max(owned, ZERO) * threshold.value / HUNDRED))
        label = f"The part of that above {percent(threshold.value)} of owned fund"
        self.steps.append(Step(label, deduction, threshold, code="150"))
        tier1 = net = self._total("Net owned fund", owned - deduction, "151")
        if in_full := self.rules.applying("capital.tier1_deductions"):
            self._line("Tier 1 starts from capital and free reserves", funds, in_full)
            tier1 = funds + sum(self._less(item, in_full) for item in in_full.value)
            deduction = sum((self._amount(item) for item in in_full.value if item in LINE_140), ZERO)
        if deferred_tax := self.rules.applying("capital.deferred_tax"):
            tier1 += self._less("deferred_tax_asset", deferred_tax)
        tier1 += self._less("other_deductions")
        perpetual, left_over = self._perpetual_debt()
        tier1 = self._total("Tier 1", tier1 + perpetual)
        tier2 = self._tier2(tier1, left_over)
        self._total("Capital funds", tier1 + tier2)
        return {
            "owned_fund": owned,
            "group_deduction": deduction,
            "net_owned_fund": net,
            "tier1": tier1,
            "tier2": tier2,
        }

    def _eligible_profit(self) -> Decimal:
        if "current_year_profit" not in self.given:
            return ZERO
        if not self.rules.applying("capital.profit_counts"):
            why = self.rules.by_key.get("capital.profit_counts")
            return self._line("Profit of the current year does not count", ZERO, why)
        reviewed = self.rules.applying("capital.profit_statuses")
        if reviewed and self.snapshot.status not in reviewed.value:
            return self._line("Profit of the current year counts only once audited or reviewed", ZERO, reviewed)
        rule, quarter = self.rules["capital.dividend_percent"], (self.snapshot.as_of.month - 4) % 12 // 3 + 1
        profit, dividend = self.given["current_year_profit"], self._amount("average_dividend")
        eligible = round_paisa(max(ZERO, profit - dividend * quarter * rule.value / HUNDRED))
        label = f"Eligible profit: {in_words(profit)} less {quarter} x {percent(rule.value)} of the average dividend"
        return self._line(label, eligible, rule)

    def _perpetual_debt(self) -> tuple[Decimal, Decimal]:
        """The perpetual debt that counts in Tier 1, and what is left over for Tier 2."""
        debt, rule = self._amount("perpetual_debt"), self.rules.applying("capital.perpetual_percent")
        if not debt:
            return ZERO, ZERO
        if rule is None:
            why = self.rules.by_key.get("capital.perpetual_percent")
            return self._line("Perpetual debt counts in neither tier", ZERO, why), ZERO
        counted = self._capped("perpetual_debt", rule, "previous_tier1")
        return counted, debt - counted

    def _tier2(self, tier1: Decimal, perpetual: Decimal) -> Decimal:
        amount = self._items(["other_preference", "hybrid_debt"])
        if self.rules.applying("capital.undisclosed_reserves"):
            amount += self._items(["undisclosed_reserves"])
        if reserve := self._amount("revaluation_reserve"):
            rule = self.rules["capital.revaluation_percent"]
            amount += self._line(f"Revaluation reserve at {percent(rule.value)}", _share(rule, reserve), rule)
        if self._amount("general_provisions"):
            rule = self.rules["capital.provisions_percent"]
            amount += self._capped("general_provisions", rule, "risk_weighted_assets")
        issues = [self._subordinated(line) for line in self.snapshot.lines if line.item == "subordinated_debt"]
        amount += self._within("Subordinated debt", sum(issues, ZERO), "capital.subordinated_percent", tier1)
        if perpetual:
            amount += self._line("Perpetual debt left over from Tier 1", perpetual)
        return self._total("Tier 2", self._within("Tier 2", amount, "capital.tier2_percent", tier1))

    def _subordinated(self, issue: CapitalLine) -> Decimal:
        if issue.maturity is None:
            raise CannotCalculate("Subordinated debt in the capital needs its maturity.", "subordinated_debt")
        rule, exact_is_higher = (
            self.rules["capital.subordinated_bands"],
            self.rules.applying("capital.subordinated_exact_year_higher"),
        )
        anniversaries = (add_years(self.snapshot.as_of, years) for years in range(1, len(rule.value)))
        share = rule.value[
            sum(day <= issue.maturity if exact_is_higher else day < issue.maturity for day in anniversaries)
        ]
        label = f"Subordinated debt of {in_words(issue.amount)}, due {long_date(issue.maturity)}, at {percent(share)}"
        return self._line(label, round_paisa(issue.amount * share / HUNDRED), rule)

    def _capped(self, item: str, rule: Rule, by: str) -> Decimal:
        # The capital ratios then cap general provisions on the total that they work out from the book.
        is_worked = by == "risk_weighted_assets" and "other_assets_100" in self.given
        if by not in self.given and not (is_worked and self.rules.applying("weight.other")):
            self._warn(f"gives no {by}, which caps {item} at zero")
        label = f"{CAPITAL_ITEMS[item]}, up to {percent(rule.value)} of {in_words(self._amount(by))}"
        return self._line(label, min(self.given[item], _share(rule, self._amount(by))), rule)

    def _within(self, label: str, amount: Decimal, key: str, tier1: Decimal) -> Decimal:
        rule = self.rules[key]
        if (most := _share(rule, tier1)) < amount:
            self._line(f"Less: {label} above {percent(rule.value)} of Tier 1", most - amount, rule)
        return min(amount, most)

    def _amount(self, item: str) -> Decimal:
        return self.given.get(item, ZERO)

    def _items(self, items: Sequence[str]) -> Decimal:
        found = [Step(CAPITAL_ITEMS[i], self.given[i], code=_CODE_OF.get(i, "")) for i in items if i in self.given]
        self.steps += found
        return sum(map(self._amount, items), ZERO)

    def _less(self, item: str, rule: Rule | None = None) -> Decimal:
        return self._line(f"Less: {CAPITAL_ITEMS[item]}", -self.given[item], rule) if item in self.given else ZERO

    def _line(self, label: str, amount: Decimal, rule: Rule | None = None) -> Decimal:
        self.steps.append(Step(label, amount, rule))
        return amount

    def _total(self, label: str, amount: Decimal, code: str = "") -> Decimal:
        self.steps.append(Step(label, amount, total=True, code=code))
        return amount

    def _warn(self, what: str) -> None:
        self.warnings.append(f"The capital of {long_date(self.snapshot.as_of)} {what}.")
