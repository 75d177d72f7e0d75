"""One doubt, and the change to the book that would follow if it were true."""

from collections.abc import Callable
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Facility, Limit, Link, Membership

KINDS = {
    "identity": "Identity",
    "left_unread": "Left unread",
    "contradiction": "Contradiction",
    "still_to_come": "Still to come",
    "not_said": "Not said",
}


class Supposition(NamedTuple):
    """What would be added to the book if a doubt were true. An empty supposition cannot be priced."""

    # Exposure that was left out. An amount that belongs on a row already counted is a facility of its own here.
    facilities: tuple[Facility, ...] = ()
    memberships: tuple[Membership, ...] = ()
    links: tuple[Link, ...] = ()
    # Sets of ids that would each be one borrower, and sets of groups that would each be one group.
    same: tuple[tuple[str, ...], ...] = ()
    same_groups: tuple[tuple[str, ...], ...] = ()
    # Pairs of an id and the kind that it would have.
    kinds: tuple[tuple[str, str], ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def parties(self) -> tuple[str, ...]:
        named = [row.counterparty_id for rows in (self.facilities, self.memberships) for row in rows]
        named += (id_ for link in self.links for id_ in (link.from_id, link.to_id))
        named += (id_ for ids in self.same for id_ in ids)
        named += (id_ for id_, _ in self.kinds)
        named += (row.target for row in self.limits if row.scope == "party")
        return tuple(dict.fromkeys(named))

    @property
    def groups(self) -> tuple[str, ...]:
        named = [row.group for row in self.memberships]
        named += (id_ for ids in self.same_groups for id_ in ids)
        named += (row.target for row in self.limits if row.scope == "group")
        return tuple(dict.fromkeys(named))

    def renamed(self, party: Callable[[str], str], group: Callable[[str], str]) -> "Supposition":
        return self._replace(
            facilities=tuple(row._replace(counterparty_id=party(row.counterparty_id)) for row in self.facilities),
            memberships=tuple(
                row._replace(group=group(row.group), counterparty_id=party(row.counterparty_id))
                for row in self.memberships
            ),
            links=tuple(row._replace(from_id=party(row.from_id), to_id=party(row.to_id)) for row in self.links),
            same=tuple(tuple(map(party, ids)) for ids in self.same),
            same_groups=tuple(tuple(map(group, ids)) for ids in self.same_groups),
            kinds=tuple((party(id_), kind) for id_, kind in self.kinds),
        )


class Ground(NamedTuple):
    """One clue about one pair. A person's "no" covers only the grounds shown, so a new ground asks again."""

    topic: str
    one: str
    other: str
    clue: str


class Doubt(NamedTuple):
    """A doubt. The code that finds it fills in the fields down to `needs_answer`, and pricing fills in the rest."""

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
    # Whether it would change a status or a verdict, a clause on what would follow, and the headroom lost.
    material: bool = False
    consequence: str = ""
    at_stake: Decimal = ZERO
    # The worst status, or the verdict, that would follow.
    outcome: str = ""
    grounds: tuple[Ground, ...] = ()

    @property
    def id(self) -> str:
        """An id that changes with the evidence, so that nobody answers evidence they have not seen."""
        return sha256(repr((self.key, sorted(self.grounds))).encode()).hexdigest()[:16]

    @property
    def label(self) -> str:
        return KINDS[self.kind]

    @property
    def message(self) -> str:
        """For a warning: what was seen, what would follow, and what to do."""
        follows = f"If {self.unless or 'so'}, {self.consequence}." if self.consequence else ""
        # Evidence about a pair does not name the two parties, so the clause that names them comes first.
        parts = (
            (follows or f"Perhaps {self.unless}.", self.evidence)
            if self.grounds and not self.about_file
            else (self.evidence, follows)
        )
        return " ".join(filter(None, (*parts, self.settle)))

    @property
    def is_warning(self) -> bool:
        return self.material or self.about_file or self.kind == "still_to_come"
