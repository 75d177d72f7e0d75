"""A refusal prints one command, and that command reads the file."""

import shlex
from decimal import Decimal

import pytest

from imports.reader import Layout
from imports.reader.glance import glance_at
from tests.imports.reader import writers
from tests.imports.reader.test_exports import HEAD, LOANS, MILLS, POWER, READABLE, ROWS, TAPTI, cells
from tests.support.command import headroom

PORTFOLIO = f"""Sample Credit Fund
Name of the Instrument,ISIN,Rating,Quantity,Market/Fair Value (Rs. in Lacs),% to NAV
Debt Instruments,,,,500,
{MILLS},INE001K07011,AA,10,270,
{POWER},INE002P07012,AA,10,170,
{TAPTI},INE003T14013,A1,10,60,
Treasury Bills,,,,Nil,
TREPS,,,,14,
Total Net Assets,,,,514,
""".replace("Lacs", "Rs")
FILES = {
    **{
        name: READABLE[name][0] for name in ("a database spool", "a pivot table", "an outline", "borrowers as sections")
    },
    **{name: READABLE[name][0] for name in ("tally with debit and credit", "tally with ledger groups")},
    "a portfolio": PORTFOLIO,
    "several things at once": f"Khata,Udhaarkarta,Dues\nL1,{MILLS},-270\nL3,{POWER},-170\nL4,{TAPTI},-60\n",
    "unknown words": LOANS.replace("TL,200", "Udyog Plus,200").replace("TL,70", "Vyapar,70"),
    "two months": f"As On,{HEAD}\n" + "".join(f"{d},{r}\n" for d in ("Sep-26", "Aug-26") for r in ROWS.splitlines()),
    "parent rows": f"Party,Vch,Type,POS\n{MILLS},,TL,270\n{MILLS},V1,TL,200\n{MILLS},V2,TL,70\n{POWER},,TL,170\n"
    f"{POWER},V3,TL,170\n{TAPTI},,TL,60\n{TAPTI},V4,TL,60\n",
    "principal and total": f"Borrower,Type,Outstanding,,\n,,Principal,Interest,Total\n{MILLS},TL,400,100,500\n",
    "branches": writers.xlsx(cells(LOANS)[:3], Chennai=[cells(LOANS)[0], *cells(LOANS)[3:]]),
    "months": writers.xlsx([], September=cells(LOANS), August=cells(LOANS)[:2]),
    "a column for each product": f"Borrower,Term Loan,Guarantee,Total\n{MILLS},200,70,270\n{POWER},,230,230\n",
    "a column for each month": f"Borrower,Type,POS as on 31-08-2026,POS as on 30-09-2026\n{MILLS},TL,9,500\n",
    "ditto marks": LOANS.replace(f"L2,{MILLS}", "L2,-do-"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_printed_command_works(tmp_path, name):
    content = FILES[name]
    (path := tmp_path / "my book").write_bytes(content.encode() if isinstance(content, str) else content)
    refused = headroom("assess", path, "--tier1", "1000", "--format", "json")
    assert (refused.code, "--map" in refused.err) == (2, False)
    program, *words = shlex.split(refused.err.splitlines()[-1])
    positions = headroom(*words).json["positions"]
    assert (program, sum(Decimal(each["exposure"]) for each in positions)) == ("headroom", 500)


def test_the_question_names_the_rows_with_money_that_its_answer_leaves_out(tmp_path):
    (path := tmp_path / "fund.csv").write_text(PORTFOLIO)
    question, _, _ = headroom("assess", path, "--tier1", "1000").err.splitlines()
    assert "'TREPS'" in question


def test_a_portfolio_is_known_by_its_isins_even_where_they_are_not_mapped(refusal):
    mapping = {"counterparty_name": "Name of the Instrument", "outstanding": "Market/Fair Value"}
    assert "--where 'ISIN=IN*'" in refusal(PORTFOLIO, mapping=mapping, fixed={"type": "bond"})


def test_a_layout_that_names_one_of_two_rows_of_headings_still_fits(read, tmp_path):
    content = ",,Fund,,Non fund,\nBorrower,Type,Limit,O/s,Limit,O/s\nA,TL,9,5,3,2\n"
    prefer = {"sanctioned": "Limit #1", "outstanding": "O/s #1"}
    assert read(content, prefer=prefer).book.facilities[0].outstanding == 5
    glance = glance_at(tmp_path / "export.xls", "export", Layout(prefer=prefer))
    assert glance.has_headings(["Borrower", "Type", "Limit #1", "O/s #1", "Limit #2", "O/s #2"])


def test_a_layout_survives_json_and_keeps_nothing_that_is_true_of_one_month():
    layout = Layout(sheet=("A", "B"), also=(("guarantee", "NFB"),), fill=("group",), sign="reversed")
    monthly = Layout(skip="7", where=(("As On", "30-09-2026"),), heading_rows=(1, 9), regroup="moved")
    assert Layout().with_remedy(layout.remedy()) == layout == layout.overlaid(monthly).lasting()
    assert Layout.from_json({"sheet": "Loans", "where": [["Zone", "N*"]]}).sheets == ("Loans",)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--add", "type=POS"], "not an amount"),
        (["--also", "guarantie=POS"], "Did you mean 'guarantee'"),
        (["--also", "guarantee=NFB"], "no heading 'NFB' for --also"),
        (["--fill", "outstanding"], "would count again"),
        (["--sign", "minus"], "normal, reversed"),
        (["--table", "loans"], "facilities, counterparties"),
        (["--skip", "x"], "like 7,12-15"),
        (["--heading-row", "90"], "Row 90 is empty"),
    ],
)
def test_a_wrong_option_says_why(tmp_path, options, said):
    (path := tmp_path / "loans.csv").write_text(LOANS)
    done = headroom("assess", path, "--tier1", "1000", *options)
    assert (done.code, said in done.err) == (2, True)
