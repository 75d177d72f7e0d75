from datetime import date
from decimal import Decimal

import pytest

SIMPLE = "counterparty_id,type,outstanding\n"
CRORE, LAKH = 10**7, 10**5


def amounts(reading):
    return [each.outstanding for each in reading.book.facilities]


def column(*cells, heading="outstanding", separator=","):
    lines = [["counterparty_id", "type", heading], *([f"P{n}", "TL", f'"{cell}"'] for n, cell in enumerate(cells))]
    return "".join(separator.join(line) + "\n" for line in lines)


def test_a_printed_report(read):
    reading = read(
        "Test Finance Ltd\nLoan register as on 31-Aug-2026\n(Rs. in lakhs)\n\n"
        ",Sr,SANCTION LIMIT,Customer ID,Principal O/s,Loan Type\n"
        ",North zone\n,1,20,C1,10,Term Loan\n,2,,C2,15,BG\n,Sub-total,,,25,\n\nPage 1 of 2\nTest Finance Ltd\n"
        ",Sr,SANCTION LIMIT,Customer ID,Principal O/s,Loan Type\n"
        ",3,,C3,7,tl\n,Grand Total,,,32,\n* Provisional, and not audited\n"
    )
    assert amounts(reading) == [10 * LAKH, 15 * LAKH, 7 * LAKH]
    assert reading.book.facilities[0].sanctioned == 20 * LAKH
    assert [origin.row for origin in reading.origins("facilities")] == [7, 8, 14]
    assert reading.titled_date == date(2026, 8, 31)
    notes = " ".join(reading.notes)
    for said in ("'Principal O/s' as outstanding", "row 9 'Sub-total', row 15 'Grand Total'", "add up to the total"):
        assert said in notes


def test_two_candidates_are_a_question(read, refusal):
    content = "Borrower,type,POS,Principal O/s\nA,TL,1,2\n"
    assert "Which is outstanding: 'POS' or 'Principal O/s'?" in refusal(content)
    assert amounts(read(content, prefer={"outstanding": "pos"})) == [1]


def test_map_set_and_where(read):
    content = "Who,Dues,undrawn,Zone\nA,1,9,North-1\nB,N/A,9,South\n"
    layout = {"mapping": {"counterparty_name": "Who", "outstanding": "Dues"}, "fixed": {"type": "bond"}}
    (facility,) = read(content, where=(("Zone", "NORTH*"),), **layout).book.facilities
    assert (facility.counterparty_id, facility.type, facility.undrawn) == ("A", "bond", None)


def test_a_misspelt_heading_is_not_passed_over(read):
    assert "Is it undrawn?" in read("counterparty_id,type,outstanding,undrwan\nA,TL,1,2\n").warnings[0]


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        (column("1,23,45,678.90", "₹ 12,345,678.90", "Rs. 7/-", "INR 9"), ["12345678.90", "12345678.90", 7, 9]),
        (column("(500)", "12.5 cr", "40 Lacs", "-", "Nil"), [-500, 125_000_000, 40 * LAKH, 0, 0]),
        (column("500 Dr", "200 Cr"), [500, -200]),
        (column("1.234,50", "2.000", "7,5", separator=";"), ["1234.50", 2000, "7.50"]),
        (column("1,234", "5"), [1234, 5]),
        (column("1.5", "2 lakh", heading="Outstanding (₹ Cr)"), [15_000_000, 2 * LAKH]),
        (column("2", heading="POS in '000"), [2000]),
        ("Loans above Rs 5 crore\n" + column("2"), [2]),
        ("counterparty_id,type,outstanding\n,,(Rs lakh)\nA,TL,2\n", [2 * LAKH]),
        ("counterparty_id,type,outstanding,currency,fx_rate\nA,TL,0.005,USD,83.3\nB,TL,2,,\n", ["0.42", 2]),
    ],
)
def test_amounts(read, content, wanted):
    assert amounts(read(content)) == [Decimal(each) for each in wanted]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (column("5", ""), "row 3, column outstanding, blank"),
        (column("N/A", "5", "N/A"), "rows 2, 4, column outstanding, value 'N/A'"),
        (column("1.234", separator=";"), "--decimal"),
        (column("1,234", "12,34"), "--decimal"),
        (column("1.5", "12,34"), "out of place"),
        (column("$5"), "marked USD"),
        (column("5", heading="Outstanding (USD)"), "fx_rate"),
        (column("5%"), "not an amount"),
        ("Borrower,type,POS\nA,TL,5\nKaveri Mills Ltd,,\n", "row 3, column POS (outstanding), blank"),
        ("facility_id," + SIMPLE + "1.23457E+11,A,TL,5\n", "lost digits"),
        (
            "facility_id," + SIMPLE + "F1,A,TL,5\nF1,B,TL,6\n",
            "row 3, column facility_id, value 'F1': This id is repeated",
        ),
        ("maturity," + SIMPLE + "01/02/2030,A,TL,5\n12/31/2030,A,TL,5\n", "--dates mdy"),
        ("cover,cover_amount," + SIMPLE + "cgtmse,N/A,A,TL,5\n", "Give the amount covered"),
        ("provision," + SIMPLE + "-1,A,TL,5\n", "row 2, column provision, value '-1.00': provision cannot be negative"),
    ],
)
def test_faults_name_their_place_and_cause(refusal, content, said):
    assert said in refusal(content)


