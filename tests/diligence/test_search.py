from decimal import Decimal

import pytest

from diligence.search.leads import STRONG, WEAK, Parent
from diligence.search.whole_book import find_leads
from norms.book.rows import Associate, Book, Counterparty, Limit, Link, Membership
from norms.limits.headroom_at_risk import HeadroomAtRisk
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, cr, loan
from tests.support.houses import votes

ML = load_rulebook("nbfc-ml")


def leads(parties, securities=(), parents=(), distinct=(), **tables):
    parties = [Counterparty(each) if isinstance(each, str) else each for each in parties]
    found = find_leads(Ledger(Book(counterparties=parties, **tables), ML, DAY), securities, parents, distinct)
    return {(lead.kind, lead.one, lead.other): lead for lead in found}


def named(one, other, **columns):
    return [Counterparty("A", one, **columns), Counterparty("B", other, **columns)]


def board(person, ids, role="director"):
    return [Associate(id_, role, f"Person {person}", f"0000{person}") for id_ in ids]


def ids(count):
    return [f"P{number:03}" for number in range(count)]


@pytest.mark.parametrize(
    ("one", "other", "kind"),
    [
        ("Ombrika Agro Foods Pvt Ltd", "M/s. OMBRIKA AGRO FOOD (P) LIMITED", "duplicate"),
        ("Ombrika Engg. & Infra Co", "Ombrika Engineering and Infrastructure", "duplicate"),
        ("Ombrika Textiles Ltd", "Omrbika Textiles (India) Ltd", "duplicate"),
        ("Ombrika Agrofoods", "Ombrika Agro Foods", "duplicate"),
        ("Ombrika Solar 1 Pvt Ltd", "Ombrika Solar 2 Pvt Ltd", "connection"),
        ("Ombrika Solar II", "Ombrika Solar III", "connection"),
        ("Shri Ombrika Steel", "Ombrika Cement", "connection"),
        ("ABC Power Transmission India Ltd", "ABD Power Transmission India Ltd", None),
        ("India Power Finance Ltd", "India Cement Ltd", None),
        ("Power Grid Works", "Power Loom Works", None),
        ("", "", None),
    ],
)
def test_names(one, other, kind):
    assert set(leads(named(one, other))) == ({(kind, "A", "B")} if kind else set())


def test_namesakes_are_duplicates_only_where_nothing_tells_them_apart():
    one, other = named("National Traders", "National Traders")
    assert not leads([one._replace(pan="AAACZ1234K"), other._replace(pan="AAACZ9999K")])
    assert not leads(named("Sample Person", "Sample Person", kind="individual"))
    assert set(leads(named("Sample Person", "Sample Person", kind="individual", address="4 Invented Road, Pune"))) == {
        ("duplicate", "A", "B")
    }


@pytest.mark.parametrize("column", ["pan", "cin", "lei"])
def test_a_shared_identifier_is_a_duplicate_until_they_are_merged(column):
    one, other = named("Arka", "Bhima", **{column: "AAACZ1234K"})
    assert leads([one, other])["duplicate", "A", "B"].strength == STRONG
    assert not leads([one, other._replace(merged_into="A")])


def test_an_isin_names_its_issuer_but_not_a_fund_house():
    held = [("A", "INE999Z07011"), ("B", "INE999Z14025"), ("C", "INE998Z07011")]
    assert set(leads("ABCDE", [*held, ("D", "INF999Z01011"), ("E", "INF999Z01029")])) == {("duplicate", "A", "B")}


def test_a_nominee_and_a_business_centre_connect_nobody():
    parties = [Counterparty(id_, address="Suite 1, Sample Business Centre, Mumbai") for id_ in ids(100)]
    found = leads(parties, associates=[*board(1, ids(100)), *board(2, ids(100)), *board(3, ["P004", "P050"])])
    assert [(key, lead.strength) for key, lead in found.items()] == [(("connection", "P004", "P050"), WEAK)]


def test_two_busy_directors_count_only_where_they_sit_together():
    found = leads(ids(20), associates=[*board(1, ids(20)[:11]), *board(2, ids(20)[9:])])
    assert set(found) == {("connection", "P009", "P010")}


