"""Derivatives by the current exposure method, and repos after haircuts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from typing import TypeVar

from norms.arithmetic import HUNDRED, ONE, WIDE, ZERO, add_years, round_paisa
from norms.book.rows import Derivative, Repo
from norms.book.vocabulary import MEMBER_LENDER, RELIEFS
from norms.exposure.claims import Claim, Relief
from norms.exposure.measurer import ExposureMeasurer
from norms.rulebook.working import Step
from notation.printing import grouped, percent, rupees

Trade = TypeVar("Trade", Derivative, Repo)


def measure_trades(
    derivatives: Iterable[Derivative], repos: Iterable[Repo], measurer: ExposureMeasurer
) -> Iterator[Claim]:
    """One claim for each live trade outside a netting set, and one for each netting set of a party."""
    for swaps in _sets(derivatives, measurer, netting=True):
        with localcontext(WIDE):
            worked = _netting_set(swaps, measurer) if swaps[0].netting_set else _lone_derivative(swaps[0], measurer)
        yield _claim("derivative", swaps, *worked, measurer)
    netting = bool(measurer.rules.applying("repo.net_securities"))
    for legs in _sets(repos, measurer, netting):
        with localcontext(WIDE):
            worked = _repos_after_haircuts(legs, measurer) if netting else _repo_net_of_cash(legs[0], measurer)
        yield _claim("repo", legs, *worked, measurer)


def _sets(trades: Iterable[Trade], measurer: ExposureMeasurer, netting: bool) -> Iterator[list[Trade]]:
    sets: defaultdict[tuple[str, str], list[Trade]] = defaultdict(list)
    for trade in trades:
        if trade.maturity and trade.maturity < measurer.day:
            continue
        if measurer.parties[trade.counterparty_id].relation == MEMBER_LENDER:
            continue
        if netting and trade.netting_set:
            sets[measurer.parties.id_of(trade.counterparty_id), trade.netting_set].append(trade)
        else:
            yield [trade]
    yield from sets.values()


def _claim(
    kind: str, trades: Sequence[Derivative | Repo], value: Decimal, steps: list[Step], measurer: ExposureMeasurer
) -> Claim:
    party = measurer.parties[trades[0].counterparty_id]
    gross = exposure = round_paisa(max(ZERO, value))
    steps.append(Step("Gross" if value >= 0 else "Gross, never below zero", gross, total=True))
    reliefs: tuple[Relief, ...] = ()
    if gross and (exemption := measurer.exemption_of(party.kind, kind)):
        reason, rule = exemption
        reliefs, exposure = (Relief("exempt", reason, gross, rule),), ZERO
        steps.append(Step(f"Exempt: {RELIEFS[reason]}", -gross, rule))
    working = (*steps, Step("Exposure", exposure, total=True))
    claim = Claim(party.counterparty_id, kind, "credit", gross, exposure, reliefs, trades=tuple(trades))
    return claim._replace(cautions=_cautions(trades, measurer), working=working)


def _band(until: date, measurer: ExposureMeasurer) -> int:
    return sum(until > add_years(measurer.day, years) for years in measurer.rules["trade.bands"].value)


def _add_on(trade: Derivative, measurer: ExposureMeasurer) -> tuple[Decimal, Step]:
    # A reset date that has passed says nothing about the next one, so time then runs to maturity.
    reset = trade.next_reset if trade.next_reset and trade.next_reset >= measurer.day else None
    rule = measurer.rules[f"derivative.{trade.kind}"]
    factor = rule.value[_band(reset or trade.maturity, measurer)]
    floor = measurer.rules["derivative.reset_floor"]
    if reset and trade.kind == "interest_rate" and _band(trade.maturity, measurer) and factor < floor.value:
        rule, factor = floor, floor.value
    notional = trade.notional * trade.leverage * trade.exchanges
    add_on = notional * factor / HUNDRED
    label = f"Add-on for {trade.trade_id}: {percent(factor)} of {rupees(notional)}"
    return add_on, Step(label, round_paisa(add_on), rule)


def _less_collateral(
    trades: Sequence[Derivative], value: Decimal, steps: list[Step], measurer: ExposureMeasurer
) -> tuple[Decimal, list[Step]]:
    key, collateral = "derivative.securities_collateral", sum((trade.collateral for trade in trades), ZERO)
    securities = sum((trade.collateral for trade in trades if trade.collateral_kind == "securities"), ZERO)
    if securities and not measurer.rules.applying(key):
        collateral -= securities
        remark = f"Securities of {rupees(securities)} held as collateral are not netted"
        steps = [*steps, Step(remark, None, measurer.rules.by_key.get(key))]
    return value - collateral, [*steps, Step("Less collateral", -collateral)] if collateral else steps


def _cautions(trades: Sequence[Derivative | Repo], measurer: ExposureMeasurer) -> tuple[str, ...]:
    unsaid = any(isinstance(each, Derivative) and each.collateral and not each.collateral_kind for each in trades)
    return ("collateral_unsaid",) if unsaid and not measurer.rules.applying("derivative.securities_collateral") else ()


def _lone_derivative(trade: Derivative, measurer: ExposureMeasurer) -> tuple[Decimal, list[Step]]:
    rule, steps = measurer.rules.by_key.get("derivative.sold_options"), []
    if trade.sold_option and rule and rule.value:
        return ZERO, [Step("A sold option whose premium is received counts nothing", None, rule)]
    if trade.sold_option:
        steps.append(Step("A sold option counts like any other contract", None, rule))
    add_on, step = _add_on(trade, measurer)
    current = max(ZERO, trade.mtm)
    steps += [Step("Mark to market, if positive", current), step]
    return _less_collateral([trade], current + add_on, steps, measurer)


def _netting_set(trades: Sequence[Derivative], measurer: ExposureMeasurer) -> tuple[Decimal, list[Step]]:
    net = max(ZERO, sum((trade.mtm for trade in trades), ZERO))
    positive = sum((trade.mtm for trade in trades if trade.mtm > 0), ZERO)
    add_ons = [_add_on(trade, measurer) for trade in trades]
    rule = measurer.rules["derivative.unnetted_percent"]
    total, unnetted = sum((add_on for add_on, _ in add_ons), ZERO), rule.value / HUNDRED
    # Dividing last keeps an exact half-paisa exact.
    counted = unnetted * total + (ONE - unnetted) * total * net / positive if positive else total
    ratio = f"is {grouped(net / positive, 4)}" if positive else "is taken as 1 (our reading)"
    steps = [
        Step("Net mark to market, if positive", net),
        *(step for _, step in add_ons),
        Step(f"Netting of add-ons: the net-to-gross ratio {ratio}", round_paisa(counted - total), rule),
    ]
    return _less_collateral(trades, net + counted, steps, measurer)


def _repo_net_of_cash(repo: Repo, measurer: ExposureMeasurer) -> tuple[Decimal, list[Step]]:
    rule = measurer.rules.by_key.get("repo.net_securities")
    if repo.side == "lend":
        return repo.cash, [Step("Cash lent; the security is not netted", repo.cash, rule)]
    steps = [Step("Security given", repo.security_value), Step("Less cash received", -repo.cash, rule)]
    return repo.security_value - repo.cash, steps


def _repos_after_haircuts(repos: Sequence[Repo], measurer: ExposureMeasurer) -> tuple[Decimal, list[Step]]:
    """Values a netting set of repos. A repo outside any netting set is treated as a set of one."""
    given = sum((repo.cash if repo.side == "lend" else repo.security_value for repo in repos), ZERO)
    received = sum((repo.security_value if repo.side == "lend" else repo.cash for repo in repos), ZERO)
    holding_days = measurer.rules["repo.holding_days"].value
    scale = (Decimal(max(repo.remargin_days for repo in repos) + holding_days - 1) / holding_days).sqrt()
    securities: defaultdict[tuple[str, str, date], Decimal] = defaultdict(Decimal)
    for repo in repos:
        security = (repo.security_id, repo.security_class, repo.security_maturity)
        securities[security] += repo.security_value if repo.side == "lend" else -repo.security_value
    value = given - received
    steps = [Step("Given", given), Step("Less received", -received, measurer.rules["repo.net_securities"])]
    for (security_id, security_class, maturity), net in sorted(securities.items()):
        rule = measurer.rules[f"haircut.{security_class}"]
        haircut = rule.value[_band(maturity, measurer)]
        value += (cut := abs(net) * haircut / HUNDRED * scale)
        label = f"Haircut on {rupees(abs(net))} of {security_id}: {percent(haircut)}"
        steps.append(Step(label if scale == 1 else f"{label} x {grouped(scale, 4)}", round_paisa(cut), rule))
    return value, steps
