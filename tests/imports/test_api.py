from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.access import operator
from controls.models import Approval
from exposures.operations.consolidation import consolidate
from imports.models import Upload
from imports.operations import uploads
from norms.book.rows import Limit, Link
from notation.dates import today_in_india
from tests.imports.files import loans
from tests.imports.reader.writers import zipped
from tests.support.books import book, cr, edit, loan, make_lender, whole_ledger
from tests.support.people import api_as, client_as, make_user
from tests.support.processes import eventually
from tests.support.reading import text

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


@pytest.fixture
def lender():
    return make_lender(book(loan("P1", 5)))


@pytest.fixture
def asha(lender):
    return make_user("asha", "risk", lender)


@pytest.fixture
def approve(lender):
    ravi = api_as(make_user("ravi", "risk", lender))
    return lambda number: ravi.post(f"/api/v1/approvals/{number}/approve/", {})


def send(client, content, **fields):
    file = SimpleUploadedFile("loans.csv", content if isinstance(content, bytes) else content.encode())
    return client.post("/api/v1/imports/", {"file": file, "as_of": TODAY, **fields}, format="multipart")


def first_amount(lender):
    return next(each.outstanding for each in whole_ledger(lender, TODAY).book.facilities if each.facility_id == "F1")


def test_a_load_and_its_reversal_each_wait_for_a_second_person(lender, asha, approve):
    client = api_as(asha)
    sent = send(client, loans(260))
    assert (sent.status_code, sent.data["state"], first_amount(lender)) == (202, "waiting", cr(5))
    assert [each["id"] for each in sent.data["preview"]["effect"]["opens"]] == ["P1"]
    assert client.post(f"/api/v1/approvals/{sent.data['approval']}/approve/", {}).status_code == 403
    assert (approve(sent.data["approval"]).status_code, first_amount(lender)) == (200, cr(260))
    reversal = client.post(f"/api/v1/imports/{sent.data['id']}/reverse/", {"reason": "Wrong file"})
    assert (reversal.status_code, first_amount(lender)) == (202, cr(260))
    approve(reversal.data["approval"])
    assert first_amount(lender) == cr(5)


def test_a_change_to_its_rows_voids_a_waiting_load(lender, asha):
    send(api_as(asha), loans(260))
    row = whole_ledger(lender, TODAY).book.facilities[0]
    edit(lender, row, row._replace(outstanding=cr(6)), source="main")
    assert Approval.objects.get().state == "void"


def test_faults_name_their_row(asha):
    sent = send(api_as(asha), loans("x"))
    assert sent.status_code == 422
    assert [(each["file"], each["row"], each["column"]) for each in sent.data["faults"]] == [
        ("loans.csv", 2, "outstanding")
    ]
    assert send(api_as(asha), loans(1), options='{"unit": 5}').status_code == 400


def test_a_cut_off_file_stops_at_its_preview(asha):
    client = api_as(asha)
    sent = send(client, loans(None, 5))
    assert (sent.status_code, sent.data["state"]) == (200, "ready")
    assert client.post(f"/api/v1/imports/{sent.data['id']}/submit/", {}).status_code == 400
    assert client.post(f"/api/v1/imports/{sent.data['id']}/submit/", {"confirmed": True}).data["state"] == "waiting"


def test_a_feed_loads_its_own_source_unattended(lender, asha):
    feed = api_as(asha, "main")
    sent = send(feed, loans(7, group="G"))
    assert (sent.status_code, first_amount(lender), "effect" in sent.data["preview"]) == (201, cr(7), False)
    assert not Approval.objects.exists()
    assert send(feed, loans(7), source="treasury").status_code == 403
    assert send(feed, loans(None, 7), confirmed=True).data["state"] == "waiting"


