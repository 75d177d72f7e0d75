"""Files that read without a fault, and would give figures that are too low."""

import pytest

LOANS = "Borrower,type,POS\nA,TL,5\n"


@pytest.mark.parametrize(
    ("title", "rupees"),
    [
        ("Loan book - Lakhs", 5 * 10**5),
        ("Loan book [Crores]", 5 * 10**7),
        ("Amt/Lacs", 5 * 10**5),
        ("Denomination: Lakhs", 5 * 10**5),
        ("INR Mln", 5 * 10**6),
        ("(राशि लाख में)", 5 * 10**5),
        ("Loans above Rs 5 crore", 5),
        ("Loans of 5-10 crore", 5),
    ],
)
def test_a_unit_at_the_end_of_a_title(read, title, rupees):
    reading = read(f"{title}\n{LOANS}")
    assert (reading.book.facilities[0].outstanding, reading.doubts) == (rupees, [])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (LOANS + "\nBorrower,type,Limit,POS\nB,TL,9,3\n", "row 1: another table seems to start here"),
        ("Loan book,,Crore\n" + LOANS, "'Loan book Crore' may give a unit"),
        ("(Rs in hundreds)\n" + LOANS, "may give a unit"),
        ("Borrower,type,POS\nA,TL,-500\nB,TL,-300\nC,TL,7\n", "most balances in POS (outstanding) are negative"),
        ("Borrower,type,POS,Unit\nA,TL,5,Crore\nB,TL,7,Lakh\n", "'Unit' was not read, though it speaks of crore"),
        ("Borrower,type,POS,Crncy\nA,TL,5,INR\nB,TL,7,USD\n", "'Crncy' was not read, though it names foreign"),
    ],
)
def test_a_doubt(read, content, said):
    [doubt] = read(content).doubts
    assert said in doubt


def test_no_doubt_where_the_file_or_its_reader_has_settled_it(read):
    assert not read("Loan book,,Crore\n" + LOANS, unit="rupee").doubts
    assert not read("Borrower,type,POS,Side,Unit,Sanction date\nA,TL,5,Dr,Pune,1/1/26\nB,od,-7,Cr,Salem,\n").warnings


def test_a_unit_run_into_a_heading_is_a_doubt(read):
    assert (
        "'DuesLakhs' may give a unit"
        in read("Borrower,type,DuesLakhs\nA,TL,5\n", prefer={"outstanding": "DuesLakhs"}).doubts[0]
    )


def test_commitments_under_an_unknown_heading_warn(read):
    assert "no undrawn part counts" in read("Borrower,type,POS,Sanctioned Value\nA,TL,5,90\n").warnings[0]


@pytest.mark.parametrize("mark", ["-do-", "Ditto", '""""', "do"])
def test_a_ditto_mark_is_no_name(refusal, mark):
    message = refusal(f"Borrower,type,POS,Group\nA,TL,5,Tapti\nB,TL,7,{mark}\n{mark},TL,9,\n")
    assert [line.partition(", value")[0].partition(", ")[2] for line in message.splitlines()] == [
        "row 3, column Group (group)",
        "row 4, column Borrower (counterparty_name)",
    ]


def test_a_borrower_with_a_limit_and_no_balance_is_no_footnote(refusal):
    content = "Borrower,Limit,POS\nA Ltd,5,4\nAll Cargo Movers,500,\nB,3,2\n"
    assert "row 3, column POS (outstanding), blank" in refusal(content, fixed={"type": "TL"})
