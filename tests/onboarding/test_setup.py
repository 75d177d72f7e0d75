import re
from datetime import timedelta
from html import unescape

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from accounts.models import Invitation
from capital.queries import snapshots_of
from controls.access import Actor
from controls.edits import Edit
from controls.errors import Forbidden, Invalid
from controls.models import Approval, AuditEntry, Lender, User
from controls.operations import set_second_approval
from controls.queries import settings_of
from exposures.models import LimitVersion
from exposures.operations.changes import propose_opening
from norms.book.rows import CapitalLine, Snapshot
from notation.dates import today_in_india
from onboarding.company import Company
from onboarding.operations import setup_key
from tests.imports.files import loans
from tests.support.books import cr
from tests.support.people import PASSWORD, client_as, make_user
from tests.support.reading import submit, text
from tests.support.sample import sample_lender

pytestmark = pytest.mark.django_db
COMPANY = {"name": "Nila Finance Ltd", "kind": "nbfc", "layer": "middle"}
PASSWORDS = {"password": PASSWORD, "password_again": PASSWORD}
PEOPLE = {"username": "asha", "approval": "checker", "checker": "ravi", "administrator": "it", **PASSWORDS}


def set_up(client, company=COMPANY, **people):
    url = f"/setup/?key={setup_key()}"
    return client.post(client.post(url, company).url, PEOPLE | people)


def links_on(page):
    return [unescape(each) for each in re.findall(r'class="secret"[^>]*>([^<]+)<', page.text)]


def accepted(link):
    client = Client()
    assert client.post(link, PASSWORDS).url == "/"
    return client


def upload(client):
    file = SimpleUploadedFile("loans.csv", loans(100, 60).encode())
    preview = client.post("/loads/new/", {"file": file, "as_of": today_in_india(), "source": "main"}).url
    return client.post(preview, {"action": "submit", "confirmed": "on"}, follow=True)


@pytest.mark.parametrize(
    ("kind", "layer", "facts", "rulebook"),
    [
        ("nbfc", "base", "", "nbfc-bl"),
        ("nbfc", "middle", "", "nbfc-ml"),
        ("nbfc", "base", "in_bank_group", "nbfc-ul"),
        ("hfc", "middle", "", "hfc-ml"),
        ("hfc", "upper", "", "nbfc-ul"),
        ("ifc", "middle", "", "nbfc-ml-ifc"),
        ("ifc", "middle", "in_bank_group", "nbfc-ul"),
        ("ifc", "upper", "", "nbfc-ul-ifc"),
        ("ifc", "upper", "in_bank_group", "nbfc-ul"),
        ("idf", "middle", "", "nbfc-ml"),
        ("idf", "middle", "in_bank_group", "nbfc-ul-ifc"),
        ("spd", "", "in_bank_group", "spd"),
    ],
)
def test_the_answers_choose_the_rulebook(kind, layer, facts, rulebook):
    assert Company.answering("X", "", kind, layer, {facts: True}).rulebook == rulebook


def test_an_answer_that_was_hidden_or_impossible_loosens_nothing():
    assert Company.answering("X", "", "hfc", "middle", {"no_public_funds": True}).settings.public_funds
    with pytest.raises(Invalid, match="never in the Base Layer"):
        Company.answering("X", "", "hfc", "base", {})


def test_the_link_needs_its_key_and_ends_with_the_first_user(client):
    url = f"/setup/?key={setup_key()}"
    for wrong in ("/setup/", "/setup/?key=0", "/setup/?key=&step=people"):
        assert "needs its link" in client.post(wrong, COMPANY | PEOPLE).text
    assert setup_key() not in client.get("/accounts/login/").text
    set_up(client)
    for dead in (url, "/setup/?key=&step=people"):
        assert Client().post(dead, COMPANY | PEOPLE | {"username": "late"}).status_code == 410
    assert {each.username: each.roles for each in User.objects.all()} == {
        "asha": ["risk"],
        "ravi": ["risk"],
        "it": ["admin"],
    }


def test_a_fault_in_the_last_name_leaves_nothing_stored_and_the_link_alive(client):
    assert list(set_up(client, administrator="ASHA").context["form"].errors) == ["administrator"]
    assert setup_key()
    assert not Lender.objects.exists()


def test_the_checker_approves_the_first_upload_and_is_shown_the_opening_figures(client):
    checker_link, _ = links_on(set_up(client))
    asked = submit(client.get("/setup/next/", follow=True), amount="450")
    assert asked.wsgi_request.path == "/loads/new/"
    assert "Continue set-up" in upload(client).text
    last = submit(client.get("/setup/next/", follow=True), party="20")
    assert "Nothing counts until a checker approves it" in text(last)

    checker, request = accepted(checker_link), Approval.objects.get()
    assert "waiting for a checker" in text(checker.get("/", follow=True))
    shown = text(checker.get(f"/approvals/{request.pk}/"))
    assert "₹450 crore" in shown
    assert "Board limit on one borrower : 20%" in shown.replace("borrower:", "borrower :")
    checker.post(f"/approvals/{request.pk}/", {"decision": "approve"})
    # 20% of 450 is 90, and P2 owes 60.
    assert "₹30 crore" in text(client.get("/counterparties/P2/"))


