"""Ordinary sequences of work that once ended in a wrong "fits". A borrower may have 250 crore, and a group 400."""

from datetime import timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext

from norms.book.rows import Counterparty
from notation.dates import today_in_india
from sanctions.queries.check_doubts import check_doubts
from sanctions.queries.checks import answer_for
from tests.support.books import book, loan, make_lender, proposal
from tests.support.command import headroom

IDS = "facility_id,counterparty_id,type,outstanding"
NAMES = "facility_id,counterparty_name,type,outstanding"
BOTH = "facility_id,counterparty_id,counterparty_name,type,outstanding"
LIMITS = "kind,scope,target,amount"


def consolidated(office, name, other):
    office.open("--lender", "Parent", facilities=[NAMES, f"F1,{name},term_loan,140"])
    office.open("--lender", "Leasing", facilities=[NAMES, f"F1,{other},term_loan,140"])
    assert headroom("lender", "consolidate", "Parent", "--member", "Leasing").code == 0
    office.load("--lender", "Parent (consolidated)", "--yes", capital=["as_of,item,amount", office.capital(1200)])


def test_two_members_that_know_a_borrower_by_name_alone_share_its_limit(office):
    consolidated(office, "Kaveri Mills Ltd", "M/s Kaveri Mills Limited")
    assert office.check("Kaveri Mills Ltd", 50, lender="Parent") == ("exceeds", 300 - 280, [])


def test_a_like_name_in_another_member_is_a_doubt_that_does_not_name_it(office):
    consolidated(office, "Kaveri Mills Ltd", "Kavery Mills Ltd")
    verdict, _, [follows] = office.check("Kaveri Mills Ltd", 50, lender="Parent")
    assert (verdict, follows) == ("fits", "Kaveri Mills Ltd, consolidated would be ₹30 crore over RBI's limit")
    assert "Kavery" not in office.ask("checks", "Kaveri Mills Ltd", 50, lender="Parent").content.decode()


def test_a_links_file_by_itself_finds_stored_names(office):
    office.open(facilities=[NAMES, "F1,Alpha Steel Ltd,term_loan,200", "F2,Beta Power Pvt Ltd,term_loan,190"])
    links = ["from_id,kind,to_id,percent", "Alpha Steel Ltd,votes,Beta Power Private Limited,74"]
    assert office.load("--source", "secretarial", links=links).code == 0
    assert office.check("Alpha Steel Ltd", 50) == ("exceeds", 400 - 390, [])


def test_a_links_file_that_only_resembles_a_name_is_a_doubt(office):
    office.open(facilities=[NAMES, "F1,Alpha Steel Ltd,term_loan,200", "F2,Beta Power Pvt Ltd,term_loan,190"])
    office.load("--source", "secretarial", links=["from_id,kind,to_id", "Alpha Steel Ltd,control,Beta Power"])
    for party in ("Alpha Steel Ltd", "Beta Power Pvt Ltd"):
        assert office.check(party, 50)[2] == ["Alpha Steel Ltd group would be ₹40 crore over RBI's limit"]


def test_another_sources_id_does_not_make_a_borrower_the_government(office):
    parties = "counterparty_id,name,kind"
    office.open(facilities=[IDS, "F1,101,term_loan,240"], counterparties=[parties, "101,Alpha Steel Ltd,company"])
    theirs = {"facilities": [IDS, "B1,101,bond,50"], "counterparties": [parties, "101,,central_government"]}
    done = office.load("--source", "treasury", **theirs)
    assert (done.code, "in another source" in done.err) == (2, True)
    assert office.check("101", 500) == ("exceeds", 10, [])
    office.load("--source", "treasury", "--yes", **theirs)
    [doubt] = office.ask("checks", "101", 500).json()["doubts"]
    assert (doubt["material"], doubt["outcome"]) == (True, "exceeds")


