from django.utils import timezone

from exposures.models import FacilityVersion
from tests.support.books import book, cr, edit, loan, make_lender
from tests.support.people import api_as, make_user


def ids(response):
    return [row["id"] for row in response.json()["results"]]


def test_positions_come_worst_first_with_money_as_strings(officer):
    answer = officer.get("/api/v1/positions/").json()
    # Of their limits: C 260/250, A 200/250, G 300/400, B 100/250, D under 1/50.
    assert [row["id"] for row in answer["results"]] == ["C", "A", "G", "B", "D"]
    worst = answer["results"][0]
    assert (worst["status"], worst["exposure"], worst["headroom"]) == ("breach", "2600000000.00", "-100000000.00")
    assert (answer["next"], answer["capital"]["tier1"], answer["waiting"]) == (None, "10000000000.00", False)


def test_positions_are_filtered_and_paged(officer):
    assert ids(officer.get("/api/v1/positions/?scope=group")) == ["G"]
    assert ids(officer.get("/api/v1/positions/?status=breach")) == ["C"]
    assert ids(officer.get("/api/v1/positions/?q=cement")) == ["B"]
    pages, address = [], "/api/v1/positions/?scope=party&page_size=2"
    while address:
        response = officer.get(address)
        pages.append(ids(response))
        address = response.json()["next"]
    assert pages == [["C", "A"], ["B", "D"]]


def test_the_past_can_be_read_as_corrected_or_as_it_was_known(lender, officer):
    stored = FacilityVersion.objects.get(ref="F3")
    before = timezone.now()
    edit(lender, stored.row, stored.row._replace(outstanding=cr(240)), stored.valid_from, "main")

    def exposure(**query):
        answer = officer.get("/api/v1/positions/", {"q": "Chenab", "as_of": "2025-06-30", **query}).json()
        return answer["results"][0]["exposure"]

    assert exposure() == "2400000000.00"
    assert exposure(known_at=before.isoformat()) == "2600000000.00"
    assert officer.get("/api/v1/breaches/").json()["results"] == []


def test_a_breach_is_listed_with_its_peak(officer):
    [breach] = officer.get("/api/v1/breaches/?state=open").json()["results"]
    wanted = {"scope": "party", "target": "C", "opened_on": "2025-04-01", "closed_on": None}
    assert breach.items() >= (wanted | {"peak_excess": "100000000.00"}).items()
    assert officer.get("/api/v1/breaches/?state=closed").json()["results"] == []


def test_a_group_shows_its_members_working_and_holds(officer):
    officer.post("/api/v1/holds/", {"counterparty_id": "B", "amount": cr(5), "reference": "APP-1"})
    group = officer.get("/api/v1/positions/group/G/").json()
    claims = {claim["reference"]: claim["exposure"] for claim in group["claims"]}
    assert claims == {"F1": "2000000000.00", "F2": "1000000000.00"}
    assert group["holds"] == {"APP-1": "50000000.00"}
    assert officer.get("/api/v1/groups/").json()["results"][0]["members"] == ["A", "B"]


def test_a_user_of_two_lenders_must_name_one(lender):
    both = api_as(make_user("dev", "board", lender, make_lender(book(loan("Z", 1)), "Other Finance")))
    assert list(both.get("/api/v1/positions/").json()["errors"]) == ["lender"]
    assert ids(both.get("/api/v1/positions/?lender=other finance")) == ["Z"]
    assert ids(both.get(f"/api/v1/positions/?lender={lender.pk}&status=breach")) == ["C"]


def test_a_lender_with_no_capital_gets_a_reason_and_no_figures(db):
    officer = api_as(make_user("asha", "credit", make_lender(book(loan("A", 1), capital=[]))))
    check = officer.post("/api/v1/checks/", {"counterparty_id": "A", "amount": 1})
    for response in (officer.get("/api/v1/positions/"), check):
        assert response.status_code == 409
        assert "capital" in response.json()["detail"]
