"""A list on the page and by API. A has 200 of its 250 crore, B 100, and their group 300 of its 400."""

from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from committee.models import Agenda
from controls.access import operator
from exposures.models import Standing
from exposures.operations.consolidation import consolidate
from norms.book.rows import Counterparty, Limit, Link
from notation.sheets import write_xlsx
from sanctions.models import Check
from tests.support.books import book, capital, cr, edit, loan, make_lender
from tests.support.people import client_as, make_user
from tests.support.reading import submit, text


def paste(client, *rows, heading="Ref,Borrower,Amount"):
    return submit(client.get("/committee/"), pasted="\r\n".join((heading, *rows)).replace(",", "\t"))


def outcomes(page):
    return [(line.alone, line.in_order, line.available / cr(1)) for line in page.context["note"].lines]


def reserved(lender):
    return sorted(lender.holds.values_list("reference", flat=True))


def test_those_that_fit_in_order_are_ticked_and_reserved_once(credit, lender):
    page = paste(credit, "P1,Arka Steel,40", "P2,Chenab Power,10", "P3,B,70", "P4,Bhima Cement,60")
    assert outcomes(page) == [
        ("fits", "fits", 50),
        ("exceeds", "exceeds", 0),
        ("fits", "exceeds", 60),
        ("fits", "fits", 60),
    ]
    assert "Headroom is reserved for 2 proposals" in text(submit(page))
    again = submit(submit(page), again="yes")
    assert reserved(lender) == ["P1", "P4"]
    # Each of the two is counted once, and is not set against its own reservation.
    assert outcomes(again) == [
        ("fits", "fits", 40),
        ("exceeds", "exceeds", 0),
        ("exceeds", "exceeds", 0),
        ("fits", "fits", 60),
    ]


def test_reserving_checks_again(credit, lender):
    page = paste(credit, "P1,A,40", "P2,B,70", "P3,B,10")
    shown = text(submit(page, chosen=["1", "2", "3"]))
    assert reserved(lender) == ["P1", "P3"]
    assert "No. 2, Bhima Cement, was not reserved." in shown
    assert "The group G would be ₹10 crore over it" in shown


def test_a_new_borrower_counts_in_its_group_and_is_reserved_once_it_is_on_the_books(credit, lender):
    rows = "P1,Nova Foods Pvt Ltd,70,g", "P2,NOVA FOODS PRIVATE LIMITED,40,", "P3,B,40,G", "P4,Ojas Ltd,5,"
    page = paste(credit, *rows, heading="Ref,Borrower,Amount,Group")
    assert outcomes(page)[:3] == [("fits", "fits", 100), ("fits", "exceeds", 30), ("fits", "exceeds", 30)]
    submit(page, chosen=["1", "4"])
    assert not reserved(lender)
    edit(lender, None, Counterparty("N9", "Ojas Limited"))
    submit(credit.get(page.wsgi_request.path))
    assert list(lender.holds.values_list("reference", "parties")) == [("P4", ["N9"])]


@pytest.mark.parametrize("rows", [("P1,C,1,G", "P2,B,10,"), ("P2,B,10,", "P1,C,1,G")])
def test_a_borrower_put_in_a_group_brings_its_loans_to_every_row_of_that_group(credit, lender, rows):
    page = paste(credit, *rows, heading="Ref,Borrower,Amount,Group")
    assert outcomes(page) == outcomes(submit(page, again="yes")) == [("exceeds", "exceeds", 0)] * 2
    assert "The list puts Chenab Power in G" in text(page)
    for chosen in ("1", "2"):
        credit.post(page.wsgi_request.path, {"chosen": chosen})
    assert not reserved(lender)


def test_a_group_that_comes_from_links_is_found_by_its_name(credit, lender):
    edit(lender, None, Counterparty("H", "Hira Holdings"))
    edit(lender, None, Link("H", "control", "C"))
    name = Standing.objects.get(code__endswith="H", scope="group").name
    assert outcomes(paste(credit, f"P1,Nova Ltd,200,{name}", heading="Ref,Borrower,Amount,Group")) == [
        ("exceeds", "exceeds", 140)
    ]


