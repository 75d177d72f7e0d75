"""One doubt, and the change to the book that would follow if it were true."""

from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book import Facility, Link, Membership

KINDS = {
    "identity": "Identity",
    "left_unread": "Left unread",
    "contradiction": "Contradiction",
    "still_to_come": "Still to come",
    "not_said": "Not said",
}


class Supposition(NamedTuple):
    """What the book would have besides, if a doubt were true. An empty one cannot be priced."""

    # Exposure that was left out. An amount that belongs on a row already counted is a facility of its own here.
    facilities: tuple[Facility, ...] = ()
    memberships: tuple[Membership, ...] = ()
    links: tuple[Link, ...] = ()
    # Sets of ids that would each be one borrower, and sets of groups that would each be one group.
    same: tuple[tuple[str, ...], ...] = ()
    same_groups: tuple[tuple[str, ...], ...] = ()
    # Pairs of an id and the kind that it would have.
    kinds: tuple[tuple[str, str], ...] = ()


class Doubt(NamedTuple):
    """Whoever finds it fills in the fields down to `needs_answer`. Pricing fills in the rest."""

    kind: str
    # The same whenever this question comes up again, so that an answer to it can be kept. It has no file name, row
    # number, date or amount in it: "column:Non-Fund O/s".
    key: str
    # Whole sentences: what was seen, and how to settle it.
    evidence: str
    settle: str = ""
    # A clause that follows "Within limits, unless": "the column 'Non-Fund O/s' is owed too".
    unless: str = ""
    parties: tuple[str, ...] = ()
    # The rupees in question, where they are known.
    amount: Decimal | None = None
    supposing: Supposition = Supposition()
    # A doubt about a file is a warning whether or not it is material.
    about_file: bool = False
    # A person must confirm it before the book is stored.
    needs_answer: bool = False
    # Whether it would change a status or a verdict, what would follow, and the headroom that would be lost.
    material: bool = False
    consequence: str = ""
    at_stake: Decimal = ZERO

    @property
    def message(self) -> str:
        return " ".join(filter(None, (self.evidence, self.consequence, self.settle)))

    @property
    def is_warning(self) -> bool:
        return self.material or self.about_file
