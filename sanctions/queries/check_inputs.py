"""The part of the committed book that a proposal is set against."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from controls.models import Lender, SettingsVersion
from controls.queries import Period
from exposures.models import FacilityVersion
from exposures.queries.surroundings import Surroundings
from exposures.queries.totals import current_totals
from groups.models import CounterpartyVersion
from groups.queries.clusters import declared_ids
from groups.queries.lookalikes import coded_alike, directory_for
from groups.queries.parties import party_records
from norms.arithmetic import add_years
from norms.book.parties import Parties
from norms.book.vocabulary import OWN_GROUP, OWN_RELATIONS
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.consolidation import Recogniser, prefixed, prefixed_items, prefixed_joining, respelt
from norms.checks.proposals import Hold, Proposal
from norms.checks.verdict import Answer, open_tester
from norms.doubts.verdicts import DAYS_TRIED
from norms.exposure.book_totals import Totals
from norms.exposure.selection import asks_about_real_estate
from norms.limits.ledger import Ledger
from norms.limits.portfolio import needs_book_totals
from notation.dates import today_in_india
from sanctions.queries.holds import reservations


class Scene(NamedTuple):
    """All that a proposal is set against."""

    ledger: Ledger
    holds: Sequence[Hold]
    totals: Totals


@dataclass
class CheckInputs:
    """`around` includes the rows dated up to a year ahead. `totals` are None unless a limit is book-wide."""

    around: Surroundings
    totals: Totals | None
    without_hold: str | None
    # Counted as if they were live holds: the proposals above this one in a committee's list.
    supposed: Sequence[Hold] = ()
    holds: Sequence[Hold] = ()

    @property
    def scene(self) -> Scene:
        return Scene(self.around.ledger_on(self.around.history.period.first), self.holds, self.totals or {})

    def read_claims(self, parties: Collection[str]) -> None:
        """Adds these parties' facilities and trades, and the live holds that could bear on them."""
        around = self.around
        reserved = reservations(around.history.period.lender, around.parties if self.totals is None else None)
        held = [each for each in reserved if each[0].reference != self.without_hold]
        holders = {party for _, ids in held for party in ids}
        for hold in self.supposed:
            ids = Proposal(hold.items).party_ids
            if self.totals is not None or not around.parties.isdisjoint(ids):
                held.append((hold, list(ids)))
                # Nothing in the book takes up a supposed hold, so most count the same whatever else their parties owe.
                holders |= (
                    ids if self._asks_about_real_estate or any(item.depends_on_book for item in hold.items) else set()
                )
        self.holds = [hold for hold, _ in held]
        around.claim(parties)
        around.tie({party for _, ids in held for party in ids})
        for day in self.days if holders else ():
            known = Parties(around.history.on(CounterpartyVersion, day))
            around.claim({alias for party in holders for alias in known.ids_of(party)})

    @cached_property
    def _asks_about_real_estate(self) -> bool:
        rulebooks = {span.value.load_rulebook() for span in self.around.history[SettingsVersion]}
        return any(asks_about_real_estate(each.rules_of(each.start)) for each in rulebooks)

    @property
    def days(self) -> list[date]:
        """Today, and the later days on which the check is tried again."""
        history = self.around.history
        return [history.period.first, *history.later_days()[:DAYS_TRIED]]

    def ceiling_tester(self, proposal: Proposal) -> CeilingTester:
        ledger, holds, totals = self.scene
        return open_tester(proposal, ledger.book, ledger.rulebook, ledger.day, holds, totals)


@dataclass(frozen=True)
class StoredAnswer(Answer):
    """An answer, with what was read for it in the lender's book and in the consolidated one."""

    inputs: CheckInputs
    above: CheckInputs | None


def parties_of(lender: Lender, proposal: Proposal, today: date) -> set[str]:
    """The parties that the proposal names, and the parties of the facilities that it replaces."""
    parties = proposal.party_ids | {party.counterparty_id for party in proposal.counterparties}
    parties |= {row.counterparty_id for row in proposal.memberships}
    if replaced := [item.replaces for item in proposal.items if item.replaces]:
        rows = (
            FacilityVersion.objects.on(lender, today)
            .filter(ref__in=replaced)
            .values_list(*FacilityVersion.party_columns)
        )
        parties |= {party for row in rows for party in row} - {""}
    return parties


def inputs_for(
    lender: Lender,
    proposal: Proposal,
    without_hold: str | None,
    also: Collection[str] = (),
    supposed: Sequence[Hold] = (),
) -> CheckInputs:
    today = today_in_india()
    parties = parties_of(lender, proposal, today) | set(also) | {link.to_id for link in proposal.links}
    parties |= {party.merged_into for party in proposal.counterparties} - {""}
    groups = {row.group for row in proposal.memberships}
    groups |= {OWN_GROUP for party in proposal.counterparties if party.relation in OWN_RELATIONS}
    if pans := [party.pan for party in proposal.counterparties if party.pan]:
        parties.update(CounterpartyVersion.objects.on(lender, today).filter(pan__in=pans).values_list("ref", flat=True))
    around = Surroundings(Period(lender, today, add_years(today, 1)))
    around.connect(parties, groups)
    inputs = CheckInputs(around, None, without_hold, supposed)
    # A cluster can be far larger than the groups in it, so only the facilities that can matter are read.
    wanted: set[str] = set()
    for structure in (structures := list(map(around.ledger_on, inputs.days))):
        joined = [member for id_ in groups if (group := structure.group(id_)) for member in group.members]
        wanted |= structure.possible_neighbours([*parties, *joined])
    around.expect(wanted)
    if needs_book_totals(structures[0].terms):
        inputs.totals = current_totals(lender, today)
    inputs.read_claims(wanted)
    return inputs


def in_consolidated_book(lender: Lender, whole: Lender, proposal: Proposal) -> Proposal:
    """Translates a member's proposal to the consolidated book's ids. Another member may know its new borrower."""
    prefix = lender.prefix
    new = [prefixed(party, prefix) for party in proposal.counterparties]
    joining = [prefixed_joining(row, prefix) for row in proposal.memberships]
    if new:
        today = today_in_india()
        named = directory_for(whole, today, [party.name for party in proposal.counterparties]).records
        coded = party_records(whole, today, set(coded_alike(whole, today, new, None)))
        alike = Recogniser(each for id_, each in (named | coded).items() if not id_.startswith(prefix))
        new = [party._replace(merged_into=party.merged_into or alike.same_as(party)) for party in new]
    groups = declared_ids(whole, [row.group for row in joining]) if joining else []
    return Proposal(prefixed_items(proposal.items, prefix), tuple(new), tuple(respelt(joining, groups)))
