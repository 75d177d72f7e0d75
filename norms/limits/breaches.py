"""Breaches: unbroken runs of days over a ceiling, and what brought each about."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from norms.book.rows import Profile
from norms.exposure.sums import Exposure
from norms.limits.ceilings import Terms
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rule

CAUSES = {
    "opening": "Already over on the first date of the book",
    "lending": "Exposure grew",
    "relief": "A cover, margin or exemption ended",
    "regrouping": "Its members changed",
    "capital": "Capital fell",
    "rules": "The rules changed",
    "limits": "A Board limit, a Board-approved excess or a dispensation changed",
    "corrected_rule": "An upgrade corrected a rule",
}


class Excess(NamedTuple):
    start: date
    until: date
    exposure: Decimal
    limit: Decimal

    @property
    def amount(self) -> Decimal:
        return self.exposure - self.limit


def peak(run: Iterable[Excess]) -> Excess:
    """The largest excess of the run; the earliest, if several are equal."""
    return min(run, key=lambda each: (-each.amount, each.start))


def duty_to_report(source: str, rulebook: Rulebook, start: date, until: date) -> Rule | None:
    """The rule that RBI must be told at once, if in force on any of these days. A Board's limit has no such rule."""
    start = max(start, rulebook.start)
    days = (day for day in (start, *rulebook.turning_days) if source == "rule" and start <= day < until)
    return next(filter(None, (rulebook.on(day).applying("breach.report_to_rbi") for day in days)), None)


def run_off_rule(
    scope: str, source: str, opened_on: date, until: date, rulebook: Rulebook, profile: Profile
) -> Rule | None:
    """The rule that lets a government company's breach run off, if the breach stood on that rule's date."""
    if not profile.government_company or source != "rule" or scope == "portfolio":
        return None
    rule = rulebook.on(max(until - timedelta(1), rulebook.start)).applying("breach.run_off_date")
    return rule if rule and opened_on <= rule.value < until else None


def cause_of(
    before: Exposure | None, after: Exposure | None, was: Terms | None, now: Terms, source: str, measure: str
) -> str:
    """Compares a breach's first day with the day before. A portfolio limit has no `after`."""
    if was is None:
        return "opening"
    if after is None:
        return _terms_cause(was, now) or "lending"
    bounds = (each for each in was.bounds(after.scope, after.id, after.members) if each[:2] == (source, measure))
    old = next(bounds, None)
    if old is None or not old.against(*after.sums.within(measure, after.scope)).is_exceeded:
        return _terms_cause(was, now) or "limits"
    if before is not None and before.members != after.members:
        return "regrouping"
    if before is None:
        return "regrouping" if after.scope == "group" and len(after.members) > 1 else "lending"
    return "lending" if after.sums.gross > before.sums.gross else "relief" if was.rules is now.rules else "rules"


def _terms_cause(was: Terms, now: Terms) -> str:
    if now.capital.base < was.capital.base:
        return "capital"
    if set(now.limits) != set(was.limits):
        return "limits"
    return "rules" if now.rules is not was.rules or now.profile != was.profile else ""
