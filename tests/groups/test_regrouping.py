"""On the sample: A (200) and B (100) are group G, C has 260, and a group may have 400."""

from controls.models import Approval
from groups.models import CounterpartyVersion
from norms.book.rows import Link
from notation.dates import today_in_india
from tests.support.books import edit
from tests.support.houses import approve_latest, members
from tests.support.reading import text

FIELDS = {"effective": today_in_india(), "why": "One promoter", "present": "stay"}


def preview(client, **typed):
    return client.post("/regroup/", FIELDS | typed)


def confirmed(client, **typed):
    return client.post("/regroup/", FIELDS | typed | {"confirm": preview(client, **typed).context["seal"]})


def test_several_borrowers_become_a_group_in_one_request(lender, risk, risk2):
    typed = {"borrower": ["A"], "another": "Chenab Power", "group": "Kaveri"}
    shown = text(preview(risk, **typed))
    assert "Chenab Power [C] Joins Kaveri" in shown
    assert "It opens 1 breach: Kaveri" in shown
    confirmed(risk, **typed)
    assert [each.title for each in Approval.objects.all()] == ["Put 2 borrowers in the group Kaveri"]
    assert members(lender) == {"G": "AB"}
    approve_latest(lender)
    assert members(lender) == {"G": "AB", "Kaveri": "AC"}


def test_a_move_ends_the_old_memberships_and_says_that_an_upload_would_undo_that(lender, risk, risk2):
    typed = {"borrower": ["B", "C"], "group": "Kaveri", "present": "leave"}
    assert "Leaves G Correct it in main too" in text(preview(risk, **typed))
    confirmed(risk, **typed)
    assert Approval.objects.get().title == "Move 2 borrowers to the group Kaveri"
    approve_latest(lender)
    assert members(lender) == {"G": "A", "Kaveri": "BC"}


def test_a_groups_name_in_other_capitals_joins_it_and_does_not_start_another(lender, risk):
    assert "It opens 1 breach: G" in text(preview(risk, borrower=["C"], group="g"))


def test_nobody_is_silently_left_out(lender, risk):
    def errors(**typed):
        return list(preview(risk, **typed).context["form"].errors)

    assert errors(borrower=["A"], another="Nobody Ltd", group="K") == ["another"]
    assert errors(borrower=["A", "Z"], group="K") == ["borrower"]
    assert errors(group="K") == ["another"]
    assert errors(borrower=["A", "B"], group="G") == ["group"]
    assert errors(borrower=["A"], group="auto:C") == ["group"]


def test_the_name_of_a_group_that_comes_from_links_does_not_start_a_second_one(lender, risk):
    edit(lender, None, Link("D", "control", "C"))
    assert "worked out from links" in text(preview(risk, borrower=["A"], group="Drona Bank Group"))
    assert "seal" in preview(risk, borrower=["A"], group="Arka Steel group").context


def test_only_risk_staff_get_boxes_to_tick_and_no_export_has_them(lender, risk, credit):
    assert 'name="borrower" value="A"' in risk.get("/counterparties/").text
    assert 'name="borrower"' not in credit.get("/counterparties/").text
    export = risk.get("/counterparties/?export=csv")
    assert export.text.startswith("\ufeffId,Name,")
    assert "counterparties.csv" in export["Content-Disposition"]


def test_a_borrower_with_no_loan_needs_no_id_but_cannot_shadow_one_that_has(lender, risk, risk2):
    typed = {"kind": "company", "effective": today_in_india(), "why": "Applied"}
    assert list(risk.post("/add/counterparty/", typed | {"name": "Arka Steel"}).context["form"].errors) == ["name"]
    typed["name"] = "Nila Foods Ltd"
    risk.post("/add/counterparty/", typed | {"confirm": risk.post("/add/counterparty/", typed).context["seal"]})
    approve_latest(lender)
    assert CounterpartyVersion.objects.get(name="Nila Foods Ltd").ref == "Nila Foods Ltd"
