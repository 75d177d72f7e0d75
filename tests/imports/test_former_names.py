"""A file with no ids, after one of its parties was renamed."""

from datetime import timedelta

import pytest

from norms.book.rows import Counterparty
from notation.dates import today_in_india
from tests.imports.test_api import send
from tests.support.books import book, edit, loan, make_lender
from tests.support.people import api_as, make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()
KAVERI = Counterparty("C1", "Kaveri Mills Ltd")


def bond_of(name, renamed_days_ago):
    lender = make_lender(book(loan("C1", 100), counterparties=[KAVERI]), as_of=TODAY - timedelta(30))
    edit(lender, KAVERI, KAVERI._replace(name="Cauvery Textiles"), TODAY - timedelta(renamed_days_ago))
    bonds = f"facility_id,counterparty_name,type,outstanding\nB1,{name},bond,100 crore\n"
    return send(api_as(make_user("asha", "risk", lender), "treasury"), bonds, source="treasury").data


@pytest.mark.parametrize("days_ago", [0, 30])
def test_a_former_name_makes_no_second_party_unasked(days_ago):
    sent = bond_of("KAVERI MILLS LIMITED", days_ago)
    assert sent["state"] == "waiting"
    assert "'Kaveri Mills Ltd' (C1)" in sent["preview"]["doubts"][0]


@pytest.mark.parametrize("name", ["Cauvery Textiles", "Das Foods"])
def test_the_present_name_or_a_strangers_asks_nobody(name):
    assert bond_of(name, 0)["state"] == "stored"
