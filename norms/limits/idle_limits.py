"""Limits that are in force and yet apply to nothing, because what they name has gone or changed."""

from collections.abc import Container, Iterable, Iterator

from norms.book.rows import Limit
from norms.book.vocabulary import FORMER_PREFIX, LIMIT_KINDS, LIMIT_SCOPES
from norms.limits.ceiling_tests import CeilingTest
from norms.limits.ceilings import Terms, has_outgrown, policy_head
from norms.limits.ledger import Ledger
from notation.printing import in_words


def idle_limits(ledger: Ledger, with_exposure: Container[str] = ()) -> dict[Limit, str]:
    """Maps each idle limit to a sentence on why. A party in `with_exposure` is known even without a record."""
    found = {}
    for row in (row for row in ledger.terms.limits if row.target and row.scope in ("party", "group")):
        what = f"{LIMIT_KINDS[row.kind]} for the {LIMIT_SCOPES[row.scope].lower()} {row.target}"
        if row.scope == "party":
            known = row.target in ledger.parties.records or row.target in with_exposure
        elif (group := ledger.group(row.target)) and has_outgrown(row, group.members):
            found[row] = f"{what} does not apply: the group has taken in other members since it was granted."
            continue
        else:
            known = bool(group or (policy_head(row) and ledger.groups_of(policy_head(row))))
        former = (
            None if known or row.kind != "policy" else row if row.is_cut else ledger.group(FORMER_PREFIX + row.target)
        )
        if former and former.members:
            found[row] = (
                f"{what} now binds that group's {len(former.members)} former members, as no group has that id any "
                "more. End it, or set it for another group, if the Board no longer means it."
            )
        elif not known:
            found[row] = f"{what} has no effect: the book has no such {row.scope}."
    return found


def lapsing(before: Ledger, after: Ledger) -> list[str]:
    """A sentence on each limit of a group that applied before, and is idle after."""
    working = {row for row in before.terms.limits if row.scope == "group"} - idle_limits(before).keys()
    rows = {row._replace(members=()) for row in working}
    return [
        f"{LIMIT_KINDS[row.kind]} for {_name_of(row, before)} {_fate(row, after)}"
        for row in idle_limits(after)
        if row._replace(members=()) in rows
    ]


def _fate(row: Limit, after: Ledger) -> str:
    if after.group(row.target):
        return "stops applying: the group takes in other members."
    if row.kind == "policy":
        return "goes on binding its present members, although no group will have that id."
    return "stops applying: no group will have that id."


def _name_of(row: Limit, ledger: Ledger) -> str:
    group = ledger.group(row.target)
    return f"{group.name} ({group.id})" if group and group.name != group.id else row.target


def lapsed_policy_warnings(rows: Iterable[Limit], tests: Iterable[CeilingTest], terms: Terms) -> Iterator[str]:
    """For each lapsed policy in `rows`, a warning that names the tested groups that would exceed it."""
    totals = [each for each in tests if each.tested and each.after.measure == "total"]
    for row in rows:
        bounds = terms.bounds_of_policy(row)
        over = (each for each in totals if bounds.against(each.after.exposure, each.after.addon_exposure).is_exceeded)
        if names := dict.fromkeys(each.target.name for each in over):
            yield (
                f"The Board's policy of {in_words(bounds.ordinary)} for the group {row.target} no longer applies, as "
                f"no group has that id. {' and '.join(names)} would be over it. Ask risk staff whether it was meant to."
            )
