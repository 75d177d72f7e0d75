"""Layouts that lenders' systems really export. In each, Kaveri Mills owes 270, Kaveri Power 170 and Tapti Foods 60."""

from collections import Counter

import pytest

from imports.reader import Layout
from tests.imports.reader import writers

MILLS, POWER, TAPTI = "Kaveri Mills Ltd", "Kaveri Power Ltd", "Tapti Foods Pvt Ltd"
RIGHT = {MILLS: 270, POWER: 170, TAPTI: 60}
HEAD = "Loan No,Borrower,Type,POS"
ROWS = f"L1,{MILLS},TL,200\nL2,{MILLS},TL,70\nL3,{POWER},TL,170\nL4,{TAPTI},TL,60\n"
LOANS = f"{HEAD}\n{ROWS}"
AS_LOANS = {"fixed": {"type": "term_loan"}}


def cells(text):
    return [[int(cell) if cell.isdigit() else cell or None for cell in line.split(",")] for line in text.splitlines()]


def owed(reading):
    sums = Counter()
    for facility in reading.book.facilities:
        sums[facility.counterparty_id] += max(facility.outstanding, 0)
    return +sums


def with_column(heading, *values):
    return "".join(f"{line},{cell}\n" for line, cell in zip(LOANS.splitlines(), (heading, *values), strict=True))


