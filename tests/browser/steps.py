"""What a user does on many pages."""

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    link = page.get_by_role("navigation", name="Main").get_by_role("link", name=name, include_hidden=True).first
    if not link.is_visible():
        link.locator("xpath=ancestor::details/summary").click()
    link.click()


def check(page, letters, amount):
    """By keyboard alone, through the type-ahead."""
    go(page, "Check")
    page.get_by_role("combobox", name="Borrower", exact=True).press_sequentially(letters)
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    for key in ("ArrowDown", "Enter", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type(f"{amount}\n")
    return page.locator(".verdict")
