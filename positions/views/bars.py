"""Positions and ceilings as the lines of a table of bars."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from controls.views.page_context import PageContext
from controls.views.rows import url_of
from exposures.queries.book import ledger_around
from norms.arithmetic import ZERO
from norms.limits.ceilings import Ceiling
from norms.limits.comparisons import deciding_ceiling
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import Position, headroom_under
from positions.queries import LivePositions
from sanctions.queries.holds import live_holds
from ui.charts import Bullet, common_scale
from ui.figures import excess_in_words, minimum_in_words


class Bar(NamedTuple):
    name: str
    url: str
    status: str
    exposure: Decimal
    # The ceiling that decides the status, or None if the limit cannot be calculated.
    ceiling: Ceiling | None
    ceilings: Sequence[Ceiling]
    bullet: Bullet
    excess: str = ""
    # A borrower's or group's exposure, which RBI states as a percentage of Tier 1. None for a portfolio limit.
    against_base: Decimal | None = None

    @property
    def is_minimum(self) -> bool:
        return self.ceiling is not None and self.ceiling.bounds.is_minimum

    @property
    def rule_headroom(self) -> Decimal | None:
        return headroom_under("rule", self.ceilings)

    @property
    def policy_headroom(self) -> Decimal | None:
        return headroom_under("policy", self.ceilings)


def bullet_of(ceilings: Sequence[Ceiling], status: str, held: Decimal = ZERO) -> Bullet:
    """The bar for one measure. The rule's ceiling gives the limit and add-on marks, and the Board's the policy mark."""
    rule = next((each for each in ceilings if each.source == "rule"), None)
    policy = next((each for each in ceilings if each.source == "policy"), None)
    first = ceilings[0]
    return Bullet(
        exposure=first.exposure,
        addon=first.addon_exposure,
        limit=rule.bounds.ordinary if rule else None,
        top=(rule or first).bounds.top,
        policy=policy.bounds.ordinary if policy else None,
        held=held,
        status=status,
    )


def position_bar(position: Position, held: Decimal = ZERO) -> Bar:
    ceiling = deciding_ceiling(position) or position.tightest
    bullet = bullet_of([each for each in position.ceilings if each.measure == ceiling.measure], position.status, held)
    url = url_of(position.scope, position.id)
    return Bar(
        position.name,
        url,
        position.status,
        position.sums.exposure,
        ceiling,
        position.ceilings,
        bullet,
        excess_in_words(position.ceilings),
        position.sums.exposure,
    )


def portfolio_bar(position: PortfolioPosition) -> Bar:
    ceiling = position.ceiling
    bullet = bullet_of([ceiling], position.status) if ceiling else Bullet(position.exposure)
    url = url_of("portfolio", position.id)
    bar = Bar(position.title, url, position.status, position.exposure, ceiling, [ceiling] if ceiling else [], bullet)
    return bar._replace(excess=minimum_in_words(ceiling)) if ceiling and position.is_minimum else bar


def on_one_scale(positions: Iterable[Position], held: Mapping[tuple[str, str], Decimal]) -> dict[str, Any]:
    bars = [position_bar(each, held.get((each.scope, each.id), ZERO)) for each in positions]
    return {"bars": bars, "scale": common_scale(bar.bullet for bar in bars)}


def held_on(viewer: PageContext, positions: Sequence[Position]) -> dict[tuple[str, str], Decimal]:
    """What live holds add to each position. Only the holders' part of the book is read."""
    members = {member for position in positions for member in position.members}
    holds = (
        [hold for hold in live_holds(viewer.lender) if not members.isdisjoint(hold.parties)] if viewer.is_live else []
    )
    if not (holders := {party for hold in holds for party in hold.parties}):
        return {}
    around = LivePositions(viewer.lender, ledger_around(viewer.lender, viewer.today, holders))
    theirs = (each for each in positions if holders.intersection(each.members))
    return {(each.scope, each.id): sum(around.held(each).values(), ZERO) for each in theirs}
