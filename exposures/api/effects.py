"""The effect of a change on positions, as JSON."""

from collections.abc import Sequence

from controls.api.approvals import MOST_MOVES
from controls.edits import Edit
from controls.models import Lender
from exposures.queries.effects import Effect, effect_of_edits
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import Position
from norms.serialise import Json, portfolio_json, position_json


def effect_json(effect: Effect) -> Json:
    moves = [
        move._asdict() | {"before": _figures(move.before), "after": _figures(move.after)}
        for move in effect.moves[:MOST_MOVES]
    ]
    holds = [hold.reference for hold in effect.holds]
    return {
        "as_of": effect.day,
        "count": effect.count,
        "moves": moves,
        "holds": holds,
        "lapsing": effect.lapsing,
        "warnings": effect.warnings,
        "problem": effect.problem,
    }


def _figures(position: Position | PortfolioPosition | None) -> Json | None:
    if position is None:
        return None
    return position_json(position) if isinstance(position, Position) else portfolio_json(position)


def edits_effect_json(lender: Lender, edits: Sequence[Edit]) -> Json:
    return effect_json(effect_of_edits(lender, edits))
