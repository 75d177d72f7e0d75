from datetime import date
from decimal import ROUND_FLOOR, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ui import charts, figures
from ui.forms import PickerField, picked
from ui.templatetags import ui

MINUS = figures.MINUS
amounts = st.integers(-(10**15), 10**15).map(lambda paise: Decimal(paise).scaleb(-2))


@pytest.mark.parametrize(
    ("rupees", "shown"),
    [("0", "0.00"), ("0.01", "<0.01"), ("-0.01", f"{MINUS}0.01"), ("12345650000", "1,234.57"), ("1e12", "1,00,000.00")],
)
def test_only_zero_reads_as_zero_in_crore(rupees, shown):
    assert figures.in_crore(Decimal(rupees)) == shown


@given(amounts)
def test_room_is_never_overstated(amount):
    shown = figures.in_crore(amount, ROUND_FLOOR).replace(",", "").replace(MINUS, "-").replace("<0.01", "0")
    assert Decimal(shown) * 10**7 <= amount


def test_room_in_a_sentence_rounds_down_and_keeps_the_exact_amount():
    html = ui.money_room(Decimal("99999999.99"))
    assert "₹9.99\N{NO-BREAK SPACE}crore" in html
    assert 'title="₹9,99,99,999.99"' in html


@pytest.mark.parametrize(("part", "shown"), [("999999.99", "99.9%"), ("1000000", "100.0%"), ("1000000.01", "100.1%")])
def test_a_share_reads_100_only_at_the_limit(part, shown):
    assert figures.share(Decimal(part), Decimal(1000000)) == shown


def test_a_picker_gives_the_id_of_a_suggestion_and_otherwise_the_text():
    assert PickerField().clean(picked("Acme Ltd", "A-1")) == "A-1"
    assert PickerField().clean("Acme") == "Acme"


def test_a_bullet_stacks_its_parts_on_the_scale():
    bar = charts.Bullet(Decimal(60), limit=Decimal(100), addon=Decimal(20), top=Decimal(120), held=Decimal(10))
    drawn = charts.draw_bullet(bar, Decimal(200))
    assert [tuple(part.values()) for part in drawn["bars"]] == [
        ("ordinary", "0.00%", "20.00%"),
        ("addon", "20.00%", "10.00%"),
        ("held", "30.00%", "5.00%"),
    ]
    assert drawn["marks"] == [{"kind": "top", "x": "60.00%"}, {"kind": "limit", "x": "50.00%"}]


def test_a_waterfall_hangs_each_fall_from_the_level_before():
    steps = [charts.Step("Gross", Decimal(100), True), charts.Step("Exempt", Decimal(-30))]
    assert [(row["x"], row["width"]) for row in charts.draw_waterfall(steps)] == [
        ("0.00%", "100.00%"),
        ("70.00%", "30.00%"),
    ]


def test_a_trend_marks_the_days_over_the_limit():
    points = [charts.Point(date(2026, month, 1), Decimal(n), Decimal(100)) for month, n in ((1, 100), (2, 101))]
    assert [dot["over"] for dot in charts.draw_trend(points)["dots"]] == [False, True]
