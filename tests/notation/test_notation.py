import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from babel.numbers import format_decimal
from hypothesis import given
from hypothesis import strategies as st

from notation.amounts import parse_amount, parse_number
from notation.dates import from_serial, parse_date
from notation.printing import grouped
from notation.sheets import csv_cells, indian_format, unguarded, write_csv, write_xlsx


@pytest.mark.parametrize(
    ("text", "rupees"),
    [
        ("1,23,45,678.90", "12345678.90"),
        ("12,345,678.90", "12345678.90"),
        ("1 234 567", "1234567"),
        ("₹ 1,500", "1500"),
        ("Rs. 500/-", "500"),
        ("Rs.5", "5"),
        ("INR 2.5", "2.50"),
        ("(500)", "-500"),
        ("₹ (500)", "-500"),
        ("-₹500", "-500"),
        ("500-", "-500"),
        ("\u2212500", "-500"),
        ("12.5 cr", "125000000"),
        ("12.5Cr.", "125000000"),
        ("40 lakhs", "4000000"),
        ("40 Lacs", "4000000"),
        ("1.2 lakh crore", "1200000000000"),
        ("१२ करोड़", "120000000"),
        ("500 Dr", "500"),
        ("2 lakh Cr", "2000000000000"),
        ("1.5E+07", "15000000"),
        ("0.005", "0.01"),
        ("-", "0"),
        ("Nil", "0"),
    ],
)
def test_amounts(text, rupees):
    assert parse_amount(text) == Decimal(rupees)


def test_an_amounts_own_unit_comes_before_the_default():
    assert parse_amount("2", unit="crore") == 20_000_000
    assert parse_amount("2 lakh", unit="crore") == 200_000


@pytest.mark.parametrize("text", ["", "N/A", "NaN", "inf", "1e400", "12,5", "1.2.3", "(5", "--5", "$5", "5%", "1 2"])
def test_what_is_not_an_amount(text):
    with pytest.raises(ValueError, match=r"^[A-Z].*\.$"):
        parse_amount(text)


def test_numbers_take_a_percent_sign_and_no_unit():
    assert parse_number("51.5 %") == Decimal("51.5")
    with pytest.raises(ValueError, match="not a number"):
        parse_number("5 cr")


@pytest.mark.parametrize(
    "text",
    [
        *["31/03/2026", "31.3.26", "31-Mar-26", "31MAR2026", "31st March, 2026", "March 31, 2026", "2026-03-31"],
        *["20260331", "31032026", "2026-03-31T18:30:00+05:30", "31/03/2026 12:00:00 AM", "Tuesday, 31 March 2026"],
    ],
)
def test_dates(text):
    assert parse_date(text) == date(2026, 3, 31)


def test_the_order_settles_only_dates_that_need_it():
    assert parse_date("01/02/2026") == date(2026, 2, 1)
    assert parse_date("01/02/2026", "mdy") == date(2026, 1, 2)
    assert parse_date("01-Feb-2026", "mdy") == date(2026, 2, 1)
    assert from_serial(46112.5) == date(2026, 3, 31)


@pytest.mark.parametrize("text", ["", "2026", "Mar-26", "March 2026", "03/2026", "31/02/2026", "soon", "46112"])
def test_what_is_not_a_date(text):
    with pytest.raises(ValueError, match=r"^[A-Z].*\.$"):
        parse_date(text)


@pytest.mark.parametrize("name", ["=1+1", "+91 Traders", "-A", "@home", "'=quoted"])
def test_text_like_a_formula_stays_text(name):
    text, binary = io.StringIO(), io.BytesIO()
    write_csv(["name", "amount"], [[name, Decimal("-5.00")]], text)
    write_xlsx({"Parties": (["name"], [[name]])}, binary)
    assert text.getvalue().splitlines()[1] == f"'{name},-5.00"
    assert unguarded(f"'{name}") == name
    cell = openpyxl.load_workbook(binary).active["A2"]
    assert (cell.value, cell.data_type) == (name, "s")


def test_workbooks_hold_real_numbers_and_lose_no_paisa():
    out = io.BytesIO()
    write_xlsx({"A/B": (["a", "b"], [[Decimal("12345678.90"), Decimal("1234567890123456.78")]])}, out)
    short, long = openpyxl.load_workbook(out)["A B"][2]
    assert (short.value, short.number_format) == (12345678.9, r"##\,##\,##\,##0.00")
    assert long.value == "1234567890123456.78"
    assert indian_format(Decimal("-123456")) == r"##\,##\,##0.00"


@given(st.decimals(-(10**17), 10**17, places=2))
def test_digits_are_grouped_as_the_indian_locale_does(amount):
    assert grouped(amount) == format_decimal(amount, "#,##,##0.00", locale="en_IN")
    assert grouped(int(amount), 0) == format_decimal(int(amount), locale="en_IN")


@pytest.mark.parametrize(
    "text", ["Sen", "", "=1+1", " -x", "'@a", "A, B", 'The "Das" Co', "two\nlines", "a\rb", "कावेरी"]
)
def test_a_column_is_written_as_its_cells_would_be(text):
    out = io.StringIO()
    write_csv(["plain", text], (), out)
    assert ",".join(csv_cells(["plain", text])) + "\r\n" == out.getvalue()
