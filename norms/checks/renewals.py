"""Warnings that a renewal leaves blank what made the facility that it replaces weigh more, or made it prohibited."""

from collections.abc import Iterator, Sequence
from typing import Any

from norms.book.rows import Facility
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.proposals import Item

_WEIGHED_BY = ("loan_category", "risk_weight", "sensitive")
_PROHIBITED_BY = {"against_own_shares": "own_shares", "insurance_stake": "insurance_investment"}


def renewal_warnings(items: Sequence[Item], tester: CeilingTester) -> Iterator[str]:
    for item in items:
        for old in tester.replaced(item):
            marks = (name for name, rule in _PROHIBITED_BY.items() if tester.terms.rules.applying(f"portfolio.{rule}"))
            unsaid = list(_left_blank(item, old, list(marks)))
            if (weights := _left_blank(item, old, _WEIGHED_BY)) and (given := tester.capital_use([item])):
                alike = tester.capital_use([item._replace(row=item.row._replace(**weights))])
                unsaid += weights if alike and alike.added > given.added else ()
            if unsaid:
                yield (
                    f"The proposal does not give the {' or '.join(unsaid)} of {old.facility_id}, which it replaces. "
                    "If that still applies, give it, as the answer could change."
                )


def _left_blank(item: Item, old: Facility, columns: Sequence[str]) -> dict[str, Any]:
    said = {"sensitive"} if item.not_sensitive else set()
    blank = (name for name in columns if getattr(item.row, name) == Facility._field_defaults[name] and name not in said)
    return {name: getattr(old, name) for name in blank if getattr(old, name) != Facility._field_defaults[name]}
