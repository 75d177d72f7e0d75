"""What a change would do, for its author before it is made and for its approver."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from capital.queries import snapshots_of
from controls.edits import Edit, named_by, regrouped, title_of
from controls.models import Lender, SettingsVersion
from controls.queries import settings_of
from controls.views.rows import described, differences
from exposures.queries.effects import Effect, effect_of_edits
from groups.queries.parties import party_records
from norms.book.rows import Snapshot
from norms.capital.worksheet import standings
from norms.errors import CannotCalculate
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import Position
from norms.limits.regrouping import regroupings
from norms.rulebook import amendments
from norms.rulebook.keys import label_of, value_in_words
from norms.statements.stand_ins import with_entered
from notation.dates import today_in_india
from ui.forms import picked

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


def _group_pairs(effect: Effect) -> list[Any]:
    return [(move.before, move.after) for move in effect.moves if move.scope == "group"]


def effect_context(effect: Effect) -> dict[str, Any]:
    """For controls/effect.html."""
    return {
        "effect": effect,
        "moves": [(move, _side(move.before), _side(move.after)) for move in effect.moves[:MOVES_SHOWN]],
        "more_moves": max(0, len(effect.moves) - MOVES_SHOWN),
        "regroupings": regroupings(_group_pairs(effect))[:MOVES_SHOWN],
        "opened": [move.name for move in effect.moves if move.opens_breach],
        "closed": [move.name for move in effect.moves if move.closes_breach],
    }


def edits_context(lender: Lender, edits: Sequence[Edit]) -> dict[str, Any]:
    """For controls/edits.html: each edit with whom it is about, and its old and new values or all that it ends."""
    lines = []
    for edit in edits:
        parties = party_records(lender, max(edit.effective, today_in_india()), named_by([edit])[0]).values()
        about = [picked(party.name, party.counterparty_id) for party in parties]
        lines.append((edit, about, differences(edit.old, edit.new), {} if edit.new else described(edit.old)))
    rules = next((_rule_changes(lender, edit) for edit in edits if edit.changes_rulebook), None)
    return {"edits": lines, "rules": rules, "regrouped": regrouped(edits) and title_of(edits)}


def _idle_capital(lender: Lender, edits: Sequence[Edit]) -> dict[str, Any] | None:
    """Why the capital entered would not be the base of today's limits, and what would be."""
    entered = next((edit.new for edit in edits if isinstance(edit.new, Snapshot)), None)
    if entered is None:
        return None
    today = today_in_india()
    rules = settings_of(lender, today).load_rulebook().on(today)
    others = [each for each in snapshots_of(lender, day=today) if each.as_of != entered.as_of]
    found = standings(with_entered(others, entered, rules, today), rules, today)
    own = next(each for each in found if each.snapshot is entered)
    return None if own.in_use else {"why": own.why, "in_use": next((e.snapshot for e in found if e.in_use), None)}


def _rule_changes(lender: Lender, edit: Edit) -> dict[str, Any]:
    old, new = edit.old.load_rulebook(), edit.new.load_rulebook()
    found = list(amendments.differences(old, new, edit.effective))
    own_dates = (
        each.new.start for each in found if each.new and each.new.rulebook == new.id and edit.new.rulebook_text
    )
    later = SettingsVersion.objects.known().filter(lender=lender, valid_from__gt=edit.effective).order_by("valid_from")
    return {
        "lines": [
            (
                each,
                label_of(each.rule),
                *(value_in_words(rule.value) if rule else "none" for rule in (each.old, each.new)),
            )
            for each in found
        ],
        "dated_earlier": min((day for day in own_dates if day and day < edit.effective), default=None),
        "whole": lender.consolidated,
        "ends_on": next((each.valid_from for each in later if each.row not in (edit.old, edit.new)), None),
    }


def preview_context(lender: Lender, edits: Sequence[Edit]) -> dict[str, Any]:
    try:
        effect = effect_context(effect_of_edits(lender, edits))
        return edits_context(lender, edits) | effect | {"idle_capital": _idle_capital(lender, edits)}
    except CannotCalculate as reason:
        return edits_context(lender, edits) | {"no_effect": str(reason)}
