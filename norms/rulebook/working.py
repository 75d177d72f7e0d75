"""The working behind a figure, as data."""

from decimal import Decimal
from typing import NamedTuple

from norms.rulebook.rules import Rule


class Step(NamedTuple):
    """One line of working. With no amount it is a remark; a `total` sums up the lines before it."""

    label: str
    amount: Decimal | None = None
    rule: Rule | None = None
    total: bool = False
    code: str = ""
