"""What a user does on many pages."""

from urllib.parse import urlsplit

from django.urls import reverse
from playwright.sync_api import expect

from ui.declarations import declared


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    """To a page of the menu, by its section's line and then its tab."""
    entry = next(each for each in declared("navigation") if each.label == name)
    section = [reverse(each.url_name) for each in declared("navigation") if each.section == entry.section]
    page.locator(", ".join(f"#menu a[href*='{url}']" for url in section)).first.click()
    if urlsplit(page.url).path != reverse(entry.url_name):
        page.locator(".section-tabs").get_by_role("link", name=name).click()


def check(page, letters, amount):
    """By keyboard alone, through the type-ahead."""
    go(page, "Check")
    page.get_by_role("combobox", name="Borrower", exact=True).press_sequentially(letters)
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    for key in ("ArrowDown", "Enter", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type(f"{amount}\n")
    return page.locator(".verdict")
