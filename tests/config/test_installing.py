"""The product as a lender's IT staff would install it: from a wheel, or as the services of docker-compose.yml."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typst
import yaml
from django.conf import settings
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from prometheus_client.parser import text_string_to_metric_families

from config import runtime
from controls.models import Sweep
from tests.support.people import make_user, token_for
from tests.support.processes import Http, Installation, eventually, listening, program
from tests.support.sample import sample_lender

CHECKOUT = settings.BASE_DIR


@pytest.fixture
def installed_wheel(open_folder):
    """A path on which only the wheel supplies Headroom. Its dependencies are the ones already installed."""
    pip = [sys.executable, "-m", "pip", "--quiet", "install", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "--no-compile", "--target", open_folder / "site", CHECKOUT], check=True)
    dependencies = Path(yaml.__file__).parents[1]
    return os.pathsep.join(map(str, [open_folder / "site", dependencies]))


def test_a_wheel_runs_the_demo_away_from_the_checkout(installed_wheel, open_folder):
    python = os.path.realpath(sys.executable)
    with Installation(open_folder / "home", [python, "-P", "-m", "cli"], PYTHONPATH=installed_wheel) as wheel:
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
        assert (open_folder / "site/docs/using.md").exists()
        assert "docs" not in (CHECKOUT / ".dockerignore").read_text().split()


def test_the_compose_services_work_together(attached, redis_server):
    """Each service's own command and environment, with only the addresses and the data folder made local."""
    services = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
    assert "${POSTGRES_PASSWORD:?" in services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    local = {"REDIS_URL": redis_server.url, "HEADROOM_METRICS_TOKEN": "a token for this test"}
    attached.environment |= services["web"]["environment"] | local

    def command(name):
        program, *words = services[name]["command"]
        assert program == "headroom"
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

    sweeps_are_running = services["scheduler"]["healthcheck"]["test"][2:]
    eventually(lambda: Sweep.objects.filter(name="alerts").exists())
    attached.run(*sweeps_are_running)
    for process in running:
        process.terminate()
        process.wait()
    Sweep.objects.update(finished_at="2026-01-01T00:00Z")
    assert "have not run since 2026-01-01" in attached.run(*sweeps_are_running, expect=1).stdout


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_compose_takes_dot_env_as_it_is_written_and_builds_the_image_once(tmp_path, monkeypatch):
    for file in CHECKOUT.glob("docker-compose.*"):
        shutil.copy(file, tmp_path)

    def services(*lines):
        (tmp_path / ".env").write_text("\n".join(["POSTGRES_PASSWORD='p@ss/w$rd'", *lines]))
        command = [shutil.which("docker-compose"), "config", "--format", "json"]
        # It prints each dollar doubled.
        printed = subprocess.check_output(command, cwd=tmp_path, env={"HOME": str(tmp_path)}, text=True)
        return json.loads(printed.replace("$$", "$"))["services"]

    bundled = services()
    assert [name for name, service in bundled.items() if "build" in service] == ["migrate"]
    assert bundled["web"]["environment"]["DATABASE_URL"] == "postgres://headroom@postgres:5432/headroom"
    passwords = bundled["web"]["environment"]["PGPASSWORD"], bundled["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert passwords == ("p@ss/w$rd", "p@ss/w$rd")

    own = {
        "DATABASE_URL": "postgres://me:pa$word@db.example/headroom",
        "REDIS_URL": "rediss://cache.example/0",
        "HEADROOM_SMTP_PASSWORD": "pa$word",
    }
    configured = services(*(f"{name}={value}" for name, value in own.items()), "HEADROOM_OIDC_NAME='Our $SO'")
    for name in ("migrate", "web", "worker", "scheduler"):
        with monkeypatch.context() as patch:
            patch.setattr(os, "environ", environment := configured[name]["environment"])
            runtime._unquote_environment()
        assert environment.items() >= (own | {"HEADROOM_OIDC_NAME": "Our $SO"}).items()


def test_the_images_fonts_print_indian_names():
    """The image cannot be built here, but its font package is the one that CI installs."""
    assert all("fonts-noto-core" in (CHECKOUT / file).read_text() for file in ("Dockerfile", ".ci/run"))
    if "Noto Sans Tamil" not in typst.Fonts().families() and os.environ.get("CI") != "true":
        pytest.skip("fonts-noto-core is not installed")
    page = '#import "ui/paper.typ": paper\n#show: paper\nகாவேரி மில்ஸ்'.encode()
    pdf = typst.compile(page, root=str(CHECKOUT / "templates"))
    assert b"Tamil" in subprocess.check_output([program("pdffonts"), "-"], input=pdf)


def test_every_dependency_has_a_lower_bound_that_its_pin_meets():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    pins = (line.split("==") for line in (CHECKOUT / "constraints.txt").read_text().splitlines())
    pinned = {canonicalize_name(name): version for name, version in pins}
    for each in map(Requirement, [*project["dependencies"], *project["optional-dependencies"]["dev"]]):
        assert ">=" in str(each.specifier), each
        if each.marker is None or each.marker.evaluate():
            assert pinned[canonicalize_name(each.name)] in each.specifier
        assert each.name != "gunicorn" or "23.0.0" not in each.specifier


def test_make_demo_installs_no_test_tools():
    def plan(target):
        return subprocess.check_output(["make", "--dry-run", "--always-make", target], cwd=CHECKOUT, text=True)

    assert ("[dev]" in plan("demo"), "[dev]" in plan("test")) == (False, True)


def measured(prometheus, name, **labels):
    samples = (
        each for family in text_string_to_metric_families(prometheus.get("/metrics").text) for each in family.samples
    )
    [value] = [each.value for each in samples if each.name == name and labels.items() <= each.labels.items()]
    return value
