from playwright.sync_api import expect

from tests.support.books import book, loan, make_lender
from tests.support.people import make_user, sign_in


def test_crar_is_switched_on_from_the_list_of_what_is_monitored(live_server, new_page):
    make_user("asha", "risk", make_lender(book(loan("A", 20))))
    page = new_page()
    sign_in(page, live_server.url, "asha")
    page.goto(f"{live_server.url}/monitored/")
    page.get_by_role("link", name="Open the capital figures").first.click()
    page.get_by_role("textbox", name="Other assets weighted at 100%").fill("30")
    page.get_by_label("Reason for the change").fill("From the accounts")
    page.get_by_role("button", name="Show the effect").click()
    expect(page.get_by_role("row", name="CRAR")).to_be_visible()
    expect(page.get_by_role("button", name="Confirm")).to_be_in_viewport()
