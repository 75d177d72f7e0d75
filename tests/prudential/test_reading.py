"""The prudential columns as lenders' exports have them."""

import pytest

from imports.reader import cells
from tests.support.command import headroom


@pytest.fixture
def assessed(tmp_path):
    def run(headings, *rows, above="", words=()):
        lines = [f"F{n},B{n},term_loan,100,{row}" for n, row in enumerate(rows)]
        (file := tmp_path / "loans.csv").write_text("\n".join((f"{above}Loan No,Borrower,Type,POS,{headings}", *lines)))
        return headroom("assess", file, "--tier1=1000", "--as-of=2026-09-30", "--format=json", "--facilities", *words)

    return run


def classes(done):
    return [(each["class"], each["days_overdue"]) for each in done.json["facilities"]]


@pytest.mark.parametrize("bulk_rows", [1, 20_000])
def test_days_past_due_are_counted_back_from_the_books_date(assessed, monkeypatch, bulk_rows):
    monkeypatch.setattr(cells, "BULK_ROWS", bulk_rows)
    done = assessed("DPD,Overdue Since", "0,", "1,", "90,", "91,", ",", "5,01/07/2026")
    assert classes(done) == [
        ("standard", 0),
        ("sma_0", 1),
        ("sma_2", 90),
        ("substandard", 91),
        ("standard", 0),
        ("substandard", 92),
    ]


def test_days_past_due_in_an_older_file_have_grown_since_its_own_date(assessed):
    assert classes(assessed("Days Past Due", "70", above="Loans as on 31 August 2026\n")) == [("substandard", 100)]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("DPD", "31-60"),
        ("Loan Category", "Secured"),
        ("Risk Weight", "High"),
        ("NPA Date", "No"),
        ("Security Value", "Land"),
    ],
)
def test_a_heading_that_means_something_else_is_left_unread_with_a_warning(assessed, heading, cell):
    done = assessed(heading, cell)
    assert done.json["asset_quality"] is None
    assert any(f"'{heading}' was not read as" in each for each in done.json["warnings"])


def test_under_our_own_heading_or_by_choice_a_bad_value_is_refused(assessed):
    assert "Unknown loan_category" in assessed("loan_category", "Secured").err
    assert "from 0 to 36,500" in assessed("Arrears", "-3", words=["--prefer", "days_past_due=Arrears"]).err
    assert "from 0 to 1,250" in assessed("risk_weight", "2000").err
