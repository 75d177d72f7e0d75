"""The live position of one party or group, with its working and its holds."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from controls.models import Lender
from exposures.queries.book import ledger_around
from norms.checks.ceiling_tester import CeilingTester
from norms.exposure.claims import Claim
from norms.exposure.sums import Exposure, add_sums, sum_claims
from norms.groups.connections import Group
from norms.limits import ceiling_tests
from norms.limits.ledger import Ledger
from norms.limits.positions import Position, judge
from notation.dates import today_in_india
from sanctions.queries.holds import reservations


@dataclass(frozen=True)
class LivePositions:
    """Live figures for the parties and groups of some clusters."""

    lender: Lender
    ledger: Ledger

    @classmethod
    def of(cls, lender: Lender, day: date, scope: str, id_: str, known_at: datetime | None = None) -> "LivePositions":
        parties, groups = ([id_], []) if scope == "party" else ([], [id_])
        return cls(lender, ledger_around(lender, day, parties, groups, known_at))

    def claims(self, party: str) -> list[Claim]:
        """The position's claims, each with its working."""
        return self.ledger.claims_on(party, explain=True)

    def party(self, id_: str) -> Position:
        return judge(self.ledger.party_exposure(id_, sum_claims(self.ledger.claims_on(id_))), self.ledger.terms)

    def group(self, group: Group) -> Position:
        sums = add_sums(sum_claims(self.ledger.claims_on(member)) for member in group.members)
        return judge(Exposure("group", group.id, group.name, group.members, sums), self.ledger.terms)

    def held(self, position: Position) -> dict[str, Decimal]:
        """What each live hold adds to the position, by reference. Holds count only in today's figures."""
        return self._tester.held_on(ceiling_tests.Target(*position[:4]))

    @cached_property
    def _tester(self) -> CeilingTester:
        is_today = self.ledger.day == today_in_india()
        holds = reservations(self.lender, self.ledger.parties.records) if is_today else []
        return CeilingTester(self.ledger, [hold for hold, _ in holds])
