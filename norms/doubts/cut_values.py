"""Doubts that a limit on a cut of the book counts too little, because a value is blank or misspelt."""

from collections.abc import Iterator

from norms.arithmetic import ZERO
from norms.book.cuts import BLANK, each_of, label_of
from norms.book.rows import Facility
from norms.checks.unsaid import near_values, with_value
from norms.checks.verdict import Answer
from norms.doubts.doubt import Doubt
from norms.doubts.retrial import with_outcome
from norms.errors import CannotCalculate
from norms.exposure.book_totals import IF_DRAWN
from norms.exposure.selection import cut_of
from notation.printing import in_words


def blank_values(answer: Answer) -> Iterator[Doubt]:
    """Under a limit on each value, the facilities with none are counted apart. They might have the proposal's."""
    for place, test in enumerate(answer.tests):
        if not test.tested or not test.limit or not test.limit.rows:
            continue
        if not (row := test.limit.rows[0]).each or test.limit.target == BLANK:
            continue
        tester = answer.tester.books[test.consolidated]
        key, totals = f"rule:{cut_of(row).id}:|{BLANK}", tester.portfolio.book_totals
        keys = (key, IF_DRAWN + key) if tester.terms.profile.check_fully_drawn else (key,)
        if amount := sum((totals.get(each, ZERO) for each in keys), tester.held_totals.get(key, ZERO)):
            label, where = label_of(each_of(row.each)), " in the consolidated book" * test.consolidated
            doubt = Doubt(
                "not_said",
                f"{'consolidated:' * test.consolidated}blank:{test.limit.id}",
                f"{in_words(amount)} that is booked or reserved{where} has no {label}, "
                f"so the limit '{row.name}' counts it apart.",
                f"Fill in the {label} of those facilities, or upload a file that has that column.",
                f"the facilities with no {label} belong under {test.limit.target}",
                amount=amount,
            )
            tests = list(answer.tests)
            tests[place] = test._replace(after=test.after.bounds.against(test.after.exposure + amount))
            yield with_outcome(doubt, answer, tests)


def misspelt_values(answer: Answer) -> Iterator[Doubt]:
    """The proposal checked again, with each value that is nearly one that the Board limits taken as that one."""
    tester = answer.tester
    for place, item in enumerate(answer.proposal.items):
        if not isinstance(row := item.row, Facility):
            continue
        found = (each for book in tester.books for each in near_values(row, book.terms, book.portfolio))
        for column, value, near in dict.fromkeys(found):
            doubt = Doubt(
                "not_said",
                f"spelling:{column}:{value}:{near}",
                f"The {label_of(column)} {value} is spelt almost like {near}.",
                "Check again with the right spelling.",
                f"{value} means {near}",
                amount=item.amount,
            )
            respelt = answer.proposal.with_item(place, item._replace(row=with_value(row, column, near)))
            try:
                yield with_outcome(doubt, answer, tester.tests(respelt.items))
            except CannotCalculate:
                yield doubt
