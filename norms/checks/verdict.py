"""Can this be sanctioned, and if not, how much?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from norms.arithmetic import PAISA, TOO_LARGE, ZERO
from norms.book.rows import Book, Facility
from norms.capital.worksheet import age_warnings
from norms.checks.arrears import arrears_warnings, arrears_with_other_members
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.largest_amount import most_that_fits
from norms.checks.proposals import Hold, Item, Proposal, replaced_by
from norms.checks.related_parties import is_threshold
from norms.checks.renewals import renewal_warnings
from norms.checks.unsaid import unknown_values, unsaid_columns
from norms.errors import CannotCalculate, ColumnsMissing, ItemFault
from norms.exposure.book_totals import Totals
from norms.exposure.claims import CAUTIONS, Claim
from norms.exposure.facilities import measure
from norms.limits.ceiling_tests import CeilingTest, verdict_of
from norms.limits.ledger import Ledger
from norms.prudential.prohibitions import insurance_warnings
from norms.rulebook.files import Rulebook
from norms.validation import row_faults
from notation.printing import long_date


@dataclass(frozen=True)
class Answer:
    proposal: Proposal
    tester: CeilingTester
    verdict: str
    tests: list[CeilingTest]
    # For each item, the most that fits with the others as proposed; None where there is no bound.
    max_amounts: list[Decimal | None]
    # The ceiling that fails, or else the one that would fail first.
    binding: CeilingTest | None
    # The proposed facilities and trades, each with its working.
    claims: list[Claim]
    warnings: list[str]

    @property
    def desk(self) -> CeilingTester:
        """An alias of `tester`, kept for programs written against the release."""
        return self.tester

    @property
    def max_amount(self) -> Decimal | None:
        return self.max_amounts[0]

    @property
    def tightest(self) -> CeilingTest | None:
        """The ceiling that sets `max_amount`. It differs from `binding` where a looser ceiling of RBI's fails too."""
        if self.max_amount is None or self.verdict == "fits":
            return self.binding
        beyond = self.tester.tests(self.proposal.with_item(0, self.proposal.items[0].at(self.max_amount + PAISA)).items)
        first = min((test for test in beyond if test.fails), key=lambda test: test.after.headroom, default=None)
        same = (test for test in self.tests if first and test.fails and test.identity == first.identity)
        return next(same, self.binding)

    @property
    def max_with_board(self) -> Decimal | None:
        """What `max_amount` would be with no threshold for related parties."""
        if not any(map(is_threshold, self.tests)):
            return self.max_amount
        return most_that_fits(self.proposal.with_resolution("supposed"), 0, self.tester)

    @property
    def is_over_threshold(self) -> bool:
        """Whether it lends more to a related party than may be sanctioned without the Board."""
        return any(test.fails and is_threshold(test) for test in self.tests)


def check(
    proposal: Proposal,
    book: Book,
    rulebook: Rulebook,
    day: date,
    holds: Sequence[Hold] = (),
    totals: Totals | None = None,
    parent: tuple[CeilingTester, str] | None = None,
) -> Answer:
    """Checks a proposal. `book` may be only the part around the proposal, if `totals` covers the rest.

    `parent` is the tester of a consolidated book that the proposal must also fit, and the lender's prefix there.
    """
    tester = open_tester(proposal, book, rulebook, day, holds, totals)
    tester.parent = parent
    tests = tester.tests(proposal.items)
    most = [most_that_fits(proposal, index, tester) for index in range(len(proposal.items))]
    failing = [test for test in tests if test.fails]
    if not failing and most[0] is not None:
        beyond = tester.tests(proposal.with_item(0, proposal.items[0].at(most[0] + PAISA)).items)
        next_to_fail = {test.identity for test in beyond if test.fails}
        failing = [test for test in tests if test.identity in next_to_fail]
    binding = min(failing, key=lambda test: (test.board_can_cure, test.after.headroom), default=None)
    facilities = [item.row for item in proposal.items if isinstance(item.row, Facility)]
    claims = [claim for each in facilities for claim in measure(each, tester.ledger.measurer, True, explain=True)]
    claims += tester.trade_claims(proposal.items)
    warnings = list(dict.fromkeys((*_warnings(tester, claims), *renewal_warnings(proposal.items, tester))))
    return Answer(proposal, tester, verdict_of(tests), tests, most, binding, claims, warnings)


def open_tester(
    proposal: Proposal,
    book: Book,
    rulebook: Rulebook,
    day: date,
    holds: Sequence[Hold] = (),
    totals: Totals | None = None,
    is_supposed: bool = False,
) -> CeilingTester:
    """The limits of a book that `is_supposed` require no column of the proposal, and count its blanks."""
    ledger = Ledger(proposal.added_to(book), rulebook, day)
    replaced: list[Facility] = []
    if not proposal.items:
        raise CannotCalculate("A proposal needs at least one facility or trade.", "amount")
    for index, item in enumerate(proposal.items):
        for column, message in _item_faults(item, ledger, replaced):
            raise ItemFault(index, {column: message})
        if not is_supposed and (missing := unsaid_columns(item, ledger)):
            raise ColumnsMissing(index, missing)
        replaced += replaced_by(item, ledger)
    return CeilingTester(ledger, holds, totals, replaced)


