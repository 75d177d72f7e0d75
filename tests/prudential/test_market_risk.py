"""A dealer's charge for market risk, beyond the worked cases. Amounts are crore."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from norms.book.rows import TradingPosition
from norms.limits.ledger import Ledger
from norms.prudential.market_risk import market_risk
from norms.rulebook.files import load_rulebook
from tests.support.books import cr
from tests.support.dealer import day, dealer_book, position

TODAY = date(2026, 9, 30)
EVE = TODAY - timedelta(1)


def risk(*trading, days=(), rulebook="spd"):
    return market_risk(Ledger(dealer_book(trading=trading, dealer_days=days), load_rulebook(rulebook), TODAY).terms)


@pytest.mark.parametrize(
    ("duration", "band", "zone"),
    [
        ("0", "0 to 1 month", 1),
        ("0.0833", "0 to 1 month", 1),
        ("0.0834", "1 to 3 months", 1),
        ("0.25", "1 to 3 months", 1),
        ("1", "6 to 12 months", 1),
        ("4", "3 to 4 years", 2),
        ("4.0001", "4 to 5 years", 3),
        ("20.5", "Over 20 years", 3),
    ],
)
def test_a_band_includes_its_upper_end(duration, band, zone):
    [filled] = [each for each in risk(position(1, 100, duration)).ladder.bands if each.long_value]
    assert (filled.match.label, filled.zone) == (band, zone)


def test_zones_one_and_two_are_matched_first_and_what_they_match_drops_out():
    # Zones: +10, -19, +17. Of zone 2, 10 goes against zone 1 and 9 against zone 3, which leaves zone 1 nothing.
    ladder = risk(position(1, 1000, 1), position(2, -1000, 2), position(3, 400, 5)).ladder
    assert (ladder.net, ladder.horizontal) == (cr(8), cr("7.6"))


def test_only_rows_with_the_same_isin_and_duration_are_netted():
    def vertical(isins, durations):
        rows = zip((1000, -1000), durations, isins, strict=True)
        return risk(*(position(value, value, years, isin=isin) for value, years, isin in rows)).ladder.vertical

    assert vertical("XX", ("6", "6.00")) == 0
    # 5% of 1,000 x 6 x 0.8%.
    assert vertical("XY", (6, 6)) == vertical(("", ""), (6, 6)) == vertical("XX", (6, "6.5")) == cr("2.4")


def test_each_line_is_rounded_once():
    # Each has a sensitivity of 0.4 paisa, so rounding them one by one would give nothing.
    tiny = [TradingPosition(str(n), Decimal("0.40"), Decimal(1)) for n in range(10)]
    assert risk(*tiny).ladder.net == Decimal("0.04")


def test_the_open_position_and_options_stand_from_an_earlier_day_and_a_later_day_is_ignored():
    days = [day(date(2026, 8, 1), fx_open=-120, fx_limit=100, options_charge=2), day(date(2026, 10, 1), fx_limit=900)]
    found = risk(position(1, 100, 1), days=days)
    assert (found.fx, found.standardised, found.rwa) == (cr(18), cr(21), cr("140.07"))


def test_the_last_var_counts_if_it_is_above_the_multiple_of_the_average():
    days = [day(EVE - timedelta(back), var=1 if back else 100) for back in range(60)]
    # 3.3 x 159 / 60 is only 8.745.
    found = risk(position(1, 100, 1), days=days)
    assert (found.var, found.charge, found.warnings) == (cr(100), cr(100), [])


def test_flat_rows_count_whole_whichever_their_side_and_an_overhedge_earns_nothing():
    rows = position(1, 20, flat=True, isin="X"), position(2, -20, flat=True, isin="X"), position(3, 100, 1, flat=True)
    found = risk(*rows, days=[day(EVE, var=10, fcnr_loans=10, fcnr_hedged=50)])
    assert (found.standardised, found.var) == (cr(1), cr(33 + 21))
    assert "only 1 of the 60" in found.warnings[0]


def test_with_no_earlier_var_the_charge_is_the_standardised_one_and_warns():
    found = risk(position(1, 100, 1), position(2, 900, flat=True), days=[day(TODAY, var=50)])
    assert (found.var, found.charge) == (None, cr(1))
    assert "It may be too low" in found.warnings[0]


def test_it_needs_a_trading_book_and_a_dealers_rulebook():
    assert risk(days=[day(EVE, var=5)]) is None
    assert risk(position(1, 100, 1), rulebook="nbfc-ml") is None


@given(st.lists(st.tuples(st.integers(-5000, 5000), st.integers(0, 2500)), min_size=1, max_size=12))
def test_the_charge_is_the_same_for_the_opposite_book_and_lies_between_net_and_gross(drawn):
    rows = [position(n, value, Decimal(duration) / 100) for n, (value, duration) in enumerate(drawn)]
    found = risk(*rows)
    assert found.charge == risk(*(row._replace(market_value=-row.market_value) for row in rows)).charge
    assert found.ladder.net <= found.charge <= sum(risk(row).charge for row in rows)
