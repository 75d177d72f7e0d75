"""A check, on the book as it is committed now. Call these inside a snapshot or under the lock."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from controls.errors import Invalid
from controls.models import Lender
from controls.queries import settings_of, source_dates
from exposures.models import FacilityVersion
from exposures.queries.book import ledger_around
from exposures.queries.idle_limits import lapsed_policies_near
from norms.book.rows import Facility
from norms.book.tags import spelt_once
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.consolidation import prefixed_items
from norms.checks.proposals import Proposal
from norms.checks.remedies import board_limits, wider_effects
from norms.checks.unsaid import unsaid_columns
from norms.checks.verdict import Answer, check
from norms.errors import CannotCalculate, ColumnsMissing
from norms.limits.idle_limits import lapsed_policy_warnings
from norms.limits.ledger import Ledger
from norms.serialise import Json, answer_json
from notation.dates import today_in_india
from notation.printing import long_date
from sanctions.models import Hold
from sanctions.queries.check_doubts import check_doubts
from sanctions.queries.check_inputs import CheckInputs, StoredAnswer, in_consolidated_book, inputs_for
from sanctions.queries.holds import refuse_second_replacement


class UnknownParty(Invalid):
    pass


def answer_for(lender: Lender, proposal: Proposal, without_hold: str | None = None) -> StoredAnswer:
    inputs = inputs_for(lender, proposal, without_hold)
    ledger, holds, totals = inputs.scene
    _require_known(proposal, ledger)
    refuse_second_replacement(proposal.items, holds, ledger)
    parent, above = _consolidated(lender, proposal, without_hold)
    answer = check(proposal, ledger.book, ledger.rulebook, ledger.day, holds, totals, parent)
    return StoredAnswer(**vars(answer), inputs=inputs, above=above)


def _consolidated(
    lender: Lender, proposal: Proposal, without_hold: str | None
) -> tuple[tuple[CeilingTester, str], CheckInputs] | tuple[None, None]:
    if (whole := lender.consolidated) is None:
        return None, None
    prefix, proposal = lender.prefix, in_consolidated_book(lender, whole, proposal)
    try:
        inputs = inputs_for(whole, proposal, without_hold and prefix + without_hold)
        return (inputs.ceiling_tester(proposal), prefix), inputs
    except ColumnsMissing as missing:
        said = {column: f"In the consolidated book: {text}" for column, text in missing.columns.items()}
        raise ColumnsMissing(missing.item, said) from None
    except CannotCalculate as reason:
        raise CannotCalculate(f"In the consolidated book: {reason}".replace(prefix, ""), reason.column) from None


def answer_in_full(lender: Lender, answer: Answer, without_hold: str | None = None) -> Json:
    """The answer, with the doubts that could change its verdict and the age of each source."""
    if not isinstance(answer, StoredAnswer):
        above = _consolidated(lender, answer.proposal, without_hold)[1] if answer.tester.parent else None
        answer = StoredAnswer(**vars(answer), inputs=inputs_for(lender, answer.proposal, without_hold), above=above)
    today = answer.tester.ledger.day
    stale_days = answer.inputs.around.history.settings_on(today).stale_days
    warnings = list(_lapse_warnings(lender, answer))
    sources = []
    for source, day in source_dates(lender, today).items():
        age = (today - day).days
        sources.append({"source": source, "as_of": day.isoformat(), "age_days": age, "stale": age > stale_days})
        if age > stale_days:
            warnings.append(f"The source {source} was last loaded as of {long_date(day)}, {age} days ago.")
    if answer.tester.parent and _another_member_is_stale(lender, today):
        warnings.append("Another member's book is overdue for a load, so the consolidated figures may be too low.")
    found = answer_json(answer, warnings, check_doubts(lender, answer, without_hold))
    return found | {"sources": sources, "wider_effects": list(wider_effects(board_limits(answer)))}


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
    return any(
        (today - day).days > settings_of(member, today).stale_days
        for member in (whole.constituents if whole else ())
        if member != lender
        for day in source_dates(member, today).values()
    )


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
