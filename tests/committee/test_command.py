"""`headroom check --list`. Tier 1 is 1,000 crore. A has 200 of its 250, B 100, and their group 300 of its 400."""

import pytest
from python_calamine import CalamineWorkbook

from tests.support.command import headroom

BOOK = """counterparty_id,counterparty_name,type,outstanding,group,pan
A,Arka Steel Ltd,term_loan,200,Arka,AAACA1111A
B,Bhima Cement Ltd,term_loan,100,Arka,
C,Chenab Power Ltd,term_loan,260,,
"""


@pytest.fixture
def run(tmp_path):
    def run(listed, *words, **tables):
        (book := tmp_path / "book").mkdir(exist_ok=True)
        for name, text in {"facilities": BOOK, **tables}.items():
            (book / f"{name}.csv").write_text(text)
        (file := tmp_path / "list.csv").write_text(listed)
        words = words or ("--format", "json")
        return headroom("check", book, "--unit", "crore", "--tier1", 1000, "--list", file, *words)

    return run


def verdicts(done):
    return [(row["alone"]["verdict"], row["in_order"]["verdict"]) for row in done.json["rows"]]


def available(done):
    return [float(row["in_order"]["max_amount"]) / 10**7 for row in done.json["rows"]]


def test_a_row_in_order_counts_only_the_rows_above_it_that_fit(run):
    done = run("Borrower,Amount\nC,10\nA,40\nA,70\nB,70\nB,60\nB,0.01\n")
    fit, crowded, over = ("fits", "fits"), ("fits", "exceeds"), ("exceeds", "exceeds")
    assert verdicts(done) == [over, fit, over, crowded, fit, crowded]
    assert available(done) == [0, 50, 10, 60, 60, 0]


@pytest.mark.parametrize(
    "rows",
    [
        ",Nova Foods Pvt Ltd,150,\n,M/s NOVA FOODS PRIVATE LIMITED,150,",
        ",Nova Foods Pvt. Ltd.,150,\nN1,Nova Foods Private Limited,150,",
        ",Nova Foods,150,AAACN1111A\n,NF Agro,150,AAACN1111A",
        "N1,Nova Foods,150,AAACN1111A\nN2,NF Agro,150,AAACN1111A",
    ],
)
def test_two_spellings_of_a_new_borrower_count_together(run, rows):
    done = run(f"Borrower id,Borrower,Amount,PAN\n{rows}\n")
    assert verdicts(done) == [("fits", "fits"), ("fits", "exceeds")]
    assert available(done) == [250, 100]


def test_namesakes_with_different_pans_count_apart(run):
    done = run("Borrower,Amount,PAN\nRam Traders,150,AAAFR1111A\nRam Traders,150,AAAFR2222A\n")
    assert available(done) == [250, 250]


def test_a_new_name_with_a_known_pan_is_that_borrower(run):
    done = run("Borrower,Amount,PAN\nAS Holdings,60,AAACA1111A\n")
    assert available(done) == [50]
    assert "It was checked as Arka Steel Ltd" in done.err


def test_a_group_given_on_a_later_row_holds_for_the_borrower_throughout(run):
    assert available(run("Borrower,Amount,Group\nNova Ltd,150,\nNova Limited,10,ARKA\n")) == [100, 100]


def test_new_borrowers_in_a_new_group_count_together(run):
    done = run("Borrower,Amount,Group\nNova Ltd,240,Tara\nOjas Ltd,240,TARA\n")
    assert available(done) == [250, 160]
    assert "No group is called Tara" in done.err


def test_a_later_row_brings_its_borrowers_loans_to_a_new_group(run):
    done = run("Borrower,Amount,Group\nNova Ltd,150,Tara\nA,1,\nC,1,Tara\n")
    assert verdicts(done)[:2] == [("exceeds", "exceeds"), ("fits", "fits")]
    assert available(done)[0] == 400 - 260


def test_a_percentage_is_not_read_as_an_amount(run):
    done = run("Borrower,Amount,Cash margin %\nA,60,15\n")
    assert verdicts(done) == [("exceeds", "exceeds")]
    assert "not read: 'Cash margin %'" in done.err


