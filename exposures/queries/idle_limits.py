"""The Board's limits for a party or group that apply to nothing any more."""

from collections.abc import Collection
from datetime import date, datetime

from controls.models import Lender
from controls.queries import Period
from exposures.models import LimitVersion
from exposures.queries.book import History
from groups.models import Target
from groups.queries.clusters import connected_parties
from norms.book.rows import Limit
from norms.limits.ceilings import policy_head
from norms.limits.idle_limits import idle_limits
from norms.limits.ledger import Ledger


def ledger_of_limits(lender: Lender, day: date, known_at: datetime | None = None) -> Ledger:
    """A ledger with the parties and groups that the Board's limits name, and no exposures."""
    history = History(Period(lender, day, day, known_at)).with_terms()
    rows = history.on(LimitVersion, day)
    named = ([row.target for row in rows if row.scope == scope and row.target] for scope in ("party", "group"))
    return history.with_connections(connected_parties(lender, *named)).ledger_on(day)


def lapsed_policies_near(lender: Lender, ledger: Ledger, parties: Collection[str]) -> list[Limit]:
    """The policies for vanished groups whose members are unknown, and that were once connected with these parties."""
    rows = [row for row in idle_limits(ledger) if (row.kind, row.scope) == ("policy", "group") and not row.members]
    keys = {row: ("party", head) if (head := policy_head(row)) else ("group", row.target) for row in rows}
    if not keys:
        return []
    targets = Target.objects.filter(lender=lender)
    clusters = targets.filter(scope="party", code__in=parties).values("cluster")
    near = targets.filter(code__in=[code for _, code in keys.values()], cluster__in=clusters)
    found = set(near.values_list("scope", "code"))
    return [row for row, key in keys.items() if key in found]
