"""A dealer's limits on borrowing and lending, each a share of its net owned fund at the last audited year-end."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, PAISA, ZERO, add_years, limit_of
from norms.book.columns import Coded
from norms.book.rows import Repo
from norms.book.vocabulary import DAILY_FIGURES, GOVERNMENTS
from norms.exposure.book_totals import Entries, Totals
from norms.exposure.claims import Claim
from norms.exposure.measurement import Measurement
from norms.paise import column_of
from norms.prudential.daily_figures import Figure
from norms.prudential.fortnight import Fortnight, fortnight_of
from norms.prudential.requirements import Basis, Requirement, Unmonitored
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step
from notation.printing import CRORE, in_words, long_date, percent

# The start of the keys of the totals that the floor on securities reads.
_TOTAL = "rule_funding:"


class FundingLimit(NamedTuple):
    title: str
    # The column of the daily figures without which it is not monitored.
    column: str


FUNDING_LIMITS = {
    "call_borrowing": FundingLimit("Call and notice money borrowed, fortnight’s average", "call_borrowed"),
    "call_lending": FundingLimit("Call and notice money lent, fortnight’s average", "call_lent"),
    "term_borrowing": FundingLimit("Term money borrowed", "term_borrowed"),
    "icd_borrowing": FundingLimit("Inter-corporate deposits taken", "icd_borrowed"),
    "fcnr_loans": FundingLimit("FCNR(B) loans", "fcnr_loans"),
    "fcnr_hedge": FundingLimit("Minimum hedge of FCNR(B) loans", "fcnr_hedged"),
    "non_core": FundingLimit("Market risk charge for non-core business", "non_core_charge"),
    "securities_floor": FundingLimit("Minimum holding of government securities and bonds", "call_borrowed"),
}
AVERAGED = ("call_borrowing", "call_lending")


def funding_entries(measured: Measurement, trades: Sequence[Claim]) -> Iterator[Entries]:
    if not measured.measurer.rules.applying("funding.securities_floor"):
        return
    bonds = measured.counts & measured.facilities.type.equals("bond")
    issuer = measured.party.take(bonds).map(lambda party: "government" if party.kind in GOVERNMENTS else "other")
    yield Entries(measured.party.field("counterparty_id"), bonds, issuer, measured.drawn[bonds]).under(_TOTAL)
    if repos := [(claim.party_id, each) for claim in trades for each in claim.trades if isinstance(each, Repo)]:
        parties, sides = Coded.of([party for party, _ in repos]), Coded.of([repo.side for _, repo in repos])
        cash = column_of([repo.cash for _, repo in repos])
        yield Entries(parties, np.arange(len(repos)), sides, cash).under(_TOTAL)


def fortnight_under(name: str, basis: Basis) -> Fortnight | None:
    """The fortnight so far under one of the AVERAGED limits, if that limit is monitored."""
    rule, split = basis.rules.applying(f"funding.{name}"), basis.rules.applying("funding.fortnight")
    if not rule or not split or not (fund := basis.year_end_fund):
        return None
    (start, until), column = fortnight_of(basis.day, split.value), FUNDING_LIMITS[name].column
    if not basis.daily.standing(column, start):
        return None
    days = (start + timedelta(later) for later in range((basis.day - start).days + 1))
    balances = tuple(Figure(day, basis.daily.amount(column, day)) for day in days)
    return Fortnight(until, balances, limit_of(rule.value, fund.amount))


def fortnights_heading_over(basis: Basis) -> dict[str, Fortnight]:
    found = {name: fortnight_under(name, basis) for name in AVERAGED}
    return {name: each for name, each in found.items() if each and each.is_heading_over}


def funding_requirements(totals: Totals, basis: Basis) -> Iterator[Requirement | Unmonitored]:
    for name, (title, _) in FUNDING_LIMITS.items():
        if not (rule := basis.rules.applying(f"funding.{name}")):
            continue
        fund = basis.year_end_fund
        if not fund or not (found := _requirement(name, rule, totals, fund, basis)):
            yield Unmonitored(name, title, rule, _needs(name, fund, basis), "dealer_days")
        elif name != "fcnr_hedge" and (warning := fund_age_warning(basis)):
            yield found._replace(warnings=(*found.warnings, warning))
        else:
            yield found


def _requirement(name: str, rule: Rule, totals: Totals, fund: Figure, basis: Basis) -> Requirement | None:
    title, column = FUNDING_LIMITS[name]
    if name in AVERAGED:
        return _average(name, rule, fortnight, fund) if (fortnight := fortnight_under(name, basis)) else None
    if not (figure := basis.daily.standing(column, basis.day)):
        return None
    if name == "fcnr_hedge":
        return _hedge(rule, figure, basis)
    if name == "securities_floor":
        # Daily figures often go back further than the first upload of holdings, and those days had securities too.
        has_book = any(totals.get(key) for key in ("count:facilities", "total:gross", _TOTAL + "borrow"))
        return _floor(rule, totals, fund, basis) if has_book or basis.had_facilities() else None
    working = (_step(column, figure), _share(rule, fund))
    return Requirement(name, title, figure.amount, limit_of(rule.value, fund.amount), rule, working)


def _needs(name: str, fund: Figure | None, basis: Basis) -> str:
    if name in AVERAGED and not basis.rules.applying("funding.fortnight"):
        return "Nothing can switch it on for this date, as the rulebook does not say when the fortnight began."
    when = ", with a figure on or before the first day of the fortnight" * (name in AVERAGED)
    when += ", and the securities held as facilities" * (name == "securities_floor")
    accounts = " It also needs audited capital as on a 31 March that gives net owned fund." * (fund is None)
    return f"Enter “{DAILY_FIGURES[FUNDING_LIMITS[name].column]}” with the daily figures{when}.{accounts}"


def fund_age_warning(basis: Basis) -> str:
    if not (fund := basis.year_end_fund) or basis.day <= add_years(fund.day, 1):
        return ""
    return (
        f"The funding limits use net owned fund as on {long_date(fund.day)}, although a later 31 March has passed. "
        "Enter the audited accounts for that year."
    )


def _share(rule: Rule, fund: Figure) -> Step:
    label = f"{percent(rule.value)} of net owned fund as on {long_date(fund.day)}, {in_words(fund.amount)}"
    return Step(label, limit_of(rule.value, fund.amount), rule)


def _step(column: str, figure: Figure | None) -> Step:
    """A remark, so that the amounts of a working add up to the limit."""
    said = f" on {long_date(figure.day)}: {in_words(figure.amount)}" if figure else ": no figure, so nil"
    return Step(DAILY_FIGURES[column] + said)


def _average(name: str, rule: Rule, fortnight: Fortnight, fund: Figure) -> Requirement:
    days = f"{len(fortnight.balances)} of the fortnight’s {fortnight.days} days"
    working = (
        Step(f"The balances of {days}, from {long_date(fortnight.start)}, add up to {in_words(fortnight.so_far)}"),
        Step(f"Spread over all {fortnight.days} days, that is {in_words(fortnight.used)}"),
        _share(rule, fund),
    )
    details = {"from": fortnight.start, "until": fortnight.until}
    return Requirement(
        *(name, FUNDING_LIMITS[name].title, fortnight.used, fortnight.limit, rule, working),
        details={**details, "projected": fortnight.projected, "room": fortnight.room},
        warnings=(heading_over(name, fortnight),) if fortnight.projected > fortnight.limit else (),
    )


def heading_over(name: str, fortnight: Fortnight) -> str:
    """What today's balance leads to, and what would keep the limit."""
    projected, limit = _in_crore(fortnight.projected, ROUND_CEILING), _in_crore(fortnight.limit, ROUND_FLOOR)
    said = (
        f"At today’s balance, {DAILY_FIGURES[FUNDING_LIMITS[name].column].lower()} will average {projected} in the "
        f"fortnight to {long_date(fortnight.last_day)}, against a limit of {limit}."
    )
    if fortnight.is_heading_over and fortnight.room is not None:
        return f"{said} From tomorrow, keep the balance to {_in_crore(fortnight.room, ROUND_FLOOR)} or less."
    return f"{said} The limit can no longer be kept in this fortnight."


