"""Figures rounded for reading, in a way that never hides a breach or promises room that is not there."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal

from norms.limits.ceilings import Ceiling
from notation.printing import CRORE, grouped, rupees

LAKH = Decimal(10) ** 5
HUNDREDTH = Decimal("0.01")
MINUS = "\N{MINUS SIGN}"
SOURCES = {"rule": "RBI’s limit", "policy": "the Board’s limit"}
_STANDINGS = {
    "breach": "in breach",
    "over_policy": "over a Board limit",
    "near": "near a limit",
    "within": "within limits",
}


def in_crore(amount: Decimal, rounding: str = ROUND_HALF_UP) -> str:
    """For a column headed "₹ crore". Only zero reads 0.00."""
    crore = amount / CRORE
    if 0 < crore < HUNDREDTH:
        return "<0.01"
    if -HUNDREDTH < crore < 0:
        return f"{MINUS}0.01"
    return grouped(crore, rounding=rounding).replace("-", MINUS)


def with_unit(amount: Decimal, rounding: str = ROUND_HALF_UP) -> str:
    """For a sentence: crore, lakh or rupees, whichever suits the size."""
    for unit, name in ((CRORE, "crore"), (LAKH, "lakh")):
        if abs(amount) >= unit:
            number = (amount / unit).quantize(HUNDREDTH, rounding)
            return f"{exact(number).removesuffix('.00')}\N{NO-BREAK SPACE}{name}"
    return exact(amount).removesuffix(".00")


def exact(amount: Decimal) -> str:
    return rupees(amount).replace("-", MINUS)


def exact_in_words(amount: Decimal) -> str:
    """To the paisa, and in crore or lakh too where that is easier to read."""
    return f"{exact(amount)} ({with_unit(amount)})" if abs(amount) >= LAKH else exact(amount)


def share(part: Decimal, whole: Decimal) -> str:
    """A percentage that reads 100.0% only when it is exactly that."""
    if whole <= 0:
        return "\N{EN DASH}"
    percent = part * 100 / whole
    rounding = ROUND_HALF_UP if abs(percent - 100) >= 1 else ROUND_CEILING if percent > 100 else ROUND_FLOOR
    return f"{grouped(percent, 1, rounding)}%"


def of_base(exposure: Decimal, base: Decimal) -> str:
    """An exposure as RBI states its limits: a percentage of Tier 1, or of whatever the capital base is."""
    return f"{grouped(exposure * 100 / base)}%" if base > 0 else "\N{EN DASH}"


def excess_in_words(ceilings: Iterable[Ceiling]) -> str:
    return ", and ".join(
        f"{with_unit(-each.headroom, ROUND_CEILING)} "
        + ("short of RBI’s minimum" if each.bounds.is_minimum else f"over {SOURCES[each.source]}")
        + ("" if each.measure == "total" else f" on {each.measure}")
        for each in ceilings
        if each.is_exceeded
    )


def rounding_of(is_minimum: bool) -> str:
    """For what is set against a limit. Under a minimum that is what is needed, which is never understated."""
    return ROUND_CEILING if is_minimum else ROUND_HALF_UP


def minimum_in_words(ceiling: Ceiling) -> str:
    needed, held = with_unit(ceiling.exposure, ROUND_CEILING), with_unit(ceiling.limit, ROUND_FLOOR)
    return f"{needed} is needed, and there is {held}"


def ceiling_name(scope: str, source: str, measure: str = "total") -> str:
    """As a label has it."""
    what = {"party": "single-borrower", "group": "group"}.get(scope, "portfolio")
    whose = "RBI’s" if source == "rule" else "Board’s"
    return f"{whose} {what} limit" + ("" if measure == "total" else f" on {measure}")


def the_ceiling(scope: str, source: str, measure: str = "total") -> str:
    """As a sentence has it."""
    return "the " * (source != "rule") + ceiling_name(scope, source, measure)


def status_in_a_sentence(status: str) -> str:
    """As it follows "was" or "is"."""
    return _STANDINGS.get(status, "not calculated")