def test_a_margin_in_another_unit_than_the_amount_is_warned_of(run):
    done = run("Borrower,Amount (Rs lakh),Cash margin\nA,6000,20\n")
    assert "'Cash margin' states no unit as others do, and was read as crore" in done.json["warnings"][0]


def test_the_lists_own_name_for_a_group_is_known_by_its_member(run):
    assert available(run("Borrower,Amount,Group\nNova Ltd,150,Sunrise house\nB,10,Sunrise house\n")) == [100, 100]


def test_a_sector_limit_is_shared_by_unconnected_rows(run):
    limits = "kind,scope,target,amount\npolicy,sector,Food,100\n"
    done = run("Borrower,Amount,Sector\nNova Ltd,70,Food\nOjas Ltd,70,food\n", limits=limits)
    assert verdicts(done) == [("fits", "fits"), ("fits", "needs_board")]


def test_a_heading_that_a_limit_needs_is_read_as_its_tag(run):
    limits = "kind,scope,target,amount,each\npolicy,portfolio,States,100,tag.state\n"
    assert available(run("Borrower,Amount,State\nNova Ltd,70,Kerala\nOjas Ltd,70,Kerala\n", limits=limits)) == [100, 30]


def test_a_row_that_is_the_sum_of_those_above_is_a_proposal(run):
    assert len(run("Borrower,Amount\nNova Ltd,10\nOjas Ltd,20\nPrem Ltd,30\nTotal,60\n").json["rows"]) == 3


def test_what_is_not_read_is_said(run):
    done = run("Sr no,Borrower,Amount (Rs lakh),Tenor\n1,B,500,5 years\n,Deferred from last week,,\n")
    assert done.json["rows"][0]["amount"] == "50000000.00"
    assert done.json["warnings"][:2] == [
        "These columns were not read: 'Tenor'.",
        "Row 3 was not checked as a proposal: 'Deferred from last week'.",
    ]


@pytest.mark.parametrize(
    ("listed", "said"),
    [
        ("A,10\nB,20\n", "must have headings"),
        ("Borrower,Tenor\nA,5\n", "column headed Amount"),
        ("Borrower,Amount\n", "no proposals"),
        ("Borrower,Amount\nA,lots\n", "row 2, column Amount"),
        ("Borrower,Amount\nA,1\nB,-5\n", "row 3: The amount must be more than zero"),
        ("Borrower,Amount\nA,1\n,5\n", "row 3: Give the borrower"),
        ("Borrower,Amount,Non-fund limit\nA,1,90\n", "a row of its own"),
        ("Borrower,Amount,Parent company\nNova Ltd,1,Arka\n", "head it Group"),
        ("Borrower id,Borrower,Amount\nB,Arka Steel Limited,1\n", "B is the id of Bhima Cement Ltd"),
        ("Borrower,Amount,PAN\nB,1,AAACA1111A\n", "That PAN is on the books for Arka Steel Ltd"),
        ("Borrower,Amount,Related party\nB,1,yes\n", "not as a related party"),
        ("Borrower,Amount,Director related\nNova Ltd,50,Y\n", "head it Related party"),
        ("Ref,Borrower,Amount\nX,A,1\nX,B,1\n", "row 3: An earlier proposal has the application number X"),
        ("Borrower,Amount\n" + "A,1\n" * 201, "at most 200"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_list_is_refused_with_its_row(run, listed, said):
    done = run(listed)
    assert (done.code, done.out) == (2, "")
    assert said in done.err


def test_the_table_and_the_workbook_have_both_verdicts(run, tmp_path):
    listed = "Borrower,Amount\nA,40\nB,70\n"
    assert "Bhima Cement Ltd 70.00 Within limits Exceeds the limit 60.00 17.00%" in " ".join(
        run(listed, "--format", "table").out.split()
    )
    run(listed, "--format", "xlsx", "--output", tmp_path / "note.xlsx")
    row = CalamineWorkbook.from_path(tmp_path / "note.xlsx").get_sheet_by_index(0).to_python()[2]
    assert row[6:15] == [70, "Within limits", "Exceeds the limit", 100, 60, 170, 0.17, 410, 0.41]


def test_a_list_takes_no_options_of_one_proposal(run):
    assert run("Borrower,Amount\nA,1\n", "--infrastructure").code == 2
