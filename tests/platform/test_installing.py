"""The product as a lender's IT staff would install it: from a wheel, or as the services of docker-compose.yml."""

import os
import pwd
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import pytest
import yaml
from django.conf import settings

from tests.support.processes import Http, Installation, database_url, eventually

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
