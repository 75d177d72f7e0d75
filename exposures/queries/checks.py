"""A check, on the book as it is committed now. Call these inside a snapshot or under the lock."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from controls.errors import Invalid
from controls.models import Approval, Lender
from controls.queries import Period, settings_of, source_dates
from exposures.edits import Edit, edited, edits_from
from exposures.models import FacilityVersion
from exposures.queries.book import History
from exposures.queries.holds import reservations
from exposures.queries.idle_limits import lapsed_policies_near
from exposures.queries.reach import reach_of
from exposures.queries.totals import current_totals
from groups.models import CounterpartyVersion
from groups.queries.clusters import connected_parties, declared_ids
from groups.queries.parties import similar_parties
from norms.advice import verdict_warnings, would_be
from norms.book import Facility
from norms.ceiling_tests import verdict_of
from norms.checks import Answer, check, open_desk
from norms.consolidation import Recogniser, prefixed, prefixed_items, prefixed_joining, respelt
from norms.desk import Desk
from norms.errors import CannotCalculate
from norms.idle_limits import lapsed_policy_warnings
from norms.ledger import Ledger
from norms.portfolio import needs_book_totals
from norms.proposals import Hold, Proposal
from norms.serialise import Json, answer_json
from norms.tallies import Totals, add_up, negated
from norms.vocabulary import OWN_GROUP, OWN_RELATIONS
from notation.dates import today_in_india
from notation.printing import long_date


class UnknownParty(Invalid):
    pass


class Scene(NamedTuple):
    """All that a proposal is set against."""

    ledger: Ledger
    holds: list[Hold]
    totals: Totals


def answer_for(lender: Lender, proposal: Proposal, without_hold: str | None = None) -> Answer:
    ledger, holds, totals = _scene(lender, proposal, without_hold)
    _require_known(proposal, ledger)
    parent = _consolidated_desk(lender, proposal, without_hold)
    return check(proposal, ledger.book, ledger.rulebook, ledger.day, holds, totals, parent)


def _consolidated_desk(lender: Lender, proposal: Proposal, without_hold: str | None) -> tuple[Desk, str] | None:
    if (whole := lender.consolidated) is None:
        return None
    prefix, today = lender.prefix, today_in_india()
    new = [prefixed(party, prefix) for party in proposal.counterparties]
    alike = Recogniser(other for party in new for other in similar_parties(whole, today, party.name))
    joining = [prefixed_joining(row, prefix) for row in proposal.memberships]
    proposal = Proposal(
        prefixed_items(proposal.items, prefix),
        tuple(party._replace(merged_into=alike.same_as(party)) for party in new),
        tuple(respelt(joining, declared_ids(whole))) if joining else (),
    )
    try:
        also = {party.merged_into for party in proposal.counterparties} - {""}
        ledger, holds, totals = _scene(whole, proposal, without_hold and prefix + without_hold, also)
        return open_desk(proposal, ledger.book, ledger.rulebook, today, holds, totals), prefix
    except CannotCalculate as reason:
        raise CannotCalculate(f"In the consolidated book: {reason}".replace(prefix, ""), reason.column) from None


def answer_in_full(lender: Lender, answer: Answer, without_hold: str | None = None) -> Json:
    """With what could change the verdict, and how old each source is."""
    today = answer.desk.ledger.day
    stale_days = settings_of(lender, today).stale_days
    warnings = [
        *verdict_warnings(answer),
        *_lapse_warnings(lender, answer),
        *_approval_warnings(lender, answer, without_hold),
    ]
    sources = []
    for source, day in source_dates(lender, today).items():
        age = (today - day).days
        sources.append({"source": source, "as_of": day.isoformat(), "age_days": age, "stale": age > stale_days})
        if age > stale_days:
            warnings.append(f"The source {source} was last loaded as of {long_date(day)}, {age} days ago.")
    if answer.desk.parent and _another_member_is_stale(lender, today):
        warnings.append("Another member's book is overdue for a load, so the consolidated figures may be too low.")
    return {**answer_json(answer, warnings), "sources": sources}


def _lapse_warnings(lender: Lender, answer: Answer) -> Iterator[str]:
    tests = [each for each in answer.tests if each.target.scope == "group" and not each.consolidated]
    if tests:
        rows = lapsed_policies_near(lender, answer.desk.ledger, {each.target.members[0] for each in tests})
        yield from lapsed_policy_warnings(rows, tests, answer.desk.terms)


def _another_member_is_stale(lender: Lender, today: date) -> bool:
    whole = lender.consolidated
    return any(
        (today - day).days > settings_of(member, today).stale_days
        for member in (whole.constituents if whole else ())
        if member != lender
        for day in source_dates(member, today).values()
    )


def parties_of(lender: Lender, proposal: Proposal, today: date) -> set[str]:
    """Those that it names, and those of the facilities that it replaces."""
    parties = proposal.party_ids | {party.counterparty_id for party in proposal.counterparties}
    if replaced := [item.replaces for item in proposal.items if item.replaces]:
        rows = (
            FacilityVersion.objects.on(lender, today)
            .filter(ref__in=replaced)
            .values_list(*FacilityVersion.party_columns)
        )
        parties |= {party for row in rows for party in row} - {""}
    return parties


def _scene(lender: Lender, proposal: Proposal, without_hold: str | None, also: Collection[str] = ()) -> Scene:
    today = today_in_india()
    parties = parties_of(lender, proposal, today) | set(also) | {link.to_id for link in proposal.links}
    groups = {row.group for row in proposal.memberships}
    groups |= {OWN_GROUP for party in proposal.counterparties if party.relation in OWN_RELATIONS}
    if pans := [party.pan for party in proposal.counterparties if party.pan]:
        parties.update(CounterpartyVersion.objects.on(lender, today).filter(pan__in=pans).values_list("ref", flat=True))
    history = History(Period(lender, today, today)).with_terms()
    book_wide = needs_book_totals(history.ledger_on(today).terms)
    cluster = connected_parties(lender, parties, groups)
    held = [each for each in reservations(lender, None if book_wide else cluster) if each[0].reference != without_hold]
    holders = {party for _, ids in held for party in ids}
    history.with_connections(cluster if holders <= cluster else connected_parties(lender, cluster | holders))
    # A cluster can be far larger than the groups in it, so only the facilities that can matter are read.
    structure = history.ledger_on(today)
    joined = [member for id_ in groups if (group := structure.group(id_)) for member in group.members]
    wanted = structure.possible_neighbours([*parties, *joined])
    wanted.update(alias for party in holders for alias in structure.parties.ids_of(party))
    totals = current_totals(lender, today) if book_wide else {}
    return Scene(history.with_claims(wanted).ledger_on(today), [hold for hold, _ in held], totals)


def _require_known(proposal: Proposal, ledger: Ledger) -> None:
    new = {party.counterparty_id for party in proposal.counterparties}
    if taken := new & ledger.parties.records.keys():
        raise Invalid({"counterparty_id": f"{min(taken)} is already the id of {ledger.parties.name_of(min(taken))}."})
    for item in proposal.items:
        for column in FacilityVersion.party_columns if isinstance(item.row, Facility) else ["counterparty_id"]:
            if (id_ := getattr(item.row, column)) and id_ not in new and id_ not in ledger.parties.records:
                raise UnknownParty({column: f"There is no counterparty with the id {id_}."})
    for row in proposal.memberships:
        if ledger.group(row.group) is None:
            raise UnknownParty({"group": f"There is no group with the id {row.group}."})


def _approval_warnings(lender: Lender, answer: Answer, without_hold: str | None) -> Iterator[str]:
    nearby = answer.desk.ledger.parties.records.keys()
    for approval in lender.approvals.filter(state=Approval.State.WAITING):
        if approval.parties and nearby.isdisjoint(approval.parties):
            continue
        if approval.kind != "edits":
            yield f"Request {approval.pk} ({approval.title}) is waiting for approval, and is not counted here."
        elif (verdict := _verdict_after(lender, answer, edits_from(approval.payload), without_hold)) != answer.verdict:
            yield f"If request {approval.pk} ({approval.title}) is approved, {would_be(verdict)}."


def _verdict_after(lender: Lender, answer: Answer, edits: Sequence[Edit], without_hold: str | None) -> str:
    proposal = answer.proposal
    ledger, holds, totals = _scene(
        lender, proposal, without_hold, reach_of(lender, [e for e in edits if not e.is_book_wide]) or ()
    )
    try:
        after = edited(ledger, edits)
        if needs_book_totals(after.terms):
            was, now = (each.measure(if_drawn=True).totals() for each in (ledger, after))
            totals = add_up([totals or current_totals(lender, ledger.day), now, negated(was)])
        desk = open_desk(proposal, after.book, after.rulebook, after.day, holds, totals)
        desk.parent = answer.desk.parent
        return verdict_of(desk.tests(proposal.items))
    except CannotCalculate:
        return answer.verdict
