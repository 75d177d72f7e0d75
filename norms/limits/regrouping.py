"""Which groups a change merges, splits, makes or ends."""

from collections.abc import Iterable
from typing import NamedTuple

from norms.book.parties import connected_parts
from norms.limits.positions import Position


class Regrouping(NamedTuple):
    """Groups that share members, as they were and as they would be."""

    before: list[Position]
    after: list[Position]

    @property
    def kind(self) -> str:
        was, now = len(self.before), len(self.after)
        if not was or not now:
            return "New group" if now else "Dissolves"
        if was != now:
            return "Merge" if was > now else "Split"
        old, new = ({member for group in side for member in group.members} for side in self)
        return "Grows" if old < new else "Shrinks" if new < old else "Members change"


def regroupings(pairs: Iterable[tuple[Position | None, Position | None]]) -> list[Regrouping]:
    """Builds regroupings from each group's positions before and after (None where the group has no position)."""
    changed = {
        (side, group.id): group
        for pair in pairs
        if not (pair[0] and pair[1] and pair[0].members == pair[1].members)
        for side, group in zip(Regrouping._fields, pair, strict=True)
        if group
    }
    parts = connected_parts((key, ("member", member)) for key, group in changed.items() for member in group.members)
    found = (
        Regrouping(*([changed[key] for key in sorted(part) if key[0] == side] for side in Regrouping._fields))
        for part in parts
    )
    return sorted(found, key=lambda each: -max(group.sums.exposure for group in each.before + each.after))
