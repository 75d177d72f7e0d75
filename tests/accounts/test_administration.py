import re

import pytest
from rest_framework.test import APIClient
from typer.testing import CliRunner

from accounts import operations
from accounts.models import Token
from cli.main import build
from config.errors import BadInput
from controls.access import Actor, operator
from controls.errors import Forbidden, Invalid
from controls.models import AuditEntry, Lender, User
from tests.support.people import client_as, make_user

pytestmark = pytest.mark.django_db


@pytest.fixture
def lender():
    return Lender.objects.create(name="Sample Finance")


@pytest.fixture
def admin(lender):
    return make_user("meera", "admin", lender)


def secret_on(page):
    return re.search(r'id="secret">([^<]+)<', page.text)[1]


def works(token):
    return APIClient(headers={"Authorization": f"Bearer {token}"}).get("/api/v1/schema/").status_code == 200


def headroom(*arguments):
    return CliRunner().invoke(build(), arguments, catch_exceptions=False)


def test_an_admin_adds_a_user_whose_first_password_signs_in(client, admin, lender):
    page = client_as(admin).post("/users/add/", {"name": "asha", "roles": ["credit"], "lenders": [lender.pk]})
    assert client.post("/accounts/login/", {"login": "asha", "password": secret_on(page)}).status_code == 302
    asha = User.objects.get(username="asha")
    assert (asha.roles, list(asha.lenders.all())) == (["credit"], [lender])


@pytest.mark.parametrize("name", ["MEERA", "two words", "(operator)", "", "x" * 151, "asha\n"])
def test_a_name_that_is_taken_or_could_mislead_is_refused(admin, name):
    with pytest.raises(Invalid) as refusal:
        operations.add_user(operator(), name, ["risk"], [])
    assert list(refusal.value.fields) == ["name"]


def test_an_admin_cannot_change_their_own_roles(admin, lender):
    change = {"roles": ["admin", "risk"], "lenders": [lender.pk], "active": "on"}
    assert client_as(admin).post(f"/users/{admin.pk}/", change).status_code == 403
    assert User.objects.get(pk=admin.pk).roles == ["admin"]


def test_an_admin_can_neither_give_nor_reach_a_lender_that_is_not_theirs(admin, lender):
    other = Lender.objects.create(name="Other Finance")
    of_both = make_user("bilal", "risk", lender, other)
    with pytest.raises(Forbidden):
        operations.add_user(Actor(admin), "asha", ["risk"], [other])
    with pytest.raises(Forbidden):
        operations.reset_password(Actor(admin), of_both)
    with pytest.raises(Forbidden):
        operations.issue_token(Actor(admin), of_both, "a way in")
    assert "bilal" not in client_as(admin).get("/users/").text


def test_a_token_is_shown_once_kept_as_a_hash_and_revocable(admin, lender):
    browser = client_as(admin)
    secret = secret_on(
        browser.post("/tokens/add/", {"name": "Origination", "user": make_user("los", "credit", lender).pk})
    )
    token = Token.objects.get()
    assert secret not in str(Token.objects.values().get())
    assert secret not in browser.get(f"/tokens/{token.pk}/").text + browser.get("/tokens/").text
    assert works(secret)
    assert not works(token.digest)
    revoked = browser.post(f"/tokens/{token.pk}/")
    assert not works(secret)
    last, first = AuditEntry.objects.all()
    assert (first.action, last.action, last.request_id) == ("token.issued", "token.revoked", revoked["X-Request-ID"])
    assert secret not in str(list(AuditEntry.objects.values()))


def test_disabling_a_user_stops_their_session_and_tokens(admin, lender):
    asha = make_user("asha", "risk", lender)
    session, (_, secret) = client_as(asha), operations.issue_token(operator(), asha, "Reports")
    client_as(admin).post(f"/users/{asha.pk}/", {"roles": ["risk"], "lenders": [lender.pk]})
    assert session.get("/accounts/password/").url.startswith("/accounts/login/")
    assert not works(secret)


def test_a_feed_token_needs_a_user_who_may_load(lender):
    with pytest.raises(Invalid, match="may upload files"):
        operations.issue_token(operator(), make_user("asha", "credit", lender), "Nightly", "main")


def test_the_commands_print_only_the_secret_and_default_to_every_lender(lender):
    other = Lender.objects.create(name="Other Finance")
    password = headroom("user", "add", "asha", "--role", "risk").stdout.removesuffix("\n")
    asha = User.objects.get()
    assert asha.check_password(password)
    assert list(asha.lenders.all()) == [lender, other]

    token = headroom("token", "asha").stdout.removesuffix("\n")
    assert works(token)
    headroom("token", "asha", "--revoke-all")
    assert not works(token)

    assert headroom("user", "set", "asha", "--lender", "other finance").stdout == "asha (risk; Other Finance)\n"
    with pytest.raises(BadInput, match="no lender called Third"):
        headroom("user", "add", "bilal", "--role", "risk", "--lender", "Third")
    assert headroom("user", "add", "bilal", "--role", "chief").exit_code == 2


@pytest.mark.parametrize("role", ["risk", "credit"])
def test_nobody_who_can_ask_for_a_change_can_also_issue_an_approvers_token(admin, lender, role):
    with pytest.raises(Invalid, match="approver"):
        operations.add_user(operator(), "both", ["admin", role], [lender])
    with pytest.raises(Invalid, match="approver"):
        operations.change_user(operator(), admin, ["admin", role], [lender], True)
