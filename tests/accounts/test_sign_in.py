import re
import time
from datetime import timedelta
from importlib import import_module

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.apps import apps
from django.contrib.sessions.models import Session
from django.db import transaction
from django.test import Client
from django.utils import timezone

from accounts.models import SpareKey
from accounts.operations import add_user, forget_unusable_phones, reset_password
from controls.access import operator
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


def test_the_lock_holds_whatever_the_host_header_or_the_spelling(client, asha):
    for _ in range(5):
        sign_in(client, "wrong")
    for host, name in [
        ("127.0.0.1", "asha"),
        ("localhost:81", "ASHA"),
        ("testserver", "a\N{LATIN SMALL LETTER LONG S}ha"),
    ]:
        answer = client.post("/accounts/login/", {"login": name, "password": PASSWORD}, headers={"Host": host})
        assert "Too many failed attempts" in answer.text


def test_failed_sign_ins_are_audited_without_what_was_typed(client, asha):
    sign_in(client)
    set_up_two_step(client)
    visitor = Client()
    sign_in(visitor, "a wrong password")
    visitor.post("/accounts/login/", {"login": "a password in the wrong box", "password": "x"})
    sign_in(visitor)
    visitor.post("/accounts/two-step/code/", {"code": "000000"})
    failed = AuditEntry.objects.filter(action="user.sign_in_failed", actor="(not signed in)").order_by("number")
    assert list(failed.values_list("subject", "reason")) == [
        ("asha", "The password was wrong."),
        ("(unknown name)", "There is no such user."),
        ("asha", "The two-step code was wrong."),
    ]


def test_a_password_that_was_given_out_must_be_changed_before_anything_else(client):
    user, first = add_user(operator(), "asha", ["admin"], [make_lender()])

    def use(given, chosen):
        sign_in(client, given)
        assert client.get("/users/").url == client.get("/accounts/two-step/on/").url == "/accounts/password/"
        for new, accepted in [(given, False), (chosen, True)]:
            client.post("/accounts/password/", {"oldpassword": given, "password1": new, "password2": new})
            assert signed_in(client) == accepted
        client.logout()
        sign_in(client, chosen)
        assert signed_in(client)
        client.logout()

    use(first, "monsoon ledger tamarind")
    use(reset_password(operator(), user), "another ledger entirely")


def secrets_of(user):
    return [each.data.get("secret") or each.data["seed"] for each in user.authenticator_set.order_by("pk")]


def two_step_lets_in(attempt):
    visitor = Client()
    assert sign_in(visitor).url == "/accounts/two-step/code/"
    visitor.post("/accounts/two-step/code/", {"code": attempt})
    return signed_in(visitor)


def test_two_step_secrets_are_sealed_and_the_password_carries_them_to_a_new_secret_key(client, asha, settings):
    sign_in(client)
    key, shown = set_up_two_step(client)
    assert key not in str(secrets_of(asha))
    assert [each[:7] for each in secrets_of(asha)] == ["sealed:"] * 2
    settings.SECRET_KEY = "that of another installation"
    assert forget_unusable_phones(operator()) == []
    assert not two_step_lets_in("000000")
    assert two_step_lets_in(code(key, 1))
    assert two_step_lets_in(re.findall(r"<li><code>(\d+)</code>", shown.text)[0])


def test_with_no_spare_key_a_new_secret_key_skips_no_step_and_a_restore_asks_for_a_new_phone(client, asha, settings):
    sign_in(client)
    key, _ = set_up_two_step(client)
    SpareKey.objects.all().delete()
    settings.SECRET_KEY = "that of another installation"
    visitor = Client()
    with transaction.atomic():
        sign_in(visitor)
        assert "cannot be checked" in visitor.post("/accounts/two-step/code/", {"code": code(key, 1)}).text
        assert not signed_in(visitor)
        transaction.set_rollback(True)

    assert forget_unusable_phones(operator()) == [asha]
    visitor = Client()
    sign_in(visitor)
    assert visitor.get("/users/").url == "/accounts/two-step/on/"
    set_up_two_step(visitor)
    assert signed_in(visitor)


def test_upgrading_seals_the_secrets_that_were_in_the_clear(asha):
    key = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
    asha.authenticator_set.create(type="totp", data={"secret": key})
    import_module("accounts.migrations.0004_pin_tokens_and_seal_secrets").seal_secrets(apps, None)
    assert key not in str(secrets_of(asha))
    assert two_step_lets_in(code(key))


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