def test_a_group_and_an_id_are_matched_by_api_as_in_a_file(office):
    office.open(facilities=[f"{IDS},group", "F1,A,term_loan,200,TATA SONS", "F2,0042,term_loan,190,"])
    office.change("counterparties/", {"counterparty_id": "C", "name": "Gamma Ltd", "group": "Tata-Sons"})
    office.change("memberships/", {"counterparty_id": "42", "group": "tata sons"})
    assert office.check("C", 200) == ("exceeds", 400 - 390, [])
    assert office.check("42", 200)[:2] == ("exceeds", 10)
    assert office.maker.post("/api/v1/groups/", {"id": "Tata Sons.", "name": "Again"}).status_code == 409
    assert office.maker.post("/api/v1/counterparties/", {"counterparty_id": "42"}).status_code == 400


def test_a_new_borrower_is_asked_about_its_namesake_and_its_group(office):
    parties = ["counterparty_id,name,cin,group", "A,Alpha Steel Ltd,U27100MH2001PLC123456,"]
    parties += ["V1,Velmora Cement Ltd,,Velmora", "V2,Ombra Ports Ltd,,Velmora"]
    loans = [IDS, "F1,A,term_loan,250", "F2,V1,term_loan,200", "F3,V2,term_loan,190"]
    office.open(facilities=loans, counterparties=parties)

    def new(**record):
        return office.check("LOS-77", 30, new_counterparty=record)

    for record in ({"name": "M/s Alpha Steel"}, {"name": "Renamed Ltd", "cin": "U27100MH2001PLC123456"}):
        assert new(**record) == ("fits", 250, [f"{record['name']} would be ₹30 crore over RBI's limit"])
    assert new(name="Velmora Pipes Pvt Ltd")[2] == ["the group Velmora would be ₹20 crore over RBI's limit"]
    assert new(name="Alpha Steel Ltd", cin="U27100MH2009PLC999999")[2] == []
    assert office.check("ALPHA STEEL LIMITED", 30, new_counterparty={}) == ("exceeds", 0, [])


def test_a_name_loaded_first_and_an_id_later_are_one_borrower(office):
    office.open("--source", "treasury", facilities=[NAMES, "B1,Alpha Steel Ltd,bond,100"])
    for days_ago in (3, 0):
        assert office.load(days_ago=days_ago, facilities=[BOTH, "F1,C1,Alpha Steel Limited,term_loan,140"]).code == 0
        assert office.check("C1", 100) == ("exceeds", 250 - 240, [])
    assert office.load("--source", "treasury", facilities=[NAMES, "B1,ALPHA STEEL LTD.,bond,101"]).code == 0
    assert office.check("C1", 100) == ("exceeds", 9, [])


def test_a_limits_file_by_itself_binds_the_borrower_meant_or_is_a_doubt(office):
    office.open(facilities=[BOTH, "F1,0042,Tapti Foods Ltd,term_loan,90", "F2,7,Kaveri Mills Ltd,term_loan,90"])
    office.load("--source", "board", limits=[LIMITS, "policy,party,42,100", "policy,party,Kaveri Mills,100"])
    assert office.check("0042", 150) == ("needs_board", 10, [])
    follows = "Kaveri Mills Ltd would be ₹140 crore over the Board's limit, which needs Board approval"
    assert office.check("7", 150) == ("fits", 160, [follows])


def test_a_sensitive_class_that_is_not_said_is_a_doubt_until_it_is(office):
    loans = [f"{IDS},sensitive", "F1,A,term_loan,190,commercial_real_estate", "F2,B,term_loan,1,"]
    office.open(facilities=loans, limits=[LIMITS, "policy,sector,commercial_real_estate,200"])
    [follows] = office.check("B", 150, sector="Commercial real estate")[2]
    assert "₹140 crore over the Board's limit" in follows
    assert office.check("B", 10)[2] == office.check("B", 150, sensitive="none")[2] == []
    assert office.ask("holds", "B", 150, sensitive="none", reference="H1").json()["items"][0]["sensitive"] == "none"


def test_a_facility_stored_ahead_is_material_within_the_life_of_a_hold(office):
    office.open(facilities=[IDS, "F1,A,term_loan,100", "F2,B,term_loan,100"])
    for party, days in (("A", 1), ("B", 90)):
        bond = {"facility_id": f"N{party}", "counterparty_id": party, "type": "bond", "outstanding": "1500000000"}
        office.change("facilities/", bond | {"effective": today_in_india() + timedelta(days)})
    assert office.check("A", 150) == ("fits", 150, ["A would be ₹150 crore over RBI's limit"])
    [doubt] = office.ask("checks", "B", 150).json()["doubts"]
    assert (doubt["kind"], doubt["material"]) == ("still_to_come", False)


