import os
import subprocess
import sys

import openpyxl
import pytest

from cli.reading import similar
from norms.book.rows import Counterparty
from tests.support.command import headroom

USUAL = ["--unit", "crore", "--tier1", "1000", "--as-of", "2026-09-30"]


@pytest.fixture
def book(tmp_path):
    folder = tmp_path / "book"
    folder.mkdir()
    (folder / "counterparties.csv").write_text("counterparty_id,name,group\nA,Kaveri Mills Ltd,G\nB,=[red]Tapti,G\n")
    (folder / "facilities.csv").write_text("facility_id,counterparty_id,type,outstanding\nF1,A,TL,260\nF2,B,TL,100\n")
    return folder


def test_the_table_and_the_working(book):
    done = headroom("assess", book, *USUAL, "--fail-on-breach")
    assert done.code == 3
    assert "Not within limits: 1 in breach, 1 near a limit." in done.out
    assert "=[red]Tapti" in done.out
    assert "2,60,00,00,000.00" in headroom("assess", book, *USUAL, "--explain", "kaveri mills limited").out


def test_csv_and_xlsx(book, tmp_path):
    assert "party,B,'=[red]Tapti,within,1000000000.00" in headroom("assess", book, *USUAL, "--format", "csv").out
    assert headroom("assess", book, *USUAL, "--output", tmp_path / "out.xlsx").code == 0
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Positions"]["E2"].value == 2_600_000_000


def test_faults_come_as_a_workbook_with_the_cells_marked(book, tmp_path):
    (book / "facilities.csv").write_text("counterparty_id,type,outstanding\nA,TL,lots\n")
    assert headroom("assess", book, *USUAL, "--faults", tmp_path / "faults.xlsx").code == 2
    sheet = openpyxl.load_workbook(tmp_path / "faults.xlsx")["facilities"]
    assert [cell.value for cell in sheet[2] if cell.fill.fill_type] == ["lots"]


def test_an_unknown_borrower_must_be_called_new(book):
    asked = ["check", book, *USUAL, "--counterparty", "Kaveri Mill", "--amount", "50", "--format", "json"]
    done = headroom(*asked)
    assert (done.code, "Similar: A (Kaveri Mills Ltd)" in done.err) == (2, True)
    assert headroom(*asked, "--new").json["max_amount"] == "2500000000.00"
    assert headroom(*asked, "--new", "--group", "G").json["max_amount"] == "400000000.00"


def test_a_proposed_derivative(book):
    asked = ["check", book, *USUAL, "--counterparty", "B", "--amount", "100", "--type", "derivative"]
    assert "needs --contract, --maturity" in headroom(*asked).err
    # The group has 40 crore left, and a three-year currency contract counts at 10%.
    assert (
        "Available to sanction: ₹4,00,00,00,000.04" in headroom(*asked, "--contract", "fx", "--maturity", "30/9/29").out
    )


@pytest.mark.parametrize(
    "wrong",
    [
        "--as-of=soon",
        "--unit=dozen",
        "--map=outstanding",
        "--map=dues=POS",
        "--set=type=gold",
        "--where=Zone=N",
        "--near=0",
    ],
)
def test_bad_options_exit_2(book, wrong):
    done = headroom("assess", book, *USUAL, wrong)
    assert (done.code, done.out) == (2, "")
    assert wrong.partition("=")[0] in done.err


def test_rulebooks():
    assert "nbfc-ul-ifc" in headroom("rulebook", "list").out
    assert "25%" in headroom("rulebook", "show", "nbfc-ml").out
    changes = headroom("rulebook", "diff", "nbfc-ul-ifc", "--as-of=2026-06-23", "--to=2026-06-24", "--format=json").json
    assert ("35%", "45%") in [(each["first"]["value"], each["second"]["value"]) for each in changes if each["first"]]


def test_a_table_with_no_rows_is_not_passed_over_in_silence(tmp_path):
    (tmp_path / "facilities.csv").write_text("counterparty_id,type,outstanding\nA,term_loan,5\n")
    (tmp_path / "memberships.csv").write_text("group,counterparty_id\n")
    assert "memberships.csv has no rows" in headroom("assess", tmp_path, "--tier1=100").err


def test_output_is_utf8_under_an_ascii_locale(tmp_path):
    (book := tmp_path / "loans.csv").write_text("counterparty_name,type,outstanding\nCafé,term_loan,5\n", "utf-8")
    bare = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    printed = subprocess.check_output([sys.executable, "-m", "config", "assess", book, "--tier1=100"], env=bare)
    assert "Café" in printed.decode()


def test_dt_in_a_heading_is_date(tmp_path):
    (book := tmp_path / "loans.csv").write_text("counterparty_id,type,outstanding,Maturity Dt\nA,bond,5,31-03-2030\n")
    assert "'Maturity Dt' as maturity" in headroom("assess", book, "--tier1=100").err


def test_a_new_related_party_is_told_the_most_with_and_without_the_board(book):
    asked = ["check", book, *USUAL, "--counterparty", "Rao", "--new", "--related-party", "yes", "--amount", "6"]
    said = " ".join(headroom(*asked).out.split())
    assert "Available to sanction: ₹5 crore. With Board approval, as a related party: ₹250 crore." in said


def test_a_proposal_in_another_currency_is_converted(book):
    asked = ["check", book, *USUAL, "--counterparty", "B", "--amount", "0.5", "--currency", "USD", "--format", "json"]
    assert "needs its exchange rate" in headroom(*asked).err
    # The group has 40 crore left.
    assert [headroom(*asked, "--fx-rate", rate).json["verdict"] for rate in ("80", "80.01")] == ["fits", "exceeds"]
    assert "write it as NAME=VALUE" in headroom(*asked, "--fx-rate", "80", "--tag", "Kerala").err


def test_a_shared_legal_form_does_not_make_names_similar():
    parties = [Counterparty(name, name) for name in ("M/s Sharma & Sons Pvt Ltd", "Velmora Steel Ltd")]
    assert similar("Velmora Pipes Pvt Ltd", parties) == " Similar: Velmora Steel Ltd."
