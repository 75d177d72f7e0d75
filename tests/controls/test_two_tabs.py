"""A tab stays with its lender, whatever is chosen in another."""

from html.parser import HTMLParser
from urllib.parse import parse_qs, urlsplit

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.urls import reverse
from playwright.sync_api import expect

from imports.models import Upload
from notation.dates import today_in_india
from tests.imports.files import loans
from tests.support.access import ROLES, World, all_routes
from tests.support.books import book, loan, make_lender
from tests.support.people import client_as, make_user, sign_in
from tests.support.sample import sample_lender

OF_NO_LENDER = ("/guide/images/", "/static/", "/amount-in-words/")


class Page(HTMLParser):
    """The lenders that each form and each local link names."""

    def __init__(self, text):
        super().__init__()
        self.forms, self.links = [], {}
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag == "form":
            self.forms.append([])
        elif tag == "input" and attributes.get("name") == "lender":
            self.forms[-1].append(attributes["value"])
        for name, value in attributes.items():
            is_address = name in ("href", "src") or name.startswith(("hx-", "data-"))
            if is_address and (value or "").startswith(("/", "?")) and not value.startswith(OF_NO_LENDER):
                self.links[value] = parse_qs(urlsplit(value).query).get("lender")


def test_every_form_and_link_of_every_page_names_its_lender(db):
    other, lender = make_lender(name="Other Finance"), sample_lender()
    world = World(lender, {role: make_user(role, role, other, lender) for role in ROLES})
    clients, named, forms, faults = (
        {role: client_as(user) for role, user in world.users.items()},
        [str(lender.pk)],
        0,
        [],
    )
    for route in all_routes():
        role = next((role for role in ("risk", *ROLES) if role in route.methods.get("GET", ())), None)
        if role is None or route.name.startswith("api-"):
            continue
        with transaction.atomic():
            url = reverse(route.name, args=route.args(world) if route.args else None)
            response = clients[role].get(url, {"lender": lender.pk}, follow=True)
            transaction.set_rollback(True)
        assert response.status_code == 200 or route.own_account, url
        if response["Content-Type"].startswith("text/html"):
            page = Page(response.text)
            forms += len(page.forms)
            faults += [(url, "a form", each) for each in page.forms if each != named]
            faults += [(url, link, each) for link, each in page.links.items() if each != named]
    assert faults == []
    assert forms > 200


@pytest.fixture
def lenders(db):
    """A has no room left at the first, and plenty at the second."""
    return make_lender(book(loan("A", 250)), "First Finance"), make_lender(book(loan("A", 5)), "Second Finance")


def test_a_check_is_answered_for_the_lender_that_its_tab_shows(lenders, live_server, page):
    make_user("asha", "risk", *lenders)
    sign_in(page, live_server.url, "asha")
    page.goto(f"{live_server.url}/check/")
    other_tab = page.context.new_page()
    other_tab.goto(f"{live_server.url}/check/")
    other_tab.locator(".lender summary").click()
    other_tab.get_by_role("button", name="Second Finance").click()
    expect(other_tab.locator(".lender summary")).to_have_text("Second Finance")

    page.reload()
    with page.expect_request(lambda request: f"lender={lenders[0].pk}&q=A" in request.url):
        page.locator("input[name$=counterparty_id]").first.fill("A")
    page.locator("input[name$=amount]").first.fill("10 cr")
    page.locator("input[name$=amount]").first.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("exceeds the limit")
    expect(page.locator(".lender summary")).to_have_text("First Finance")
    assert [each.checks.count() for each in lenders] == [1, 0]


def upload(client, lender):
    file = SimpleUploadedFile("loans.csv", loans(7).encode())
    fields = {"lender": lender.pk, "file": file, "source": "main", "as_of": today_in_india()}
    return client.post(reverse("load-new"), fields, follow=True)


def test_an_upload_goes_to_the_lender_of_its_form(lenders):
    client = client_as(make_user("asha", "risk", *lenders))
    client.post("/lender/", {"lender": lenders[1].pk})
    assert upload(client, lenders[0]).status_code == 200
    assert Upload.objects.get().lender == lenders[0]
    assert client.get("/positions/").context["request"].viewer.lender == lenders[1]


def test_a_form_for_a_lender_that_was_taken_away_is_not_sent_to_another(lenders):
    asha = make_user("asha", "risk", lenders[0])
    client = client_as(asha)
    assert [str(lenders[0].pk)] in Page(client.get(reverse("load-new")).text).forms
    asha.lenders.set([lenders[1]])
    assert upload(client, lenders[0]).status_code == 404
    assert not Upload.objects.exists()