REPORT = f"""\
SAMPLE FINANCE LTD, MUMBAI          LOAN BALANCES          PAGE 1
------------------------------------------------------------------
Loan      Borrower                Facility       Principal
No        Name                    Type                 O/s
------------------------------------------------------------------
L1        {MILLS}        Term Loan         200.00
L2        {MILLS}        Term Loan          70.00
\fSAMPLE FINANCE LTD, MUMBAI          LOAN BALANCES          PAGE 2
------------------------------------------------------------------
Loan      Borrower                Facility       Principal
No        Name                    Type                 O/s
------------------------------------------------------------------
L3        {POWER}        Term Loan         170.00
L4        {TAPTI}     Term Loan          60.00
                                            --------------
Grand Total                                         500.00
                  *** END OF REPORT ***
"""
SPOOL = f"""\
FORACID ACCT_NAME            SCHM_TYPE CLR_BAL_AMT
------- -------------------- --------- -----------
L1      {MILLS}     LAA              -200
L2      {MILLS}     CCA               -70
L3      {POWER}     LAA              -170
L4      {TAPTI}  ODA               -60

4 rows selected.
"""
TALLY = f"""Sample Finance Ltd
Group Summary
1-Apr-26 to 30-Sep-26
Particulars,Loans & Advances (Asset)
,Sample Finance Ltd
,Opening,Transactions,,Closing
,Balance,Debit,Credit,Balance
{MILLS},300 Dr,,30,270 Dr
{POWER},100 Dr,70,,170 Dr
{TAPTI},60 Dr,,,60 Dr
Sone Cements Ltd,,,5,5 Cr
Grand Total,460 Dr,70,35,495 Dr
"""
READABLE = {
    "a printed report": (REPORT, {}),
    "a database spool": (SPOOL, {"sign": "reversed"}),
    "tally with transactions": (writers.xlsx(cells(TALLY)), AS_LOANS),
    "tally with debit and credit": (
        f"Particulars,Closing Balance,\n,Debit,Credit\n{MILLS},270,\nSone Ltd,,5\n"
        f"{POWER},170,\n{TAPTI},60,\nGrand Total,500,5\n",
        AS_LOANS,
    ),
    "tally with a blank row between its headings": (
        f"Particulars,Closing Balance,\n,,\n,Debit,Credit\n{MILLS},270,\nSone Ltd,,5\n{POWER},170,\n{TAPTI},60,\n",
        AS_LOANS,
    ),
    "tally's four columns with a blank row between its headings": (
        "Particulars,Loans\n,Opening,Transactions,,Closing\n\n,Balance,Debit,Credit,Balance\n"
        f"{MILLS},300 Dr,,30,270 Dr\n{POWER},100 Dr,70,,170 Dr\n{TAPTI},60 Dr,,,60 Dr\n",
        AS_LOANS,
    ),
    "ledger groups with no total": (
        f"Particulars,Closing Balance\nCorporate,440\n{MILLS},270\n{POWER},170\nSME,60\n{TAPTI},60\n",
        {**AS_LOANS, "subtotals": "skip"},
    ),
    "a trial balance": (
        f"Ledger,Opening Balance,,Closing Balance,\n,Dr,Cr,Dr,Cr\n{MILLS},1,,270,\n{POWER},2,,170,\n{TAPTI},,4,60,\n",
        AS_LOANS,
    ),
    "tally with ledger groups": (
        f"Particulars,Closing Balance\nCorporate,440\n{MILLS},270\n{POWER},170\nSME,60\n{TAPTI},60\nGrand Total,500\n",
        {**AS_LOANS, "subtotals": "skip"},
    ),
    "a side column": (with_column("D/C", "D", "D", "D", "D") + "L5,Sone Ltd,TL,300,C\nTotal,,,200,\n", {}),
    "a side for each balance": (
        f"Borrower,Opening,,Closing Balance,\n{MILLS},5,Cr,270,Dr\n"
        f"{POWER},5,Dr,170,Dr\n{TAPTI},5,Dr,60,Dr\nS,5,Dr,9,Cr\n",
        AS_LOANS,
    ),
    "grades that are not sides": (with_column("Grade", "C", "D", "C", "C"), {}),
    "funded and non-funded in two rows": (
        "Borrower,Type,Fund Based,,Non-Fund Based,\n,,Limit,O/s,Limit,O/s\n"
        f"{MILLS},TL,200,200,70,70\n{POWER},TL,170,170,,\n{TAPTI},TL,,,60,60\n",
        {"also": (("guarantee", "Non-Fund Based O/s"),)},
    ),
    "names in the lower of two rows": (
        f",,Principal,Interest\nBorrower,Type,O/s,O/s\n{MILLS},TL,250,20\n{POWER},TL,170,\n{TAPTI},TL,60,0\n",
        {"add": (("outstanding", "Interest O/s"),)},
    ),
    "interest in another unit": (
        f"Borrower,Type,POS (Rs),Accrued (Rs thousand)\n{MILLS},TL,250,0.02\n{POWER},TL,170,\n{TAPTI},TL,60,-\n",
        {"add": (("outstanding", "Accrued"),), "unit": "rupee"},
    ),
    "a pivot table": (
        f"{HEAD}\nL1,{MILLS},TL,200\nL2,,TL,70\n,{MILLS} Total,,270\nL3,{POWER},TL,170\nL4,{TAPTI},TL,60\n",
        {"fill": ("counterparty_name",)},
    ),
    "a filter that takes away the row with the name": (
        f"{HEAD}\nL3,{POWER},TL,170\nL0,{MILLS},BG,9\nL1,,TL,270\nL4,{TAPTI},TL,60\n",
        {"fill": ("counterparty_name",), "where": (("Type", "TL"),)},
    ),
    "borrowers as sections": (
        f"Loan No,Type,POS\nBorrower: {MILLS}\nL1,TL,200\nPage 2\nL2,TL,70\nTotal,,270\n{POWER},,170\nL3,TL,170\n"
        f"{TAPTI}\nL4,TL,60\n",
        {"fill": ("counterparty_name",)},
    ),
    "an outline": (
        f"{HEAD}\n,{MILLS},,\nL1,,TL,200\nL2,,TL,70\n,{POWER},,\nL3,,TL,170\n,{TAPTI},,\nL4,,TL,60\n",
        {"fill": ("counterparty_name",)},
    ),
    "notes below a plain total": (LOANS + "Total,,,500\n\n,Weighted average yield,,9.4\nChecked by,R Rao,,\n", {}),
    "a summary below": (LOANS + "Grand Total,,,500\n\nProduct,Accounts,Outstanding\nTerm Loan,4,500\n", {}),
    "two tables": (
        f"{HEAD}\nL1,{MILLS},TL,200\nL3,{POWER},TL,170\nL4,{TAPTI},TL,60\n\nGuarantees\nParty,Balance\n{MILLS},70\n",
        {"heading_rows": (1, 7)},
    ),
    "a sheet for each product": (
        writers.xlsx(
            cells(f"{HEAD}\nL1,{MILLS},TL,200\nL3,{POWER},TL,170\nL4,{TAPTI},TL,60"),
            Guarantees=cells(f"Party,BG Amount\n{MILLS},70"),
        ),
        {"sheet": ("Sheet1", "Guarantees"), "prefer": {"outstanding": "BG Amount"}},
    ),
    "a row of units": (f"{HEAD},Rate\n,,,,%\n" + ROWS.replace("\n", ",9\n"), {}),
    "a few groups": (f"{HEAD},Group\nL1,{MILLS},TL,270,\nL3,{POWER},TL,170,G1\nL4,{TAPTI},TL,60,\n", {}),
    "numbered columns": (f"{HEAD}\n(1),(2),(3),(4)\n{ROWS}", {}),
    "branches as sections": (f"{HEAD}\nNorth zone\n" + ROWS.replace("L4", "South zone\nL4"), {}),
    "a summary sheet": (writers.xlsx(cells(LOANS), Summary=cells("Particulars,Amount\nTerm loans,500")), {}),
    "skipped rows": (LOANS + "L9,Test entry,TL,7\n", {"skip": "6"}),
    "names under a merged heading": (
        f"Name of Instrument,,ISIN Code,Market Value\n,{MILLS},INE001K07011,270\n,{POWER},INE002P14012,170\n"
        f",{TAPTI},INE003T01013,60\n",
        {},
    ),
    "interest that is already in the total": (
        f"Borrower,Type,Principal,Interest Accrued,Total Outstanding\n{MILLS},TL,250,20,270\n{POWER},TL,170,0,170\n"
        f"{TAPTI},TL,59,1,60\n",
        {},
    ),
    "columns that are no exposure": (
        f"{HEAD},Interest Rate,Overdue Principal,Opening Balance,Age Group,Guarantor PAN,Interest Received,EMI Due\n"
        + ROWS.replace("\n", ",9.5,10,999,30-40,AAACK1234A,5,3\n"),
        {},
    ),
}