def _item_faults(item: Item, ledger: Ledger, replaced: Sequence[Facility]) -> Iterator[tuple[str, str]]:
    row = item.row
    if not ZERO < item.amount < TOO_LARGE:
        yield "amount", "The amount must be more than zero." if item.amount <= 0 else "The amount is too large."
    yield from (
        (column, f"The {column.replace('_', ' ')} {message.rstrip('.')}.") for column, message in row_faults(row)
    )
    if not isinstance(row, Facility):
        if row.maturity and row.maturity < ledger.day:
            yield "maturity", "The trade would already have matured."
        if item.replaces:
            yield "replaces", "Only a facility can replace a facility."
        return
    for column in ("sanctioned", "disbursed", "undrawn", "provision", "deducted"):
        if getattr(row, column):
            yield column, f"A proposal counts as fully drawn, so leave out {column}."
    if row.status != "open":
        yield "status", "A proposal cannot be closed."
    old = replaced_by(item, ledger)
    if item.replaces and not old:
        yield "replaces", f"There is no open facility {item.replaces} to replace."
    if len(old) > 1:
        yield "replaces", f"{len(old)} facilities have the number {item.replaces}. Give the source of the one you mean."
    if old and old[0] in replaced:
        yield "replaces", f"{item.replaces} can be replaced only once."


def most_with_and_without_addon(answer: Answer) -> tuple[Decimal | None, Decimal | None] | None:
    """The most that fits as an ordinary facility and as one that earns the add-on; None if it could never earn it."""
    item, ledger = answer.proposal.items[0], answer.tester.ledger
    if not isinstance(row := item.row, Facility):
        return None

    def most_as(other: Facility, room: str) -> Decimal | None:
        likely = min((getattr(test.before, room) for test in answer.tests if test.tested), default=ZERO)
        asked = item._replace(row=other).at(likely if ZERO < likely < TOO_LARGE else item.amount)
        return most_that_fits(answer.proposal.with_item(0, asked), 0, answer.tester)

    party, grade = ledger.parties[row.obligor_id], ledger.rules.value("addon.rating")
    if ledger.measurer.earns_addon(row, party):
        other = row._replace(rating="D") if grade else row._replace(infrastructure=False, infra_sector="")
        return most_as(other, "headroom"), answer.max_amount
    other = row._replace(rating=grade) if grade else row._replace(infrastructure=True, infra_sector="")
    if not ledger.measurer.earns_addon(other, party):
        return None
    return answer.max_amount, most_as(other, "addon_headroom")


def _prudential_warnings(tester: CeilingTester, claims: Sequence[Claim]) -> Iterator[str]:
    totals, own = tester.portfolio.book_totals, [claim for claim in claims if claim.type != "protection"]
    yield from arrears_warnings((claim.party_id for claim in own), tester.ledger, totals)
    if tester.parent:
        whole, prefix = tester.parent
        names = {claim.party_id: tester.ledger.parties.name_of(claim.party_id) for claim in own}
        yield from arrears_with_other_members(names, prefix, whole.ledger, whole.portfolio.book_totals)
    yield from tester.capital.warnings(own)
    yield from tester.portfolio.untested(own)
    if any(claim.facility and claim.facility.insurance_stake for claim in own):
        yield from insurance_warnings(totals, tester.terms, is_proposed=True)


def _warnings(tester: CeilingTester, claims: Sequence[Claim]) -> Iterator[str]:
    terms = tester.terms
    yield from terms.capital.warnings
    yield from age_warnings(terms.capital, terms.rules, terms.day)
    for caution in dict.fromkeys(caution for claim in claims for caution in claim.cautions):
        yield f"The proposal has {CAUTIONS[caution]}."
    yield from _prudential_warnings(tester, claims)
    for claim in (claim for claim in claims if claim.trades and claim.trades[0].netting_set):
        name, booked = claim.trades[0].netting_set, tester.ledger.trades_of(claim.party_id)[claim.type == "repo"]
        if all(trade.netting_set != name for trade in booked):
            yield f"This counterparty has no netting set of {claim.type}s called {name}, so it counts as a new one."
    for facility in dict.fromkeys(claim.facility for claim in claims if claim.facility):
        if facility.maturity and facility.maturity < terms.day:
            yield f"The proposal matures on {long_date(facility.maturity)}, which has passed. Check the year."
        yield from unknown_values(facility, terms, tester.portfolio)
        if tester.parent:
            whole = tester.parent[0]
            yield from (
                f"In the consolidated book: {each}" for each in unknown_values(facility, whole.terms, whole.portfolio)
            )