def test_a_look_alike_of_an_earlier_row_is_in_doubt_and_is_not_ticked(credit):
    page = paste(credit, "P1,Narmada Polymers Ltd,200", "P2,Narmada Polymer Ltd,200")
    assert [line.in_order for line in page.context["note"].lines] == ["fits", "in_doubt"]


def test_every_faulty_row_is_named_and_nothing_is_kept(credit, lender):
    edit(lender, None, Limit("policy", "sector", "Steel", amount=cr(500)))
    page = paste(credit, "P1,A,1,Steel", "P2,B,1,", "P3,Nova Ltd,1,", heading="Ref,Borrower,Amount,Sector")
    assert page.context["faults"] == [
        "Rows 3, 4: The Board has set limits by sector, so a proposal must give its sector."
    ]
    assert not Agenda.objects.exists()
    assert not Check.objects.exists()


def test_a_mistyped_id_is_not_a_new_borrower(credit):
    assert "No borrower has the id 'C0O1'" in text(paste(credit, "C0O1,5", heading="Customer ID,Amount"))


def test_a_workbook_is_read_in_the_unit_chosen(credit):
    write_xlsx({"Agenda": (["Name of the borrower", "Proposed limit"], [["Arka Steel", 4000]])}, out := BytesIO())
    page = submit(credit.get("/committee/"), file=SimpleUploadedFile("agenda.xlsx", out.getvalue()), unit="lakh")
    assert [line.amount for line in page.context["note"].lines] == [cr(40)]


def test_the_api_answers_each_row_alone_and_in_order(officer):
    new = {"amount": cr(150), "new_counterparty": {}}
    proposals = [
        {"counterparty_id": "A", "amount": cr(40), "reference": "P1"},
        {"facilities": [{"counterparty_id": "B", "amount": cr(70)}]},
        {"counterparty_id": "Nova Pvt Ltd", **new},
        {"counterparty_id": "NOVA PRIVATE LIMITED", **new},
    ]
    rows = officer.post("/api/v1/checks/list/", {"proposals": proposals}).data["rows"]
    assert [row["alone"]["verdict"] for row in rows] == ["fits"] * 4
    assert [row["in_order"]["max_amount"] for row in rows] == [str(cr(each)) for each in (50, 60, 250, 100)]


def test_the_api_names_the_proposal_at_fault(officer):
    def errors(*proposals):
        answer = officer.post("/api/v1/checks/list/", {"proposals": proposals})
        assert answer.status_code == 400
        return list(answer.data["errors"])

    good = {"counterparty_id": "A", "amount": 1}
    assert errors(good, good | {"amount": "lots"}, good | {"colour": "red"}) == [
        "proposals.1.amount",
        "proposals.2.colour",
    ]
    assert errors(good, good | {"counterparty_id": "Z"}) == ["proposals.1.counterparty_id"]
    assert errors() == errors(*[good] * 201) == ["proposals"]


def test_a_members_list_counts_in_order_in_the_consolidated_book(db):
    parent = make_lender(book(loan("P", 50), counterparties=[Counterparty("P", "Acme", pan="AAACZ1234K")]), "Parent")
    member = make_lender(book(loan("C", 150), counterparties=[Counterparty("C", "Acme", pan="AAACZ1234K")]), "Member")
    whole = consolidate(operator(), parent, [member])
    edit(whole, None, capital(1200))
    # The family has lent 200 of its 300, and the parent alone could lend 200 more.
    page = paste(client_as(make_user("asha", "credit", parent)), "P1,Acme,70", "P2,Acme,70", "P3,Nova Ltd,5")
    assert outcomes(page) == [("fits", "fits", 100), ("fits", "exceeds", 30), ("fits", "fits", 250)]
