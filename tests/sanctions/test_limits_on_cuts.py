"""Kerala has 80 crore and Goa 30. Each state may have 100."""

from datetime import timedelta

import pytest
from django.urls import reverse

from controls import approvals
from exposures.models import FacilityVersion, LimitVersion
from norms.book.rows import Limit
from norms.checks.proposals import Proposal
from notation.dates import today_in_india
from sanctions.models import Hold
from sanctions.operations import holds
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.queries.holds import remaining
from tests.support.books import book, cr, edit, loan, make_lender, proposal
from tests.support.people import api_as, client_as
from tests.support.reading import confirm, submit, text

TODAY = today_in_india()
STATES = Limit("policy", "portfolio", "States", amount=cr(100), each="tag.state", start=TODAY - timedelta(9))
WEAK = Limit("policy", "party", amount=cr(150), where="rating<A", start=STATES.start)


@pytest.fixture
def lender(db):
    rows = loan("A", 80, "F1", tags="branch=7\nstate=Kerala"), loan("B", 30, "F2", tags="state=Goa")
    return make_lender(book(*rows, limits=[STATES, WEAK]))


@pytest.fixture
def maker(lender, as_role):
    return as_role(lender, "risk")


@pytest.fixture
def approve(lender, as_role):
    checker = as_role(lender, "risk", "checker")
    return lambda: approvals.approve(checker, lender.approvals.latest("pk"))


def in_state(name, amount, party="B"):
    return proposal(party, amount, tags=f"state={name}", rating="AA")


def test_the_api_names_each_missing_column_and_takes_tags(maker):
    api, body = api_as(maker.user), {"counterparty_id": "B", "amount": cr(21)}
    assert api.post("/api/v1/checks/", body).json()["errors"].keys() == {"tag.state", "rating"}
    body |= {"Tag.State": "KERALA", "rating": "unrated", "sub_sector": "Solar", "asset_class": "Standard"}
    assert api.post("/api/v1/checks/", body).json()["max_amount"] == "200000000.00"
    assert list(api.post("/api/v1/checks/", body | {"tags": "state=Goa"}).json()["errors"]) == ["tags"]
    assert list(api.post("/api/v1/checks/", body | {"tag.state": "Goa"}).json()["errors"]) == ["tag.state"]
    dollars = {"reference": "H1", "amount": "2000000", "currency": "USD", "fx_rate": "85.5"}
    [item] = api.post("/api/v1/holds/", body | dollars).json()["items"]
    assert (item["tag.state"], item["amount"], "tags" in item) == ("KERALA", "171000000.00", False)


@pytest.mark.parametrize(
    ("state", "warning"),
    [("Keralla", "The state Keralla is not counted as Kerala"), ("KL", "No facility has the state KL"), ("goa", "")],
)
def test_a_value_that_may_be_misspelt_is_pointed_out(lender, maker, state, warning):
    said = [each for each in run_check(maker, lender, in_state(state, 1)).answer["warnings"] if "spelling" in each]
    assert [each[: len(warning)] for each in said] == [warning] * bool(warning)


def test_the_form_asks_for_just_what_the_limits_turn_on(maker):
    client = client_as(maker.user)
    page = submit(client.get("/check/"), add="facility", **{"i1-counterparty_id": "B", "i1-amount": "9 cr"})
    form = page.context["forms"][0]
    assert {"tag.state", "rating"} <= set(form.sections[""])
    assert form.fields.keys().isdisjoint({"tag.branch", "sub_sector", "asset_class", "currency"})
    assert form.fields["tag.state"].widget.values == ["Goa", "Kerala"]
    page = submit(page, **{"i1-tag.state": "Kerala", "i1-rating": "Unrated", "i2-amount": "12 cr"})
    assert [sorted(each.errors) for each in page.context["forms"]] == [[], ["rating", "tag.state"]]
    answer = submit(page, **{"i2-tag.state": "Kerala", "i2-rating": "AA"})
    assert "₹21 crore needs Board approval" in text(answer)
    assert "needs Board approval" in text(submit(client.get("/check/", {"from": answer.context["kept"].pk})))


def test_a_sector_that_is_asked_for_is_not_also_said_to_be_optional(lender, maker):
    edit(lender, None, Limit("policy", "sector", "Steel", amount=cr(500)))
    form = client_as(maker.user).get("/check/")
    assert "Leave blank to use the borrower" in form.text
    asked = submit(form, **{"i1-counterparty_id": "B", "i1-amount": "9 cr"})
    assert "sector" in asked.context["forms"][0].errors
    assert "Leave blank to use the borrower" not in asked.text


