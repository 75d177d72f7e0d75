"""The part of the committed book that a proposal is set against."""

from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

from django.db import connection

from controls.models import Lender, SettingsVersion, Version
from controls.queries import Period
from exposures.models import DerivativeVersion, FacilityVersion, LimitVersion, RepoVersion
from exposures.queries.book import NAMING_PARTIES, History
from exposures.queries.totals import current_totals
from groups.models import CounterpartyVersion, LinkVersion, MembershipVersion
from groups.queries.clusters import connected_parties, declared_ids
from groups.queries.lookalikes import coded_alike, directory_for
from groups.queries.parties import party_records
from norms.book.vocabulary import OWN_GROUP, OWN_RELATIONS
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.consolidation import Recogniser, prefixed, prefixed_items, prefixed_joining, respelt
from norms.checks.proposals import Hold, Proposal
from norms.checks.verdict import open_tester
from norms.doubts.verdicts import DAYS_TRIED
from norms.exposure.book_totals import Totals
from norms.limits.ledger import Ledger
from norms.limits.portfolio import needs_book_totals
from notation.dates import today_in_india
from sanctions.queries.holds import reservations


class Scene(NamedTuple):
    ledger: Ledger
    holds: list[Hold]
    totals: Totals
    history: History

    def ceiling_tester(self, proposal: Proposal) -> CeilingTester:
        ledger = self.ledger
        return open_tester(proposal, ledger.book, ledger.rulebook, ledger.day, self.holds, self.totals)


def parties_of(lender: Lender, proposal: Proposal, today: date) -> set[str]:
    """The parties that the proposal names, and the parties of the facilities that it replaces."""
    parties = proposal.party_ids | {party.counterparty_id for party in proposal.counterparties}
    if replaced := [item.replaces for item in proposal.items if item.replaces]:
        rows = (
            FacilityVersion.objects.on(lender, today)
            .filter(ref__in=replaced)
            .values_list(*FacilityVersion.party_columns)
        )
        parties |= {party for row in rows for party in row} - {""}
    return parties


def scene_for(
    lender: Lender,
    proposal: Proposal,
    without_hold: str | None,
    also: Collection[str] = (),
    also_groups: Collection[str] = (),
    until: date | None = None,
) -> Scene:
    """With `until`, the scene's history also includes the future-dated rows up to that day."""
    today = today_in_india()
    parties = parties_of(lender, proposal, today) | set(also) | {link.to_id for link in proposal.links}
    parties |= {party.merged_into for party in proposal.counterparties} - {""}
    groups = {row.group for row in proposal.memberships} | set(also_groups)
    groups |= {OWN_GROUP for party in proposal.counterparties if party.relation in OWN_RELATIONS}
    if pans := [party.pan for party in proposal.counterparties if party.pan]:
        parties.update(CounterpartyVersion.objects.on(lender, today).filter(pan__in=pans).values_list("ref", flat=True))
    history = History(Period(lender, today, until or today)).with_terms()
    book_wide = needs_book_totals(history.ledger_on(today).terms)
    cluster = connected_parties(lender, parties, groups)
    held = [each for each in reservations(lender, None if book_wide else cluster) if each[0].reference != without_hold]
    holders = {party for _, ids in held for party in ids}
    history.with_connections(cluster if holders <= cluster else connected_parties(lender, cluster | holders))
    # A cluster can be far larger than the groups in it, so only the facilities that can matter are read.
    wanted: set[str] = set()
    for structure in map(history.ledger_on, [today, *history.later_days()[:DAYS_TRIED]]):
        joined = [member for id_ in groups if (group := structure.group(id_)) for member in group.members]
        wanted |= structure.possible_neighbours([*parties, *joined])
        wanted.update(alias for party in holders for alias in structure.parties.ids_of(party))
    totals = current_totals(lender, today) if book_wide else {}
    return Scene(history.with_claims(wanted).ledger_on(today), [hold for hold, _ in held], totals, history)


def is_stored_ahead(lender: Lender, today: date, parties: Collection[str]) -> bool:
    """Whether a row about these parties, or a term of the lender's, begins or ends after today."""
    ahead = "lender_id = %(lender)s AND superseded_at IS NULL AND valid_until > %(today)s"
    ahead += " AND (valid_from > %(today)s OR valid_until < %(never)s)"
    tables: dict[type[Version], str] = {
        **dict.fromkeys((SettingsVersion, LimitVersion), "true"),
        **dict.fromkeys((MembershipVersion, DerivativeVersion, RepoVersion), "counterparty_id = ANY(%(ids)s)"),
        CounterpartyVersion: "ref = ANY(%(ids)s)",
        LinkVersion: "from_id = ANY(%(ids)s)",
        FacilityVersion: NAMING_PARTIES,
    }
    tests = (
        f"EXISTS (SELECT FROM {model._meta.db_table} WHERE {ahead} AND ({where}))" for model, where in tables.items()
    )
    with connection.cursor() as cursor:
        values: dict[str, Any] = {"lender": lender.pk, "today": today, "never": date.max, "ids": list(parties)}
        cursor.execute(f"SELECT {' OR '.join(tests)}", values)
        return bool(cursor.fetchone()[0])


def in_consolidated_book(lender: Lender, whole: Lender, proposal: Proposal) -> Proposal:
    """Translates a member's proposal to the consolidated book's ids. Another member may know its new borrower."""
    prefix = lender.prefix
    new = [prefixed(party, prefix) for party in proposal.counterparties]
    joining = [prefixed_joining(row, prefix) for row in proposal.memberships]
    if new:
        today = today_in_india()
        named = directory_for(whole, today, [party.name for party in proposal.counterparties]).records
        coded = party_records(whole, today, coded_alike(whole, today, new, None))
        alike = Recogniser(each for id_, each in (named | coded).items() if not id_.startswith(prefix))
        new = [party._replace(merged_into=party.merged_into or alike.same_as(party)) for party in new]
    groups = declared_ids(whole, [row.group for row in joining]) if joining else []
    return Proposal(prefixed_items(proposal.items, prefix), tuple(new), tuple(respelt(joining, groups)))
