"""One party or group: as committed now, with its working, and over time."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from django.db.models import Q

from controls.models import Lender
from controls.queries import Period
from exposures.models import ExposureSpan
from exposures.queries.book import History, ledger_around
from exposures.queries.holds import reservations
from groups.models import Target
from norms import ceiling_tests
from norms.claims import Claim
from norms.desk import Desk
from norms.exposures import Exposure, Sums, add_sums, sum_claims
from norms.groups import Group
from norms.ledger import Ledger
from norms.positions import Position, judge
from notation.dates import today_in_india


@dataclass(frozen=True)
class Surroundings:
    """Live figures for the parties and groups of some clusters."""

    lender: Lender
    ledger: Ledger

    @classmethod
    def of(cls, lender: Lender, day: date, scope: str, id_: str, known_at: datetime | None = None) -> "Surroundings":
        parties, groups = ([id_], []) if scope == "party" else ([], [id_])
        return cls(lender, ledger_around(lender, day, parties, groups, known_at))

    def claims(self, party: str) -> list[Claim]:
        """Each with its working."""
        return self.ledger.claims_on(party, explain=True)

    def party(self, id_: str) -> Position:
        return judge(self.ledger.party_exposure(id_, sum_claims(self.ledger.claims_on(id_))), self.ledger.terms)

    def group(self, group: Group) -> Position:
        sums = add_sums(sum_claims(self.ledger.claims_on(member)) for member in group.members)
        return judge(Exposure("group", group.id, group.name, group.members, sums), self.ledger.terms)

    def held(self, position: Position) -> dict[str, Decimal]:
        """What each live hold adds to it, by reference. Holds are of today only."""
        return self._desk.held_on(ceiling_tests.Target(*position[:4]))

    @cached_property
    def _desk(self) -> Desk:
        is_today = self.ledger.day == today_in_india()
        holds = reservations(self.lender, self.ledger.parties.records) if is_today else []
        return Desk(self.ledger, [hold for hold, _ in holds])


def trend(lender: Lender, scope: str, id_: str, first: date, last: date) -> list[tuple[date, Position]]:
    """Its position on each day that it or its limits changed, under whichever id it then had."""
    target = Target.objects.filter(lender=lender, scope=scope, code=id_).first()
    if target is None:
        return []
    line = Target.objects.filter(Q(pk=target.line) | Q(head__isnull=False, lineage=target.line))
    spans = list(
        ExposureSpan.objects.filter(target__in=line, valid_from__lte=last, valid_until__gt=first).select_related(
            "target"
        )
    )
    if not spans:
        return []
    history = History(Period(lender, first, last)).with_terms()
    days = {last, *history.turning_days(), *(day for span in spans for day in (span.valid_from, span.valid_until))}
    start, points = max(first, min(span.valid_from for span in spans)), []
    for day in sorted(day for day in {start, *days} if start <= day <= last):
        if terms := history.terms_on(day):
            held = [span for span in spans if span.valid_from <= day < span.valid_until]
            span = min(held, key=lambda each: each.target != target, default=None)
            exposure = exposure_of(span) if span else Exposure(scope, id_, "", (id_,), Sums())
            points.append((day, judge(exposure, terms)))
    return points


def exposure_of(span: ExposureSpan) -> Exposure:
    sums = Sums._make(getattr(span, name) for name in Sums._fields)
    return Exposure(span.target.scope, span.target.code, span.name, tuple(span.members), sums)
