import re
import time
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from controls.models import AuditEntry, Lender
from tests.support.books import make_lender
from tests.support.people import PASSWORD, client_as, make_user
from tests.support.processes import Installation

pytestmark = pytest.mark.django_db


@pytest.fixture
def asha():
    return make_user("asha", "admin", Lender.objects.create(name="Sample Finance"))


def sign_in(client, password=PASSWORD):
    return client.post("/accounts/login/", {"login": "asha", "password": password})


def signed_in(client):
    return client.get("/users/").status_code == 200


def code(key, steps_ahead=0):
    return format_hotp_value(hotp_value(key, int(time.time()) // 30 + steps_ahead))


def set_up_two_step(client):
    key = re.search(r'id="key">(\w+)<', client.get("/accounts/two-step/on/").text)[1]
    return key, client.post("/accounts/two-step/on/", {"code": code(key)}, follow=True)


def test_five_wrong_passwords_lock_the_name_even_against_the_right_one(client, asha):
    for _ in range(5):
        assert "do not match" in sign_in(client, "wrong").text
    assert "Too many failed attempts" in sign_in(client).text
    assert not signed_in(client)


def test_a_second_step_is_asked_for_once_set_up_and_a_recovery_code_works_once(client, asha):
    sign_in(client)
    key, shown = set_up_two_step(client)
    recovery = re.findall(r"<li><code>(\d+)</code>", shown.text)[0]
    assert recovery not in client.get("/accounts/two-step/recovery/").text

    for attempt, works in [("000000", False), (code(key, 1), True), (recovery, True), (recovery, False)]:
        visitor = Client()
        assert sign_in(visitor).url == "/accounts/two-step/code/"
        assert not signed_in(visitor)
        visitor.post("/accounts/two-step/code/", {"code": attempt})
        assert signed_in(visitor) == works


@pytest.mark.django_db(transaction=True)
def test_a_lender_can_require_the_second_step(client):
    make_user("asha", "admin", make_lender(require_totp=True))
    sign_in(client)
    assert client.get("/users/").url == "/accounts/two-step/on/"
    set_up_two_step(client)
    assert signed_in(client)
    assert "cannot be turned off" in client.post("/accounts/two-step/off/").text
    actions = AuditEntry.objects.filter(actor="asha").values_list("action", flat=True)
    assert list(actions) == ["user.two_step_added", "user.signed_in"]


def test_an_idle_session_ends_and_a_page_that_polls_does_not_keep_it_alive(client, asha):
    sign_in(client)
    soon = timezone.now() + timedelta(minutes=1)
    Session.objects.update(expire_date=soon)
    client.get("/users/", headers={"HX-Request": "true"})
    assert Session.objects.get().expire_date == soon

    client.get("/users/")
    assert timedelta(minutes=29) < Session.objects.get().expire_date - timezone.now() <= timedelta(minutes=30)

    Session.objects.update(expire_date=timezone.now())
    assert not signed_in(client)
    assert client.get("/users/", headers={"HX-Request": "true"})["HX-Redirect"] == "/accounts/login/"


def test_a_new_password_must_be_strong_and_ends_other_sessions(asha):
    here, elsewhere = client_as(asha), client_as(asha)

    def change(new):
        return here.post("/accounts/password/", {"oldpassword": PASSWORD, "password1": new, "password2": new})

    assert "too short" in change("short one").text
    change("monsoon ledger tamarind")
    assert signed_in(here)
    assert not signed_in(elsewhere)


def test_pages_carry_a_strict_policy_and_are_not_cached(client):
    page = client.get("/accounts/login/")
    assert "default-src 'self'" in page["Content-Security-Policy"]
    assert "unsafe" not in page["Content-Security-Policy"]
    assert "no-store" in page["Cache-Control"]


def test_the_documented_production_settings_pass_the_deployment_check(attached, settings):
    manage = [attached.command[0], str(settings.BASE_DIR / "manage.py")]
    environment = attached.environment | {"HEADROOM_URL": "https://headroom.example.com"}
    with Installation(attached.home, manage, **environment) as production:
        assert "no issues" in production.run("check", "--deploy", "--fail-level", "WARNING").stdout