@pytest.mark.parametrize("name", READABLE)
def test_it_is_read_rightly_and_quietly(read, name):
    content, layout = READABLE[name]
    reading = read(content, **layout)
    assert owed(reading) == RIGHT
    assert [each.key for each in reading.file_doubts] == ["column:non-fund based limit"] * ("funded" in name)


def test_types_come_from_a_sheets_name_a_section_or_an_isin(read):
    def types(name):
        return [each.type for each in read(READABLE[name][0], **READABLE[name][1]).book.facilities]

    assert types("a sheet for each product")[-1] == types("two tables")[-1] == "guarantee"
    assert types("names under a merged heading") == ["bond", "commercial_paper", "equity"]
    content = "Borrower,Loan No,POS\nA. Term Loans\nKaveri\nP,L1,1\nBank Guarantees\nQ,L2,5\n"
    assert [each.type for each in read(content, fill=("type",)).book.facilities] == ["term_loan", "guarantee"]


def test_groups_and_borrowers_as_nested_sections(read):
    content = f"Loan No,Type,POS\nKaveri\n{MILLS}\nL1,TL,270\n{POWER}\nL3,TL,170\nTapti\n{TAPTI}\nL4,TL,60\n"
    book = read(content, fill=("counterparty_name", "group")).book
    assert [each[:2] for each in book.memberships] == [("Kaveri", MILLS), ("Kaveri", POWER), ("Tapti", TAPTI)]


def test_a_loan_with_no_amount_is_no_section_heading(refusal):
    content = f"Loan No,Type,POS\n{MILLS}\nL1,TL,\nL2,TL,70\n"
    assert "row 3, column POS (outstanding), blank" in refusal(content, fill=("counterparty_name",))


def test_a_groups_total_ends_it(read):
    content = f"Group,{HEAD}\nKaveri,L1,{MILLS},TL,270\n,L3,{POWER},TL,170\nKaveri Total,,,,440\n,L4,{TAPTI},TL,60\n"
    assert [each[:2] for each in read(content, fill=("group",)).book.memberships] == [
        ("Kaveri", MILLS),
        ("Kaveri", POWER),
    ]


