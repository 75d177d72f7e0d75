"""Can this be sanctioned, and if not, how much?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from norms.arithmetic import PAISA, TOO_LARGE, ZERO, last_where
from norms.book import Book, Facility
from norms.capital import age_warnings
from norms.ceiling_tests import CeilingTest, verdict_of
from norms.claims import CAUTIONS, Claim
from norms.desk import Desk
from norms.errors import CannotCalculate
from norms.facilities import measure
from norms.ledger import Ledger
from norms.portfolio import sector_rows
from norms.proposals import Hold, Item, Proposal, replaced_by
from norms.rulebook import Rulebook
from norms.tallies import Totals, sectors
from norms.validation import row_faults
from notation.names import plain


@dataclass(frozen=True)
class Answer:
    proposal: Proposal
    desk: Desk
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
    def max_amount(self) -> Decimal | None:
        return self.max_amounts[0]


def check(
    proposal: Proposal,
    book: Book,
    rulebook: Rulebook,
    day: date,
    holds: Sequence[Hold] = (),
    totals: Totals | None = None,
    parent: tuple[Desk, str] | None = None,
) -> Answer:
    """`book` may be only the part around the proposal, with `totals` standing for the rest.

    `parent` is the desk of a consolidated book that it must fit as well, with the lender's prefix there.
    """
    desk = open_desk(proposal, book, rulebook, day, holds, totals)
    desk.parent = parent
    tests = desk.tests(proposal.items)
    most = [most_that_fits(proposal, index, desk) for index in range(len(proposal.items))]
    failing = [test for test in tests if test.fails]
    if not failing and most[0] is not None:
        beyond = desk.tests(proposal.with_item(0, proposal.items[0].at(most[0] + PAISA)).items)
        next_to_fail = {(test.target, test.after.bounds[:2]) for test in beyond if test.fails}
        failing = [test for test in tests if (test.target, test.after.bounds[:2]) in next_to_fail]
    binding = min(failing, key=lambda test: (test.board_can_cure, test.after.headroom), default=None)
    facilities = [item.row for item in proposal.items if isinstance(item.row, Facility)]
    claims = [claim for each in facilities for claim in measure(each, desk.ledger.gauge, True, explain=True)]
    claims += desk.trade_claims(proposal.items)
    return Answer(proposal, desk, verdict_of(tests), tests, most, binding, claims, list(_warnings(desk, claims)))


def open_desk(
    proposal: Proposal,
    book: Book,
    rulebook: Rulebook,
    day: date,
    holds: Sequence[Hold] = (),
    totals: Totals | None = None,
) -> Desk:
    ledger = Ledger(proposal.added_to(book), rulebook, day)
    replaced: list[Facility] = []
    if not proposal.items:
        raise CannotCalculate("A proposal needs at least one facility or trade.", "amount")
    for item in proposal.items:
        for column, message in _item_faults(item, ledger, replaced):
            raise CannotCalculate(message, column)
        replaced += replaced_by(item, ledger)
    return Desk(ledger, holds, totals, replaced)


def _item_faults(item: Item, ledger: Ledger, replaced: Sequence[Facility]) -> Iterator[tuple[str, str]]:
    row = item.row
    if not ZERO < item.amount < TOO_LARGE:
        yield "amount", "The amount must be more than zero." if item.amount <= 0 else "The amount is too large."
    yield from ((column, f"{column} {message}") for column, message in row_faults(row))
    if not isinstance(row, Facility):
        if row.maturity and row.maturity < ledger.day:
            yield "maturity", "The trade would already have matured."
        if item.replaces:
            yield "replaces", "Only a facility can replace a facility."
        return
    for column in ("sanctioned", "disbursed", "undrawn", "provision", "deducted"):
        if getattr(row, column):
            yield column, f"A proposal counts as fully drawn, for its amount; leave {column} out."
    if row.status != "open":
        yield "status", "A proposal cannot be closed."
    if not plain(row.sector) and sector_rows(ledger.terms):
        yield "sector", "The Board has set limits by sector, so a proposal must give its sector."
    old = replaced_by(item, ledger)
    if item.replaces and not old:
        yield "replaces", f"There is no open facility {item.replaces} to replace."
    if len(old) > 1:
        yield "replaces", f"{len(old)} facilities have the id {item.replaces}; say which source's is meant."
    if old and old[0] in replaced:
        yield "replaces", f"{item.replaces} can be replaced only once."


def most_that_fits(proposal: Proposal, index: int, desk: Desk) -> Decimal | None:
    item = proposal.items[index]

    def tests_at(amount: Decimal) -> list[CeilingTest]:
        return desk.tests(proposal.with_item(index, item.at(amount)).items)

    def fits(amount: Decimal) -> bool:
        return verdict_of(tests_at(amount)) == "fits"

    tests = tests_at(item.amount)
    low, high = (item.amount, TOO_LARGE) if verdict_of(tests) == "fits" else (ZERO, item.amount)
    # Most often a rupee more is a rupee of exposure, so the least headroom is tried before searching.
    guess = max(ZERO, item.amount + min((test.after.headroom for test in tests if test.tested), default=ZERO))
    if high == TOO_LARGE and fits(guess + PAISA) and fits(high):
        return None
    return last_where(fits, low, high, PAISA, guesses=(guess, guess + PAISA))


def most_with_and_without_addon(answer: Answer) -> tuple[Decimal | None, Decimal | None] | None:
    """The most that fits as an ordinary facility and as one that earns the add-on; None if it could never earn it."""
    item, ledger = answer.proposal.items[0], answer.desk.ledger
    if not isinstance(row := item.row, Facility):
        return None
    party, grade = ledger.parties[row.obligor_id], ledger.rules.value("addon.rating")
    if ledger.gauge.earns_addon(row, party):
        other = row._replace(rating="D") if grade else row._replace(infrastructure=False, infra_sector="")
        return most_that_fits(answer.proposal.with_item(0, item._replace(row=other)), 0, answer.desk), answer.max_amount
    other = row._replace(rating=grade) if grade else row._replace(infrastructure=True, infra_sector="")
    if not ledger.gauge.earns_addon(other, party):
        return None
    return answer.max_amount, most_that_fits(answer.proposal.with_item(0, item._replace(row=other)), 0, answer.desk)


def _warnings(desk: Desk, claims: Sequence[Claim]) -> Iterator[str]:
    terms = desk.terms
    yield from terms.capital.warnings
    yield from age_warnings(terms.capital, terms.rules, terms.day)
    for caution in dict.fromkeys(caution for claim in claims for caution in claim.cautions):
        yield f"The proposal has {CAUTIONS[caution]}."
    for claim in (claim for claim in claims if claim.trades and claim.trades[0].netting_set):
        name, booked = claim.trades[0].netting_set, desk.ledger.trades_of(claim.party_id)[claim.type == "repo"]
        if all(trade.netting_set != name for trade in booked):
            yield f"This counterparty has no netting set of {claim.type}s called {name}, so it counts as a new one."
    if limited := sector_rows(terms):
        known = {plain(name) for name in (*limited, *sectors(desk.portfolio.book_totals))}
        for sector in dict.fromkeys(claim.facility.sector for claim in claims if claim.facility):
            if plain(sector) not in known:
                yield f"Neither the book nor the Board's limits have a sector called {sector}. Check its spelling."
