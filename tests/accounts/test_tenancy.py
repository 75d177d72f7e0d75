"""One lender's people and tokens do not reach another's."""

from importlib import import_module

import pytest
from django.apps import apps
from rest_framework.test import APIClient

from accounts.operations import add_user, change_user, issue_token, note_own_action, reset_password
from controls.access import Actor, operator
from controls.models import AuditEntry
from tests.support.books import make_lender
from tests.support.people import client_as, make_user, token_for


@pytest.fixture
def lenders(db):
    return make_lender(name="First Finance"), make_lender(name="Second Finance")


def reached_by(secret):
    answer = APIClient(headers={"Authorization": f"Bearer {secret}"}).get("/api/v1/lenders/")
    return [each["name"] for each in answer.json()["results"]] if answer.status_code == 200 else answer.status_code


def test_a_token_never_gains_a_lender_loses_what_its_user_loses_and_ends_with_a_password_reset(lenders):
    first, second = lenders
    asha = make_user("asha", "risk", first)
    _, secret = issue_token(Actor(make_user("meera", "admin", first)), asha, "Origination")
    asha.lenders.add(second)
    assert reached_by(secret) == ["First Finance"]
    asha.lenders.remove(first)
    assert reached_by(secret) == []
    reset_password(operator(), asha)
    assert reached_by(secret) == 401


def test_for_a_user_with_no_lender_yet_only_the_operators_token_follows_them(lenders):
    asha = make_user("asha", "risk")
    issuers = operator(), Actor(make_user("meera", "admin", lenders[0]))
    secrets = [issue_token(issuer, asha, "Early")[1] for issuer in issuers]
    asha.lenders.add(lenders[1])
    assert list(map(reached_by, secrets)) == [["Second Finance"], []]


def test_upgrading_leaves_a_token_the_lenders_that_it_has(lenders):
    asha = make_user("asha", "risk", lenders[0])
    secret = token_for(asha)
    import_module("accounts.migrations.0004_pin_tokens_and_seal_secrets").pin_tokens(apps, None)
    asha.lenders.add(lenders[1])
    assert reached_by(secret) == ["First Finance"]


def test_an_auditor_sees_a_user_only_while_they_are_this_lenders(lenders):
    first, second = lenders
    auditor = client_as(make_user("dev", "auditor", first))
    stranger, _ = add_user(operator(), "stranger", ["risk"], [second])
    issue_token(operator(), stranger, "Theirs")
    mover, _ = add_user(operator(), "mover", ["risk"], [second])
    note_own_action(Actor(mover), "user.before")
    change_user(operator(), mover, ["risk"], lenders, True)
    note_own_action(Actor(mover), "user.during")
    change_user(operator(), mover, ["risk"], [second], True)
    note_own_action(Actor(mover), "user.after")

    shown = auditor.get("/audit/").context["listing"].table.data
    assert [each.action for each in shown] == ["user.changed", "user.during", "user.changed", "lender.added"]
    pages = [auditor.get(f"/audit/{each.number}/") for each in AuditEntry.objects.all()]
    assert sum(page.status_code == 200 for page in pages) == 4
    everything = "".join(page.text for page in [*pages, auditor.get("/audit/?export=csv")])
    assert "another lender" in everything
    assert "Second Finance" not in everything
    assert "stranger" not in everything
