"""The outbox, against real local servers that are down at first."""

import json
import ssl

import pytest
from standardwebhooks import Webhook as Verifier

from alerts.models import Message
from alerts.operations.choosing import add_webhook, set_address
from alerts.operations.raising import raise_alerts
from alerts.operations.sending import send_due, send_everything
from alerts.queries import unsent
from alerts.tasks import announce
from controls.access import Actor, operator
from controls.errors import Forbidden, Invalid
from controls.models import AuditEntry
from norms.book.rows import Counterparty
from tests.support.books import book, load, loan, make_lender
from tests.support.certificates import certificate_for_localhost
from tests.support.people import make_user
from tests.support.processes import eventually

pytestmark = pytest.mark.django_db


def reader(name, role, lender):
    user = make_user(name, role, lender)
    set_address(operator(), user, f"{name}@lender.example")
    return user


def test_each_alert_arrives_once_the_servers_are_up_and_only_once(mail_server, receiver):
    name = "<b>Ōrsika</b>\r\nBcc: other@lender.example"
    lender = make_lender(book(loan("A", 260), counterparties=[Counterparty("A", name)]))
    reader("ravi", "risk", lender)
    reader("asha", "credit", lender)
    reader("stranger", "risk", make_lender(name="Other Finance"))
    secret = add_webhook(operator(), receiver.url).secret
    announce()
    load(lender, book(loan("A", 100), counterparties=[Counterparty("A", name)]))
    announce()
    assert unsent().count() == 4
    mail_server.start()
    receiver.start()
    Message.objects.update(due_at="2199-01-01T00:00Z")
    send_due()
    assert mail_server.mails == receiver.requests == []
    send_everything()
    send_everything()
    announce()

    assert not unsent().exists()
    assert [(mail["To"], mail["Bcc"], mail.get_content_type()) for mail in mail_server.mails] == [
        ("ravi@lender.example", None, "text/plain")
    ] * 2
    breach = mail_server.mails[0]
    subject = breach["Subject"].strip()
    assert subject == "[Test Finance] <b>Ōrsika</b> Bcc: other@lender.example is in breach of an RBI limit"
    assert "₹260 crore, ₹10 crore over RBI’s limit" in breach.get_content()
    assert f"https://headroom.example/alerts/{lender.alerts.last().pk}/" in breach.get_content()
    ids = {f"<{each.uid}@localhost>" for each in Message.objects.filter(webhook=None)}
    assert {mail["Message-ID"].strip() for mail in mail_server.mails} == ids
    posted = [Verifier(secret).verify(body, headers) for _, headers, body in receiver.requests]
    assert [(each["kind"], each["facts"]["name"]) for each in posted] == [("breach", name), ("cured", name)]
    assert [each["id"] for each in posted] == [headers["webhook-id"] for _, headers, _ in receiver.requests]


def test_a_webhook_that_answers_gone_is_removed_and_the_trail_says_why(receiver):
    make_lender(book(loan("A", 260), loan("B", 270)))
    add_webhook(operator(), receiver.url)
    receiver.answers = [410]
    receiver.start()
    announce()
    send_everything()
    assert (len(receiver.requests), unsent().count()) == (1, 0)
    assert "410" in AuditEntry.objects.get(action="webhook.removed").reason


def test_a_certificate_that_is_not_trusted_is_called_that(mail_server, settings, tmp_path):
    reader("ravi", "risk", make_lender(book(loan("A", 260))))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate_for_localhost(tmp_path))
    settings.EMAIL_USE_TLS = True
    mail_server.start(tls_context=tls)
    announce()
    assert unsent().get().last_error.startswith("The mail server's certificate is not trusted: self")


@pytest.mark.parametrize("answer", [None, 302, 307, 404, 500])
def test_anything_but_success_is_tried_again_with_the_same_id_and_no_redirect_is_followed(receiver, answer):
    make_lender(book(loan("A", 260)))
    add_webhook(operator(), receiver.url)
    receiver.answers = [answer]
    receiver.start()
    announce()
    assert unsent().count() == 1
    send_everything()
    assert not unsent().exists()
    first, second = ((path, headers["webhook-id"], body) for path, headers, body in receiver.requests)
    assert first == second
    assert first[0] == "/hook?from=headroom"


