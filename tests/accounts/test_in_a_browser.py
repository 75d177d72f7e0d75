from axe_playwright_python.sync_playwright import Axe

from tests.support.books import make_lender
from tests.support.people import make_user, sign_in


def serious_findings(page):
    found = Axe().run(page).response["violations"]
    return [(page.url, each["id"]) for each in found if each["impact"] in ("serious", "critical")]


def test_an_admin_adds_a_user_who_signs_in_and_the_pages_are_accessible(live_server, new_page):
    make_user("meera", "admin", make_lender())
    admin, newcomer = new_page(), new_page(width=390)
    admin.goto(f"{live_server.url}/")
    findings = serious_findings(admin)
    sign_in(admin, live_server.url, "meera")
    for address in ("/tokens/add/", "/accounts/password/", "/accounts/two-step/on/", "/users/", "/users/add/"):
        admin.goto(live_server.url + address)
        findings += serious_findings(admin)
    assert findings == []

    admin.get_by_label("Username").fill("asha")
    admin.get_by_label("Credit officer:").check()
    admin.get_by_label("With a temporary password").check()
    admin.get_by_role("button", name="Invite").click()
    sign_in(newcomer, live_server.url, "asha", admin.inner_text("#secret"))
    newcomer.get_by_text("asha", exact=True).click()
    newcomer.get_by_role("button", name="Sign out").click()
    newcomer.wait_for_url("**/accounts/login/")
