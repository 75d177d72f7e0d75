"""Which reports a lender must make, how often, and by when."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from norms.arithmetic import add_months
from norms.book.rows import Profile
from norms.limits.ceilings import information_only
from norms.rulebook.rules import Rule, Rules

MONTHLY, QUARTERLY, YEARLY = 1, 3, 12


class Duty(NamedTuple):
    report: str
    # The months in each period, or 0 for what is kept up to date and has no period.
    months: int = 0
    # The days allowed after a period ends, where the text sets them.
    days: int | None = None
    rule: Rule | None = None
    # Who files it, where that depends on something that the lender's settings do not say.
    only_if: str = ""

    def period_ends(self, day: date) -> list[date]:
        """The last period to end on or before `day`, and the one after it. Periods are counted from 1 April."""
        if not self.months:
            return []
        tomorrow = day + timedelta(1)
        start = add_months(tomorrow.replace(day=1), -((tomorrow.month - 4) % self.months))
        return [add_months(start, months) - timedelta(1) for months in (0, self.months)]

    def due_on(self, period_end: date) -> date | None:
        return None if self.days is None else period_end + timedelta(self.days)


def duties(rules: Rules, profile: Profile) -> Iterator[Duty]:
    is_excused = profile.core_investment_company and rules.applying("report.crilc_excuses_cic")
    if (rule := rules.applying("report.crilc_days")) and not is_excused:
        yield Duty("crilc", MONTHLY, rule.value, rule, rules.value("report.crilc_only_if", ""))
    if rule := rules.applying("report.return_days"):
        yield Duty("large-exposures", QUARTERLY, rule.value, rule)
    if (rule := rules.applying("report.cover_quarterly")) and not information_only(rules, profile):
        yield Duty("within-by-cover", QUARTERLY, rule=rule)
    yield Duty("board-pack")
    yield Duty("notes", YEARLY)
    if rule := rules.applying("report.related_parties"):
        yield Duty("related-parties", rule=rule)
