"""The days on which a facility ages: when its class, provision or weight can change with no change to the book."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from norms.arithmetic import add_months
from norms.book.asset_quality import is_non_performing
from norms.book.columns import FacilityColumns, together
from norms.paise import Mask, Places
from norms.prudential.classification import ageing_days, days_later, npa_test
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rules

_TABLES = ("asset", "provision", "weight")


class _Arrears(NamedTuple):
    overdue_since: date | None
    npa_since: date | None
    restructured_on: date | None
    is_lease: bool
    # Only for a lease.
    asset_date: date | None
    maturity: date | None


def ageing(f: FacilityColumns, rulebooks: Collection[Rulebook]) -> tuple[Places, list[frozenset[date]]]:
    """The places of the facilities that can age, and each one's days. Some change nothing, but none is missed."""
    is_lease = f.type.equals("lease")
    can_age = f.overdue_since.filled | f.npa_since.filled | f.restructured_on.filled
    if is_lease.any():
        can_age |= is_lease & f.asset_class.where(is_non_performing)
    if not len(rows := can_age.nonzero()[0]):
        return rows, []
    own, periods = f.take(rows), [rules for rulebook in rulebooks for rules in _distinct_rules(rulebook)]
    of_leases = (each.blanked(~is_lease[rows], None) for each in (own.asset_date, own.maturity))
    alike = together(own.overdue_since, own.npa_since, own.restructured_on, own.type.map("lease".__eq__), *of_leases)
    days = alike.map(lambda cells: frozenset(day for rules in periods for day in _days(_Arrears(*cells), rules)))
    return rows, [days.values[code] for code in days.codes.tolist()]


def moves_weights(f: FacilityColumns) -> Mask:
    """The facilities whose ageing can change a risk weight: their own, or that of a project of their borrower's."""
    return np.logical_or(f.cover.equals("state_guarantee"), f.project_repaid_percent.filled.any())


@lru_cache(maxsize=64)
def _distinct_rules(rulebook: Rulebook) -> list[Rules]:
    """The rules of each period in which classes, provisions or weights are worked out differently."""
    periods = (rules for rules in map(rulebook.on, rulebook.turning_days) if rules.applying("asset.advances"))
    return list({tuple(rule for table in _TABLES for rule in rules.under(table)): rules for rules in periods}.values())


def _days(row: _Arrears, rules: Rules) -> Iterator[date]:
    since = row.overdue_since
    by_arrears = npa_test(since, row.is_lease, rules)[0] if since else None
    for day in filter(None, (row.npa_since, row.restructured_on, by_arrears)):
        yield from (day, *(days_later(last, 1) for last in ageing_days(day, rules)))
    if since:
        passing = (0, *rules.value("asset.sma_days", ()), rules.value("weight.state_default_days", 0))
        yield from (days_later(since, days) for days in passing)
    if since and row.is_lease:
        yield from (days_later(add_months(since, months), 1) for months in rules["provision.lease_months"].value)
    if row.asset_date:
        life = rules["provision.lease_life_months"].value
        yield from (add_months(row.asset_date, months + 1) for months in range(life))
    if row.maturity:
        yield add_months(row.maturity, rules["provision.lease_expiry_months"].value)