def test_what_would_shrink_a_group_or_exempt_a_party_waits(lender, asha, approve):
    def state():
        stored = whole_ledger(lender, TODAY).book
        return first_amount(lender), len(stored.memberships), stored.counterparties[0].kind, len(stored.limits)

    feed = api_as(asha, "main")
    send(feed, loans(7, group="G"))
    files = {"facilities.csv": loans(8), "counterparties.csv": "counterparty_id,kind\nP1,central_government\n"}
    assert send(feed, zipped({**files, "limits.csv": "kind,scope,percent\npolicy,party,20\n"})).status_code == 201
    assert state() == (cr(8), 1, "company", 0)
    approve(Approval.objects.get().pk)
    assert state() == (cr(8), 0, "central_government", 1)


def test_rows_that_clash_with_another_sources_are_refused(lender, asha):
    limits = zipped({"limits.csv": "kind,scope,percent\npolicy,party,20\n"})
    lender.second_approval = False
    lender.save()
    assert send(api_as(asha), limits, source="board").status_code == 201
    assert "overlaps" in send(api_as(asha), limits, source="treasury").data["detail"]


def test_a_long_load_runs_in_the_worker(worker, lender, asha, approve, monkeypatch):
    monkeypatch.setattr(uploads, "AT_ONCE_BYTES", 0)
    assert send(api_as(asha), loans(9)).status_code == 202
    eventually(lambda: Upload.objects.get().state == "waiting")
    approve(Approval.objects.get().pk)
    eventually(lambda: Upload.objects.get().state == "stored")
    assert (first_amount(lender), Upload.objects.get().load.change.approved_by) == (cr(9), "ravi")


def test_a_feed_dated_before_an_approved_change_does_not_undo_it(asha):
    earlier = TODAY - timedelta(9)
    feed, lender = api_as(asha, "main"), asha.lenders.get()
    files = {"facilities.csv": loans(7, 8, group="G"), "counterparties.csv": "counterparty_id,pan\nP1,\nP2,\n"}
    send(feed, zipped(files), as_of=earlier)
    send(feed, zipped(files))
    stored = whole_ledger(lender, TODAY)
    party, member = stored.parties.records["P2"], min(stored.book.memberships)
    edit(lender, party, party._replace(pan="AAACZ1234K"), TODAY + timedelta(2))
    edit(lender, member, member._replace(group="H"), TODAY + timedelta(2), source="main")
    assert send(feed, zipped(files | {"facilities.csv": loans(9, 8, group="G")})).status_code == 201
    later = whole_ledger(lender, TODAY + timedelta(2))
    assert (later.parties["P2"].pan, later.group("H").members) == ("AAACZ1234K", ("P1",))
    assert not Approval.objects.exists()


def test_a_feed_cannot_rename_a_borrower_out_of_a_consolidated_book(lender, asha):
    whole = consolidate(operator(), lender, [make_lender(name="Child Finance")])
    parties = "counterparty_id,name\nP1,Child Finance\nP2,Das Foods\n"
    send(api_as(asha, "main"), zipped({"facilities.csv": loans(5, 1), "counterparties.csv": parties}))
    stored = sorted(whole_ledger(whole, TODAY).book.counterparties)
    assert [(each.name, each.relation) for each in stored] == [("P1", ""), ("Das Foods", "")]
    assert Approval.objects.get().state == "waiting"


def test_the_preview_of_a_load_says_that_a_limit_stops_applying():
    dispensation = Limit("rbi_dispensation", "group", "auto:A", percent=Decimal(50))
    lender = make_lender(book(loan("A", 5), loan("B", 5), loan("C", 5), links=[Link("A", "control", "B")]))
    edit(lender, None, dispensation)
    user = make_user("asha", "risk", lender)
    sent = send(api_as(user), zipped({"links.csv": "from_id,kind,to_id\nB,control,C\n"}), partial=True)
    sentence = "RBI dispensation for A group (auto:A) stops applying: the group takes in other members."
    assert sent.data["preview"]["effect"]["lapsing"] == [sentence]
    assert sentence in text(client_as(user).get(f"/approvals/{sent.data['approval']}/"))
