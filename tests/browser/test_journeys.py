"""Chromium, on the sample in which A has 200 of its 250 crore, and its group 300 of 400."""

import re

import pytest
from playwright.sync_api import expect

from norms.book.rows import Counterparty
from tests.browser.steps import check, go, press
from tests.support.books import edit


def tab_to(page, target, most=12):
    for _ in range(most):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"{target} is not within {most} presses of Tab")


def skip_to(page, target):
    """From the top of a new page, through its skip link."""
    expect(target).to_be_visible()
    page.wait_for_load_state()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    tab_to(page, target)


def test_a_changed_facility_reaches_the_dashboard_through_the_worker(signed_in, attached):
    maker, checker = signed_in("risk", "risk"), signed_in("risk2", "risk")
    go(maker, "Facilities")
    maker.get_by_role("link", name="F3").click()
    maker.get_by_role("link", name="Change", exact=True).click()
    maker.get_by_label("Outstanding").fill("212.5 cr")
    maker.get_by_label("Reason for the change").fill("Repaid in part")
    press(maker, "Show the effect")
    expect(maker.get_by_text("It closes 1 breach: Chenab Power")).to_be_visible()
    press(maker, "Confirm")
    expect(maker.get_by_text("Sent to a checker")).to_be_visible()

    go(checker, "Approvals")
    checker.get_by_role("link", name="Change facility F3").click()
    press(checker, "Approve")
    go(checker, "Dashboard")
    expect(checker.get_by_text("Figures are being updated")).to_be_visible()
    expect(checker.get_by_role("heading", level=1)).to_contain_text("Not within limits")
    attached.start("run", "worker")
    expect(checker.get_by_role("heading", level=1)).to_have_text("Within all limits", timeout=60_000)
    expect(checker.get_by_role("row", name="Chenab Power").filter(has_text="212.50")).to_be_visible()

    expect(check(checker, "chen", "40 cr")).to_contain_text("Chenab Power would be ₹2.50 crore over it")


def test_a_hold_refuses_a_second_officer_until_it_is_released(signed_in):
    first, second = signed_in("credit", "credit"), signed_in("credit2", "credit")
    expect(check(first, "bhim", "80 cr")).to_contain_text("₹80 crore is within limits")
    first.get_by_label("Application number").fill("APP-1")
    press(first, "Reserve headroom")
    expect(first.get_by_text("The headroom is reserved")).to_be_visible()

    expect(check(second, "arka", "45 cr")).to_contain_text("G would be ₹25 crore over it")
    expect(second.get_by_text("when the reservation for APP-1 (credit) expires")).to_be_visible()

    press(first, "Release")
    press(first, "Release it")
    expect(first.get_by_text("The reservation has been released")).to_be_visible()
    second.get_by_role("link", name="Change and check again").click()
    press(second, "Check")
    expect(second.locator(".verdict")).to_contain_text("₹45 crore is within limits")


def test_an_officer_checks_holds_and_sanctions_by_keyboard_alone(signed_in):
    page = signed_in("credit", "credit")
    skip_to(page, page.get_by_role("combobox", name="Borrower", exact=True))
    page.keyboard.type("bhim")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    for key in ("ArrowDown", "Enter", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type("80 cr\n")
    expect(page.locator(".verdict")).to_be_visible()
    skip_to(page, page.get_by_label("Application number"))
    page.keyboard.type("APP-1\n")
    skip_to(page, page.get_by_label("Sanctioned by"))
    page.keyboard.type("Credit Committee")
    tab_to(page, page.get_by_label("Minute or letter number"))
    page.keyboard.type("CC/14\n")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Sanctioned")


def test_on_a_tablet_the_header_is_one_line_and_the_tabs_show_where_the_reader_is(lender, signed_in):
    lender.name = "Shri Venkateswara Infrastructure and Housing Finance Corporation Limited"
    lender.save()
    page = signed_in("risk", "risk auditor admin", width=768, height=1024)
    for name in ("Dashboard", "Facilities", "Capital", "Audit trail"):
        press(page, "Menu")
        go(page, name)
        expect(page.locator(".section-tabs [aria-current]")).to_have_text(name)
    assert page.locator(".masthead").bounding_box()["height"] < 60


def test_on_a_phone_the_date_and_exact_rupees_follow_the_reader(signed_in):
    page = signed_in("board", "board", width=390, height=800)
    page.get_by_text("As of").first.click()
    page.get_by_label("Show the book as of").fill("2025-06-30")
    press(page, "Show")
    press(page, "Exact rupees")
    press(page, "Menu")
    go(page, "Positions")
    expect(page.locator(".basis")).to_contain_text("As of 30 Jun 2025")
    expect(page.get_by_role("row", name="Chenab Power")).to_contain_text("2,60,00,00,000.00")


def test_a_loan_to_a_related_party_goes_to_the_board_and_is_held_after_its_resolution(lender, signed_in):
    edit(lender, None, Counterparty("R", "Rao Holdings", related_party="yes"))
    officer, maker, checker = signed_in("ravi", "credit"), signed_in("asha", "risk"), signed_in("meera", "risk")
    officer.get_by_label("Borrower", exact=True).fill("Rao Holdings")
    officer.get_by_label("Amount", exact=True).fill("50 cr")
    press(officer, "Check")
    expect(officer.get_by_role("heading", name="Needs Board approval: related party")).to_be_visible()
    expect(officer.locator(".figures")).to_contain_text(re.compile(r"₹5\scrore.*approval\s*₹250\scrore", re.DOTALL))
    press(officer, "Refer to the Board")

    maker.goto(officer.url)
    maker.get_by_label("Resolution").fill("Resolution 9 of 28 September")
    press(maker, "Record the decision")
    officer.reload()
    expect(officer.get_by_role("button", name="Reserve headroom")).to_have_count(0)

    checker.goto(officer.url)
    checker.get_by_role("link", name="waiting for a checker").click()
    expect(checker.get_by_text("It sanctions lending to a related party")).to_be_visible()
    press(checker, "Approve")

    officer.reload()
    press(officer, "Reserve headroom")
    expect(officer.locator(".figures")).to_contain_text(re.compile(r"Reserved now\s*₹50\scrore"))
    expect(officer.get_by_text("which the Board sanctioned")).to_contain_text("Resolution 9 of 28 September")


def test_the_facility_replaced_is_chosen_from_the_borrowers_own(signed_in):
    page = signed_in("credit", "credit")
    page.get_by_label("Borrower", exact=True).fill("Bhima Cement")
    page.get_by_label("Amount", exact=True).fill("200")
    page.get_by_text("It renews or replaces a facility").click()
    page.get_by_label("Facility replaced").click()
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_text([re.compile("F2Bhima Cement")])
    page.get_by_role("listbox").get_by_role("option").click()
    press(page, "Check")
    expect(page.locator(".verdict")).to_contain_text("₹200 crore is within limits")
