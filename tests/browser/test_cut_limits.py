"""Chromium: the Board's limits on a cut of the book, on a book of 400 crore."""

import re
from datetime import date

import pytest
from playwright.sync_api import expect

from norms.book.rows import Counterparty
from tests.browser.steps import go, press
from tests.support.books import book, loan, make_lender


@pytest.fixture
def lender(transactional_db):
    names = {"A": "Arka Steel", "B": "Bhima Cement", "C": "Chenab Power"}
    contents = book(
        loan("A", 150, tags="state=Kerala", rating="AA"),
        loan("B", 130, tags="state=Gujarat", rating="AAA"),
        loan("C", 120, tags="state=Punjab", rating="BBB"),
        counterparties=[Counterparty(id_, name) for id_, name in names.items()],
    )
    return make_lender(contents, "Sample Finance", date(2025, 4, 1))


def build(page, choices, percent):
    go(page, "Board’s limits")
    page.get_by_role("link", name="Limit a part of the book").click()
    for label, choice in choices.items():
        page.get_by_label(label, exact=True).select_option(label=choice)
    page.get_by_label("At most, percent").fill(percent)
    page.get_by_label("Reason for the change").fill("Board resolution 7")
    press(page, "Show the effect")


def approve(maker, checker, words):
    press(maker, "Confirm")
    expect(maker.get_by_text("Sent to a checker")).to_be_visible()
    go(checker, "Approvals")
    checker.get_by_role("link", name=words).click()
    press(checker, "Approve")


def test_limits_by_state_and_by_rating_are_built_and_approved_and_then_stop_a_check(signed_in):
    maker, checker = signed_in("risk", "risk"), signed_in("risk2", "risk")
    build(maker, {"The limit applies to": "Each state", "Of": "The book"}, "40")
    expect(maker.get_by_text("Each state: at most 40% of the book").first).to_be_visible()
    expect(maker.get_by_role("row", name="Kerala")).to_contain_text("150.00")
    approve(maker, checker, "Each state")

    build(maker, {"Condition 1": "Rated below A"}, "15")
    expect(maker.get_by_role("row", name="below A")).to_contain_text("120.00")
    approve(maker, checker, "below A")
    go(checker, "Dashboard")
    # No worker has measured the book for these limits yet.
    expect(checker.get_by_role("row", name="below A")).to_contain_text("120.00")

    officer = signed_in("credit", "credit")
    officer.get_by_label("Borrower", exact=True).fill("Arka Steel")
    officer.get_by_label("Amount", exact=True).fill("20 cr")
    officer.get_by_label("State", exact=True).fill("Kerala")
    officer.get_by_label("Rating", exact=True).fill("AA")
    press(officer, "Check")
    # Kerala would have 170 crore against 40% of 420. The most that fits is 50/3 crore.
    expect(officer.locator(".verdict")).to_contain_text(re.compile(r"needs Board approval.*₹2\scrore over", re.DOTALL))
    expect(officer.locator(".verdict")).to_contain_text("Kerala")
    expect(officer.locator(".figures")).to_contain_text("16.66")
