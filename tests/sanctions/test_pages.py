"""Checks and holds. A has 200 of its 250, B 100, and their group 300 of its 400."""

import re
import subprocess
from datetime import timedelta

import pytest

from controls.models import Approval
from norms.book.rows import Limit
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
    assert "₹62.50 crore does not fit Arka Steel would be ₹12.50 crore over the RBI limit on one party." in shown
    assert "Most that fits, ordinary ₹50 crore Most that fits, as infrastructure ₹100 crore" in shown
    assert "Take a cash margin of ₹12.50 crore." in shown
    assert "Met 300.00 300.00 362.50 400.00 37.50" in shown
    assert "The source main was last loaded as of 1 April 2025" in shown
    assert "Hold the headroom" not in shown


@pytest.mark.parametrize("amount", ["0", "-5", "NaN", "1e400", "lots", ""])
def test_a_bad_amount_is_an_error_on_its_field(credit, amount):
    assert list(check(credit, "A", amount).context["forms"][0].errors) == ["amount"]
    assert not Check.objects.exists()


def test_a_renewal_counts_the_old_facility_before_and_not_after(credit):
    assert "₹250 crore fits" in text(check(credit, "A", "250 cr", replaces="F1"))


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
    assert "₹110 crore does not fit G would be ₹10 crore over" in text(answer)
    again = credit.get("/check/", {"from": answer.context["kept"].pk})
    assert "₹70 crore fits" in text(submit(submit(again, remove="i1")))


def test_a_trade_can_be_checked(credit):
    # 15% of 400 crore, against 50 of room.
    swap = item(counterparty_id="A", kind="fx", notional="400 cr", mtm="0", maturity="2149-01-01")
    assert "would be ₹10 crore over" in text(submit(credit.get("/check/?kind=derivative"), **swap))


def test_a_hold_from_an_answer_that_has_gone_stale_is_refused(credit, credit2):
    first, second = check(credit, "B", "80 cr"), check(credit2, "B", "80 cr")
    act(first, "hold", reference="APP-1")
    act(first, "hold", reference="APP-1")
    assert "No hold was placed" in text(act(second, "hold", reference="APP-2"))
    assert Hold.objects.count() == 1
    again = text(credit.get(first.wsgi_request.path))
    assert "belongs to the hold APP-1" in again
    assert "Hold the headroom" not in again


def test_a_hold_is_extended_reduced_sanctioned_and_matched(lender, credit, credit2):
    held = act(check(credit, "B", "80 cr"), "hold", reference="APP-1")
    assert act(held, "release", credit2).status_code == 403
    assert "must be less than is held" in text(act(held, "reduce", amount_1="90 cr"))
    assert "Reserved now ₹60 crore" in text(act(held, "reduce", amount_1="60 cr"))
    assert "has been extended" in text(act(held, "extend", expires_on=today_in_india() + timedelta(45)))
    assert "Expires Never" in text(act(held, "sanction"))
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
        "Placed",
    ]


def test_a_referral_the_boards_resolution_and_then_a_hold(lender, credit, risk, risk2):
    edit(lender, None, Limit("policy", "party", "A", amount=cr(210)))
    referred = act(check(credit, "A", "30 cr"), "refer", note="Expansion")
    assert "₹30 crore needs the Board" in text(referred)
    assert "Arka Steel Expansion ₹30 crore" in text(risk.get("/work/"))
    assert "waiting for a second risk user" in text(
        act(referred, "resolve", risk, decision="agreed", resolution="No. 7")
    )
    risk2.post(f"/approvals/{Approval.objects.get().pk}/", {"decision": "approve"})
    assert "The headroom is held" in text(act(referred, "hold", reference="APP-1"))


@pytest.mark.parametrize("items", [1, 12])
def test_the_certificate_is_one_page_and_keeps_markup_as_text(credit, items):
    name = '#panic("x") *Co* $'
    typed = {"items": [f"i{n}:facility" for n in range(1, items + 1)]}
    for n in range(1, items + 1):
        typed |= item(n, counterparty_id=f"{name}{n}", is_new="on", amount="10 cr", type="term_loan", recourse="on")
    pdf = credit.get(credit.post("/check/", typed)["Location"] + "certificate.pdf").content
    read = subprocess.run([program("pdftotext"), "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    assert read.count("\f") == 1
    assert f"₹{10 * items} crore fits" in " ".join(read.split())
    assert f"{name}{items}" in read
