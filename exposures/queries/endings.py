"""Why a breach closed, where that was not because its ceiling held again."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import NamedTuple

from controls.models import Lender
from controls.queries import Period
from exposures.models import Breach
from exposures.queries.book import History
from groups.models import Target
from groups.queries.clusters import connected_parties
from norms.succession import heirs

ENDINGS = {"cured": "Cured", "merged": "Merged", "unknown": "Not known"}


class Ending(NamedTuple):
    kind: str = "cured"
    # What it became part of.
    into: str = ""

    @property
    def label(self) -> str:
        return {"cured": "Cured", "merged": f"Merged into {self.into}", "unknown": "No limit known"}[self.kind]

    @property
    def in_words(self) -> str:
        """To follow "On that day"."""
        if self.kind == "merged":
            return f"it became part of {self.into}"
        return "it was within again" if self.kind == "cured" else "limits could no longer be calculated"


def endings(lender: Lender, breaches: Iterable[Breach], known_at: datetime | None = None) -> list[Ending | None]:
    """One for each breach, in order; None for one that has not closed."""
    closings = [(each.closed_on, each.target) for each in breaches]
    by_day: defaultdict[date, list[Target]] = defaultdict(list)
    for day, target in closings:
        if day:
            by_day[day].append(target)
    found = dict(_by_closing(lender, by_day, known_at)) if by_day else {}
    return [found[day, target.scope, target.code] if day else None for day, target in closings]


def _by_closing(
    lender: Lender, by_day: dict[date, list[Target]], known_at: datetime | None
) -> Iterator[tuple[tuple[date, str, str], Ending]]:
    history = History(Period(lender, min(by_day), max(by_day), known_at)).with_terms()
    judged = {day for day in by_day if history.terms_on(day)}
    codes = ([t.code for day in judged for t in by_day[day] if t.scope == scope] for scope in ("party", "group"))
    history.with_connections(connected_parties(lender, *codes))
    for day, targets in by_day.items():
        ledger = history.ledger_on(day) if day in judged else None
        for target in targets:
            into = " and ".join(heir.name for heir in heirs(target.scope, target.code, ledger)) if ledger else ""
            yield (day, target.scope, target.code), Ending("merged" if into else "cured" if ledger else "unknown", into)