def test_a_webhook_gets_only_its_lender_and_kinds(receiver):
    lender = make_lender(book(loan("A", 260), loan("B", 230)))
    make_lender(book(loan("C", 260)), "Other Finance")
    add_webhook(operator(), receiver.url, lender, ["breach"])
    receiver.start()
    announce()
    assert [json.loads(body)["facts"]["id"] for *_, body in receiver.requests] == ["A"]


def test_a_refused_address_holds_up_nobody_else_and_its_mail_follows_a_corrected_one(mail_server):
    lender = make_lender(book(loan("A", 260)))
    typo, leaver, _ = (reader(name, "risk", lender) for name in ("typo", "leaver", "ravi"))
    mail_server.unknown = {typo.email, leaver.email}
    mail_server.start()
    announce()
    assert [mail["To"] for mail in mail_server.mails] == ["ravi@lender.example"]
    set_address(Actor(typo), typo, "right@lender.example")
    leaver.lenders.clear()
    mail_server.unknown = set()
    send_everything()
    assert [mail["To"] for mail in mail_server.mails[1:]] == ["right@lender.example"]
    assert not unsent().exists()


def test_mail_does_not_go_in_clear_when_starttls_is_asked_for_and_not_offered(mail_server, settings):
    settings.EMAIL_USE_TLS = True
    reader("ravi", "risk", make_lender(book(loan("A", 260))))
    mail_server.start()
    announce()
    assert (mail_server.mails, "STARTTLS" in unsent().get().last_error) == ([], True)


def test_a_first_load_of_many_breaches_is_one_mail(mail_server, monkeypatch):
    monkeypatch.setattr("alerts.operations.raising.AT_ONCE", 70)
    lender = make_lender(book(*(loan(f"P{number}", 260) for number in range(300))))
    reader("ravi", "risk", lender)
    mail_server.start()
    announce()
    [mail] = mail_server.mails
    assert (mail["Subject"], lender.alerts.count()) == ("[Test Finance] 300 alerts: Breach (300)", 300)
    assert "And 250 more" in mail.get_content()


def test_only_the_operator_sets_a_webhook_and_only_to_a_web_address(receiver):
    with pytest.raises(Forbidden):
        add_webhook(Actor(make_user("root", "admin risk", make_lender())), receiver.url)
    for url in ("", "127.0.0.1/hook", "ftp://127.0.0.1/", "http://", "http://127.0.0.1:x/", "http://a:b@127.0.0.1/"):
        with pytest.raises(Invalid, match="url"):
            add_webhook(operator(), url)


@pytest.mark.django_db(transaction=True)
def test_the_operator_sets_it_up_and_a_real_worker_sends_what_waited(attached, mail_server, receiver):
    make_user("ravi", "risk", make_lender(book(loan("A", 260))))
    smtp = {"HOST": "127.0.0.1", "PORT": str(mail_server.port), "SECURITY": "none"}
    attached.environment |= {f"HEADROOM_SMTP_{name}": value for name, value in smtp.items()}
    secret = attached.run("webhook", "add", receiver.url).stdout.strip()
    attached.run("alerts", "address", "ravi", "ravi@lender.example")
    waiting = attached.run("alerts", "send", expect=1).stderr
    assert all(line in waiting for line in ("Mail to ravi: 1 waiting", "refused"))
    mail_server.start()
    receiver.start()
    Message.objects.update(due_at="2000-01-01T00:00Z")
    attached.start("run", "worker")
    announce.delay()
    announce.delay()
    eventually(lambda: not unsent().exists())
    [(_, headers, body)], [mail] = receiver.requests, mail_server.mails
    assert Verifier(secret).verify(body, headers)["title"] in mail["Subject"]


def test_a_fault_with_one_lender_does_not_silence_the_others(monkeypatch, caplog):
    faulty, sound = (make_lender(book(loan("A", 260)), name=name) for name in ("First Finance", "Second Finance"))

    def raising(lender):
        if lender == faulty:
            raise RuntimeError
        raise_alerts(lender)

    monkeypatch.setattr("alerts.tasks.raise_alerts", raising)
    announce()
    assert [each.kind for each in sound.alerts.all()] == ["breach"]
    assert f"could not be raised for lender {faulty.pk}" in caplog.text
