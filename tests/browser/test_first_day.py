"""From an empty data folder to a board pack, with no command but `serve`."""

import re
import subprocess
from datetime import timedelta

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from notation.dates import today_in_india
from tests.browser.steps import press
from tests.imports.files import register
from tests.support.people import PASSWORD
from tests.support.processes import eventually

MOST_SCREENS = 15


def test_a_risk_manager_with_a_messy_workbook_gets_a_board_pack(first_start, page, tmp_path):
    log, day, screens = first_start.serve().log, today_in_india() - timedelta(1), []
    link = eventually(lambda: re.search(r"http\S+/setup/\S+", log.read_text()))[0]
    page.on(
        "request",
        lambda request: request.is_navigation_request() and not request.redirected_from and screens.append(request.url),
    )

    def is_accessible():
        assert not Axe().run(page).violations_count, page.url

    page.goto(link)
    page.get_by_label("Company name").fill("Nila Finance Ltd")
    page.get_by_label("other NBFC").check()
    page.get_by_label("Middle Layer: any other").check()
    is_accessible()
    press(page, "Continue")

    expect(page.locator(".notice")).to_contain_text("NBFC, Middle Layer")
    page.get_by_label("Your username").fill("asha")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_label("Nobody: changes take effect at once").check()
    is_accessible()
    press(page, "Continue")
    page.get_by_role("link", name="Continue").click()

    page.get_by_label("Tier 1").fill("1000")
    expect(page.locator(".echo")).to_contain_text("One thousand crore rupees")
    page.get_by_label("From the accounts as on").fill(f"{day.year - (day.month < 4)}-03-31")
    is_accessible()
    press(page, "Continue")

    page.get_by_label("File", exact=True).set_input_files(register(tmp_path / "register.xlsx", day, 26_000))
    page.get_by_label("Balances as on").fill(day.isoformat())
    press(page, "Read the file")
    for heading, ours in (("Khata", "facility_id"), ("Dues", "outstanding"), ("Scheme", "type")):
        page.get_by_label(heading).select_option(ours)
    press(page, "Preview the upload")
    page.get_by_label("“Udyog Plus”").select_option("term_loan")
    press(page, "Preview the upload")
    # 26,000 lakh is 260 crore, and the limit is 25% of 1,000.
    expect(page.get_by_role("row", name="Kaveri Mills")).to_contain_text("Breach")
    press(page, "Store the upload")
    page.get_by_role("link", name="Continue set-up").click()

    is_accessible()
    page.get_by_role("link", name="Skip this for now").click()
    expect(page.locator("main")).to_contain_text("Kaveri Mills", timeout=60_000)
    expect(page.get_by_role("link", name="Open the checklist")).to_be_visible()
    page.get_by_role("link", name="Reports").click()
    # The browser would show the PDF in a viewer of its own, so fetch what the link leads to.
    address = page.get_by_role("link", name=re.compile("PDF of Board pack", re.I)).evaluate("link => link.href")
    pdf = page.request.get(address, timeout=120_000).body()
    assert len([*screens, address]) <= MOST_SCREENS, screens

    pack = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    assert all(words in pack for words in ("Nila Finance Ltd", "Kaveri Mills Ltd", "260.00"))
    assert page.goto(link).status == 410