def test_every_fault_is_listed_at_once(refusal):
    message = refusal(
        tables={
            "facilities": SIMPLE + "A,gold,x\nZ,TL,5\n",
            "counterparties": "counterparty_id\nA\nB\n",
            "links": "from_id,kind,to_id\nA,votes,B\n",
            "capital": "as_of,item,amount,status\n2026-03-31,111,5,audited\n2026-03-31,112,5,provisional\n",
        }
    )
    places = ["capital.csv, row 3, column status", "facilities.csv, row 2, column type"]
    places += ["facilities.csv, row 2, column outstanding", "facilities.csv, row 3, column counterparty_id"]
    assert [line.partition(", value")[0] for line in message.splitlines()[:4]] == places
    assert "links.csv, row 2, column percent" in message


def test_dates_have_one_order_for_a_column(read):
    cells = ["01/02/2030", "31-Mar-26", "46112", "12/31/2030 12:00:00 AM"]
    reading = read("maturity," + SIMPLE + "".join(f"{cell},A,TL,{n}.5\n" for n, cell in enumerate(cells)), dates="mdy")
    assert [str(each.maturity) for each in reading.book.facilities] == [
        "2030-01-02",
        "2026-03-31",
        "2026-03-31",
        "2030-12-31",
    ]


def test_words(read, refusal):
    content = "Infra,rating,group," + SIMPLE + "Y,CRISIL AAA (CE),NA,A,Gold,1\nTRUE,,Tapti,B,ncd,5\nno,,TAPTI,C,BG,9\n"
    assert "--means 'type:Gold=...'" in refusal(content)
    book = read(content, meanings={"type": {"gold": "term_loan"}}).book
    assert [(f.type, f.infrastructure) for f in book.facilities] == [
        ("term_loan", True),
        ("bond", True),
        ("guarantee", False),
    ]
    assert book.facilities[0].rating == "CRISIL AAA (CE)"
    assert [each[:2] for each in book.memberships] == [("Tapti", "B"), ("Tapti", "C")]


def test_parties_by_name_and_by_an_id_that_lost_its_zeros(read):
    names = read("Borrower,type,POS\nSen Pvt. Ltd.,TL,1\nSEN PRIVATE LIMITED,TL,5\nSen & Sons Ltd,TL,9\n").book
    assert [each.counterparty_id for each in names.facilities] == ["Sen Pvt. Ltd.", "Sen Pvt. Ltd.", "Sen & Sons Ltd"]
    tables = {"counterparties": "counterparty_id\n00123\n", "facilities": SIMPLE + "123,TL,1\n123.0,TL,5\n"}
    assert {each.counterparty_id for each in read(tables=tables).book.facilities} == {"00123"}


def test_a_grand_total_that_differs_is_a_doubt(read):
    assert "the total is 9.00, but the rows add up to 3.00" in read(SIMPLE + "A,TL,1\nB,TL,2\nTotal,,9\n").doubts[0]


def test_a_borrower_may_be_called_total(read):
    content = "Borrower,POS\nTotal Gas Ltd,1\nTotal Solutions,5\nNorth Total,6\n"
    assert amounts(read(content, fixed={"type": "bond"})) == [1, 5]


def test_unlabelled_subtotals_stop_the_load(read, refusal):
    content = (
        "Issuer,ISIN,Rating,Yield,POS\nAll debt,,,,12\nListed,,,,5\nA,I1,AA,7,2\nB,I2,AA,7,3\nOthers,,,,7\nC,I3,A,8,7\n"
    )
    assert "rows 2, 3, 6" in refusal(content, fixed={"type": "bond"})
    assert amounts(read(content, fixed={"type": "bond"}, subtotals="skip")) == [2, 3, 7]
    assert len(amounts(read(content, fixed={"type": "bond"}, subtotals="keep"))) == 6


def test_a_full_row_that_equals_those_above_warns(read):
    assert "row 5: counted, but equal to the sum" in read(SIMPLE + "A,TL,1\nB,TL,5\nC,TL,9\nD,TL,15\n").warnings[0]


def test_a_book_out_of_scale_with_its_capital_warns(read):
    reading = read(SIMPLE + "A,TL,250\n")
    assert "A unit may be wrong" in reading.scale_warning(Decimal(1000 * CRORE))
    assert not reading.scale_warning(Decimal(1000))


def test_a_unit_in_a_footnote_is_a_doubt(read):
    content = SIMPLE + "A,TL,250\nNote: amounts are in Rs lakh\n"
    assert "row 3: a note speaks of lakh" in read(content).doubts[0]
    assert not read(content, unit="lakh").doubts
