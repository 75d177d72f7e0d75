from urllib.parse import quote

import pytest

from controls.access import operator
from controls.operations import set_second_approval
from tests.support.books import book, cr, load, loan

V1 = "/api/v1/"
FAR = "2150-01-01"
# For each table: a new row, and a change to it.
ROWS = {
    "counterparties": ({"counterparty_id": "N/1", "name": "Narmada Foods"}, {"kind": "bank"}),
    "memberships": ({"group": "G", "counterparty_id": "D", "from": "2025-05-01"}, {"until": FAR}),
    "links": ({"from_id": "A", "kind": "votes", "to_id": "D", "percent": "26.5"}, {"percent": "51"}),
    "facilities": (
        {"facility_id": "F9", "counterparty_id": "D", "type": "bond", "outstanding": "5.25"},
        {"outstanding": "6.00"},
    ),
    "derivatives": (
        {"trade_id": "T2", "counterparty_id": "D", "kind": "fx", "notional": "9.00", "mtm": "-1.00", "maturity": FAR},
        {"mtm": "2.00"},
    ),
    "repos": (
        {"trade_id": "R2", "counterparty_id": "D", "side": "lend", "cash": "9.00", "security_id": "GS"}
        | {"security_value": "10.00", "security_class": "sovereign", "security_maturity": FAR},
        {"cash": "8.00"},
    ),
    "capital": (
        {"as_of": "2025-03-31", "lines": [{"item": "tier1", "amount": "9000000000.00", "maturity": None}]},
        {"lines": [{"item": "tier1", "amount": "8000000000.00", "maturity": None}]},
    ),
    "trading": ({"position_id": "P1", "market_value": "-9.00", "duration": "6.125"}, {"duration": "2"}),
    "dealer_days": ({"date": "2026-01-05", "call_borrowed": "9.00"}, {"call_borrowed": None, "var": "1.00"}),
    "limits": ({"kind": "policy", "scope": "group", "percent": "35"}, {"percent": "30"}),
}


def approved(checker, response):
    assert response.status_code == 202, response.json()
    decided = checker.post(f"{V1}approvals/{response.json()['approval']['id']}/approve/")
    assert decided.json().get("state") == "approved", decided.json()


@pytest.mark.parametrize("table", ROWS)
def test_a_row_is_added_changed_and_ended_only_once_a_second_person_agrees(maker, checker, table):
    new, changed = ROWS[table]
    asked = maker.post(f"{V1}{table}/", new)
    assert asked.status_code == 202, asked.json()
    address = f"{V1}{table}/{quote(asked.json()['id'])}/"
    assert maker.get(address).status_code == 404
    approved(checker, asked)
    assert maker.get(address).json().items() >= new.items()

    approved(checker, maker.patch(address, changed))
    row = maker.get(address).json()
    assert row.items() >= (new | changed).items()
    assert row["history"][0]["change"].items() >= {"made_by": "ravi", "approved_by": "leela"}.items()
    assert row["id"] in [each["id"] for each in maker.get(f"{V1}{table}/").json()["results"]]

    if table != "counterparties":
        approved(checker, maker.delete(f"{address}?reason=Repaid"))
        assert maker.get(address).status_code == 404


def test_nobody_approves_their_own_request_and_the_approver_sees_its_effect(maker, checker):
    asked = maker.patch(f"{V1}facilities/F3/", {"outstanding": str(cr(200)), "reason": "Repaid"}).json()["approval"]
    address = f"{V1}approvals/{asked['id']}/"
    assert maker.post(f"{address}approve/").status_code == 403
    [move] = checker.get(address).json()["effect"]["moves"]
    assert (move["id"], move["before"]["status"], move["after"]["status"]) == ("C", "breach", "within")
    assert checker.post(f"{address}reject/", {"reason": "No proof"}).json()["note"] == "No proof"
    assert checker.post(f"{address}approve/").status_code == 409
    assert maker.get(f"{V1}facilities/F3/").json()["outstanding"] == str(cr(260))


def test_a_preview_changes_nothing(maker):
    preview = maker.patch(f"{V1}settings/", {"near_percent": 78, "preview": True}).json()
    assert [(move["id"], move["after"]["status"]) for move in preview["effect"]["moves"]] == [("A", "near")]
    assert maker.get(f"{V1}approvals/").json()["results"] == []
    assert maker.get(f"{V1}settings/").json()["near_percent"] == "90"


def test_an_officer_proposes_a_borrower_with_its_group_and_a_pan_in_any_case(officer, checker):
    approved(checker, officer.post(f"{V1}counterparties/", {"counterparty_id": "N", "group": "G", "pan": "aaacn1234k"}))
    assert officer.get(f"{V1}counterparties/N/").json()["pan"] == "AAACN1234K"
    assert officer.get(f"{V1}groups/G/").json()["members"] == ["A", "B", "N"]


def test_an_id_that_two_sources_use_needs_its_source(lender, maker):
    set_second_approval(operator(), lender, False, "A small lender")
    load(lender, book(loan("D", 1, "F1")), source="treasury")
    assert list(maker.patch(f"{V1}facilities/F1/", {"outstanding": 5}).json()["errors"]) == ["source"]
    assert maker.patch(f"{V1}facilities/F1/", {"outstanding": 5, "source": "treasury"}).json()["state"] == "applied"
    found = [row for row in maker.get(f"{V1}facilities/").json()["results"] if row["id"] == "F1"]
    assert {row["source"]: row["outstanding"] for row in found} == {"main": str(cr(200)), "treasury": "5.00"}
