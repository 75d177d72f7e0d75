"""`headroom demo` as a newcomer meets it: every kind of page, checked by axe-core and at a phone's width."""

import re

from axe_playwright_python.sync_playwright import Axe

from tests.support.people import sign_in
from tests.support.processes import eventually

PAGES = {
    "risk": [
        *("work/", "dashboard/", "positions/", "counterparties/C016/", "groups/Velmora/?tab=working", "capital/"),
        *("exemptions/", "limits/", "rulebook/", "facilities/", "facilities/TL-1001/?tab=history", "search/?q=velm"),
        *("check/", "checks/6/", "holds/3/", "approvals/2/", "change/facilities/TL-1001/", "add/capital/"),
        *("breaches/", "breaches/1/", "breaches/1/follow-up/", "alerts/", "alerts/choices/"),
        *("groups/Velmora/?tab=graph&member=C004", "counterparties/C004/?tab=connections", "links/", "add/links/"),
        *("suggestions/", "suggestions/1/", "suggestions/1/confirm/", "reviews/new/", "reviews/1/"),
        *("rulebook/own/", "rulebook/values/group.control_percent/", "check/?kind=derivative"),
    ],
    "board": [
        "changes/",
        "groups/Velmora/?tab=what-changed",
        "outlook/",
        "outlook/?tab=cushion",
        "outlook/?tab=what-if&capital_percent=-10",
        "dashboard/?as_of=2026-06-30",
        *("reports/", "reports/board-pack/", "reports/notes/", "reports/signed/1/"),
    ],
    "auditor": ["audit/", "audit/1/"],
}


def test_the_demo_prints_how_to_sign_in_and_its_pages_are_accessible(installation, new_page):
    log = installation.serve("demo").log
    eventually(lambda: "Ctrl-C" in log.read_text())
    passwords = dict(re.findall(r"^  ([a-z]\w+) +(\S+) ", log.read_text(), re.M))
    assert passwords.keys() == {"credit", "credit2", "risk", "risk2", "board", "auditor", "admin"}
    assert installation.url in log.read_text()
    faults = []
    for user, urls in PAGES.items():
        page = new_page(390, 800)
        sign_in(page, installation.url, user, passwords[user])
        for url in urls:
            assert page.goto(f"{installation.url}/{url}").ok, url
            assert "cannot be calculated" not in page.locator("h1").inner_text(), url
            found = Axe().run(page).response["violations"]
            faults += [f"{url}: {each['id']} at {each['nodes'][0]['target']}" for each in found]
            if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
                faults.append(f"{url}: wider than the screen")
    assert not faults, "\n".join(faults)
