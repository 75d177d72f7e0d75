"""Doubts on pages, in holds and in reports, and how they are settled."""

import json

import pytest

from alerts.operations.raising import raise_alerts
from controls.models import Approval
from diligence.operations.searching import search
from exposures.recompute.queue import catch_up
from sanctions.models import Hold
from tests.support.command import headroom
from tests.support.reading import text

BOTH = "facility_id,counterparty_id,counterparty_name,type,outstanding,group"
UNLESS = "Within limits, unless Kaveri Mills is the same borrower as Kaveri Mills Ltd"


@pytest.fixture
def twins(office):
    office.open(facilities=[BOTH, "F1,K1,Kaveri Mills Ltd,term_loan,200,", "F2,K2,Kaveri Mills,term_loan,70,"])
    return office


def listed(office):
    return office.maker.get("/api/v1/doubts/").json()["results"]


def test_no_page_or_pack_says_within_limits_plainly(twins, tmp_path):
    for url in ("/dashboard/", "/work/"):
        assert f"{UNLESS} Then Kaveri Mills Ltd is ₹20 crore over RBI's limit." in text(twins.browser.get(url))
    assert "₹20 crore over" in text(twins.browser.get("/counterparties/K2/"))
    headroom("report", "board-pack", "--format", "json", "--output", tmp_path / "pack.json")
    pack = json.loads((tmp_path / "pack.json").read_text(encoding="utf-8"))
    assert (pack["summary"]["status"], pack["summary"]["headline"]) == ("within", UNLESS)
    positions = twins.maker.get("/api/v1/positions/").json()
    assert [each["parties"] for each in positions["doubts"]] == [["K1", "K2"]]


def test_a_page_needs_a_reason_to_hold_and_risk_staff_are_told(twins):
    url = f"/checks/{twins.ask('checks', 'K1', 10).json()['check_id']}/"
    assert f"{UNLESS} Then Kaveri Mills Ltd would be ₹30 crore over" in text(twins.browser.get(url))
    twins.browser.post(url, {"action": "hold", "reference": "H1"})
    assert not Hold.objects.exists()
    shown = twins.browser.post(url, {"action": "hold", "reference": "H1", "reason": "Another PAN"}, follow=True)
    assert "Reason for going ahead: Another PAN" in text(shown)
    for _ in range(2):
        raise_alerts(twins.lender)
    assert twins.lender.alerts.get(kind="held_over_doubt").text.endswith("The reason given: Another PAN")


def test_by_api_a_hold_carries_its_doubts_unless_the_lender_refuses(twins):
    held = twins.ask("holds", "K1", 10, reference="H1")
    assert (held.status_code, held.json()["doubts"][0]["material"]) == (201, True)
    twins.change("settings/", {"refuse_doubtful_holds": True}, "patch")
    refused = twins.ask("holds", "K1", 10, reference="H2")
    assert (refused.status_code, refused.json()["verdict"], Hold.objects.count()) == (409, "fits", 1)
    assert twins.maker.post(f"/api/v1/holds/{held.json()['id']}/sanction/", {}).status_code == 200
    raise_alerts(twins.lender)
    told = twins.lender.alerts.filter(kind="held_over_doubt").values_list("facts__reference", "facts__granted")
    assert sorted(told) == [("H1", True), ("H2", False)]


def test_a_no_is_kept_until_there_is_new_evidence(twins):
    [doubt] = listed(twins)
    twins.browser.post("/doubts/", {f"doubt-{doubt['id']}": "no", "reason": "A partnership, and a company"})
    assert (listed(twins), twins.check("K1", 10)[2]) == ([], [])
    assert "Within all limits" in text(twins.browser.get("/dashboard/"))
    twins.load("--yes", counterparties=["counterparty_id,cin", "K1,U27100MH2001PLC123456", "K2,U27100MH2001PLC123456"])
    assert "CIN" in listed(twins)[0]["evidence"]


def test_several_are_ranked_and_settled_in_one_approval_from_the_start(office):
    rows = ["F1,K1,Kaveri Mills Ltd,term_loan,200,", "F2,K2,Kaveri Mills,term_loan,70,"]
    rows += ["F3,T1,Ombra Foods Ltd,term_loan,220,Tapti", "F4,T2,Zenra Oils Ltd,term_loan,190,Tapti Group"]
    office.open(facilities=[BOTH, "F5,G,Government Securities,bond,900,", *rows])
    doubts = listed(office)
    assert [float(each["at_stake"]) / 10**7 for each in doubts] == [190, 70, 900]
    typed = {f"doubt-{each['id']}": "yes" for each in doubts} | {"reason": "Checked against the KYC files"}
    office.browser.post("/doubts/", typed | {"confirm": office.browser.post("/doubts/", typed).context["seal"]})
    assert office.checker.post(f"/api/v1/approvals/{Approval.objects.get().pk}/approve/", {}).status_code == 200
    catch_up(office.lender)
    breaches = office.maker.get("/api/v1/positions/?status=breach").json()["results"]
    assert {each["id"]: float(each["exposure"]) / 10**7 for each in breaches} == {"K1": 270, "Tapti": 410}
    assert listed(office) == []
    assert "G" not in [each["target"] for each in office.maker.get("/api/v1/breaches/").json()["results"]]


def test_an_unread_column_follows_the_book_into_checks_until_it_is_settled(office):
    loans = ["facility_id,counterparty_id,type,outstanding,Non-Fund O/s", "F1,A,term_loan,200,40", "F2,B,term_loan,9,0"]
    office.open(facilities=loans)
    assert office.check("A", 20) == ("fits", 50, ["A would be ₹10 crore over RBI's limit"])
    assert office.check("B", 20)[2] == []
    again = office.load(days_ago=2, facilities=[*loans[:2], "F2,B,term_loan,8,0"])
    assert (again.code, "was not read. It seems" in again.err, len(listed(office))) == (0, True, 1)
    body = {"dismiss": [listed(office)[0]["id"]], "reason": "It is a memorandum of another lender's guarantees"}
    assert office.maker.post("/api/v1/doubts/settle/", body).status_code == 200
    next_month = office.load(facilities=[loans[0], "F1,A,term_loan,200,45", loans[2]])
    assert (next_month.code, "was not read. It seems" in next_month.err, office.check("A", 20)[2]) == (0, False, [])


def test_a_preview_asks_about_a_new_borrower_and_a_government(office):
    rows = [BOTH, "F1,V1,Velmora Cement Ltd,term_loan,200,Velmora", "F2,V2,Ombra Ports Ltd,term_loan,150,Velmora"]
    office.open(facilities=rows)
    more = ["F3,V3,Velmora Pipes Pvt Ltd,term_loan,60,", "F4,G,7.26% GOI MAT 060233,bond,300,"]
    said = office.load("--dry-run", facilities=rows + more).err
    assert "If Velmora Pipes Pvt Ltd belongs with the group Velmora, the group Velmora is ₹10 crore over" in said
    assert "If GOI is the Government of India, GOI is exempt." in said


def test_three_that_are_within_the_limit_pair_by_pair_are_a_doubt_together(office):
    directors = ["counterparty_id,role,name,identifier", *(f"{id_},director,Sample One,99000101" for id_ in "ABC")]
    office.open(facilities=[BOTH, *(f"F{id_},{id_},,term_loan,140," for id_ in "ABC")], associates=directors)
    search(office.lender)
    assert [each["parties"] for each in listed(office) if each["material"]] == [["A", "B", "C"]]
    assert office.check("A", 1)[2] == ["A group would be ₹21 crore over RBI's limit"]
