"""One ceiling, before and after a proposal."""

from collections.abc import Container, Iterable
from decimal import Decimal
from typing import NamedTuple

from norms.exposure.claims import Claim
from norms.exposure.sums import NOTHING, Sums, sum_claims
from norms.limits.ceilings import Ceiling
from norms.limits.portfolio import PortfolioPosition


class Target(NamedTuple):
    scope: str
    id: str
    name: str
    members: tuple[str, ...]


class CeilingTest(NamedTuple):
    """One ceiling before and after, on the check's basis and with holds. `scope` is party, group or portfolio."""

    target: Target
    before: Ceiling
    after: Ceiling
    # The part of `before` that is held, and today's regulatory exposure.
    held: Decimal
    regulatory: Decimal
    # True for a policy ceiling, or for a ceiling that would be met if the Board granted its whole extra.
    board_can_cure: bool
    # A ceiling of the consolidated book that the lender is part of.
    consolidated: bool = False
    # For a portfolio limit, its position after the proposal.
    limit: PortfolioPosition | None = None
    # True if the proposal adds to what is measured, even by too little to move the rounded figures.
    adds: bool = False

    @property
    def identity(self) -> tuple[object, ...]:
        """What tells this ceiling from the others, among the tests of any amount."""
        return self.target, self.after.bounds[:2], self.consolidated

    @property
    def tested(self) -> bool:
        raised = self.after.exposure > self.before.exposure or self.after.headroom < self.before.headroom
        return (raised or self.adds) and self.after.bounds.binding

    @property
    def fails(self) -> bool:
        return self.tested and self.after.headroom < 0


class Effect(NamedTuple):
    """The claims that some items add, and those that they take the place of."""

    added: list[Claim]
    removed: list[Claim]

    def on(self, target: Target) -> tuple[Sums, Sums]:
        return self.among((target.id,) if target.scope == "party" else target.members)

    def among(self, ids: Container[str]) -> tuple[Sums, Sums]:
        added, removed = ([claim for claim in claims if claim.party_id in ids] for claims in self)
        return sum_claims(added) if added else NOTHING, sum_claims(removed) if removed else NOTHING

    @property
    def party_ids(self) -> list[str]:
        return list(dict.fromkeys(claim.party_id for claim in (*self.added, *self.removed)))


def verdict_of(tests: Iterable[CeilingTest]) -> str:
    failing = [test for test in tests if test.fails]
    if not failing:
        return "fits"
    return "needs_board" if all(test.board_can_cure for test in failing) else "exceeds"
