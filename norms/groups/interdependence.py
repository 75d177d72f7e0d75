"""The review of economic interdependence that a large exposure needs."""

from datetime import date
from typing import NamedTuple

from norms.arithmetic import add_years
from norms.book.rows import Link

# The Concentration Risk Management Directions, 2025, paragraph 4(3)(ii).
TESTS = {
    "receipts": "Half or more of one’s yearly receipts or spending is with the other",
    "guarantee": "One has guaranteed so much of the other’s debt that a claim would make it default",
    "output": "Much of one’s output is sold to the other, a buyer that is hard to replace",
    "repayment": "Both would repay from one source of funds, and have no other",
    "trouble": "Financial trouble at one would make it hard for the other to pay",
    "insolvency": "The insolvency or default of one would bring on the other’s",
    "funding": "Both rely on one main funder, which could not be replaced",
}
ANSWERS = {
    "no": "No",
    "depends": "Yes: it depends on the other borrower",
    "depended_on": "Yes: the other borrower depends on it",
    "mutual": "Yes: each depends on the other",
}


class Finding(NamedTuple):
    test: str
    answer: str
    other_id: str = ""

    def links(self, party: str) -> list[Link]:
        ways = {"depends": (party, self.other_id), "depended_on": (self.other_id, party)}
        return [Link(a, "depends_on", b) for way, (a, b) in ways.items() if self.answer in (way, "mutual")]


def due_on(reviewed_on: date) -> date:
    """The day on which a review becomes a year old and is due again."""
    return add_years(reviewed_on, 1)
