"""However a check's doubt is priced, the result is that of checking again on the whole of the supposed book."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from exposures.queries.doubts import Inquiry, doubts_about
from exposures.queries.positions import is_waiting
from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership
from norms.book.vocabulary import DERIVED_PREFIX
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.verdict import check, open_tester
from norms.doubts import Doubt, Supposition
from norms.doubts.retrial import Retrial, with_outcome
from norms.doubts.supposing import supposed
from norms.doubts.verdicts import check_doubts
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from sanctions.operations.holds import place_hold
from sanctions.queries import check_doubts as stored
from sanctions.queries.checks import answer_for
from sanctions.queries.holds import reservations
from tests.norms.strategies import DAY
from tests.support.books import book, capital, cr, edit, loan, make_lender, proposal, whole_ledger

ML = load_rulebook("nbfc-ml")
IDS = [f"P{number}" for number in range(10)]
GROUPS = ["G", "H", "J"]
NAMES = ["Kaveri Mills", "Kaveri Power", "Ombra Steel", "Zenra Foods", "Velmora Pipes", "Tarsil Roads"]


def facility(rng, party, number=0):
    extra = rng.choice(
        [{}] * 8
        + [
            {"type": "bond", "cover": "cds_permanent", "cover_provider": rng.choice(IDS)},
            {"type": "equity"},
            {"type": "ipo_funding"},
            {"infrastructure": True},
        ]
    )
    if extra.get("cover_provider") == party:
        extra = {}
    return loan(party, rng.randint(1, 70), facility_id=f"F{number}", sector="Power", **extra)


def swap(rng, party, name):
    value = cr(rng.randint(-40, 40))
    return Derivative(name, party, "interest_rate", cr(100), value, DAY + timedelta(900), netting_set="N")


def link(rng):
    one, other = rng.sample(IDS, 2)
    kind = rng.choice(["control", "depends_on", "votes"])
    return Link(one, kind, other, Decimal(30) if kind == "votes" else None)


def policy(rng):
    targets = [("party", rng.choice(IDS)), ("group", rng.choice(GROUPS)), ("group", DERIVED_PREFIX + rng.choice(IDS))]
    return Limit("policy", *rng.choice(targets), amount=cr(rng.randint(50, 300)))


def further_ceilings(rng):
    targets = [("party", ""), ("group", ""), ("party", rng.choice(IDS)), ("group", rng.choice(GROUPS))]
    sizes = [{"amount": cr(rng.randint(30, 200))}, {"percent": Decimal(rng.randint(5, 30)), "of": "book"}]
    return [
        Limit("policy", *target, where=rng.choice(["type=term_loan", "infrastructure=no"]), **rng.choice(sizes))
        for target in rng.sample(targets, rng.randint(1, 3))
    ]


def random_book(rng):
    parties = [
        Counterparty(
            id_,
            f"{rng.choice(NAMES)} Ltd",
            rng.choice(["company"] * 6 + ["nbfc"]),
            rng.choice([""] * 9 + ["subsidiary"]),
            pan="AAACA1111A" if id_ in ("P8", "P9") else "",
        )
        for id_ in IDS
    ]
    parties[9] = parties[9]._replace(kind=parties[8].kind, relation=parties[8].relation)
    rows = [facility(rng, rng.choice(IDS), number) for number in range(1, 25)]
    rows[0] = rows[0]._replace(undrawn=cr(30))
    rows[1:5] = [row._replace(deducted=row.outstanding) for row in rows[1:5]]
    rows[5] = rows[5]._replace(hold_reference="H1")
    return book(
        *rows,
        counterparties=parties,
        memberships=[Membership(rng.choice(GROUPS), id_) for id_ in rng.sample(IDS, 6)],
        links=list({(each.from_id, each.to_id): each for each in (link(rng) for _ in range(3))}.values()),
        limits=list({each[:3]: each for each in (policy(rng) for _ in range(rng.randrange(3)))}.values()),
        derivatives=[swap(rng, party, f"T{party}") for party in rng.sample(IDS, rng.choice([0, 0, 3]))],
        capital=[capital(group_deduction=20)],
    )


def suppositions(rng, borrower):
    for _ in range(3):
        yield Supposition(same=(tuple(rng.sample([borrower, rng.choice(IDS)], 2)),))
        yield Supposition(same=(tuple(rng.sample(IDS, rng.choice([2, 3]))),))
    yield Supposition(links=(link(rng),))
    yield Supposition(memberships=tuple(Membership("G", id_) for id_ in (borrower, rng.choice(IDS))))
    yield Supposition(same_groups=(tuple(rng.sample(GROUPS, 2)),))
    yield Supposition(limits=(policy(rng),))
    yield Supposition(kinds=((rng.choice(IDS), "central_government"),))


def prices(doubts):
    return sorted((each.key, each.at_stake, each.outcome, each.consequence) for each in doubts)


def figures(tests):
    return sorted((each.target, each.before[1:], each.after[1:], each.board_can_cure) for each in tests)


@pytest.mark.parametrize("has_further", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_adding_up_again_equals_checking_the_supposed_book(seed, has_further):
    rng, outcomes = Random(seed), set()
    for _ in range(10):
        rows, borrower = random_book(rng), rng.choice(IDS)
        rows = replace(rows, limits=[*rows.limits, *further_ceilings(rng)]) if has_further else rows
        renewed = next((row.facility_id for row in rows.facilities if row.counterparty_id == borrower), "")
        item = Item(facility(rng, borrower), rng.choice(["", "", renewed]))
        asked = Proposal((rng.choice([item] * 5 + [Item(swap(rng, borrower, "new"))]),))
        holds = [Hold(f"H{number}", (Item(facility(rng, rng.choice(IDS))),)) for number in range(3)]
        answer = check(asked, rows, ML, DAY, holds)
        # A limit that is a share of the book stays a share of the book as it stands.
        retrial, totals = Retrial(answer), answer.tester.portfolio.book_totals
        for supposition in suppositions(rng, borrower):
            afresh = open_tester(asked, supposed(rows, supposition), ML, DAY, holds, totals).tests(asked.items)
            assert figures(retrial.tests(supposition)) == figures(afresh)
            doubt = Doubt("identity", "", "", supposing=supposition)
            priced = retrial.price(doubt)
            assert priced == with_outcome(doubt, answer, afresh)
            outcomes.add(priced.material)
    assert outcomes == {True, False}


def if_one(rows, borrower, *ids):
    doubt = Doubt("identity", "", "", supposing=Supposition(same=(ids,)))
    return Retrial(check(proposal(borrower, 10), rows, ML, DAY)).price(doubt).consequence


def test_a_governments_exemption_goes_if_it_is_the_same_as_a_company():
    rows = book(loan("A", 100), loan("B", 200), counterparties=[Counterparty("B", kind="central_government")])
    assert if_one(rows, "A", "A", "B") == "A would be ₹60 crore over RBI's limit"


def test_a_derived_groups_policy_follows_its_head_into_a_merger():
    policies = [Limit("policy", "group", DERIVED_PREFIX + "H", amount=cr(120))]
    rows = book(loan("A", 100), loan("K", 30), links=[Link("H", "control", "A")], limits=policies)
    assert if_one(rows, "A", "K", "H").startswith("K group would be ₹20 crore over")


def test_a_look_alike_of_a_member_brings_in_none_of_its_own_group(db):
    parties = list(map(Counterparty, "ABCD", ["Ombra Ltd", "Kaveri Mills Ltd", "Kaveri Mills", "Zenra Ltd"]))
    groups = [Membership(group, id_) for group, ids in (("Tarsil", "AB"), ("Velmora", "CD")) for id_ in ids]
    lender = make_lender(book(*(loan(id_, 130) for id_ in "ABCD"), counterparties=parties, memberships=groups))
    [doubt] = stored.check_doubts(lender, answer := answer_for(lender, proposal("A", 20)))
    assert doubt.consequence == "the group Tarsil would be ₹10 crore over RBI's limit"
    assert answer.inputs.around.parties == {"A", "B", "C"}


@pytest.mark.parametrize("seed", range(6))
def test_the_part_that_is_read_gives_the_doubts_of_the_whole_book(db, as_role, seed):
    rows = random_book(Random(seed))
    rows = replace(
        rows, derivatives=[each._replace(maturity=today_in_india() + timedelta(3000)) for each in rows.derivatives]
    )
    lender = make_lender(rows)
    one, other = (each for each in rows.counterparties if each.counterparty_id in ("P6", "P7"))
    edit(lender, other, one._replace(counterparty_id="P7", name=other.name, merged_into="P6"))
    rows = whole_ledger(lender, today_in_india()).book
    officer = as_role(lender, "credit")
    for party in IDS[::2]:
        if answer_for(lender, proposal(party, 7)).verdict == "fits":
            place_hold(officer, lender, proposal(party, 7), f"Hold of {party}")
    holds = [hold for hold, _ in reservations(lender, None)]
    for borrower in IDS:
        asked = proposal(borrower, 40)
        whole = check_doubts(check(asked, rows, ML, today_in_india(), holds))
        found = stored.check_doubts(lender, answer_for(lender, asked))
        assert prices(found) == prices(whole)


def test_a_look_alike_can_bring_a_borrower_into_real_estate():
    """B's 140 crore is within the 150 for one group company in real estate. With A's 5 and 10 more, it is 5 over."""
    parties = [Counterparty(id_, id_, relation="subsidiary", related_party="no") for id_ in "AB"]
    loans = loan("A", 5), loan("B", 140, sensitive="commercial_real_estate")
    rows = book(*loans, counterparties=parties, capital=[capital(owned_fund=1000)])
    answer = check(proposal("A", 10), rows, load_rulebook("hfc-ml"), DAY)
    priced = Retrial(answer).price(Doubt("identity", "", "", supposing=Supposition(same=(("A", "B"),))))
    assert (answer.verdict, priced.outcome) == ("fits", "exceeds")
    assert "₹5 crore over" in priced.consequence


@pytest.mark.parametrize("seed", range(4))
def test_a_pages_doubts_are_the_same_from_the_workers_figures_as_from_the_facilities(db, monkeypatch, seed):
    rows = replace(random_book(Random(seed)), derivatives=())
    government = Counterparty("GS", "Government Securities")
    rows = replace(
        rows,
        counterparties=[*rows.counterparties, government],
        facilities=[*rows.facilities, loan("GS", 300, facility_id="G1", type="bond", rating="SOV")],
    )
    inquiry = Inquiry(make_lender(rows), today_in_india())
    assert not is_waiting(inquiry.lender)
    found, first_two = (doubts_about(inquiry, [*IDS, "GS"], IDS, shown=shown) for shown in (50, 2))
    monkeypatch.setattr("exposures.queries.doubts.is_waiting", lambda lender: True)
    assert found == doubts_about(inquiry, [*IDS, "GS"], IDS)
    assert any(each.supposing.kinds and each.material for each in found)
    assert (first_two[:2], len(first_two)) == (found[:2], len(found))


@pytest.mark.parametrize("seed", range(4))
def test_the_rows_above_in_a_list_count_as_they_do_on_the_whole_book(db, seed):
    rng = Random(seed)
    rows = replace(random_book(rng), derivatives=(), memberships=(), links=())
    rows = replace(rows, limits=[Limit("policy", "sector", "Power", amount=cr(1100))])
    lender = make_lender(rows)
    renewed = rows.facilities[9]
    above = [Hold(f" {number}", (Item(facility(rng, id_)),)) for number, id_ in enumerate(IDS[1:])]
    above.append(Hold(" 10", (Item(facility(rng, renewed.counterparty_id), renewed.facility_id),)))
    asked, whole = proposal("P0", 7, sector="Power"), whole_ledger(lender, today_in_india()).book
    found, expected = answer_for(lender, asked, None, above), check(asked, whole, ML, today_in_india(), above)
    assert (figures(found.tests), found.max_amount) == (figures(expected.tests), expected.max_amount)
    assert any(test.held for test in found.tests)
