"""The commands of the README, run as they are written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from django.conf import settings
from playwright.sync_api import expect

from tests.support.people import sign_in

CHECKOUT = settings.BASE_DIR


def follow(page, installation, folder):
    """Runs a page's shell blocks in order, but for those lines that tests cannot wait for. Returns what they print."""
    script = "".join(re.findall(r"```sh\n(.*?)```", (CHECKOUT / page).read_text(), re.S))
    for target in re.findall(r"^make (\w+)", script, re.M):
        subprocess.run(["make", "--dry-run", target], cwd=CHECKOUT, check=True, capture_output=True)
    script = re.sub(r"^(make |\. \.venv/bin/activate|headroom serve).*\n", "", script, flags=re.M)
    script = f"PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH\n{script}"
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=installation.environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_leads_from_a_file_to_a_check_in_the_browser(installation, tmp_path, page):
    printed = follow("README.md", installation, tmp_path)
    # The group has 200 + 170 of 40% of 1,000.
    assert "Exceeds the limit: ₹40 crore to Kaveri Mills Ltd.\nAvailable to sanction: ₹30 crore." in printed
    installation.serve()
    sign_in(page, installation.url, "asha", printed.split()[-1])
    page.goto(f"{installation.url}/counterparties/Kaveri Mills Ltd/")
    expect(page.locator(".figures .lead")).to_contain_text("₹30 crore")


def test_every_link_in_the_docs_leads_somewhere():
    pages = [CHECKOUT / "README.md", *(CHECKOUT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert len(links) > 20
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_documented_proxy_waits_for_a_long_export():
    [minutes] = re.findall(r"proxy_read_timeout (\d+)m;", (CHECKOUT / "docs/running.md").read_text())
    assert int(minutes) >= 10