def test_a_large_house_gives_one_suggestion_for_each_company_left_out():
    parties = [Counterparty(id_, f"Kalpavrik Unit {id_}") for id_ in ids(100)]
    assert set(leads(parties, memberships=[Membership("K", id_) for id_ in ids(99)])) == {
        ("connection", "P000", "P099")
    }
    assert len(leads(ids(30), associates=board(1, ids(30), "promoter"))) == 29


def test_people_are_matched_by_number_before_name():
    def directors(*rows):
        return set(
            leads("AB", associates=[Associate(id_, "director", *row) for id_, row in zip("AB", rows, strict=True)])
        )

    assert directors(("Sample One", "00000017"), ("S. One", "17"))
    assert directors(("Sample One", "00000017"), ("Mr. ONE, Sample", ""))
    assert not directors(("Sample One", "00000017"), ("Sample One", "00000018"))
    assert not directors(("Sample One", "NA"), ("Sample Two", "NA"))


def test_a_guarantor_that_is_a_borrower_is_paired_with_whom_it_guarantees():
    guarantee = Associate("B", "guarantor", "Arka", "AAACZ1234K")
    assert set(leads([Counterparty("A", pan="AAACZ1234K"), "B"], associates=[guarantee])) == {("connection", "A", "B")}


def test_an_address_is_matched_through_its_short_forms_but_a_city_is_not_one():
    places = [
        "No. 12, Invented Rd, Bombay 400 001",
        "12 Invented Road, Mumbai-400001",
        "Mumbai 400001",
        "Mumbai 400001",
    ]
    parties = [Counterparty(id_, address=place) for id_, place in zip("ABCD", places, strict=True)]
    assert set(leads(parties)) == {("connection", "A", "B")}


@pytest.mark.parametrize(("percent", "suggested"), [("19.99", False), (20, True), (50, True), ("50.01", False)])
def test_a_holding_from_a_fifth_to_a_half(percent, suggested):
    assert bool(leads("AB", links=[votes("B", "A", percent)])) == suggested


def test_a_government_is_never_suggested():
    state = Counterparty("S", kind="state_government", lei="L" * 20)
    parties = [state, Counterparty("A", lei="A" * 20), Counterparty("B", lei="B" * 20)]
    assert not leads(parties, parents=[Parent(c * 20, "L" * 20, True) for c in "AB"], links=[votes("S", "A", 40)])


def test_a_duplicate_that_is_ruled_out_may_still_be_a_connection():
    parties = named("Ombrika Foods", "Ombrika Food")
    assert len(leads(parties)) == 1
    assert ("connection", "A", "B") in leads(parties, distinct={("A", "B")})


def stakes(**tables):
    """A has 200, B 100, C 150 and D 30. A party may have 250, and a group 400."""
    ledger = Ledger(book(*map(loan, "ABCD", (200, 100, 150, 30)), **tables), ML, DAY)
    return HeadroomAtRisk(ledger, ledger.measure().sums)


def outcome(stake):
    return stake.lost / cr(1), stake.after.headroom / cr(1), stake.after.status


def test_what_is_at_stake():
    found = stakes(links=[votes("A", "B", 60), votes("C", "D", 60), votes("B", "C", 30)])
    assert outcome(found.if_one_house("B", "D")) == (180, -80, "breach")
    assert outcome(found.if_linked(Link("B", "control", "D"))) == (30, 70, "within")
    assert outcome(found.if_linked(Link("B", "depends_on", "D"))) == (100, 120, "within")
    assert outcome(found.if_linked(votes("A", "C", 21))) == (180, -80, "breach")
    assert outcome(found.if_linked(votes("A", "C", 20))) == (0, 100, "within")
    assert outcome(stakes().if_same("A", "B")) == (100, -50, "breach")


def test_a_dispensation_is_at_stake_too():
    granted = Limit("rbi_dispensation", "group", "auto:A", Decimal(60), members=("A", "B"))
    found = stakes(links=[votes("A", "B", 60)], limits=[granted])
    assert outcome(found.if_linked(Link("A", "control", "D"))) == (230, 70, "within")


def test_a_third_party_changes_nothing_in_the_evidence_on_two():
    newcomer = Associate("C", "guarantor", "Person 1")
    before, after = (leads("ABC", associates=board(1, "AB", "promoter") + more) for more in ([], [newcomer]))
    assert before["connection", "A", "B"] == after["connection", "A", "B"]
    assert [lead.strength for _, lead in sorted(after.items())] == [STRONG, WEAK, WEAK]
