"""What only the real web server shows."""

import json
import shutil

import pytest

from config.server.chunked import LARGEST_BYTES
from tests.support.books import book, cr, loan, make_lender
from tests.support.people import make_user, token_for
from tests.support.processes import Http


@pytest.fixture
def api(attached, tmp_path):
    token = token_for(make_user("asha", "risk", make_lender(book(loan("A", 200)))))
    attached.environment |= {"HEADROOM_METRICS_TOKEN": token, "HEADROOM_WEB_PROCESSES": "1", "TMPDIR": str(tmp_path)}
    attached.serve("run", "web")
    with Http(f"{attached.url}/api/v1/", token) as client:
        yield client


def test_a_chunked_body_is_read_or_refused_and_never_taken_as_empty(api):
    def patch(*chunks):
        return api.patch("facilities/F1/", data=iter(chunks), headers={"Content-Type": "application/json"})

    body = json.dumps({"outstanding": str(cr(210))}).encode()
    asked = patch(body[:9], body[9:])
    assert asked.request.headers["Transfer-Encoding"] == "chunked"
    assert asked.status_code == 202
    assert str(cr(210)) in api.get(f"approvals/{asked.json()['approval']['id']}/").text
    assert patch(b" " * LARGEST_BYTES, body).status_code == 411


def test_requests_are_answered_and_timed_after_the_metrics_folder_is_removed(api, attached, tmp_path):
    folders = [*tmp_path.iterdir(), *attached.home.glob("metrics")]
    assert folders
    for folder in folders:
        shutil.rmtree(folder)
    assert api.get(f"{attached.url}/metrics").status_code == 200
    assert api.get("positions/").status_code == 200
    assert 'route="api-positions"' in api.get(f"{attached.url}/metrics").text
