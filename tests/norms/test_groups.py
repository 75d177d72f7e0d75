import random
from decimal import Decimal

import pytest

from norms.assessment import assess
from norms.book.rows import Book, Counterparty, Limit, Link, Membership
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_rulebook
from norms.validation import book_faults
from tests.norms.strategies import DAY
from tests.support.books import book, capital, cr, loan

ML = load_rulebook("nbfc-ml")


def votes(holder, company, percent, **columns):
    return Link(holder, "votes", company, Decimal(percent), **columns)


def groups(links, **tables):
    return {each.id: set(each.members) for each in Ledger(Book(links=links, **tables), ML, DAY).connections.groups}


def naive_groups(ids, links, memberships):
    """The definitions, word for word."""

    def controlled(party):
        own = {party}
        while more := {
            company
            for company in set(ids) - own
            for held in [[link for link in links if link.from_id in own and link.to_id == company]]
            if any(link.kind == "control" for link in held) or sum(link.percent or 0 for link in held) > 50
        }:
            own |= more
        return own

    def reach(found):
        dependents = {link.from_id for link in links if link.kind == "depends_on" and link.to_id in found}
        grown = dependents.union(*map(controlled, found))
        return found if grown == found else reach(grown)

    declared = {
        row.group: reach({m.counterparty_id for m in memberships if m.group == row.group}) for row in memberships
    }
    reaches = {party: reach({party}) for party in ids}
    return declared | {
        f"auto:{party}": members
        for party, members in reaches.items()
        if len(members) > 1
        and not any(members <= group for group in declared.values())
        and not any(members < other or (members == other and id_ < party) for id_, other in reaches.items())
    }


@pytest.mark.parametrize("seed", range(6))
def test_derivation_equals_the_definitions_on_random_graphs(seed):
    rng, ids = random.Random(seed), list("ABCDEFGHI")
    for _ in range(120):
        links = []
        for _ in range(rng.randrange(22)):
            one, other = rng.sample(ids, 2)
            kind = rng.choices(["votes", "control", "depends_on"], [12, 1, 1])[0]
            links.append(
                Link(one, kind, other, Decimal(rng.choice([20, 25, 26, 30, 50, 51])) if kind == "votes" else None)
            )
        memberships = [Membership(rng.choice("XY"), id_) for id_ in rng.sample(ids, rng.randrange(3))]
        named = [link for link in links if "I" not in (link.from_id, link.to_id)]
        expected = naive_groups(ids[:-1], named, [row for row in memberships if row.counterparty_id != "I"])
        government = [Counterparty("I", kind="state_government")]
        assert groups(links, memberships=memberships, counterparties=government) == expected


@pytest.mark.parametrize("holder", [lambda n: f"P{n - 1:04}", lambda n: "P0000"], ids=["chain", "star"])
def test_five_thousand_companies(holder):
    found = groups([votes(holder(n), f"P{n:04}", 51) for n in range(1, 5001)])
    assert {id_: len(members) for id_, members in found.items()} == {"auto:P0000": 5001}


def test_why_a_member_is_in_its_group():
    links = [
        votes("A", "S1", 100),
        votes("A", "S2", 60),
        votes("S1", "T", 30),
        votes("S2", "T", 30),
        Link("D", "depends_on", "T"),
    ]
    connections = Ledger(Book(links=links), ML, DAY).connections
    chain = connections.why(connections.groups[0], "D")
    assert [(tie.source, tie.kind, tie.target) for tie in chain] == [
        ("A", "joint_votes", "T"),
        ("T", "depends_on", "D"),
    ]
    assert set(chain[0].links) == set(links[2:4])


def test_a_suspected_link_warns_only_where_it_would_change_a_status():
    links = [Link("A", "control", "B", status="suspected"), Link("C", "control", "D", status="suspected")]
    rows = [loan(party, amount, undrawn=0) for party, amount in zip("ABCD", (200, 201, 200, 150), strict=True)]
    warnings = assess(book(*rows, links=links, capital=[capital(as_of=DAY)]), ML, DAY).warnings
    assert [each.partition(". ")[0] for each in warnings] == [
        "If the suspected link (A controls B) is confirmed, A group is ₹1 crore over RBI's limit"
    ]


def test_a_dispensation_does_not_pass_to_a_group_that_has_grown():
    granted = Limit("rbi_dispensation", "group", "auto:A", Decimal(60), members=("A", "B"))

    def limit(*links):
        found = assess(book(loan("A", 240), loan("B", 240), links=links, limits=[granted]), ML, DAY)
        return next(each.ceilings[0].limit for each in found.positions if each.scope == "group")

    assert limit(votes("A", "B", 60)) == cr(600)
    assert limit(votes("A", "B", 60), votes("A", "C", 60)) == cr(400)


def test_votes_may_not_pass_a_hundred_on_any_date():
    sold, bought = votes("A", "C", 60, until=DAY), votes("B", "C", 60, start=DAY)
    assert book_faults(Book(links=[sold, bought]), ML) == []
    [fault] = book_faults(Book(links=[sold, bought._replace(start=DAY.replace(day=29))]), ML)
    assert (fault.row, fault.message) == (1, "takes the votes in C to 120% on 29 September 2026")


def test_one_pan_cannot_be_of_two_kinds():
    parties = [Counterparty("A", pan="AAACZ1234K"), Counterparty("B", kind="state_government", pan="AAACZ1234K")]
    assert [(fault.row, fault.column) for fault in book_faults(Book(counterparties=parties), ML)] == [(1, "kind")]


@pytest.mark.parametrize(
    ("for_old_head", "for_new_head", "limit"), [(150, None, 150), (380, None, 360), (150, 300, 300)]
)
def test_a_tighter_policy_outlasts_a_new_head_and_a_looser_does_not(for_old_head, for_new_head, limit):
    named = {"auto:A": for_old_head, "auto:H": for_new_head, "": 360}
    contents = book(
        loan("A", 100),
        loan("B", 80),
        links=[Link("H", "control", "A"), Link("A", "control", "B")],
        limits=[Limit("policy", "group", id_, amount=cr(amount)) for id_, amount in named.items() if amount],
    )
    (group,) = (each for each in assess(contents, ML, DAY).positions if each.scope == "group")
    assert (group.id, group.headroom) == ("auto:H", cr(limit - 180))
