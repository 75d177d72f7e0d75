"""Checks and holds. A has 200 of its 250, B 100, and their group 300 of its 400."""

import re
import subprocess
from datetime import timedelta

import pytest

from controls.models import Approval, User
from norms.book.rows import Counterparty, Limit
from notation.dates import today_in_india
from sanctions.models import Check, Hold
from tests.support.books import cr, edit, loan
from tests.support.processes import program
from tests.support.reading import confirm, submit, text


def item(number=1, **typed):
    return {f"i{number}-{name}": value for name, value in typed.items()}


def check(client, party, amount, **typed):
    return submit(client.get("/check/"), **item(counterparty_id=party, amount=amount, **typed))


def act(page, action, client=None, **typed):
    return (client or page.client).post(page.wsgi_request.path, {"action": action, **typed}, follow=True)


def test_an_answer_gives_the_binding_ceiling_the_most_and_the_remedies(credit):
    shown = text(check(credit, "Arka Steel", "62.5 cr"))
    assert "₹62.50 crore exceeds the limit Tightest limit: RBI's single-borrower limit." in shown
    assert "Arka Steel would be ₹12.50 crore over it." in shown
    assert "₹50 crore Set by RBI's single-borrower limit If it qualified as infrastructure ₹100 crore" in shown
    assert shown.count("₹50 crore") == 1
    assert "26.25% of Tier 1" in shown
    assert "Or take a cash margin of ₹12.50 crore." in shown
    assert "Within 300.00 300.00 362.50 36.25% 400.00 37.50" in shown
    assert "The balances from main are as on 1 April 2025" in shown
    assert "Reserve headroom" not in shown


def test_the_headline_names_the_limit_that_sets_what_is_available(lender, credit):
    edit(lender, None, Limit("policy", "party", "A", amount=cr(210)))
    shown = text(check(credit, "A", "70 cr"))
    assert (
        "Tightest limit: the Board's single-borrower limit. Arka Steel would be ₹60 crore over it. Arka Steel would "
        "also be ₹20 crore over RBI's single-borrower limit. Available to sanction ₹10 crore Set by the Board's"
    ) in shown


def test_a_fault_in_a_package_is_shown_on_its_own_item(lender, credit):
    edit(lender, None, Limit("policy", "sector", "Steel", amount=cr(500)))
    two = submit(credit.get("/check/"), add="facility", **item(counterparty_id="A", amount="1 cr", sector="Steel"))
    for typed, fault in (({}, "sector"), ({"sector": "Steel", "replaces": "F9"}, "replaces")):
        page = submit(two, **item(2, counterparty_id="B", amount="1 cr", **typed))
        assert [list(form.errors) for form in page.context["forms"]] == [[], [fault]]


def test_a_new_borrower_has_no_link(credit):
    lines = check(credit, "Nova Ltd", "1 cr", is_new="on", new_group="G").context["answer"]["lines"]
    assert {line["id"]: line["url"] for line in lines if line["scope"] != "portfolio"} == {
        "Nova Ltd": "",
        "G": "/groups/G/",
    }


@pytest.mark.parametrize("amount", ["0", "-5", "NaN", "1e400", "lots", ""])
def test_a_bad_amount_is_an_error_on_its_field(credit, amount):
    assert list(check(credit, "A", amount).context["forms"][0].errors) == ["amount"]
    assert not Check.objects.exists()


def test_a_renewal_counts_the_old_facility_before_and_not_after(credit):
    assert "₹250 crore is within limits" in text(check(credit, "A", "250 cr", replaces="F1"))


def test_an_unknown_name_shows_similar_ones_before_it_can_be_new(credit, risk):
    asked = check(credit, "Arka Steels", "120 cr")
    assert "Is it one of these?" in text(asked)
    assert "Arka Steel would be ₹70 crore over" in text(submit(asked, pick="i1-counterparty_id=Arka Steel [A]"))
    assert "G would be ₹20 crore over" in text(submit(asked, **item(is_new="on", new_group="G")))
    fits = submit(asked, **item(is_new="on", new_group="G", amount="90 cr"))
    confirm(submit(credit.get(fits.context["newcomers"][0][1]), counterparty_id="E", why="New borrower"))
    risk.post(f"/approvals/{Approval.objects.get().pk}/", {"decision": "approve"})
    assert "G would be ₹20 crore over" in text(check(credit, "E", "120 cr"))


def test_a_package_is_checked_whole_and_can_be_checked_again(credit):
    two = submit(credit.get("/check/"), add="facility", **item(counterparty_id="A", amount="40 cr"))
    answer = submit(two, **item(2, counterparty_id="B", amount="70 cr"))
    assert "RBI's group limit. The group G would be ₹10 crore over" in text(answer)
    again = credit.get("/check/", {"from": answer.context["kept"].pk})
    assert "₹70 crore is within limits" in text(submit(submit(again, remove="i1")))


def test_a_trade_can_be_checked(credit):
    # 15% of 400 crore, against 50 of room.
    swap = item(counterparty_id="A", kind="fx", notional="400 cr", mtm="0", maturity="2149-01-01")
    assert "would be ₹10 crore over" in text(submit(credit.get("/check/?kind=derivative"), **swap))


def test_a_hold_from_an_answer_that_has_gone_stale_is_refused(credit, credit2):
    first, second = check(credit, "B", "80 cr"), check(credit2, "B", "80 cr")
    act(first, "hold", reference="APP-1")
    act(first, "hold", reference="APP-1")
    assert "Nothing was reserved" in text(act(second, "hold", reference="APP-2"))
    assert Hold.objects.count() == 1
    again = text(credit.get(first.wsgi_request.path))
    assert "belongs to the reservation APP-1" in again
    assert "Reserve headroom" not in again


