"""A lender's own rulebook, and confirmations. In the sample, A has 200 crore and Tier 1 is 1,000."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.queries import settings_of
from exposures.queries.positions import Figures
from exposures.recompute.queue import catch_up
from notation.dates import today_in_india
from tests.support.books import cr, edit
from tests.support.people import api_as, make_user

TODAY = today_in_india()
THEN = TODAY + timedelta(30)
CIRCULAR = f"""
extends = "nbfc-ml"

[ceiling.party.total]
percent = {{ from = {THEN}, value = 19, cite = "Made-up <circular> 1", mark = "S" }}
"""
FORM = {"effective": TODAY, "why": "A circular", "rulebook": "x", "rulebook_text": "x"}


@pytest.fixture
def api(lender):
    return api_as(make_user("ravi", "risk", lender))


def upload(client, content, name="ours.toml"):
    return client.post("/rulebook/own/", FORM | {"file": SimpleUploadedFile(name, content)})


def test_a_file_is_previewed_on_its_date_approved_and_moves_positions_then_and_not_before(lender, risk, risk2):
    shown = upload(risk, CIRCULAR.replace("\n", "\r\n").encode("utf-8-sig"))
    assert (shown.context["effect"].day, shown.context["opened"]) == (THEN, ["Arka Steel"])
    assert "Made-up &lt;circular&gt; 1" in shown.text
    # The browser sends back the text that it was shown, and no file.
    again = {"rulebook": "ours.toml", "rulebook_text": CIRCULAR.replace("\n", "\r\n"), "confirm": shown.context["seal"]}
    request = risk.post("/rulebook/own/", FORM | again)["Location"]
    assert settings_of(lender).rulebook == "nbfc-ml"
    assert risk.get(risk.get(request).context["edit_url"]).context["form"]["rulebook_text"].value() == CIRCULAR
    assert risk2.get(request).context["opened"] == ["Arka Steel"]
    risk2.post(request, {"decision": "approve"})
    catch_up(lender)

    days = (TODAY, THEN - timedelta(1), THEN)
    assert [Figures(lender, day).positions(ids=["A"])[0].headroom for day in days] == [cr(50), cr(50), cr(-10)]
    (start, version, who), _ = risk.get("/rulebook/").context["followed"]
    assert (start, who) == (TODAY, "risk, approved by risk2")
    assert risk.get(f"/rulebook/files/{version.pk}/").text == CIRCULAR


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CIRCULAR.replace("19", "190").encode(), "ours.toml, line 5: ceiling.party.total.percent needs a number"),
        (CIRCULAR.replace("party", "partee").encode(), "That line reads: percent = {"),
        (CIRCULAR.encode("utf-16"), "saved as UTF-8"),
        (b"PK\x03\x04\x00\x00", "Null characters"),
        (b"", "is empty"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(risk, content, said):
    shown = upload(risk, content)
    assert said in shown.text
    assert "seal" not in shown.context


def test_the_api_lists_every_fault_then_previews_and_waits(api):
    faulty = CIRCULAR.replace("nbfc-ml", "ml").replace('"S"', '"X"')
    faults = api.post("/api/v1/rulebook/", {"text": faulty}).json()["errors"]["text"]
    assert [fault.split(":")[0] for fault in faults] == ["our-rulebook.toml, line 2", "our-rulebook.toml, line 5"]
    assert api.post("/api/v1/rulebook/", {"text": CIRCULAR, "preview": True}).json()["effect"]["as_of"] == str(THEN)
    assert api.post("/api/v1/rulebook/", {"text": CIRCULAR}).status_code == 202


def test_the_preview_says_where_dates_would_not_do_what_the_file_says(lender, risk):
    old = settings_of(lender)
    edit(lender, old, old._replace(hold_days=9), THEN)
    shown = upload(risk, CIRCULAR.replace(str(THEN), "2025-06-01").encode()).text
    assert "This one would stop on that day" in shown
    assert "It has values dated from 1 June 2025" in shown


def test_a_confirmation_shows_until_the_value_changes_or_it_is_withdrawn(lender, api, risk, board):
    def value(key="group.control_percent"):
        return next(each for each in api.get("/api/v1/rulebook/").json()["rules"] if each["key"] == key)

    def follow(number):
        old = settings_of(lender)
        text = f'extends = "nbfc-ml"\ngroup.control_percent = {{ value = {number}, cite = "CRM", mark = "S" }}'
        edit(lender, old, old._replace(rulebook="ours.toml", rulebook_text=text))
        return value()["confirmation"]["state"]

    url, read = "/rulebook/values/group.control_percent/", {"fingerprint": value()["fingerprint"], "note": "Para 4"}
    assert risk.post(url, read | {"note": " "}).status_code == 200
    assert risk.post(url, read).status_code == 302
    assert "<b>Confirmed</b> by risk" in board.get(url).text
    assert len(board.get("/rulebook/?state=confirmed").context["listing"].table.page) == 1
    assert (follow("50.0"), follow(51)) == ("confirmed", "lapsed")
    assert "1 lapsed" in board.get("/rulebook/").text
    assert api.post("/api/v1/rulebook/confirmations/", read | {"key": "group.control_percent"}).status_code == 409
    assert follow(50) == "confirmed"
    risk.post(url, read | {"action": "withdraw"})
    assert value()["confirmation"]["state"] == "unconfirmed"
    in_the_text = {"key": (key := "ceiling.party.total.percent"), "fingerprint": value(key)["fingerprint"], "note": "x"}
    assert list(api.post("/api/v1/rulebook/confirmations/", in_the_text).json()["errors"]) == ["key"]


@pytest.mark.parametrize(
    ("key", "fingerprint", "value", "state"),
    [
        ("report.largest", "8f6f05c595ff09f3", "20", "confirmed"),
        ("portfolio.ipo_funding", "56b895c769ac912e", "at most ₹1 crore", "confirmed"),
        ("portfolio.ipo_funding", "0" * 16, "at most ₹1 crore", None),
        ("group.control_percent", "0" * 16, "51%", "lapsed"),
    ],
)
def test_a_confirmation_from_the_first_release_outlasts_a_better_citation(lender, api, key, fingerprint, value, state):
    """The fingerprints are as that release stored them."""
    lender.confirmations.create(key=key, fingerprint=fingerprint, value=value, note="Compared", recorded_by="meera")
    [found] = (each["confirmation"] for each in api.get("/api/v1/rulebook/").json()["rules"] if each["key"] == key)
    assert (found and found["state"]) == state
