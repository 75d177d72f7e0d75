import re
from decimal import Decimal

import pytest
from django import forms
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from notation.printing import spelt_out
from tests.support.books import cr
from tests.support.people import make_user, sign_in
from tests.support.sample import sample_lender
from ui.forms import AmountField, scale_amounts


class Loan(forms.Form):
    amount = AmountField(signed=True)


def as_a_browser_posts(form):
    html = str(form["amount"])
    posted = dict(re.findall(r'<input type="(?:text|hidden)" name="(\w+)" value="([^"]*)"', html))
    return posted | {"amount_unit": re.search(r'value="(\w+)" selected', html)[1]}


def cleaned(posted):
    form = Loan(posted)
    assert form.is_valid(), form.errors
    return form.cleaned_data["amount"]


def test_an_empty_box_is_in_crore():
    assert cleaned(as_a_browser_posts(Loan()) | {"amount": "450"}) == 4_500_000_000


@given(st.integers(-(10**15), 10**15), st.sampled_from([-2, 0, 3, 7]))
def test_a_stored_amount_comes_back_exactly_and_is_not_questioned(number, power):
    amount = Decimal(number // 10 ** (power + 2)).scaleb(power)
    assert cleaned(as_a_browser_posts(Loan(initial={"amount": amount}))) == amount


@pytest.mark.parametrize(("text", "rupees"), [("40 lakh", 4_000_000), ("30 rupees", 30), ("2 million", 2_000_000)])
def test_a_unit_in_the_text_wins_and_survives_being_shown_again(text, rupees):
    posted = {"amount": text, "amount_unit": "crore"}
    assert cleaned(posted) == cleaned(as_a_browser_posts(Loan(posted))) == rupees


def test_a_post_with_no_unit_and_a_figure_in_a_link_are_rupees():
    assert cleaned({"amount": "400"}) == 400
    assert cleaned(as_a_browser_posts(Loan({"amount": "50000"}))) == 50_000
    assert cleaned(as_a_browser_posts(Loan(initial={"amount": "50000"}))) == 50_000


@pytest.mark.parametrize(("text", "unit", "rupees"), [("30", "rupee", "30.00"), ("50000", "crore", "500000000000.00")])
def test_an_implausible_figure_needs_a_tick_that_confirms_only_that_figure(text, unit, rupees):
    posted = {"amount": text, "amount_unit": unit}
    assert "unusually" in Loan(posted).errors["amount"][0]
    assert f'type="checkbox" name="amount_meant" value="{rupees}"' in str(Loan(posted)["amount"])
    posted["amount_meant"] = rupees
    assert cleaned(posted) == cleaned(as_a_browser_posts(Loan(posted))) == Decimal(rupees)
    assert not Loan(posted | {"amount": f"{text}0"}).is_valid()


@pytest.mark.parametrize(("text", "taken"), [("450", True), ("451", False)])
def test_a_figure_above_the_lenders_tier_1_is_questioned(text, taken):
    form = Loan({"amount": text, "amount_unit": "crore"})
    scale_amounts(form, cr(450))
    assert form.is_valid() is taken


@pytest.mark.parametrize("typed", ["0", "-5", "NaN", "1e400", "twelve", ""])
def test_an_amount_to_lend_is_a_positive_number(typed):
    with pytest.raises(forms.ValidationError):
        AmountField(positive=True).clean(typed)


@pytest.mark.parametrize(
    ("rupees", "words"),
    [
        ("0", "zero rupees"),
        ("1", "one rupee"),
        ("125000000", "twelve crore fifty lakh rupees"),
        ("-100021.05", "minus one lakh twenty-one rupees and five paise"),
        ("1234500000000", "one lakh twenty-three thousand four hundred fifty crore rupees"),
    ],
)
def test_amounts_are_spelt_out_as_on_a_cheque(rupees, words):
    assert spelt_out(Decimal(rupees)) == words


def test_the_echo_follows_the_typing(live_server, page):
    make_user("asha", "credit", sample_lender())
    sign_in(page, live_server.url, "asha")
    page.goto(f"{live_server.url}/check/")
    box, echo = page.get_by_label("Amount", exact=True), page.locator(".echo").first
    box.fill("30")
    expect(echo).to_have_text("Thirty crore rupees (₹30,00,00,000)")
    box.fill("30 lakh")
    expect(echo).to_have_text("Thirty lakh rupees (₹30,00,000)")
    expect(page.get_by_label("Unit", exact=True).first).to_have_value("lakh")
