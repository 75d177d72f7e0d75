"""The Graph tab of a group's page. What is folded and who is chosen are kept in the address."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest

from norms.groups.connections import Group
from norms.limits.membership_reasons import Reason, reasons
from norms.limits.positions import Position
from notation.names import plain
from positions.graph_drawing import GAP, WIDTH, Box, Drawing
from positions.graph_outline import COLUMNS, DECLARED, Folds, Outline
from positions.queries import LivePositions

LISTED, STEPS_SHOWN = 25, 12


def _address(request: HttpRequest, **changes: list[str]) -> str:
    query = request.GET.copy()
    for name, values in changes.items():
        query.setlist(name, values)
    return f"?{query.urlencode()}#graph"


def _fold_address(request: HttpRequest, folds: Folds, box: Box) -> str:
    if box.kind != "rest" and box.x >= (COLUMNS - 1) * (WIDTH + GAP):
        # The box is in the last column, so opening it redraws the graph from further down the tree.
        return _address(request, member=[box.id])
    opened, shut = {*folds.opened} - {box.id}, {*folds.shut} - {box.id}
    (shut if box.is_open else opened).add(box.id)
    member = [] if box.is_open or folds.member is None else [folds.member]
    return _address(request, open=sorted(opened), shut=sorted(shut), member=member)


def shortened(steps: list[Reason]) -> list[Reason]:
    """Shortens a long chain, keeping its two ends."""
    if len(steps) <= STEPS_SHOWN + 1:
        return steps
    half = STEPS_SHOWN // 2
    return [*steps[:half], Reason(f"… and so on, through {len(steps) - STEPS_SHOWN} more links …", []), *steps[-half:]]


def graph_context(
    request: HttpRequest, around: LivePositions, group: Group, members: list[Position]
) -> Mapping[str, Any]:
    """`members` are largest first."""
    outline = Outline(around.ledger, group, {each.id: each.sums.exposure for each in members})
    outsiders = {id_: around.party(id_) for id_ in outline.parent.keys() - outline.members}
    outline.exposures = {**outline.exposures, **{id_: each.sums.exposure for id_, each in outsiders.items()}}
    sought = request.GET.get("find", "").strip()
    found = [each for each in members if plain(sought) in plain(each.name) or sought.upper() == each.id.upper()]
    asked = around.ledger.parties.id_of(request.GET.get("member", ""))
    member = asked if asked in outline.members else found[0].id if sought and found else None
    folds = Folds(member, request.GET.getlist("open"), request.GET.getlist("shut"))
    drawing, statuses = Drawing(outline, folds), {each.id: each.status for each in (*members, *outsiders.values())}
    listed = found if "all" in request.GET else found[:LISTED]
    return {
        "drawing": drawing,
        "boxes": [
            (box, statuses.get(box.id), _address(request, member=[box.id]), _fold_address(request, folds, box))
            for box in drawing.boxes
        ],
        "drawn_from": drawing.top != outline.root and around.ledger.parties.name_of(drawing.top),
        "whole_url": _address(request, member=[], find=[], open=[], shut=[]),
        "kept": [(name, request.GET[name]) for name in ("as_of", "known_at") if name in request.GET],
        "sought": sought,
        "found": len(found),
        "listed": [
            (
                each,
                (parent := outline.parent.get(each.id, DECLARED)) and around.ledger.parties.name_of(parent),
                _address(request, member=[each.id]),
            )
            for each in listed
        ],
        "member": member and around.party(member),
        "steps": member and shortened(reasons(around.ledger, group, member)),
    }
