"""Uploads that would hide an NPA, a weight or a capital ratio."""

import pytest

from tests.support.books import cr
from tests.support.story import Story, ago, loan, others, tier1

pytestmark = pytest.mark.django_db


@pytest.fixture
def told(tmp_path):
    return Story(tmp_path)


def accounts(days_ago, **items):
    return [{"as_of": ago(days_ago), "item": item, "amount": cr(amount)} for item, amount in items.items()]


def test_a_file_that_loses_its_days_past_due_or_categories_is_questioned(told):
    told.load(3, capital=tier1(1000), facilities=others(DPD=40, loan_category="consumer"))
    assert "days past due any longer, although 12" in told.question(2, facilities=others(DPD=0, loan_category="staff"))
    said = told.question(2, facilities=others(DPD=41))
    assert "would have a loan category any longer, although 12 that stay open had one" in said
    assert "days past due any longer" not in said
    assert "a loan category any longer, although 1 that" in told.question(2, "--partial", facilities=others(DPD=41)[:1])
    told.load(2, "--partial", facilities=others(DPD=0, loan_category="consumer")[:5])


def test_the_only_npa_may_be_repaid_but_may_not_vanish_with_its_column(told):
    told.load(2, capital=tier1(1000), facilities=[*others(), loan("F", "A", 50, DPD=120)])
    for cells in ({}, {"DPD": "90+"}):
        said = told.question(1, facilities=[*others(), loan("F", "A", 50, **cells)])
        assert "days past due any longer, although 1 that stays open had one" in said
    assert "part of their arrears" not in told.load(1, facilities=[*others(), loan("F", "A", 50, DPD=0)])


def test_an_npa_that_pays_only_its_oldest_dues_is_named(told):
    before = {"PART": 120, "DATED": 120, "STATED": 120, "STILL": 150, "NEVER": 90}
    told.load(2, capital=tier1(1000), facilities=[loan(id_, id_, 50, DPD=days) for id_, days in before.items()])
    after = {"DATED": {"npa_since": ago(31)}, "STATED": {"asset_class": "NPA"}, "STILL": {"DPD": 91}}
    said = told.load(1, facilities=[loan(id_, id_, 50, DPD=60) | after.get(id_, {}) for id_ in before])
    assert "by their own record: PART. A loan stays an NPA" in said


def test_capital_that_would_switch_off_a_ratio_or_restate_its_assets_is_questioned(told):
    told.load(2, capital=accounts(300, paid_up_equity=500, other_assets_100=3000), facilities=others())
    assert "no longer be monitored: CRAR of at least 15%" in told.question(1, capital=accounts(90, paid_up_equity=500))
    restated = accounts(300, paid_up_equity=500, other_assets_100=2900)
    assert "lower risk-weighted assets by ₹100 crore" in told.question(1, capital=restated)
    told.load(1, capital=accounts(90, paid_up_equity=500, other_assets_100=2000))


@pytest.mark.parametrize(
    ("cells", "lost"),
    [({"sensitive": "capital_market"}, "a sensitive sector"), ({"unlisted": "yes"}, "a mark as unlisted")],
)
def test_a_lost_class_or_listing_is_questioned_with_no_board_limit_on_it(told, cells, lost):
    told.load(2, capital=tier1(1000), facilities=[*others(), loan("F", "A", 50, type="bond", **cells)])
    said = told.question(1, facilities=[*others(), loan("F", "A", 50, type="bond")])
    assert f"would have {lost} any longer, although 1 that stays open had one" in said