def test_a_facility_takes_the_place_of_the_item_in_its_own_state(lender, maker):
    package = Proposal((*in_state("Kerala", 20).items, *in_state("Goa", 20).items))
    hold, _ = holds.place_hold(maker, lender, package, "H1")
    edit(lender, None, loan("B", 20, "N1", tags="branch=2\nstate=GOA", rating="AA", hold_reference="H1"))
    assert remaining(hold) == in_state("Kerala", 20).items


def test_a_hold_older_than_a_limit_gives_the_column_when_it_is_sanctioned(lender, maker):
    hold, _ = holds.place_hold(maker, lender, in_state("Goa", 40), "H1")
    edit(lender, None, Limit("policy", "portfolio", "Gold", amount=cr(120), where="tag.product=Gold"))
    api, route = api_as(maker.user), f"/api/v1/holds/{hold.pk}/sanction/"
    assert list(api.post(route).json()["errors"]) == ["tag.product"]
    # The 110 crore with no product count as gold.
    assert api.post(route, {"tag.product": "Gold"}).status_code == 409
    client = client_as(maker.user)
    assert "tag.product" in client.get(f"/holds/{hold.pk}/").context["forms"]["sanction"].fields
    record = {"authority": "MD", "sanctioned_on": "2026-01-01", "sanction_reference": "L1"}
    client.post(f"/holds/{hold.pk}/", {"action": "sanction", "tag.product": "Home", **record})
    hold = Hold.objects.get()
    assert (hold.state, hold.proposal.items[0].row.tags) == ("sanctioned", "product=Home\nstate=Goa")


def test_what_a_hold_already_says_cannot_be_changed_at_its_sanction(lender, maker):
    hold, _ = holds.place_hold(maker, lender, in_state("Kerala", 20), "H1")
    done = holds.sanction_hold(maker, hold, details={"tag.state": "Goa", "rating": "AAA"})
    assert done.proposal == in_state("Kerala", 20)


def test_the_board_raises_the_right_row_and_it_resumes(lender, maker, approve):
    def amounts_after(days):
        rows = (each.row for each in LimitVersion.objects.on(lender, TODAY))
        day = TODAY + timedelta(days)
        return sorted(row.amount / cr(1) for row in rows if row.start <= day and (not row.until or day < row.until))

    for amount, days in ((30, 60), (40, 90)):
        kept = run_check(maker, lender, in_state("Kerala", amount))
        referral = refer(maker, kept)
        assert "would rise for every state" in text(client_as(maker.user).get(f"/checks/{kept.pk}/"))
        record_resolution(maker, referral, f"Resolution {amount}", until=TODAY + timedelta(days))
        approve()
        # The second rise ends when the old limit was already set to resume.
        assert [amounts_after(each) for each in (0, 59, 60)] == [[80 + amount, 150], [80 + amount, 150], [100, 150]]
    assert holds.place_hold(maker, lender, in_state("Kerala", 40))[0].referral is None


def test_a_facilitys_tags_by_api(lender, maker, approve):
    api = api_as(maker.user)
    body = {"tag.Branch": None, "tag.desk": "West", "sector_head": "services", "sanctioned_on": "2026-05-04"}
    [change] = api.patch("/api/v1/facilities/F1/", body).json()["approval"]["payload"]
    assert (change["new"]["tag.desk"], "tags" in change["new"]) == ("West", False)
    approve()
    shown = api.get("/api/v1/facilities/F1/").json()
    assert {name: each for name, each in shown.items() if "tag" in name} == {"tag.desk": "West", "tag.state": "Kerala"}
    assert (shown["sector_head"], shown["sanctioned_on"]) == ("services", "2026-05-04")


def test_a_facilitys_tags_on_its_form_its_page_and_the_list(lender, maker, approve):
    client = client_as(maker.user)
    typed = {"tag.branch": "", "new_tag": "Sector", "new_tag_value": "Blue", "why": "Moved"}
    confirm(submit(client.get("/change/facilities/F1/?source=main"), **typed))
    approve()
    assert FacilityVersion.objects.on(lender, TODAY).get(ref="F1").tags == "sector=Blue\nstate=Kerala"
    assert "Sector (your column) Blue State Kerala" in text(client.get("/facilities/F1/"))
    heading, row = client.get("/facilities/?tag.state=kerala&export=csv").content.decode().splitlines()
    assert (heading.split(",")[-2:], row.split(",")[-2:]) == (["tag.sector", "tag.state"], ["Blue", "Kerala"])


def test_a_borrowers_page_takes_its_state_from_its_largest_facility(maker):
    assert client_as(maker.user).get(reverse("party", args=["A"])).context["available"]["amount"] == cr(20)