def test_a_second_facility_has_its_own_id_and_none_of_the_reliefs(read):
    content = f"{HEAD},NFB,Cash Margin,Group\nL1,{MILLS},TL,200,70,20,Kaveri\nL3,{POWER},TL,170,0,,\n"
    reading = read(content, also=(("guarantee", "NFB"),))
    *_, second = reading.book.facilities
    assert (second.facility_id, second.type, second.outstanding, second.cash_margin) == (
        "L1/guarantee",
        "guarantee",
        70,
        0,
    )
    assert [origin.row for origin in reading.origins("facilities")] == [2, 3, 2]


def test_an_answer_about_one_closed_account_does_not_cover_another(read):
    [doubt] = read(with_column("Status", "Live", "Closed", "Live", "Live")).file_doubts
    assert read(with_column("Status", "Closed", "Closed", "Live", "Live"), settled=(doubt.key,)).file_doubts


def test_rows_are_never_skipped_on_several_sheets_at_once(refusal):
    content = writers.xlsx(cells(LOANS)[:3], Pune=[cells(LOANS)[0], *cells(LOANS)[3:]])
    assert "only one sheet" in refusal(content, sheet=("Sheet1", "Pune"), skip="2")


def test_two_months_under_their_own_titles_are_a_doubt(read):
    month = f"As on {{}}\nBorrower,Type,POS\n{MILLS},TL,{{}}\n"
    assert "as on several dates" in read(month.format("31-08-2026", 280) + month.format("30-09-2026", 270)).doubts[0]


def test_a_compact_pivot_table_is_refused(refusal):
    content = f"Row Labels,Balance\n{MILLS},270\nL1,200\nL2,70\nGrand Total,270\n"
    assert "tabular form" in refusal(content, subtotals="skip", **AS_LOANS)


def test_a_compact_pivot_table_with_no_total_is_refused(refusal):
    assert "tabular form" in refusal(f"Row Labels,Balance\n{MILLS},270\nL1,200\nL2,70\n{TAPTI},60\nL4,60\n", **AS_LOANS)


def test_parent_rows_with_no_total_are_counted_with_a_warning(read):
    content = f"Row Labels,Balance\nKaveri,440\n{MILLS},270\n{POWER},170\nTapti,60\n{TAPTI},60\n"
    assert "rows 2, 5: counted, but equal to the sum" in " ".join(read(content, **AS_LOANS).warnings)


def test_a_column_is_never_added_to_itself(refusal):
    assert "would count twice" in refusal(LOANS, prefer={"outstanding": "POS"}, add=(("outstanding", "POS"),))


TWO_GROUPS = [("Kaveri", MILLS), ("Kaveri", POWER)]
DOUBTFUL = {
    "column:lc/bg o/s": (with_column("LC/BG O/s", 70, 0, "", 5), {}, {MILLS: 70, TAPTI: 5}),
    "column:interest accrued but not due": (
        with_column("Interest accrued but not due", 1, 2, 3, 0),
        {},
        {MILLS: 3, POWER: 3},
    ),
    "column:total exposure": (with_column("Total Exposure", 200, 80, 170, 60), {}, {MILLS: 10}),
    "column:wc balance (rs lakh)": (with_column("WC Balance (Rs lakh)", 0, 0, 1, 0), {}, {POWER: 100_000}),
    "column:limit": (
        with_column("Limit", 300, 70, 170, 60),
        {"mapping": {"counterparty_name": "Borrower", "type": "Type", "outstanding": "POS"}},
        {MILLS: 100},
    ),
    "closed_with_balance": (with_column("Status", "Live", "Closed", "Live", "Live"), {}, {MILLS: 70}),
    "negative_balance": (LOANS.replace("70\nL3", "-70\nL3"), {}, {MILLS: 70}),
    "table:bgno/party/bgamount": (LOANS + f"\nBG No,Party,BG Amount\nG1,{TAPTI},5\n", {}, {TAPTI: 5}),
    "sheet:Others": (
        writers.xlsx(cells(LOANS), Others=cells(f"Ref,On behalf of,Amount\nG1,{POWER},8")),
        {},
        {POWER: 8},
    ),
    "table:isin/issuer/bookvalue": (LOANS + f"ISIN,Issuer,Book Value\nINE003T07013,{TAPTI},5\n", {}, {TAPTI: 5}),
    "sheet:NCDs": (writers.xlsx(cells(LOANS), NCDs=cells(f"Company,Market Value\n{POWER},8")), {}, {POWER: 8}),
    "below_total": (LOANS + "Grand Total,,,500\n,Sone Cements,,40\n", {}, {}),
    "several_dates": (with_column("Report Date", "30/09/2026", "30/09/2026", "30/09/2026", "31/03/2026"), {}, {}),
    "repeated_tranches": (f"{HEAD},Limit\nL1/1,{MILLS},TL,200,300\nL1/2,{MILLS},TL,70,300\n", {}, {}),
    "currency_format": (
        writers.xlsx(cells(LOANS), lambda book, on: on.write(1, 3, 200, book.add_format({"num_format": "[$€-2] 0"}))),
        {},
        {},
    ),
    "merged:sanctioned": (
        writers.xlsx(cells(with_column("Limit", "", "", 170, 60)), lambda _, on: on.merge_range("E2:E3", 300)),
        {},
        {},
    ),
}


