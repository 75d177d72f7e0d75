"""What a change would do, for its author before it is made and for its approver."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from controls.models import Lender
from controls.views.rows import described, differences
from exposures.edits import Edit
from exposures.queries.effects import Effect, effect_of_edits
from norms.errors import CannotCalculate
from norms.portfolio import PortfolioPosition
from norms.positions import Position

MOVES_SHOWN = 40


class Side(NamedTuple):
    status: str
    exposure: Decimal | None
    headroom: Decimal | None


def _side(position: Position | PortfolioPosition | None) -> Side:
    if isinstance(position, Position):
        return Side(position.status, position.sums.exposure, position.headroom)
    if position is None:
        return Side("", None, None)
    return Side(position.status, position.exposure, position.ceiling.headroom if position.ceiling else None)


def effect_context(effect: Effect) -> dict[str, Any]:
    """For exposures/effect.html."""
    return {
        "effect": effect,
        "moves": [(move, _side(move.before), _side(move.after)) for move in effect.moves[:MOVES_SHOWN]],
        "more_moves": max(0, len(effect.moves) - MOVES_SHOWN),
        "opened": [move.name for move in effect.moves if move.opens_breach],
        "closed": [move.name for move in effect.moves if move.closes_breach],
    }


def edits_context(edits: Sequence[Edit]) -> dict[str, Any]:
    """For exposures/edits.html: each edit with its old and new values, or all that it ends."""
    return {
        "edits": [(e, differences(e.old, e.new) if e.new else [], {} if e.new else described(e.old)) for e in edits]
    }


def preview_context(lender: Lender, edits: Sequence[Edit]) -> dict[str, Any]:
    try:
        return edits_context(edits) | effect_context(effect_of_edits(lender, edits))
    except CannotCalculate as reason:
        return edits_context(edits) | {"no_effect": str(reason)}