def test_set_up_ends_at_the_dashboard_when_the_boards_limits_wait_for_the_checker(client):
    checker = accepted(links_on(set_up(client))[0])
    submit(client.get("/setup/capital/"), amount="450")
    upload(client)
    checker.post(f"/approvals/{Approval.objects.get().pk}/", {"decision": "approve"})
    last = submit(client.get("/setup/next/", follow=True), party="20")
    assert last.wsgi_request.path == "/dashboard/"
    assert "has gone to a checker" in text(last)
    assert "Continue set-up" not in client.get("/loads/new/").text


def test_only_the_very_first_capital_skips_the_checker(client):
    set_up(client)
    submit(client.get("/setup/capital/"), amount="450")
    lender, today = Lender.objects.get(), today_in_india()
    more = Snapshot(today, "audited", today, (CapitalLine("tier1", cr(9000)),))
    made = propose_opening(Actor(User.objects.get(username="asha")), lender, [Edit(None, more, today)], "")
    assert isinstance(made, Approval)
    assert [each.lines[0].amount for each in snapshots_of(lender)] == [cr(450)]


def test_a_base_layer_lender_cannot_skip_the_boards_limits(client):
    set_up(client, COMPANY | {"layer": "base"})
    limits = submit(client.get("/setup/capital/"), amount="80")
    assert client.get("/setup/next/?skip=yes").url == limits.wsgi_request.path == "/setup/limits/"
    assert list(submit(limits, party="20").context["form"].errors) == ["group"]
    assert submit(limits, party="20", group="30").wsgi_request.path == "/loads/new/"


def test_a_banks_group_company_keeps_its_own_layers_threshold_for_related_parties(client):
    set_up(client, COMPANY | {"in_bank_group": "on"})
    assert settings_of(Lender.objects.get()).rulebook == "nbfc-ul"
    assert list(LimitVersion.objects.values_list("kind", "amount")) == [("related_threshold", cr(5))]


def test_working_alone_is_recorded_and_can_be_ended_but_not_resumed(client):
    [admin_link] = links_on(set_up(client, approval="alone"))
    lender = Lender.objects.get()
    assert "alone" in AuditEntry.objects.get(action="lender.second_approval").reason
    client.post("/setup/checklist/", {"switch_on": ""})
    assert not Lender.objects.get().second_approval
    invite = {"name": "ravi", "roles": ["risk"], "lenders": [lender.pk], "first_sign_in": "link"}
    accepted(*links_on(accepted(admin_link).post("/users/add/", invite)))
    client.post("/setup/checklist/", {"switch_on": ""})
    assert Lender.objects.get().second_approval
    with pytest.raises(Forbidden):
        set_second_approval(Actor(User.objects.get(username="asha")), lender, False, "")


def test_an_invitation_works_once_expires_and_is_renewed_only_by_whoever_set_up(client):
    checker_link, admin_link = links_on(set_up(client))
    checker = accepted(checker_link)
    assert Client().post(checker_link, PASSWORDS).status_code == 410
    assert checker.post("/setup/checklist/", {"renew": "it"}).status_code == 404
    assert client.post("/setup/checklist/", {"renew": "ravi"}).status_code == 404
    assert "Invited An administrator" in text(client.get("/setup/checklist/"))
    Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert "To do An administrator" in text(client.get("/setup/checklist/"))
    assert Client().get(admin_link).status_code == 410
    [fresh] = links_on(client.post("/setup/checklist/", {"renew": "it"}))
    assert Client().get(admin_link).status_code == 410
    assert accepted(fresh).get("/users/").status_code == 200
    assert fresh.partition("=")[2] not in str(list(AuditEntry.objects.values()))


def test_a_lender_imported_before_any_user_goes_straight_to_the_people(client):
    lender = sample_lender()
    client.post(f"/setup/?key={setup_key()}", PEOPLE)
    assert lender.users.count() == 3


def test_an_admin_adds_a_lender_whose_risk_user_is_led_through_the_rest():
    first = sample_lender()
    admin, asha = make_user("it", "admin", first), make_user("asha", "risk", first)
    client_as(admin).post("/lenders/add/", COMPANY | {"kind": "hfc", "users": [asha.pk], "approval": "checker"})
    added = Lender.objects.get(name=COMPANY["name"])
    assert (settings_of(added).rulebook, set(added.users.all())) == ("hfc-ml", {admin, asha})
    assert "Continue set-up" in client_as(asha).get(f"/work/?lender={added.pk}").text
