"""Running `headroom check`, and showing its answer."""

import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from rich.table import Table
from rich.text import Text

from cli import display
from cli.options import BookOptions, LenderOptions
from cli.proposal import Proposer
from cli.proposal_options import Details, PartyOptions, ProposalOptions
from cli.reading import other_warnings, read, tell
from config.errors import BadInput
from imports.reader.reading import without_collection
from norms.book.tags import PREFIX
from norms.book.vocabulary import VERDICTS
from norms.checks import verdict as checks
from norms.checks.remedies import remedies
from norms.checks.verdict import Answer
from norms.doubts import Doubt
from norms.doubts.verdicts import check_doubts
from norms.doubts.wording import CAVEATS, caveat
from norms.errors import ColumnsMissing
from norms.limits.ceiling_tests import CeilingTest
from norms.rulebook.citations import citation_in_words
from norms.serialise import answer_json
from notation.printing import in_words
from ui.figures import ceiling_name


def run(
    path: Path,
    asked: ProposalOptions,
    details: Details,
    about: PartyOptions,
    given: BookOptions,
    lender: LenderOptions,
    as_json: bool,
    explain: bool,
) -> None:
    with without_collection():
        reading, options, rulebook = read(path, given, lender)
        proposer = Proposer(reading, options)
        try:
            answer = checks.check(proposer.propose(asked, about, details), reading.book, rulebook, options.as_of)
        except ColumnsMissing as missing:
            raise BadInput(f"{missing} Add {' and '.join(map(_option_for, missing.columns))}.") from missing
        doubts = check_doubts(answer, reading.file_doubts)
    base = answer.tester.terms.capital.base
    warnings = [*proposer.warnings, *other_warnings(reading), *filter(None, [reading.scale_warning(base)])]
    if as_json:
        display.print_json(answer_json(answer, warnings, doubts), sys.stdout)
    else:
        console = display.console_on(sys.stdout)
        display.show(console, display.basis(answer.tester.terms), _verdict(answer, doubts), _ceilings(answer))
        display.show(console, *display.doubts(doubts, display.Scale(base)), *(_working(answer) if explain else ()))
    tell("Warning", [*answer.warnings, *(each.message for each in doubts if each.is_warning), *warnings])


def _option_for(column: str) -> str:
    return (
        f"--tag {column.removeprefix(PREFIX)}=VALUE" if column.startswith(PREFIX) else f"--{column.replace('_', '-')}"
    )


def _most(amount: Decimal | None) -> str:
    return "no limit" if amount is None else in_words(amount) if amount else "nothing"


def _ceiling(test: CeilingTest) -> str:
    target, ceiling = test.target, test.after
    if target.scope == "portfolio":
        return target.name
    return f"{display.named(target.id, target.name)}: {ceiling_name(target.scope, ceiling.source, ceiling.measure)}"


def _verdict(answer: Answer, doubts: Sequence[Doubt]) -> Text:
    item = answer.proposal.items[0]
    party = answer.tester.ledger.parties[item.party_id]
    in_doubt = answer.verdict == "fits" and any(each.material for each in doubts)
    label = VERDICTS[answer.verdict] + ", with a doubt" * in_doubt
    verdict = Text(f"{label}:", display.COLOURS["needs_board" if in_doubt else answer.verdict])
    text = Text.assemble(verdict, f" {in_words(item.amount)} to {display.named(party.counterparty_id, party.name)}.")
    if doubted := caveat(CAVEATS[answer.verdict], doubts):
        text.append(f"\n{doubted.headline}. {doubted.detail}", display.COLOURS["needs_board"])
    text.append(f"\nAvailable to sanction: {_most(answer.max_amount)}.", "bold")
    if (pair := checks.most_with_and_without_addon(answer)) and pair[0] != pair[1]:
        text.append(f" Ordinary: {_most(pair[0])}; as {answer.tester.terms.rules.addon_name}: {_most(pair[1])}.")
    if (with_board := answer.max_with_board) != answer.max_amount:
        text.append(f"\nWith Board approval, as a related party: {_most(with_board)}.", "bold")
    if tightest := answer.tightest:
        text.append(f"\nTightest limit: {_ceiling(tightest)} ({citation_in_words(tightest.after.bounds.citation)}).")
    if found := remedies(answer):
        text.append("\nAny one of these would bring it within limits:" + "".join(f"\n- {each.text}" for each in found))
    return text


def _ceilings(answer: Answer) -> Table:
    terms = answer.tester.terms
    scale = display.Scale(terms.capital.base)
    rows = (
        (
            Text("Over", "bold red") if test.fails else Text("Within", "green") if test.tested else "Not tested",
            _ceiling(test),
            *(
                scale.counted(each, test.after.bounds.is_minimum)
                for each in (test.regulatory, test.before.exposure, test.after.exposure)
            ),
            *(scale.room(test.after.limit), scale.room(test.after.headroom)),
        )
        for test in answer.tests
    )
    drawn = "; before and after count commitments as fully drawn" * terms.profile.check_fully_drawn
    headings = ("", "Limit tested", "Today:", "Before:", "After:", "Limit:", "Headroom:")
    return display.table(f"In {scale.name}{drawn}", *headings, rows=rows)


def _working(answer: Answer) -> Iterator[Table]:
    yield from (display.working(f"The proposal, against {claim.party_id}", claim.working) for claim in answer.claims)
    yield from (display.working(_ceiling(test), test.after.working) for test in answer.tests)
