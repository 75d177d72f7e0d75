"""The doubt that a stated total of risk-weighted assets (RWA) is too low, because the book has grown since."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from norms.arithmetic import least_of
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.verdict import Answer
from norms.doubts.doubt import Doubt
from norms.doubts.retrial import with_outcome
from norms.doubts.wording import roughly
from notation.printing import long_date


def outgrown_rwa(answer: Answer, growth_in: Callable[[CeilingTester], Decimal]) -> Iterator[Doubt]:
    """`growth_in` gives the rise in a book's weighted amount since the date of its capital."""
    for tester in answer.tester.books:
        standing, consolidated = tester.capital.standing, tester is not answer.tester
        if not standing or standing.basis != "stated":
            continue
        ratios = {
            place: test.limit.requirement.rule.value
            for place, test in enumerate(answer.tests)
            if test.tested and test.consolidated == consolidated and test.limit and test.limit.requirement
        }
        if not ratios or (growth := growth_in(tester)) <= 0:
            continue
        tests, day = list(answer.tests), long_date(tester.terms.capital.as_of)
        for place, percent in ratios.items():
            after = tests[place].after
            tests[place] = tests[place]._replace(after=after.bounds.against(after.exposure + least_of(percent, growth)))
        book = "consolidated book" if consolidated else "book"
        doubt = Doubt(
            "not_said",
            f"{'consolidated:' * consolidated}stated_rwa",
            f"Risk-weighted assets are as stated on {day}. Since then, the {book} has grown by {roughly(growth)} "
            "after weighting, which the capital ratios do not count.",
            "Enter newer capital figures, or enter the other assets so that the total is worked out from the book.",
            f"the growth of the {book} since {day} is counted against capital",
            amount=growth,
        )
        yield with_outcome(doubt, answer, tests)