def test_a_change_of_name_waits_and_then_redirects_no_file_unasked(office):
    office.open(facilities=[BOTH, "F1,A,Alpha Steel Ltd,term_loan,140", "F2,B,Beta Ltd,term_loan,1"])
    bonds = [NAMES, "B1,Alpha Steel Ltd,bond,100", *(f"X{n},Other {n} Ltd,bond,100" for n in range(9))]
    office.load("--source", "treasury", days_ago=5, facilities=bonds)
    for id_, name in (("A", "Alpha Metals Ltd"), ("B", "Alpha Steel Ltd")):
        office.change(f"counterparties/{id_}/", {"name": name}, "patch")
    done = office.load("--source", "treasury", facilities=bonds)
    assert (done.code, "'Alpha Steel Ltd' (A)" in done.err) == (2, True)
    assert office.check("A", 100)[:2] == ("exceeds", 10)


def test_an_issuer_under_a_new_name_is_found_by_its_isin(office):
    office.open(facilities=[f"{NAMES},isin", "B1,8.1% Old Name Ltd (04/03/2029) **,bond,140,INE111A07011"])
    office.load("--source", "fund", facilities=[f"{NAMES},isin", "B1,New Name Ltd,bond,100,INE111A08029"])
    assert office.check("Old Name Ltd", 100) == ("exceeds", 10, [])


def test_an_id_given_by_api_to_a_borrower_known_by_name_is_that_borrower(office):
    office.open(facilities=[NAMES, "B1,Alpha Steel Ltd,bond,240"])
    assert office.check("C1", 100, new_counterparty={"name": "Alpha Steel Limited"}) == ("exceeds", 10, [])
    office.change("counterparties/", {"counterparty_id": "C1", "name": "Alpha Steel Limited", "kind": "nbfc"})
    assert office.check("C1", 100) == ("exceeds", 10, [])


def test_a_like_group_is_a_doubt_in_a_check_and_may_carry_the_boards_limit(office):
    loans = [f"{IDS},group", "F1,A,term_loan,200,Kaveri", "F2,B,term_loan,190,Kaveri Group", "F3,C,term_loan,90,Tapti"]
    office.open(facilities=loans, limits=[LIMITS, "policy,group,Tapti Group,100"])
    assert office.check("A", 20) == ("fits", 50, ["the group Kaveri would be ₹10 crore over RBI's limit"])
    assert "₹10 crore over the Board's limit" in office.check("C", 20)[2][0]


def test_bonds_that_are_already_stored_apart_are_one_doubt(office):
    names = [f"{coupon}.1% Kaveri Mills Ltd (04/03/2029) **" for coupon in (7, 8, 9)]
    make_lender(book(*(loan(name, 80, type="bond") for name in names)), as_of=today_in_india() - timedelta(5))
    office.load(facilities=[NAMES, *(f"F{number},{name},bond,81" for number, name in enumerate(names, 1))])
    verdict, most, [follows] = office.check(names[0], 10)
    assert (verdict, most, follows.endswith("₹3 crore over RBI's limit")) == ("fits", 250 - 81, True)


def test_a_checks_doubts_take_the_same_queries_in_a_larger_book(db, django_assert_num_queries):
    def asked(size):
        strangers = [Counterparty(f"S{n}", f"Stranger {n} Ltd") for n in range(size)]
        twins = [Counterparty("A", "Kaveri Mills Ltd"), Counterparty("B", "Kaveri Mills")]
        rows = book(*(loan(each.counterparty_id, 120) for each in twins + strangers), counterparties=twins + strangers)
        lender = make_lender(rows, name=f"Of {size}")
        return lender, answer_for(lender, proposal("A", 20))

    small, large = asked(2), asked(200)
    with CaptureQueriesContext(connection) as few:
        check_doubts(*small)
    with django_assert_num_queries(len(few)):
        assert [each.parties for each in check_doubts(*large)] == [("A", "B")]