@pytest.mark.parametrize("key", DOUBTFUL)
def test_a_doubt_is_priced_and_stays_settled(read, key):
    content, layout, uncounted = DOUBTFUL[key]
    reading = read(content, **layout)
    [doubt] = reading.file_doubts
    supposed = {each.counterparty_id: each.outstanding + (each.undrawn or 0) for each in doubt.supposing.facilities}
    assert (doubt.key[: len(key)], supposed, doubt.message in reading.warnings) == (key, uncounted, True)
    assert not read(content, settled=(doubt.key,), **layout).file_doubts


@pytest.mark.parametrize(
    "content",
    [
        with_column("Parent Grp", "Kaveri", "Kaveri", "Kaveri", "NA").replace("Parent Grp", "Promoter"),
        with_column("Group", "Kaveri", "", "", "Tapti"),
        f"{HEAD}\nKaveri\n" + ROWS.replace("L4", "Others\nL4"),
    ],
    ids=["unknown heading", "first row", "sections"],
)
def test_groups_that_were_not_read_are_supposed(read, content):
    reading = read(content)
    [doubt] = reading.file_doubts
    assert ("Kaveri", POWER) in [each[:2] for each in doubt.supposing.memberships]
    book = read(content, **Layout().with_remedy(reading.remedies[doubt.key]).as_json()).book
    assert ("Kaveri", POWER) in [each[:2] for each in book.memberships]


def test_pans_under_an_unknown_heading_are_supposed(read):
    [doubt] = read(with_column("Tax ID", "AAACK1111A", "AAACK1111A", "AAACK1111A", "AAACT2222T")).file_doubts
    assert doubt.supposing.same == ((MILLS, POWER),)


@pytest.mark.parametrize("name", ["Gold Loan", "LAS", "Personal Loans", "Promoter Funding", "FITL"])
def test_everyday_products_are_term_loans(read, name):
    assert read(f"Borrower,Product,POS\nA,{name},5\n").book.facilities[0].type == "term_loan"


def test_unknown_words_are_one_question_that_never_offers_a_capped_type(refusal):
    [line] = refusal("Borrower,Product,POS\nA,ESOP Funding,5\nB,Udyog Plus,7\nC,Udyog Plus,9\n").splitlines()
    assert "2 words are not known as a type: 'ESOP Funding', 'Udyog Plus'" in line
    assert "mean 'ipo_funding'" not in refusal("Borrower,Product,POS\nA,ESOP Funding,5\n")


def test_headings_that_differ_only_in_case_are_a_question(refusal):
    assert "'outstanding' or 'Outstanding'" in refusal("Borrower,type,outstanding,Outstanding\nA,TL,5,9\n")


def test_a_total_with_more_decimals_than_its_rows_adds_up(read):
    assert not read("Borrower,type,POS\nA,TL,20.12\nB,TL,7.25\nGrand Total,,27.3725016\n").file_doubts


def test_a_group_mapping_sheet_beside_the_loans(read):
    content = writers.xlsx(cells(LOANS), Mapping=cells(f"Customer Name,Group Name\n{MILLS},Kaveri\n{POWER},Kaveri"))
    assert [each[:2] for each in read(content).book.memberships] == TWO_GROUPS
