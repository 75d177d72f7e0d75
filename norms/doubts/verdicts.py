"""The doubts about a check, each priced by checking the proposal again as if it were true."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain

from norms.arithmetic import ZERO, add_years
from norms.book.rows import Facility
from norms.book.vocabulary import SENSITIVE_CLASSES
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.hold_expiry import DEFAULT_HOLD_DAYS
from norms.checks.verdict import Answer, open_tester
from norms.doubts.cut_values import blank_values, misspelt_values
from norms.doubts.detection import identity_doubts, securities_in
from norms.doubts.doubt import Doubt
from norms.doubts.many_members import priced_doubts
from norms.doubts.pricing import gravest_first
from norms.doubts.retrial import Retrial, with_outcome
from norms.doubts.wording import listed
from norms.errors import CannotCalculate
from norms.exposure.sums import sum_claims
from norms.limits.ceiling_tests import verdict_of
from norms.limits.change_dates import known_changes
from norms.limits.ledger import Ledger
from norms.limits.portfolio import limited_classes
from notation.names import plain
from notation.printing import long_date

# A check looks a year ahead, and at no more than this many days within it, so that it stays quick.
DAYS_TRIED = 12


def parties_tested(answer: Answer) -> list[str]:
    """The borrowers, and then the other members of their groups."""
    own = [test.target for test in answer.tests if not test.consolidated]
    borrowers = (target.id for target in own if target.scope == "party")
    return list(dict.fromkeys((*borrowers, *(id_ for each in own if each.scope == "group" for id_ in each.members))))


def borrowers_of(answer: Answer) -> list[str]:
    return list(dict.fromkeys(answer.tester.ledger.parties.id_of(item.party_id) for item in answer.proposal.items))


def still_to_come(
    answer: Answer,
    days: Iterable[date],
    ledger_on: Callable[[date], Ledger],
    hold_days: int,
    parent_on: Callable[[date], tuple[CeilingTester, str]] | None = None,
) -> Iterator[Doubt]:
    """A doubt for the first of these days with another verdict; material if a hold placed today lasts that long."""
    today = answer.tester.ledger.day
    standing = [hold._replace(expires_on=None) for hold in answer.tester.holds]
    for day in sorted(day for day in set(days) if today < day <= add_years(today, 1))[:DAYS_TRIED]:
        try:
            ledger = ledger_on(day)
            totals = answer.tester.portfolio.book_totals
            tester = open_tester(answer.proposal, ledger.book, ledger.rulebook, day, standing, totals, is_supposed=True)
            tester.parent = parent_on(day) if parent_on else answer.tester.parent
            tests = tester.tests(answer.proposal.items)
        except CannotCalculate:
            continue
        if verdict_of(tests) != answer.verdict:
            doubt = Doubt(
                "still_to_come",
                f"from:{day}",
                f"From {long_date(day)}, a facility, cover, limit, link, capital figure or rule changes.",
                "Check for an amount that will still be within limits then.",
                f"the change dated {long_date(day)} is counted",
                tuple(borrowers_of(answer)),
            )
            yield with_outcome(doubt, answer, tests)._replace(material=day <= today + timedelta(hold_days))
            return


def turning_days(answer: Answer) -> list[date]:
    """The later days on which rows around the proposal take effect or end."""
    ledger = answer.tester.ledger
    facilities = [each for party in parties_tested(answer) for each in ledger.facilities_of(party)]
    facilities += [item.row for item in answer.proposal.items if isinstance(item.row, Facility)]
    return known_changes(replace(ledger.book, facilities=facilities), ledger.rulebook, ledger.day)


def not_said(answer: Answer) -> Iterator[Doubt]:
    """The doubts about a detail that a limit depends on, and that the proposal or the book leaves out or misspells."""
    return chain(_sensitive_class(answer), blank_values(answer), misspelt_values(answer))


def _sensitive_class(answer: Answer) -> Iterator[Doubt]:
    """A doubt for a facility with no sensitive class, if the Board limits any. Priced in the tightest class."""
    items = answer.proposal.items
    classes = list(dict.fromkeys(name for book in answer.tester.books for name in limited_classes(book.terms)))
    silent = [
        item for item in items if isinstance(item.row, Facility) and not (item.row.sensitive or item.not_sensitive)
    ]
    if not classes or not silent:
        return
    sectors = {plain(getattr(item.row, column)) for item in silent for column in ("sector", "sub_sector")}
    likely = [name for name in classes if sectors & {plain(name), plain(SENSITIVE_CLASSES[name])}] or classes
    labels = [SENSITIVE_CLASSES[name].lower() for name in likely]
    tried = []
    for name, label in zip(likely, labels, strict=True):
        doubt = Doubt(
            "not_said",
            "sensitive",
            f"The Board limits {listed(labels)} exposure, and the proposal does not give its sensitive class.",
            'Check again with its sensitive class, or with "none".',
            f"it is {label} exposure",
            tuple(borrowers_of(answer)),
            sum((item.amount for item in silent), ZERO),
        )
        classed = [
            item._replace(row=item.row._replace(sensitive=name))
            if isinstance(item.row, Facility) and item in silent
            else item
            for item in items
        ]
        priced = with_outcome(doubt, answer, answer.tester.tests(classed))
        tried.append(priced._replace(at_stake=doubt.amount or ZERO))
    yield gravest_first(tried)[0]


def bearing_on(doubts: Sequence[Doubt], ledger: Ledger, focus: Sequence[str]) -> list[Doubt]:
    """The doubts, without the suspected links that could not reach these parties' groups."""
    near = ledger.possible_neighbours(focus) if any(each.supposing.links for each in doubts) else set()
    return [
        each
        for each in doubts
        if not each.supposing.links or not near.isdisjoint(each.parties) or {*focus} & {*each.parties}
    ]


def check_doubts(answer: Answer, given: Iterable[Doubt] = ()) -> list[Doubt]:
    """A check's doubts, gravest first, for a whole book in memory, including those `given` by its files."""
    ledger, retrial = answer.tester.ledger, Retrial(answer)
    borrowers, focus = borrowers_of(answer), parties_tested(answer)

    def size_of(id_: str) -> Decimal:
        return sum_claims(ledger.claims_on(id_)).exposure + answer.proposal.amount * (id_ in borrowers)

    securities = securities_in(chain(ledger.book.facilities, (item.row for item in answer.proposal.items)))
    found = bearing_on(identity_doubts(ledger, focus, size_of, securities, (), borrowers), ledger, focus)
    later = still_to_come(answer, turning_days(answer), lambda day: ledger, DEFAULT_HOLD_DAYS)
    priced = priced_doubts(answer, [*given, *found], borrowers, lambda _: retrial)
    return gravest_first([*priced, *not_said(answer), *later])


def verdict_warnings(answer: Answer) -> Iterator[str]:
    """The doubts that would alter the verdict, for a whole book that is in memory."""
    return (each.message for each in check_doubts(answer) if each.is_warning)
