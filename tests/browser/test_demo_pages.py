"""`headroom demo` as a newcomer meets it: every kind of page, checked by axe-core and at a phone's width.

Links are followed until no new kind of page is left, so a new page is covered once the demo leads to it. One that
nothing leads to fails the test, until it is named in STARTS or NOT_PAGES.
"""

import re
import time
from urllib.parse import parse_qs, urljoin, urlsplit

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from axe_playwright_python.sync_playwright import Axe
from django.urls import resolve

from notation.dates import today_in_india
from tests.support.access import all_routes
from tests.support.people import sign_in
from tests.support.processes import eventually

# Pages that only a form leads to, and states of a page that its first link would miss.
STARTS = {
    "risk": [
        *("work/", "search/?q=velm", "counterparties/C004/", "groups/Velmora/?tab=graph&member=C004"),
        *("check/?kind=derivative", "approvals/2/", "approvals/3/", "checks/5/", "checks/6/", "holds/3/", "reviews/1/"),
        *("outlook/?tab=what-if&capital_percent=-10", "dashboard/?as_of=2026-06-30", "dashboard/"),
        "regroup/?borrower=C004&borrower=C021",
        *("merge/C021/", "unmerge/C021/", "accounts/logout/", "accounts/inactive/", "accounts/confirm/"),
        *("links/C012|control|C015|/", "changes/corrected-rules/", "reports/large-exposures/"),
    ],
    "auditor": ["audit/"],
    "admin": ["users/"],
}
NOT_PAGES = {
    *("certificate", "rulebook-file", "load-original", "load-faults", "load-template", "book-export"),  # files
    "guide-image",
    "agenda-note",  # a file
    *("home", "alert", "setup-next"),  # redirects
    *("setup", "setup-capital", "setup-limits"),  # only before there is a book: see test_first_day.py
    *("waiting", "briefing", "amount-in-words"),  # parts of a page
    *("suggest-parties", "suggest-groups", "suggest-targets", "suggest-facilities", "suggest-netting-sets"),
}
# Swagger UI draws that page, in its own outline. Neither finding is a serious one.
EXCUSED = {"api-docs": ("heading-order", "region")}
LINKS = "[...document.querySelectorAll('a[href]:not([aria-current])')].map(link => link.getAttribute('href'))"
VIOLATIONS = """axe.run({resultTypes: ["violations"]})
  .then(results => results.violations.map(each => [each.id, String(each.nodes[0].target)]))"""
# axe-core's time grows with the number of elements, and rows that are built alike have the same faults.
THIN_OUT = """() => {
  for (const body of document.querySelectorAll("tbody")) {
    const seen = new Set();
    for (const row of [...body.rows]) {
      const kind = [...row.querySelectorAll("*")].map(e => e.tagName + e.getAttribute("class") + !e.textContent).join();
      if (seen.has(kind)) row.remove();
      seen.add(kind);
    }
  }
}"""


def kind_of(url):
    parts = urlsplit(url)
    match = resolve(parts.path)
    table = match.kwargs.get("table") if match.url_name == "add-record" else None
    return match.url_name, table, parse_qs(parts.query).get("tab", [""])[0]


def is_another_history(kind, tried):
    """One template draws every record's History tab."""
    return kind[2] == "history" and any(tab == "history" for *_, tab in tried)


