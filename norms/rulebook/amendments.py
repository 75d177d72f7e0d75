"""What differs between two rulebooks, and from when."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rule, Rules


class Difference(NamedTuple):
    start: date
    old: Rule | None
    new: Rule | None

    @property
    def rule(self) -> Rule:
        rule = self.new or self.old
        assert rule is not None
        return rule


def differing(old: Rules, new: Rules) -> list[tuple[Rule | None, Rule | None]]:
    keys = (key for key in {**old.by_key, **new.by_key} if old.value(key) != new.value(key))
    return [(old.by_key.get(key), new.by_key.get(key)) for key in keys]


def differences(old: Rulebook, new: Rulebook, first: date) -> Iterator[Difference]:
    """Each difference from `first` on, under the day on which it first shows."""
    first = max(first, old.start, new.start)
    before: list[tuple[Rule | None, Rule | None]] = []
    for day in sorted({first, *(day for day in (*old.turning_days, *new.turning_days) if day > first)}):
        now = differing(old.on(day), new.on(day))
        yield from (Difference(day, *pair) for pair in now if pair not in before)
        before = now
