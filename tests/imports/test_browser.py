from datetime import timedelta

from playwright.sync_api import expect

from notation.dates import today_in_india
from tests.imports.files import register
from tests.support.books import book, make_lender
from tests.support.people import make_user, sign_in


def bring(page, url, path, day):
    page.goto(f"{url}/loads/new/")
    page.get_by_label("File", exact=True).set_input_files(path)
    page.get_by_label("Balances as on").fill(day.isoformat())
    page.get_by_role("button", name="Read the file").click()


def test_a_lenders_own_workbook_is_mapped_once(live_server, worker, new_page, tmp_path):
    today = today_in_india()
    last_month, url = today - timedelta(30), live_server.url
    lender = make_lender(book(), as_of=last_month - timedelta(1))
    author, approver = new_page(), new_page()
    for page, name in ((author, "asha"), (approver, "ravi")):
        make_user(name, "risk", lender)
        sign_in(page, url, name)

    workbook = register(tmp_path / "register.xlsx", last_month, 26_000)
    # Forgetting the date does not lose the chosen file.
    author.goto(f"{url}/loads/new/")
    author.get_by_label("File", exact=True).set_input_files(workbook)
    author.get_by_role("button", name="Read the file").click()
    expect(author.get_by_label("Balances as on")).to_be_focused()
    assert author.get_by_label("File", exact=True).input_value().endswith("register.xlsx")

    bring(author, url, workbook, last_month)
    author.get_by_label("Khata").select_option("facility_id")
    author.get_by_label("Dues").select_option("outstanding")
    author.get_by_label("Scheme").select_option("type")
    author.get_by_label("Save these choices as").fill("Monthly register")
    author.get_by_role("button", name="Preview the upload").click()
    author.get_by_label("“Udyog Plus” in type means").select_option("term_loan")
    author.get_by_role("button", name="Preview the upload").click()
    expect(author.get_by_role("row", name="Kaveri Mills")).to_contain_text("260.00")
    expect(author.get_by_role("row", name="Kaveri Mills")).to_contain_text("Breach")
    author.get_by_role("button", name="Send for approval").click()
    expect(author.get_by_role("button", name="Approve")).to_have_count(0)

    approver.goto(author.url)
    approver.get_by_role("button", name="Approve").click()
    expect(approver.get_by_text("approved by ravi")).to_be_visible()
    author.goto(f"{url}/dashboard/")
    for _ in range(100):
        if "260.00" in author.locator("main").inner_text():
            break
        author.wait_for_timeout(200)
        author.reload()
    expect(author.locator("main")).to_contain_text("Kaveri Mills")
    expect(author.locator("main")).to_contain_text("260.00")

    bring(author, url, register(tmp_path / "next.xlsx", today, 20_000), today)
    expect(author.get_by_text("Read with the layout “Monthly register”")).to_be_visible()
    expect(author.get_by_role("row", name="Kaveri Mills")).to_contain_text("200.00")
