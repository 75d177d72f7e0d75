"""Checks and holds. A has 50 crore of room, B 150, and their group G 100."""

from datetime import timedelta

import pytest

from notation.dates import today_in_india
from sanctions.models import Hold
from tests.support.books import capital, cr, edit, loan

CHECKS, HOLDS = "/api/v1/checks/", "/api/v1/holds/"


def ask(party, crore, **more):
    return {"counterparty_id": party, "amount": str(cr(crore)), **more}


def most(client, party, **more):
    return client.post(CHECKS, ask(party, 1, **more)).json()["max_amount"]


def address(placed):
    return f"{HOLDS}{placed.json()['id']}/"


def test_a_check_answers_200_whatever_its_verdict_and_is_kept(officer):
    response = officer.post(CHECKS, ask("B", "100.000000001"))
    answer = response.json()
    assert (response.status_code, answer["verdict"], answer["max_amount"]) == (200, "exceeds", "1000000000.00")
    assert (answer["binding"]["id"], answer["binding"]["headroom"]) == ("G", "-0.01")
    assert officer.get(f"{CHECKS}{answer['check_id']}/").json() == answer
    assert officer.post(CHECKS, ask("B", 100)).json()["verdict"] == "fits"


def test_facility_columns_reach_the_calculation(officer):
    assert most(officer, "A", infrastructure=True) == str(cr(100))
    assert most(officer, "A", replaces="F1") == str(cr(250))
    assert most(officer, "A", cash_margin=str(cr(7))) == str(cr(57))
    assert most(officer, "N", new_counterparty={"name": "Narmada Foods"}) == str(cr(250))
    assert most(officer, "N", new_counterparty={}, group="G") == str(cr(100))


def test_a_hold_counts_until_it_is_released(officer):
    placed = officer.post(HOLDS, ask("B", 80, reference="APP-1", group="G"))
    assert (placed.status_code, most(officer, "A")) == (201, str(cr(20)))
    refused = officer.post(HOLDS, ask("A", 30, reference="APP-2"))
    assert (refused.status_code, refused.json()["max_amount"]) == (409, str(cr(20)))

    hold = address(placed)
    assert officer.post(f"{hold}reduce/", {"amount": str(cr(75))}).json()["amount"] == str(cr(75))
    assert most(officer, "A") == str(cr(25))
    later = str(today_in_india() + timedelta(60))
    assert officer.post(f"{hold}extend/", {"expires_on": later}).json()["expires_on"] == later
    assert officer.post(f"{hold}release/").json()["state"] == "released"
    assert officer.post(f"{hold}release/").status_code == 409
    assert officer.post(HOLDS, ask("A", 30, reference="APP-2")).status_code == 201


def test_a_retry_gives_the_same_hold_even_once_nothing_more_would_fit(officer):
    first = officer.post(HOLDS, ask("A", 50, reference="APP-1"))
    reworded = {"reference": "APP-1", "amount": 500_000_000, "counterparty_id": "A", "type": "term_loan"}
    again = officer.post(HOLDS, reworded)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert officer.post(HOLDS, ask("A", 49, reference="APP-1")).status_code == 409
    assert Hold.objects.count() == 1


def test_a_package_is_held_whole_or_not_at_all(officer):
    assert officer.post(HOLDS, {"reference": "P", "facilities": [ask("A", 50), ask("B", 51)]}).status_code == 409
    assert not Hold.objects.exists()
    swap = {"counterparty_id": "D", "kind": "fx", "notional": "1000", "mtm": "-5", "maturity": "2150-01-01"}
    held = officer.post(HOLDS, {"reference": "P", "facilities": [ask("A", 50), ask("B", 50)], "derivatives": [swap]})
    assert [item["amount"] for item in held.json()["items"]] == ["500000000.00", "500000000.00", "1000.00"]


def test_sanction_checks_again(lender, officer):
    hold = address(officer.post(HOLDS, ask("A", 50, reference="APP-1")))
    stored = capital(1000)
    edit(lender, stored._replace(lines=stored.lines[::-1]), capital(900))
    refused = officer.post(f"{hold}sanction/")
    assert (refused.status_code, refused.json()["max_amount"]) == (409, str(cr(25)))
    officer.post(f"{hold}reduce/", {"amount": str(cr(25))})
    assert officer.post(f"{hold}sanction/").json().items() >= {"state": "sanctioned", "expires_on": None}.items()


def test_a_facility_that_names_no_hold_is_offered_as_its_match(lender, officer):
    hold = address(officer.post(HOLDS, ask("A", 20, reference="APP-1")))
    edit(lender, None, loan("A", 20, "F9"))
    [match] = officer.get(hold).json()["likely_matches"]
    assert officer.post(f"{hold}match/", {"source": match["source"], "facility_id": "F9"}).json()["state"] == "booked"
    assert most(officer, "A") == str(cr(30))


def test_a_referral_lets_a_proposal_be_held_once_the_boards_limit_is_approved(officer, maker, checker):
    asked = ask("D", 60, reference="APP-1")
    refused = officer.post(HOLDS, asked).json()
    assert refused["verdict"] == "needs_board"
    referral = officer.post(f"{CHECKS}{refused['check_id']}/refer/").json()
    resolved = maker.post(f"/api/v1/referrals/{referral['id']}/resolve/", {"resolution": "12 of 2026"}).json()
    assert officer.post(HOLDS, asked).status_code == 409
    assert checker.post(f"/api/v1/approvals/{resolved['approval_id']}/approve/").status_code == 200
    assert officer.post(HOLDS, asked).status_code == 201


AMOUNTS = ["-1", "0", "NaN", '"NaN"', "Infinity", "1e400", '"1e400"', '"ten"', '"12.5 cr"', "0.001", "true", "null"]
BAD_BODIES = [
    *((f'{{"counterparty_id": "A", "amount": {amount}}}', "amount") for amount in AMOUNTS),
    ('{"counterparty_id": "A"}', "amount"),
    ('{"counterparty_id": "A", "amount": 1, "amount": 2}', "amount"),
    ('{"counterparty_id": "nobody", "amount": 1}', "counterparty_id"),
    ('{"counterparty_id": "A\\u0000", "amount": 1}', "counterparty_id"),
    ('{"counterparty_id": "A", "amount": 1, "type": "loan"}', "type"),
    ('{"counterparty_id": "A", "amount": 1, "infrastucture": true}', "infrastucture"),
    ('{"counterparty_id": "A", "amount": 1, "currency": "USD"}', "currency"),
    ('{"counterparty_id": "A", "amount": 1, "cash_margin": -1}', "cash_margin"),
    ('{"counterparty_id": "A", "amount": 1, "replaces": "F99"}', "replaces"),
    ('{"facilities": [{"counterparty_id": "A", "amount": 1}, {"counterparty_id": "A"}]}', "facilities.1.amount"),
    ('{"facilities": []}', "facilities"),
]


@pytest.mark.parametrize(("route", "beside"), [(CHECKS, ""), (HOLDS, '"reference": "R", ')])
def test_bad_input_is_refused_with_the_field_named(officer, route, beside):
    bodies = [(f"{{{beside}{body[1:]}", field) for body, field in BAD_BODIES]
    for body, field in [*bodies, ('{"amount": ', "body"), ("[]", "body"), (b"\xff\xfe\xfd", "body")]:
        response = officer.post(route, body, content_type="application/json")
        assert (response.status_code, list(response.json().get("errors", ()))) == (400, [field]), body
    assert not Hold.objects.exists()
