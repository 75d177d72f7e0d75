"""Whatever is done to links, on whichever dates, the stored groups are those of the definitions."""

import random
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest

from breaches.queries.register import register
from controls.access import operator
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from exposures.operations.changes import propose
from exposures.recompute.queue import catch_up
from groups.models import LinkVersion
from norms.book.rows import Counterparty, Link, Membership, in_force
from norms.book.vocabulary import LINK_STATUSES
from notation.dates import today_in_india
from tests.norms.test_groups import naive_groups
from tests.support.books import book, cr, loan, make_lender
from tests.support.houses import members

IDS = list("ABCDEFGH")
DAYS = [today_in_india() - timedelta(ago) for ago in (3, 2, 1, 0)]
DECLARED = [Membership("X", "H")]


def some_edit(rng, lender):
    day, status = rng.choice(DAYS), rng.choices(list(LINK_STATUSES), [4, 1, 1])[0]
    stored = list(LinkVersion.objects.on(lender, day).order_by("ref"))
    if stored and rng.random() < 0.4:
        old = rng.choice(stored).row
        return Edit(old, rng.choice([None, old._replace(status=status), old._replace(until=DAYS[-1])]), day)
    one, other = rng.sample(IDS, 2)
    kind = rng.choices(["votes", "control", "depends_on"], [5, 1, 1])[0]
    return Edit(
        None, Link(one, kind, other, Decimal(rng.choice([26, 30, 51])) if kind == "votes" else None, status), day
    )


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_link_changes(db, seed):
    contents = book(*(loan(id_, 90) for id_ in IDS), counterparties=list(map(Counterparty, IDS)), memberships=DECLARED)
    rng, lender, seen = random.Random(seed), make_lender(contents, as_of=DAYS[0]), set()
    for _ in range(6):
        for _ in range(5):
            with suppress(Invalid, Conflict):
                propose(operator(), lender, [some_edit(rng, lender)])
        catch_up(lender)
        for day in DAYS:
            rows = (each.row for each in LinkVersion.objects.on(lender, day).filter(status="confirmed"))
            expected = naive_groups(IDS, [row for row in rows if in_force(row, day)], DECLARED)
            assert members(lender, day=day) == {id_: "".join(sorted(ids)) for id_, ids in expected.items()}
            seen.update(expected)
    assert len(seen) > 3


@pytest.mark.parametrize("seed", range(3))
def test_the_register_has_one_breach_for_each_group_that_is_over(db, seed):
    """A group may have 400 crore, so each of two members or more is over."""
    contents = book(*(loan(id_, 210) for id_ in IDS), counterparties=list(map(Counterparty, IDS)))
    rng, lender = random.Random(seed), make_lender(contents, as_of=DAYS[0])
    for _ in range(12):
        with suppress(Invalid, Conflict):
            propose(operator(), lender, [some_edit(rng, lender)])
        catch_up(lender)
        for day in DAYS:
            rows = (each.row for each in LinkVersion.objects.on(lender, day).filter(status="confirmed"))
            groups = naive_groups(IDS, [row for row in rows if in_force(row, day)], [])
            expected = sorted(cr(210 * len(ids) - 400) for ids in groups.values())
            assert sorted(each.peak.amount for each in register(lender, day, day)) == expected
            for ended in register(lender, DAYS[0], day):
                if ended.closed_on == day:
                    head = ended.breach.target.code.removeprefix("auto:")
                    assert ended.outcome == ("merged" if any(head in ids for ids in groups.values()) else "regrouped")
    assert lender.breaches.exists()
