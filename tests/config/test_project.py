import subprocess
import sys

import pytest
from django.core.management import call_command


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    call_command("makemigrations", check=True, dry_run=True)


def test_help_does_not_import_django():
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "config", "--help"], capture_output=True, text=True)
    assert "Usage: headroom" in run.stdout
    assert "typer" in run.stderr
    assert "django" not in run.stderr
