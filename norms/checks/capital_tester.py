"""Sets a proposal against the capital ratios: every sanction uses up capital as well as headroom."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import filterfalse
from operator import attrgetter
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing
from norms.book.columns import FacilityColumns
from norms.checks.portfolio_tester import PortfolioTester
from norms.exposure.claims import Claim
from norms.exposure.measurement import Measurement
from norms.limits.ceiling_tests import CeilingTest, Effect, Target
from norms.limits.portfolio import position_of
from norms.prudential.adequacy import WEIGHT_CAUTIONS, Adequacy, adequacy, has_rwa
from norms.prudential.classification import Classification
from norms.prudential.minima import ratios
from norms.prudential.weighing import Pool, Weighing

_HISTORY = attrgetter("overdue_since", "npa_since", "restructured_on", "project_repaid_percent")


class CapitalUse(NamedTuple):
    """The RWA that live holds and a proposal add to the lender's `standing`, as if fully drawn."""

    standing: Adequacy
    held: Decimal
    added: Decimal


def _stands_alone(effect: Effect) -> bool:
    """Whether it only adds loans whose weights neither depend on the borrower's other loans nor change theirs."""
    rows = [claim.facility for claim in effect.added]
    return not effect.removed and all(
        row and not any(_HISTORY(row)) and not is_non_performing(row.asset_class) for row in rows
    )


class CapitalTester:
    def __init__(self, portfolio: PortfolioTester) -> None:
        self._portfolio, self.ledger, self.terms = portfolio, portfolio.ledger, portfolio.terms
        self._weighed: dict[tuple[Claim, ...], Weighing] = {}
        # By the identities of some holds' effects, which are kept here so that no other object can take one.
        self._reserved: dict[tuple[int, ...], tuple[Decimal, dict[str, Pool], tuple[Effect, ...]]] = {}

    @cached_property
    def standing(self) -> Adequacy | None:
        found = adequacy(self._portfolio.book_totals, self.terms) if has_rwa(self.terms) else None
        return found if found and found.total_rwa is not None else None

    def use(self, effect: Effect, held: Iterable[Effect]) -> CapitalUse | None:
        if self.standing is None:
            return None
        reserved, on_hold = self._of_holds(tuple(held))
        pools = defaultdict[str, Pool](Pool, on_hold)
        added, moved = self._change(effect)
        before = self._rise_of_pools(pools)
        after = self._rise_of_pools({party: pools[party].plus(moved[party]) for party in {*pools, *moved}})
        return CapitalUse(self.standing, reserved + before, added + after - before)

    def _of_holds(self, held: tuple[Effect, ...]) -> tuple[Decimal, dict[str, Pool]]:
        """Worked out once, since the search for the most that fits tries many amounts against the same holds."""
        if (key := tuple(map(id, held))) not in self._reserved:
            # Weighing is slow to start, so the holds that cannot affect one another are weighed in one go.
            together = Effect([claim for each in held if _stands_alone(each) for claim in each.added], [])
            reserved, pools = ZERO, defaultdict[str, Pool](Pool)
            for each in (together, *filterfalse(_stands_alone, held)):
                # A hold may be released, so none ever makes room.
                amount, moved = self._change(each)
                reserved += max(amount, ZERO)
                for party, pool in moved.items():
                    pools[party] = pools[party].plus(Pool(*(max(part, ZERO) for part in pool)))
            self._reserved[key] = reserved, dict(pools), held
        return self._reserved[key][:2]

    def tests(self, effect: Effect, held: Iterable[Effect]) -> Iterator[CeilingTest]:
        if (use := self.use(effect, held)) is None or (rwa := use.standing.total_rwa) is None:
            return
        for ratio in (each for each in ratios(use.standing, self.terms) if each.capital is not None):
            amounts = (rwa, rwa + use.held, max(ZERO, rwa + use.held + use.added))
            today, before, after = (position_of(ratio.against(each, self.terms), self.terms) for each in amounts)
            assert before.ceiling
            assert after.ceiling
            target, reserved = Target("portfolio", after.id, after.title, ()), before.exposure - today.exposure
            test = CeilingTest(target, before.ceiling, after.ceiling, reserved, today.exposure, board_can_cure=False)
            yield test._replace(limit=after, adds=use.added > 0)

    def warnings(self, claims: Sequence[Claim]) -> Iterator[str]:
        if self.standing and claims:
            cautions = self._weighing(claims).cautions
            yield from (f"The proposal has {WEIGHT_CAUTIONS[name]}." for name, rows in cautions.items() if rows.any())

    def _change(self, effect: Effect) -> tuple[Decimal, defaultdict[str, Pool]]:
        """What it adds outside the pools of central counterparties, and to each pool."""
        amount, pools = ZERO, defaultdict[str, Pool](Pool)
        for sign, claims in ((1, effect.added), (-1, effect.removed)):
            if claims:
                weighing = self._weighing(claims)
                amount += sign * weighing.outside_pools
                for party, pool in weighing.pools.items():
                    pools[party] = pools[party].plus(pool, sign)
        return amount, pools

    def _rise_of_pools(self, more: dict[str, Pool]) -> Decimal:
        if not more:
            return ZERO
        rule, booked = self.terms.rules["weight.qccp_pool"], self.ledger.weighing.pools
        pairs = ((booked.get(party, Pool()), pool) for party, pool in more.items())
        after = ((was, Pool(*(max(part, ZERO) for part in was.plus(pool)))) for was, pool in pairs)
        return sum((now.weighted(rule) - was.weighted(rule) for was, now in after), ZERO)

    def _weighing(self, claims: Sequence[Claim]) -> Weighing:
        if (key := tuple(claims)) not in self._weighed:
            rows = [claim.facility for claim in claims if claim.facility and claim.type != "protection"]
            classes = Classification(Measurement(FacilityColumns(rows), self.ledger.measurer))
            # Only a project's lower weight depends on how its borrower's other loans stand.
            in_default = self._in_default if any(row.project_repaid_percent for row in rows) else frozenset()
            self._weighed[key] = Weighing(classes, [claim for claim in claims if claim.trades], True, in_default)
        return self._weighed[key]

    @cached_property
    def _in_default(self) -> frozenset[str]:
        classes = self.ledger.classification
        return frozenset(classes.party.take(classes.is_npa).distinct().values)
