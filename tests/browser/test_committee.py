"""A credit committee's twenty proposals. A has 200 of its 250 crore, its group 300 of 400, and C is in breach."""

import subprocess

from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.browser.steps import go, press
from tests.support.processes import program

# Arka's 50 takes five of its six. The group's other 50 then takes ten of Bhima's twelve.
PROPOSALS = [("Chenab Power", 5), *[("ARKA STEEL", 10)] * 6, *[("Bhima Cement", 5)] * 12, ("Drona Bank", 80)]
WITHIN = [*range(2, 7), *range(8, 18)]


def test_twenty_proposals_are_pasted_reserved_and_printed(signed_in, lender, tmp_path):
    page = signed_in("asha", "credit")
    go(page, "Credit committee")
    rows = (f"APP-{number}\t{name}\t{amount}" for number, (name, amount) in enumerate(PROPOSALS, 1))
    page.get_by_label("Paste the proposals").fill("\n".join(("Application No.\tName of borrower\tAmount", *rows)))
    page.get_by_label("Meeting").fill("December meeting")
    press(page, "Check the list")
    expect(page.locator(".verdict")).to_contain_text("15 of 20 proposals are within limits")
    press(page, "Reserve the ticked proposals")
    expect(page.get_by_text("Headroom is reserved for 15 proposals")).to_be_visible()
    assert set(lender.holds.values_list("reference", flat=True)) == {f"APP-{number}" for number in WITHIN}

    def fetched(link, name):
        address = page.get_by_role("link", name=link).evaluate("link => link.href")
        (file := tmp_path / name).write_bytes(page.request.get(address).body())
        return file

    words = [program("pdftotext"), "-layout", fetched("Agenda note (PDF)", "note.pdf"), "-"]
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert "December meeting" in printed
    assert printed.count("Reserved") == 15
    assert all(f"APP-{number} " in printed for number in range(1, 21))
    sheet = CalamineWorkbook.from_path(fetched("Excel", "note.xlsx")).get_sheet_by_index(0).to_python()
    assert [row[0] for row in sheet if "Reserved" in row] == WITHIN
