"""The part of the stored book around some parties, widened as more of it turns out to matter."""

from collections.abc import Collection
from datetime import date

from controls.prepared import send_ahead
from controls.queries import Period
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.book import CLAIMS, TERMS, History
from groups.models import CounterpartyVersion, LinkVersion, MembershipVersion
from groups.queries.clusters import connected_parties, tied_parties
from norms.limits.ledger import Ledger


class Surroundings:
    """Reads the terms, and each party's connections and claims, once. Use it in one snapshot or under the lock."""

    def __init__(self, period: Period) -> None:
        terms = {model.table: period.ask(model) for model in TERMS}
        self.history = History(period, {table: list(spans) for table, spans in terms.items()})
        # The parties whose records, links and memberships have been read.
        self.parties: set[str] = set()
        self._connected: set[str] = set()
        self._groups: set[str] = set()
        self._claimed: set[str] = set()

    def connect(self, parties: Collection[str], groups: Collection[str] = ()) -> bool:
        """Adds the whole clusters of these parties and groups, and says whether any party was new."""
        parties, groups = set(parties) - self._connected, set(groups) - self._groups
        if not parties and not groups:
            return False
        self._connected |= (clusters := connected_parties(self.history.period.lender, parties, groups))
        is_wider = self._add(clusters)
        rows = (span.value for span in self.history[MembershipVersion])
        self._groups |= groups | {row.group for row in rows if row.counterparty_id in clusters}
        return is_wider

    def tie(self, parties: Collection[str]) -> bool:
        """Adds enough to know who these parties are and which groups they are in, and says whether any was new.

        A declared group then lacks its other members, until it is given to `connect`.
        """
        new = set(parties) - self.parties
        return bool(new) and self._add(tied_parties(self.history.period.lender, new))

    def _add(self, parties: set[str]) -> bool:
        if not (new := parties - self.parties):
            return False
        self.parties |= new
        history, more = self.history, History(self.history.period).with_connections(new)
        others = [span for span in history[CounterpartyVersion] if span.value.counterparty_id not in new]
        history[CounterpartyVersion] = others + more[CounterpartyVersion]
        history[MembershipVersion] += more[MembershipVersion]
        history[LinkVersion] += more[LinkVersion]
        history.names = history.names | more.names
        return True

    def expect(self, parties: Collection[str]) -> None:
        """Inside `reading_ahead`, starts the queries that `claim` will need for just these parties."""
        if new := set(parties) - self._claimed:
            self.history.ask(new, CLAIMS)
            send_ahead()

    def claim(self, parties: Collection[str]) -> bool:
        """Adds every row that affects these parties' exposure, and says whether any party was new."""
        if not (new := set(parties) - self._claimed):
            return False
        self._claimed |= new
        history = self.history
        more = History(history.period, {CounterpartyVersion.table: [*history[CounterpartyVersion]]}).with_claims(new)
        # A facility can name several parties.
        known = {(start, row.source, row.facility_id) for start, _, row in history[FacilityVersion]}
        history[FacilityVersion] += [
            span
            for span in more[FacilityVersion]
            if (span.start, span.value.source, span.value.facility_id) not in known
        ]
        history[CounterpartyVersion] = more[CounterpartyVersion]
        history[DerivativeVersion] += more[DerivativeVersion]
        history[RepoVersion] += more[RepoVersion]
        return True

    def ledger_on(self, day: date) -> Ledger:
        return self.history.ledger_on(day)
