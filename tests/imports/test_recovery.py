"""No upload is left being read for ever, and none keeps a later one waiting."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.access import Actor, operator
from controls.operations import set_second_approval
from imports.models import Upload
from imports.operations import storing, uploads
from imports.tasks import resume_loads
from notation.dates import today_in_india
from tests.imports.files import HEADINGS, loans
from tests.support.books import book, cr, loan, make_lender, whole_ledger
from tests.support.people import api_as, make_user

pytestmark = pytest.mark.django_db


class Killed(BaseException):
    """Like SIGKILL, it is seen by no `except Exception`."""


@pytest.fixture
def asha():
    return make_user("asha", "risk", make_lender(book(loan("P1", 5))))


def left_for_the_worker(user, name):
    file = SimpleUploadedFile(name, loans(7).encode())
    upload = uploads.receive(Actor(user), user.lenders.get(), [file], source="main", as_of=today_in_india())
    Upload.objects.filter(pk=upload.pk).update(state=Upload.State.READING)
    return upload


def failing_on(monkeypatch, name, error):
    prepare, tries = storing.prepare, []

    def fail(upload, *rest):
        if upload.file_name == name:
            tries.append(upload.pk)
            raise error
        return prepare(upload, *rest)

    monkeypatch.setattr(storing, "prepare", fail)
    return tries


def states():
    return dict(Upload.objects.values_list("file_name", "state"))


@pytest.mark.parametrize("row", ["F1,P1,term_loan,12\0x,", "F1,P1,term\0 lone,12,"])
def test_a_nul_in_a_faulty_cell_is_reported_as_a_fault(asha, row):
    file = SimpleUploadedFile("loans.csv", f"{HEADINGS}{row}\n".encode())
    answer = api_as(asha).post("/api/v1/imports/", {"file": file, "as_of": today_in_india()}, format="multipart")
    assert (answer.status_code, states()) == (422, {"loans.csv": "faulty"})
    assert "row 2" in str(uploads.faults_of(Upload.objects.get())).lower()


def test_whatever_a_preview_or_a_layout_quotes_can_be_kept(asha):
    upload = left_for_the_worker(asha, "loans.csv")
    upload.preview = upload.layout = {"a\0": ["b\0c", "half \ud83d", "\\u0000", "हिंदी 😀"]}
    upload.save()
    upload.refresh_from_db()
    assert upload.preview == upload.layout == {"a\ufffd": ["b\ufffdc", "half \ufffd", "\\u0000", "हिंदी 😀"]}


@pytest.mark.parametrize("book_before", [None, 9], ids=["the later file changes the book", "it repeats the book"])
@pytest.mark.parametrize("partial", [False, True])
def test_an_interrupted_upload_is_not_stored_over_a_later_one(asha, book_before, partial):
    lender = asha.lenders.get()
    set_second_approval(operator(), lender, False, "So that a load takes one request")

    def send(amount):
        file = SimpleUploadedFile("later.csv", loans(amount).encode())
        fields = {"file": file, "as_of": today_in_india(), "confirmed": True, "partial": partial}
        assert api_as(asha).post("/api/v1/imports/", fields, format="multipart").status_code in (200, 201)

    if book_before:
        send(book_before)
    Upload.objects.filter(pk=left_for_the_worker(asha, "interrupted.csv").pk).update(goes_on=True, confirmed=True)
    send(9)
    resume_loads()
    assert states()["interrupted.csv"] == "faulty"
    assert [each.outstanding for each in whole_ledger(lender, today_in_india()).book.facilities] == [cr(9)]


def test_an_upload_that_fails_does_not_keep_a_later_one_waiting(asha, monkeypatch):
    left_for_the_worker(asha, "first.csv"), left_for_the_worker(asha, "second.csv")
    failing_on(monkeypatch, "first.csv", ZeroDivisionError)
    resume_loads()
    assert states() == {"first.csv": "faulty", "second.csv": "ready"}


def test_a_file_that_kills_its_worker_is_given_up_and_can_be_started_again(asha, monkeypatch):
    deadly, _ = left_for_the_worker(asha, "deadly.csv"), left_for_the_worker(asha, "sound.csv")
    tries = failing_on(monkeypatch, "deadly.csv", Killed)
    for _ in range(3):
        with pytest.raises(Killed):
            resume_loads()
    assert states()["sound.csv"] == "ready"
    resume_loads()
    deadly.refresh_from_db()
    assert (len(tries), deadly.state) == (3, "faulty")
    assert "stopped 3 times" in str(uploads.faults_of(deadly))
    monkeypatch.undo()
    assert uploads.start(Actor(asha), deadly).state == "ready"
