import json
import subprocess
import sys

from django.core.management import call_command

from controls.access import Actor
from sanctions.operations.holds import place_hold
from tests.support.books import proposal
from tests.support.people import make_user, sign_in, token_for
from tests.support.processes import eventually
from tests.support.sample import sample_lender

# Real ids among the generated ones, so that requests get past "no such party" and into the operations.
CONFIGURATION = """
[dictionaries.parties]
values = ["A", "B", "C", "D"]

[parameters]
"body.counterparty_id" = { dictionary = "parties", probability = 0.9 }
"body.from_id" = { dictionary = "parties", probability = 0.9 }
"body.to_id" = { dictionary = "parties", probability = 0.9 }
"body.lender" = "Sample Finance"
"query.lender" = "Sample Finance"
"""
IDS = {"counterparties": "A", "facilities": "F1", "derivatives": "T1", "repos": "R1", "capital": "2024-03-31"}
IDS |= {"limits": "policy|party|D|", "links": "A|depends_on|D|", "memberships": "G|A||memberships", "groups": "G"}


def test_the_schema_is_valid_openapi_with_nothing_guessed(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")


def test_the_reference_is_drawn_from_local_files(live_server, page):
    make_user("asha", "credit", sample_lender())
    sign_in(page, live_server.url, "asha")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{live_server.url}/api/v1/docs/")
    # Swagger UI draws only the part of a long reference that is on the screen.
    page.locator(".opblock").first.wait_for()
    route = page.get_by_text("Can this be sanctioned?")
    eventually(lambda: route.count() or page.mouse.wheel(0, 300))
    route.click()
    page.get_by_text("It counts live holds").wait_for()
    assert all(url.startswith((live_server.url, "data:")) for url in asked)


def test_schemathesis_finds_no_server_error_and_no_answer_unlike_the_schema(attached, tmp_path):
    lender = sample_lender()
    user = make_user("ravi", "risk auditor", lender)
    hold, _ = place_hold(Actor(user), lender, proposal("A", 10))
    token, ids = token_for(user), IDS | {"holds": hold.pk, "checks": hold.placing_check_id}
    real = (
        f'[[operations]]\ninclude-path-regex = "/{table}/"\nparameters."path.id" = {json.dumps(ids[table])}\n'
        for table in ids
    )
    attached.serve("run", "web")
    (tmp_path / "schemathesis.toml").write_text("\n".join([CONFIGURATION, *real]))
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{attached.url}/api/v1/schema/", "--url", attached.url]
    command += ["--header", f"Authorization: Bearer {token}", "--phases", "fuzzing", "--max-examples", "6"]
    command += ["--checks", "not_a_server_error,response_schema_conformance", "--generation-deterministic"]
    command += ["--suppress-health-check", "all", "--no-shrink", "--no-color"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "passed" in run.stdout
