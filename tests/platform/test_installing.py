"""The product as a lender's IT staff would install it: from a wheel, or as the services of docker-compose.yml."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml
from django.conf import settings
from prometheus_client.parser import text_string_to_metric_families

from tests.support.people import make_user, token_for
from tests.support.processes import Http, Installation, eventually, listening
from tests.support.sample import sample_lender

CHECKOUT = settings.BASE_DIR


@pytest.fixture
def open_folder():
    """One that any user can enter, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture
def installed_wheel(open_folder):
    """A path on which only the wheel supplies Headroom. Its dependencies are the ones already installed."""
    pip = [sys.executable, "-m", "pip", "--quiet", "install", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--no-compile", "--target", open_folder / "site", CHECKOUT], check=True)
    dependencies = Path(yaml.__file__).parents[1]
    return os.pathsep.join(map(str, [open_folder / "site", dependencies]))


def test_a_wheel_runs_the_demo_away_from_the_checkout(installed_wheel, open_folder):
    python = os.path.realpath(sys.executable)
    with Installation(open_folder / "home", [python, "-P", "-m", "config"], PYTHONPATH=installed_wheel) as wheel:
        where = [python, "-P", "-c", "import norms; print(norms.__file__)"]
        assert subprocess.check_output(where, env=wheel.environment, text=True).startswith(str(open_folder))
        demo = wheel.serve("demo")
        eventually(lambda: wheel.url in demo.log.read_text())
        browser = Http(wheel.url)
        page = browser.get("/").text
        files = re.findall(r'"(/static/[^"]+)"', page)
        assert "Sign in" in page
        assert files
        assert [name for name in files if not browser.get(name).ok] == []
        browser.close()


def test_the_compose_services_work_together(attached, redis_server):
    """Each service's own command and environment, with only the addresses and the data folder made local."""
    services = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
    assert "${POSTGRES_PASSWORD:?" in services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    local = {"REDIS_URL": redis_server.url, "HEADROOM_URL": "", "HEADROOM_METRICS_TOKEN": "a token for this test"}
    mail = ("SMTP_HOST", "SMTP_PORT", "SMTP_SECURITY", "SMTP_USER", "SMTP_PASSWORD", "MAIL_FROM")
    local |= {f"HEADROOM_{name}": "" for name in mail}
    attached.environment |= local

    def command(name):
        program, *words = services[name]["command"]
        assert (program, set(services[name]["environment"])) == ("headroom", {"DATABASE_URL", *local})
        return [{"0.0.0.0": "127.0.0.1", "8000": attached.port}.get(word, word) for word in words]

    attached.run(*command("migrate"))
    running = [attached.start(*command(name)) for name in ("web", "worker", "scheduler")]
    lender = sample_lender()
    maker, checker = (Http(f"{attached.url}/api/v1/", token_for(make_user(name, "risk", lender))) for name in "ab")
    probe = services["web"]["healthcheck"]["test"][-1].replace("8000", str(attached.port))
    eventually(lambda: listening(attached.port))
    eventually(lambda: subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode == 0)

    with maker, checker, Http(attached.url, local["HEADROOM_METRICS_TOKEN"]) as prometheus:
        assert maker.get(f"{attached.url}/metrics").status_code == 401
        assert measured(prometheus, "headroom_open_breaches", ceiling="rule") == 1
        asked = maker.patch("facilities/F3/", json={"outstanding": 100}).json()
        checker.post(f"approvals/{asked['approval']['id']}/approve/")
        eventually(lambda: measured(prometheus, "headroom_open_breaches", ceiling="rule") == 0)
        maker.post("checks/", json={"counterparty_id": "A", "amount": 1})
        assert measured(prometheus, "headroom_request_seconds_count", route="api-checks") == 1
    assert [process.poll() for process in running] == [None, None, None]


def measured(prometheus, name, **labels):
    samples = (
        each for family in text_string_to_metric_families(prometheus.get("/metrics").text) for each in family.samples
    )
    [value] = [each.value for each in samples if each.name == name and labels.items() <= each.labels.items()]
    return value
