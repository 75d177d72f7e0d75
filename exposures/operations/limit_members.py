"""Records the members that each group limit was set for, so that a Board policy outlives the group's id."""

from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache

from controls.models import Change, Statement
from controls.staging import Written
from controls.statements.deriving import say
from exposures.models import LimitVersion
from exposures.queries.idle_limits import ledger_of_limits
from norms.errors import CannotCalculate
from norms.limits.ledger import Ledger
from norms.statements.fold import Words
from notation.dates import today_in_india


def note_members(change: Change, since: date) -> Written:
    """Call this under the book lock, after a change to groups or limits that reaches back to `since`."""
    lender, today = change.lender, today_in_india()
    earlier = change.recorded_at - timedelta(microseconds=1)

    @cache
    def ledger(day: date, known_at: datetime | None) -> Ledger:
        return ledger_of_limits(lender, day, known_at)

    def members(group: str, day: date, known_at: datetime | None = None) -> tuple[str, ...]:
        with suppress(CannotCalculate):
            if found := ledger(day, known_at).group(group):
                return found.members
        return ()

    said: defaultdict[tuple[str, date], dict[str, Words]] = defaultdict(dict)
    versions = LimitVersion.objects.known().filter(lender=lender, scope="group", valid_until__gt=since)
    for version in versions.exclude(target=""):
        first, target = version.valid_from, version.target
        now = min(max(today, since, first), version.valid_until - timedelta(1))
        if version.kind == "policy" and not members(target, now) and (last := members(target, now, earlier)):
            found, first = last, max(first, min(since, now))
        elif not version.members and (version.kind == "policy" or version.change_id == change.pk):
            found = members(target, first) or members(target, now)
        else:
            continue
        if found and found != tuple(version.members):
            said[version.source, first][version.ref] = Words(changes={"members": found})
    written = (say(change, "limits", *place, Statement.Kind.BY_HAND, words) for place, words in said.items())
    return sum(written, Written())
