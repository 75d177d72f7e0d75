"""Chromium, on the sample in which group G has 300 of its 400 crore, and Chenab Power 260."""

from playwright.sync_api import expect

from tests.browser.steps import go, press
from tests.support.books import load
from tests.support.houses import conglomerate


def test_a_link_is_previewed_and_approved_and_the_merged_group_is_in_breach(signed_in, worker):
    maker, checker = signed_in("risk", "risk"), signed_in("risk2", "risk")
    go(maker, "Links")
    maker.get_by_role("link", name="Add a link").click()
    maker.get_by_role("combobox", name="Borrower", exact=True).press_sequentially("bhim")
    maker.get_by_role("option", name="Bhima Cement").click()
    maker.get_by_role("combobox", name="Other borrower").fill("Chenab Power")
    maker.get_by_label("Percent of the votes").fill("51")
    maker.get_by_label("Evidence").fill("Open offer completed")
    maker.get_by_label("Reason for the change").fill("Takeover")
    press(maker, "Show the effect")
    expect(maker.get_by_text("It opens 1 breach: G")).to_be_visible()
    expect(maker.get_by_role("row", name="Grows")).to_contain_text("3 members, ₹560 crore")
    press(maker, "Confirm")

    go(checker, "Approvals")
    checker.get_by_role("link", name="Add link: Bhima Cement has votes in Chenab Power").click()
    press(checker, "Approve")
    go(checker, "Positions")
    group = checker.get_by_role("row", name="560.00")
    expect(group).to_contain_text("Breach", timeout=60_000)
    group.get_by_role("link").first.click()
    expect(checker.get_by_text("It is ₹160 crore over RBI’s limit")).to_be_visible()
    checker.get_by_role("link", name="Graph", exact=True).click()
    checker.locator(".graph").get_by_role("link", name="Chenab Power").click()
    expect(checker.locator(".why")).to_contain_text("Bhima Cement has 51% of the votes in Chenab Power.")


def test_a_group_of_350_is_unfolded_searched_and_printed(lender, signed_in, live_server):
    load(lender, conglomerate(), source="other")
    page = signed_in("board", "board")
    page.goto(f"{live_server.url}/groups/auto:K000/?tab=graph")
    boxes = page.locator(".graph .node.member")
    drawn = boxes.count()
    page.get_by_role("link", name="Unfold Kalpavrik Company 004").press("Enter")
    expect(page.get_by_role("link", name="Fold Kalpavrik Company 004 Pvt Ltd", exact=True)).to_be_visible()
    # It holds 24 companies itself.
    assert drawn < 24 < boxes.count()
    page.get_by_role("searchbox", name="Find a member").fill("company 349")
    press(page, "Find")
    expect(page.locator(".node.chosen")).to_contain_text("349")
    expect(page.locator(".why li")).to_have_count(4)
    page.set_viewport_size({"width": 688, "height": 1000})
    page.emulate_media(media="print")
    assert page.locator(".graph .scroll svg").bounding_box()["width"] <= 688


def test_ticked_borrowers_become_a_group_in_one_approval(signed_in):
    maker = signed_in("asha", "risk")
    go(maker, "Borrowers")
    for id_ in "BC":
        maker.get_by_label(f"Choose {id_}").check()
    press(maker, "Make them a group")
    maker.get_by_role("combobox", name="Group").fill("Kaveri")
    maker.get_by_label("Reason for the change").fill("One promoter")
    press(maker, "Show the effect")
    press(maker, "Confirm")
    expect(maker.get_by_role("heading", level=1)).to_contain_text("Put 2 borrowers in the group Kaveri")
