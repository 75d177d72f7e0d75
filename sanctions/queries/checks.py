"""A check, on the book as it is committed now. Call these inside a snapshot or under the lock."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from controls.errors import Invalid
from controls.models import Lender
from controls.prepared import reading_ahead
from controls.queries import source_ages
from exposures.models import FacilityVersion
from exposures.queries.book import ledger_around, terms_on
from exposures.queries.idle_limits import lapsed_policies_near
from norms.book.rows import Facility
from norms.book.tags import spelt_once
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.consolidation import prefixed_hold, prefixed_items
from norms.checks.proposals import Hold as Reservation
from norms.checks.proposals import Item, Proposal
from norms.checks.remedies import board_limits, wider_effects
from norms.checks.unsaid import unsaid_columns
from norms.checks.verdict import Answer, check
from norms.errors import CannotCalculate, ColumnsMissing
from norms.limits.ceilings import Terms
from norms.limits.idle_limits import lapsed_policy_warnings
from norms.limits.ledger import Ledger
from norms.limits.portfolio import columns_tested
from norms.serialise import Json, answer_json, caveats_json
from notation.dates import today_in_india
from notation.printing import long_date
from sanctions.models import Hold
from sanctions.queries.check_doubts import check_doubts, search_around
from sanctions.queries.check_inputs import CheckInputs, StoredAnswer, in_consolidated_book, inputs_for
from sanctions.queries.holds import refuse_second_replacement


class UnknownParty(Invalid):
    pass


@reading_ahead()
def answer_for(
    lender: Lender, proposal: Proposal, without_hold: str | None = None, above_it: Sequence[Reservation] | None = None
) -> StoredAnswer:
    """`above_it` are the proposals that count before this one in a list, where borrowers may also form a new group."""
    inputs = inputs_for(lender, proposal, without_hold, supposed=above_it or ())
    ledger, holds, totals = inputs.scene
    _require_known(proposal, ledger)
    for row in proposal.memberships if above_it is None else ():
        if ledger.group(row.group) is None:
            raise UnknownParty({"group": f"There is no group with the id {row.group}."})
    refuse_second_replacement(proposal.items, (each for each in holds if each not in inputs.supposed), ledger)
    parent, above = _consolidated(lender, proposal, without_hold, inputs.supposed)
    answer = check(proposal, ledger.book, ledger.rulebook, ledger.day, holds, totals, parent)
    return StoredAnswer(**vars(answer), inputs=inputs, above=above)


def _consolidated(
    lender: Lender, proposal: Proposal, without_hold: str | None, supposed: Sequence[Reservation] = ()
) -> tuple[tuple[CeilingTester, str], CheckInputs] | tuple[None, None]:
    if (whole := lender.consolidated) is None:
        return None, None
    prefix, proposal = lender.prefix, in_consolidated_book(lender, whole, proposal)
    try:
        inputs = inputs_for(
            whole,
            proposal,
            without_hold and prefix + without_hold,
            (),
            [prefixed_hold(each, prefix) for each in supposed],
        )
        return (inputs.ceiling_tester(proposal), prefix), inputs
    except ColumnsMissing as missing:
        said = {column: f"In the consolidated book: {text}" for column, text in missing.columns.items()}
        raise ColumnsMissing(missing.item, said) from None
    except CannotCalculate as reason:
        raise CannotCalculate(f"In the consolidated book: {reason}".replace(prefix, ""), reason.column) from None


@reading_ahead()
def answer_in_full(lender: Lender, answer: Answer, without_hold: str | None = None) -> Json:
    """The answer, with the doubts that could change its verdict and the age of each source."""
    if not isinstance(answer, StoredAnswer):
        above = _consolidated(lender, answer.proposal, without_hold)[1] if answer.tester.parent else None
        answer = StoredAnswer(**vars(answer), inputs=inputs_for(lender, answer.proposal, without_hold), above=above)
    today, warnings = answer.tester.ledger.day, list(_lapse_warnings(lender, answer))
    ages = source_ages(lender, today)
    sources = [
        {"source": each.source, "as_of": each.as_of.isoformat(), "age_days": each.age_days, "stale": each.is_stale}
        for each in ages
    ]
    warnings += (
        f"The balances from {each.source} are as on {long_date(each.as_of)}, {each.age_days} days ago. A newer upload "
        "is overdue, so loans made since then may be missing."
        for each in ages
        if each.is_stale
    )
    if answer.tester.parent and _another_member_is_stale(lender, today):
        warnings.append("Another member's upload is overdue, so the consolidated figures may be too low.")
    # PostgreSQL looks for look-alikes while the rest of the answer is worked out.
    search = search_around(lender, answer)
    found = answer_json(answer, [])
    found |= caveats_json(answer, warnings, check_doubts(lender, answer, without_hold, search))
    return found | {"sources": sources, "wider_effects": list(wider_effects(board_limits(answer)))}


def available_beside(hold: Hold, kept: Sequence[Item]) -> Decimal | None:
    """The most that could be sanctioned on the terms of the hold's first item, if it reserved only `kept`."""
    another = hold.proposal.items[0]._replace(replaces="", replaces_source="", board_resolution="")
    supposed = [hold.reservation._replace(items=tuple(kept))] if kept else []
    return answer_for(hold.lender, Proposal((another,)), hold.reference, supposed).max_with_board