def test_a_hold_is_extended_reduced_sanctioned_and_matched(lender, credit, credit2):
    held = act(check(credit, "B", "80 cr"), "hold", reference="APP-1")
    assert act(held, "release", credit2).status_code == 403
    assert "must be less than is reserved" in text(act(held, "reduce", amount_1="90 cr"))
    effect = act(held, "reduce", amount_1="60", amount_1_unit="crore", effect_first="yes")
    assert "₹80 crore ₹60 crore Available to sanction to Bhima Cement" in text(effect)
    assert "on the same terms ₹20 crore ₹40 crore" in text(effect)
    assert "on the same terms ₹20 crore ₹100 crore" in text(act(held, "release", effect_first="yes"))
    assert held.text.count('name="effect_first"') == 2
    assert (Hold.objects.get().amount, Hold.objects.get().state) == (cr(80), "held")
    assert "Reserved now ₹60 crore" in text(submit(effect))
    assert "has been extended" in text(act(held, "extend", expires_on=today_in_india() + timedelta(45)))
    record = {"authority": "the MD", "sanctioned_on": "2026-01-05", "sanction_reference": "MD/7"}
    assert "cannot be in the future" in text(act(held, "sanction", **record | {"sanctioned_on": "2150-01-01"}))
    assert "Sanctioned by the MD on 5 January 2026 (MD/7)" in text(act(held, "sanction", **record))
    edit(lender, None, loan("B", 60, "N1"))
    assert "N1: Term loan, ₹60 crore" in text(credit.get(held.wsgi_request.path))
    assert "Bhima Cement Booked" in text(act(held, "match", facility="forms\tN1"))
    assert "is already booked" in text(act(held, "release"))
    history = text(credit.get(held.wsgi_request.path, {"tab": "history"}))
    assert re.findall(r"(\w+) · recorded", history) == [
        "Booked",
        "Matched",
        "Sanctioned",
        "Extended",
        "Reduced",
        "Reserved",
    ]


def test_posts_written_for_the_first_release_take_effect_at_once(credit):
    held = act(check(credit, "B", "80 cr"), "hold", reference="APP-1")
    act(held, "reduce", amount_1="600000000")
    assert "This field is required" in text(act(held, "sanction", authority="", sanction_reference=""))
    act(held, "sanction")
    assert (Hold.objects.get().amount, Hold.objects.get().state) == (cr(60), "sanctioned")
    act(held, "release")
    assert Hold.objects.get().state == "released"


def test_a_check_that_is_changed_keeps_a_cover_of_nothing(credit):
    first = check(credit, "A", "60 cr", cover="central_guarantee", cover_amount="0")
    submit(credit.get("/check/", {"from": first.context["kept"].pk}))
    assert [each.verdict for each in Check.objects.all()] == ["exceeds", "exceeds"]


def test_a_referral_the_boards_resolution_and_then_a_hold(lender, credit, risk, risk2):
    edit(lender, None, Limit("policy", "party", "A", amount=cr(210)))
    referred = act(check(credit, "A", "30 cr"), "refer", note="Expansion")
    assert "₹30 crore needs Board approval" in text(referred)
    assert "Arka Steel Expansion ₹30 crore" in text(risk.get("/work/"))
    assert "waiting for a checker" in text(act(referred, "resolve", risk, decision="agreed", resolution="No. 7"))
    risk2.post(f"/approvals/{Approval.objects.get().pk}/", {"decision": "approve"})
    assert "The headroom is reserved" in text(act(referred, "hold", reference="APP-1"))


@pytest.mark.parametrize("items", [1, 12])
def test_the_certificate_is_one_page_and_keeps_markup_as_text(credit, items):
    name = '#panic("x") *Co* $'
    typed = {"items": [f"i{n}:facility" for n in range(1, items + 1)]}
    for n in range(1, items + 1):
        typed |= item(n, counterparty_id=f"{name}{n}", is_new="on", amount="10 cr", type="term_loan", recourse="on")
    pdf = credit.get(credit.post("/check/", typed)["Location"] + "certificate.pdf").content
    read = subprocess.run([program("pdftotext"), "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    assert read.count("\f") == 1
    assert f"₹{10 * items} crore is within limits" in " ".join(read.split())
    assert f"{name}{items}" in read


def test_the_certificate_identifies_the_borrower_the_application_and_the_reservation(lender, credit):
    edit(lender, Counterparty("B", "Bhima Cement"), Counterparty("B", "Bhima Cement", pan="AAACB1234B"), source="main")
    answer = submit(credit.get("/check/"), reference="APP-9", **item(counterparty_id="B", amount="80 cr"))
    submit(answer)
    pdf = credit.get(f"{answer.wsgi_request.path}certificate.pdf").content
    read = subprocess.run([program("pdftotext"), "-layout", "-", "-"], input=pdf, capture_output=True, check=True)
    printed = " ".join(read.stdout.decode().split())
    assert "PAN AAACB1234B Group G Application number APP-9" in printed
    assert "Reservation APP-9, for ₹80 crore" in printed
    assert "100.00 180.00 18.00% 250.00 70.00" in printed
    assert "Credit officer Risk officer Sanctioning authority" in printed


def test_the_list_of_reservations_says_reserved(credit):
    act(check(credit, "B", "80 cr"), "hold", reference="APP-1")
    assert "APP-1 Bhima Cement Reserved 80.00" in text(credit.get("/holds/?sort=state"))


def test_a_waiting_upload_is_not_said_to_leave_the_answer_the_same(lender, credit, risk):
    Approval.objects.create(
        lender=lender,
        kind="load",
        title="Upload loans.csv",
        payload={},
        parties=[],
        requested_by=User.objects.get(username="risk"),
    )
    assert "is approved, the effect is not known." in text(check(credit, "A", "1 cr"))
