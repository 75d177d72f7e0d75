"""The days on which a facility's class, provision or weight can change by themselves."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from norms.arithmetic import add_months
from norms.book.asset_quality import is_non_performing
from norms.book.rows import Facility
from norms.prudential.classification import ageing_days, days_later, npa_test
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rules

_TABLES = ("asset", "provision", "weight")


class Arrears(NamedTuple):
    """The fields of a facility that decide those days. `type` and what follows it matter only for a lease."""

    overdue_since: date | None
    npa_since: date | None
    restructured_on: date | None
    type: str
    asset_class: str
    asset_date: date | None
    maturity: date | None

    @classmethod
    def of(cls, row: Facility) -> "Arrears":
        return cls._make(getattr(row, name) for name in cls._fields)


def can_age(row: Arrears | Facility) -> bool:
    return bool(row.overdue_since or row.npa_since or row.restructured_on) or (
        row.type == "lease" and bool(is_non_performing(row.asset_class))
    )


def class_change_dates(row: Arrears, rulebook: Rulebook) -> set[date]:
    """Some may change nothing, but no real change is missed."""
    if not can_age(row):
        return set()
    return {day for rules in _distinct_rules(rulebook) for day in _under(rules, row)} - {date.max}


@lru_cache(maxsize=64)
def _distinct_rules(rulebook: Rulebook) -> list[Rules]:
    """The rules of each period in which classes, provisions or weights are worked out differently."""
    periods = map(rulebook.on, rulebook.turning_days)
    return list({tuple(rule for table in _TABLES for rule in rules.under(table)): rules for rules in periods}.values())


def _under(rules: Rules, row: Arrears) -> Iterator[date]:
    if not rules.applying("asset.advances"):
        return
    is_lease, since = row.type == "lease", row.overdue_since
    npa_dates = list(filter(None, (row.npa_since, row.restructured_on, since and npa_test(since, is_lease, rules)[0])))
    yield from npa_dates
    yield from (days_later(last, 1) for day in npa_dates for last in ageing_days(day, rules))
    if since:
        passing = (0, *rules.value("asset.sma_days", ()), rules.value("weight.state_default_days", 0))
        yield from (days_later(since, days) for days in passing)
    if is_lease and since:
        yield from (days_later(add_months(since, months), 1) for months in rules["provision.lease_months"].value)
    if is_lease and row.asset_date:
        life = rules["provision.lease_life_months"].value
        yield from (add_months(row.asset_date, months + 1) for months in range(life))
    if is_lease and row.maturity:
        yield add_months(row.maturity, rules["provision.lease_expiry_months"].value)