def stated_resolutions(proposal: Proposal) -> Iterator[str]:
    """A warning for each Board resolution that a check takes on trust."""
    for stated in dict.fromkeys(item.board_resolution for item in proposal.items if item.board_resolution):
        yield (
            f"This check takes the Board's resolution “{stated}” as stated. Before you can reserve headroom, refer "
            "this proposal to the Board and have the resolution recorded and approved."
        )


def columns_required(lender: Lender, terms: Terms) -> list[str]:
    """The columns that a limit depends on. A member's proposal must meet the consolidated book's limits too."""
    found = columns_tested(terms)
    if whole := lender.consolidated:
        with suppress(CannotCalculate):
            found += columns_tested(terms_on(whole, terms.day))
    return spelt_once(found)


def usual_sector(lender: Lender, party: str) -> str:
    """The sector of the borrower's facilities, if they all have the same one."""
    own = FacilityVersion.objects.on(lender, today_in_india()).filter(counterparty_id=party)
    found = list(own.exclude(sector="").values_list("sector", flat=True).distinct()[:2])
    return str(found[0]) if len(found) == 1 else ""


def unsaid_of(hold: Hold) -> list[str]:
    """The columns that a limit now requires, and that the hold left blank."""
    lender, today = hold.lender, today_in_india()
    books = [(lender, hold.proposal.items)]
    books += [(whole, prefixed_items(hold.proposal.items, lender.prefix))] if (whole := lender.consolidated) else []
    found: list[str] = []
    for book, items in books:
        with suppress(CannotCalculate):
            ledger = ledger_around(book, today, [item.party_id for item in items])
            found += (column for item in items for column in unsaid_columns(item, ledger))
    return spelt_once(found)


def _lapse_warnings(lender: Lender, answer: Answer) -> Iterator[str]:
    tests = [each for each in answer.tests if each.target.scope == "group" and not each.consolidated]
    if tests:
        rows = lapsed_policies_near(lender, answer.tester.ledger, {each.target.members[0] for each in tests})
        yield from lapsed_policy_warnings(rows, tests, answer.tester.terms)


def _another_member_is_stale(lender: Lender, today: date) -> bool:
    whole = lender.consolidated
    others = (member for member in (whole.constituents if whole else ()) if member != lender)
    return any(each.is_stale for member in others for each in source_ages(member, today))


def _require_known(proposal: Proposal, ledger: Ledger) -> None:
    new = {party.counterparty_id for party in proposal.counterparties}
    if taken := new & ledger.parties.records.keys():
        raise Invalid({"counterparty_id": f"{min(taken)} is already the id of {ledger.parties.name_of(min(taken))}."})
    for item in proposal.items:
        for column in FacilityVersion.party_columns if isinstance(item.row, Facility) else ["counterparty_id"]:
            if (id_ := getattr(item.row, column)) and id_ not in new and id_ not in ledger.parties.records:
                raise UnknownParty({column: f"No borrower has the id {id_}."})