class Tour:
    def __init__(self, base):
        self.base, self.axe = f"{base}/", Axe()
        in_a_browser = (route for route in all_routes() if route.browser or not route.name.startswith("api-"))
        self.pages = {route.name for route in in_a_browser if "GET" in route.methods} - NOT_PAGES
        self.tried, self.seen, self.faults = set(), set(), []

    def inspect(self, page):
        """Checks the page that is open, and gives its links."""
        name = kind_of(page.url)[0]
        if name == "api-docs":
            page.locator(".opblock").first.wait_for()
        links = [urljoin(page.url, href) for href in page.evaluate(LINKS)]
        assert "cannot be calculated" not in page.locator("h1").inner_text(), page.url
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            self.faults.append(f"{page.url}: wider than the screen")
        page.evaluate(THIN_OUT)
        page.evaluate(self.axe.axe_script)
        found = page.evaluate(VIOLATIONS)
        self.faults += [f"{page.url}: {rule} at {at}" for rule, at in found if rule not in EXCUSED.get(name, ())]
        self.seen.add(name)
        return [link for link in links if link.startswith(self.base) and not re.search(r"[?&](export|format)=", link)]

    def follow(self, page, starts):
        queue = [urljoin(self.base, url) for url in starts]
        self.tried |= set(map(kind_of, queue))
        for url in queue:
            assert page.goto(url).ok, url
            for link in self.inspect(page):
                kind = kind_of(link)
                if kind[0] in self.pages and kind not in self.tried and not is_another_history(kind, self.tried):
                    self.tried.add(kind)
                    queue.append(link)


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()


def with_a_strange_file(tour, page):
    page.goto(f"{tour.base}loads/new/")
    page.set_input_files("[type=file]", {"name": "odd.csv", "mimeType": "text/csv", "buffer": b"Who,Owes\nA,5\n"})
    page.get_by_label("Balances as on").fill(today_in_india().isoformat())
    press(page, "Read the file")
    tour.follow(page, [page.url])


def with_a_token(tour, page):
    page.goto(f"{tour.base}tokens/add/")
    page.locator("main select").first.select_option(label="credit")
    page.locator("main [type=text]").first.fill("Origination")
    page.keyboard.press("Enter")
    page.locator("#secret").wait_for()
    tour.inspect(page)
    tour.follow(page, ["tokens/"])


def with_an_invitation(tour, page):
    page.goto(f"{tour.base}users/add/")
    page.get_by_label("Username").fill("newcomer")
    page.get_by_label("Director").check()
    page.locator("[name=lenders]").first.check()
    press(page, "Invite")
    tour.follow(page, [page.locator("#secret").inner_text()])


def as_the_dealer(tour, page):
    page.goto(tour.base)
    page.locator(".lender summary").click()
    press(page, "Sample Gilts")
    tour.follow(page, ["dashboard/", "trades/?tab=repos", "funding/", "market-risk/"])


def with_two_steps(tour, page, password):
    page.goto(f"{tour.base}accounts/two-step/on/")
    secret = re.search(r"[A-Z2-7]{32}", page.locator("main").inner_text())[0]
    page.get_by_label("Authenticator code").fill(format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    press(page, "Turn it on")
    tour.follow(page, [f"accounts/two-step/{part}/" for part in ("recovery", "recovery/new", "off", "confirm")])
    page.context.clear_cookies()
    page.goto(f"{tour.base}accounts/login/")
    tour.inspect(page)
    sign_in(page, tour.base.rstrip("/"), "admin", password)
    tour.inspect(page)


def test_the_demo_prints_how_to_sign_in_and_every_kind_of_page_is_accessible(installation, new_page):
    log = installation.serve("demo").log
    eventually(lambda: "Ctrl-C" in log.read_text())
    passwords = dict(re.findall(r"^  ([a-z]\w+) +(\S+) ", log.read_text(), re.M))
    assert passwords.keys() == {"credit", "credit2", "risk", "risk2", "board", "auditor", "admin"}
    assert installation.url in log.read_text()
    tour, pages = Tour(installation.url), {user: new_page(390, 800) for user in STARTS}
    for user, page in pages.items():
        sign_in(page, installation.url, user, passwords[user])
        tour.follow(page, STARTS[user])
    with_a_strange_file(tour, pages["risk"])
    as_the_dealer(tour, pages["risk"])
    with_a_token(tour, pages["admin"])
    with_an_invitation(tour, pages["admin"])
    with_two_steps(tour, pages["admin"], passwords["admin"])
    faults = tour.faults + [f"{name}: no such page was reached" for name in sorted(tour.pages - tour.seen)]
    assert not faults, "\n".join(faults)