def _in_crore(amount: Decimal, rounding: str) -> str:
    """To the lakh, and never in the dealer's favour."""
    return in_words((amount / CRORE).quantize(PAISA, rounding) * CRORE)


def _hedge(rule: Rule, hedged: Figure, basis: Basis) -> Requirement:
    loans = basis.daily.standing("fcnr_loans", basis.day)
    needed = ((loans.amount if loans else ZERO) * rule.value / HUNDRED).quantize(PAISA, ROUND_CEILING)
    working = (
        _step("fcnr_loans", loans),
        Step(f"Needed: {percent(rule.value)} of those loans, {in_words(needed)}", None, rule),
        Step(f"Hedged on {long_date(hedged.day)}", hedged.amount),
    )
    title = FUNDING_LIMITS["fcnr_hedge"].title
    return Requirement("fcnr_hedge", title, needed, hedged.amount, rule, working)


def _floor(rule: Rule, totals: Totals, fund: Figure, basis: Basis) -> Requirement:
    government, other, borrowed, lent = (
        totals.get(_TOTAL + key, ZERO) for key in ("government", "other", "borrow", "lend")
    )
    figures = {name: basis.daily.standing(name, basis.day) for name in ("call_borrowed", "call_lent", "rbi_borrowed")}
    call_borrowed, call_lent, from_rbi = (each.amount if each else ZERO for each in figures.values())
    net = max(ZERO, call_borrowed - call_lent + borrowed - lent + from_rbi)
    higher = basis.profile.non_core and basis.rules.applying("minimum.net_owned_fund_non_core")
    least = higher or basis.rules["minimum.net_owned_fund"]
    counted = min(other, allowance := limit_of(rule.value, fund.amount))
    cap = f"{percent(rule.value)} of net owned fund as on {long_date(fund.day)}, {in_words(allowance)}"
    working = (
        *(_step(name, figure) for name, figure in figures.items()),
        Step(f"Cash borrowed in repos: {in_words(borrowed)}. Cash lent in repos: {in_words(lent)}"),
        Step(f"Needed: net borrowing of {in_words(net)}, and {in_words(least.value)} more", None, least),
        Step("Government securities held", government),
        Step(f"Other bonds held, {in_words(other)}, up to {cap}", counted, rule),
    )
    title = FUNDING_LIMITS["securities_floor"].title
    needed, held = net + least.value, government + counted
    return Requirement("securities_floor", title, needed, held, rule, working)
