import subprocess
import sys

import pytest
from django.core.management import call_command


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    call_command("makemigrations", check=True, dry_run=True)


def test_help_imports_neither_django_nor_the_column_libraries():
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "config", "--help"], capture_output=True, text=True)
    assert "Usage: headroom" in run.stdout
    assert "typer" in run.stderr
    assert [each for each in ("django", "numpy", "polars") if each in run.stderr] == []


def test_a_small_book_is_assessed_without_the_slow_imports(tmp_path):
    (tmp_path / "book.csv").write_text("counterparty_id,type,outstanding\nP1,term_loan,5\n")
    command = [sys.executable, "-X", "importtime", "-m", "config", "assess", tmp_path / "book.csv", "--tier1", "100"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert "Within every limit" in run.stdout
    assert [each for each in ("django", "polars", "xlsxwriter", "xlrd") if each in run.stderr] == []
