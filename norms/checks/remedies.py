"""What would make a proposal fit."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from norms.arithmetic import HUNDRED, PAISA, WIDE, ZERO, last_where
from norms.book.cuts import cut_in_words, each_of, label_of, size_in_words
from norms.book.rows import Facility, Limit
from norms.checks.related_parties import is_threshold
from norms.checks.verdict import Answer
from norms.exposure.selection import cut_of
from norms.limits.ceiling_tests import CeilingTest, verdict_of
from norms.validation import row_faults
from notation.printing import in_words, long_date, percent


class Remedy(NamedTuple):
    """One way to make a proposal fit. `kind` is amount, cash_margin, board or hold_expiry."""

    kind: str
    text: str
    amount: Decimal | None = None
    day: date | None = None


def remedies(answer: Answer) -> list[Remedy]:
    """The changes that would each, alone, make the proposal fit."""
    if answer.verdict == "fits":
        return []
    return [*_smaller_amounts(answer), *_cash_margins(answer), *_board(answer), *_hold_expiry(answer)]


def _which(answer: Answer, index: int) -> str:
    return f" on item {index + 1}" if len(answer.proposal.items) > 1 else ""


def _smaller_amounts(answer: Answer) -> Iterator[Remedy]:
    for index, most in enumerate(answer.max_amounts):
        if most:
            yield Remedy("amount", f"Reduce the amount{_which(answer, index)} to {in_words(most)}.", most)


def _cash_margins(answer: Answer) -> Iterator[Remedy]:
    for index, item in enumerate(answer.proposal.items):
        if isinstance(item.row, Facility) and (margin := _least_margin(answer, index, item.row)):
            yield Remedy("cash_margin", f"Take a cash margin of {in_words(margin)}{_which(answer, index)}.", margin)


def _least_margin(answer: Answer, index: int, row: Facility) -> Decimal | None:
    def fails(margin: Decimal) -> bool:
        item = answer.proposal.items[index]._replace(row=row._replace(cash_margin=margin))
        return verdict_of(answer.tester.tests(answer.proposal.with_item(index, item).items)) != "fits"

    if fails(row.outstanding):
        return None
    guess = row.outstanding + row.cash_margin - (answer.max_amounts[index] or ZERO)
    return last_where(fails, row.cash_margin, row.outstanding, PAISA, guesses=(guess, guess - PAISA)) + PAISA


def board_limits(answer: Answer) -> list[Limit]:
    """The smallest limits that the Board would have to approve, if the verdict is "needs_board"."""
    rows: dict[tuple[str, ...], Limit] = {}
    for test in answer.tests if answer.verdict == "needs_board" else ():
        if test.fails and not test.consolidated and not is_threshold(test):
            for row in (
                _policies_needed(test, answer) if test.after.source == "policy" else [_extra_needed(test, answer)]
            ):
                key = (row.kind, row.scope, row.target, row.name, cut_of(row).id)
                rows[key] = max(row, rows.get(key, row), key=lambda each: (each.percent or ZERO, each.amount or ZERO))
    return list(rows.values())


def _policies_needed(test: CeilingTest, answer: Answer) -> Iterator[Limit]:
    scope, id_, _, members = test.target
    amount, terms = test.after.bounds.ordinary - test.after.headroom, answer.tester.terms
    if test.limit is None:
        named = [row for row in terms.rows_naming(scope, id_, members) if row.kind == "policy"]
        general = (row for row in terms.limits if row[:3] == ("policy", scope, "") and not row.is_cut)
        current = named[0] if named else next(general, Limit("policy", scope))
        yield Limit("policy", scope, current.target or id_, None, amount, current.addon_percent, of=current.of)
        return
    book = answer.tester.book_with(answer.proposal.items)
    # No row can loosen another on a cut, so each that is too low has itself to be raised, for all that it limits.
    for row in (row for row in test.limit.rows if terms.bounds_of_policy(row, book).ordinary < amount):
        target = test.limit.title.removeprefix("Sector: ") if row.scope == "sector" else row.target
        base = ZERO if row.percent is None else terms.base_of(row.of, book)
        yield _raised(row, amount, base)._replace(target=target, start=None, until=None)


def _raised(row: Limit, amount: Decimal, base: Decimal) -> Limit:
    """A share stays a share, so that it goes on following its base, unless no share that a row may have is enough."""
    if row.percent is not None and base > 0:
        share = max(row.percent, WIDE.divide(amount * HUNDRED, base).quantize(PAISA, ROUND_CEILING, WIDE))
        raised = row._replace(percent=share, amount=None if row.amount is None else max(row.amount, amount))
        if not any(column == "percent" for column, _ in row_faults(raised)):
            return raised
    is_named_by_base = row.is_further_ceiling and not row.where
    return row._replace(percent=None, amount=amount, of=row.of if is_named_by_base else "base")


def _extra_needed(test: CeilingTest, answer: Answer) -> Limit:
    scope, id_, _, members = test.target

    def fails(extra: Decimal) -> bool:
        tried = answer.tester.terms.bounds(scope, id_, members, extra)
        bounds = next(each for each in tried if each[:2] == test.after.bounds[:2])
        return bounds.against(test.after.exposure, test.after.addon_exposure).headroom < 0

    most = answer.tester.terms.rules[f"ceiling.{scope}.{test.after.measure}.board"].value
    extra = min(most, last_where(fails, ZERO, HUNDRED, PAISA) + PAISA)
    return Limit("board_extra", scope, id_, percent=extra, members=members if scope == "group" else ())


def _board(answer: Answer) -> Iterator[Remedy]:
    names = {(test.target.scope, test.target.id): test.target.name for test in answer.tests if not test.consolidated}
    rows, base_name = board_limits(answer), answer.tester.terms.rules.base_name
    asked = [
        f"{_size(row, base_name)} for {_subject(row, names.get((row.scope, row.target), row.target))}" for row in rows
    ]
    if answer.verdict == "needs_board":
        asked += [f"a higher limit for {test.target.name}" for test in answer.tests if test.fails and test.consolidated]
        asked += ["this lending to a related party"] * answer.is_over_threshold
        yield Remedy("board", " ".join((f"Ask the Board to approve {', and '.join(asked)}.", *wider_effects(rows))))


def wider_effects(rows: Iterable[Limit]) -> Iterator[str]:
    """A sentence for each of these limits that cannot be raised for the proposal alone."""
    for row in (row for row in rows if row.is_cut):
        if row.each:
            yield f"The limit “{row.name}” would rise for every {label_of(each_of(row.each))}, not only this one."
        elif row.is_further_ceiling and not row.target:
            whom = "borrower" if row.scope == "party" else "group"
            yield f"The limit “{cut_in_words(row)}” would rise for every {whom}, not only this one."


def _size(row: Limit, base_name: str) -> str:
    if row.kind == "policy":
        return f"a limit of {size_in_words(row, base_name)}"
    return f"an excess of {percent(row.percent or ZERO)}"


def _subject(row: Limit, name: str) -> str:
    if not row.is_cut:
        return name
    words = cut_in_words(row, name)
    return words if row.is_further_ceiling and row.target else words[0].lower() + words[1:]


def _hold_expiry(answer: Answer) -> Iterator[Remedy]:
    tester = answer.tester
    failing = [test.target for test in answer.tests if test.fails and test.held]
    in_the_way = {reference for target in failing if target.members for reference in tester.held_on(target)}
    everyone = any(target.scope == "portfolio" for target in failing)
    expiring = [
        (hold.expires_on, hold)
        for hold in tester.holds
        if hold.expires_on and (everyone or hold.reference in in_the_way)
    ]
    for day in sorted({day for day, _ in expiring}):
        gone = [hold for expires_on, hold in expiring if expires_on <= day]
        if verdict_of(tester.tests(answer.proposal.items, without=[hold.reference for hold in gone])) == "fits":
            named = ", ".join(hold.reference + (f" ({hold.officer})" if hold.officer else "") for hold in gone)
            yield Remedy(
                "hold_expiry", f"Wait until {long_date(day)}, when the reservation for {named} expires.", day=day
            )
            return
