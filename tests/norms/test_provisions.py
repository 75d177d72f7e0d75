from datetime import date

import pytest

from norms.assessment import assess
from norms.rulebook.files import load_rulebook
from tests.support.books import book, cr, loan


@pytest.mark.parametrize(
    ("kind", "asset_class", "exposure"),
    [
        ("term_loan", "Standard", 251),
        ("term_loan", "SMA-1", 251),
        ("term_loan", "Standard (restructured)", 251),
        ("term_loan", "Special Mention Account", 251),
        ("term_loan", "Sub-standard", 249),
        ("term_loan", "", 249),
        ("bond", "Standard", 249),
    ],
)
def test_a_provision_on_a_standard_loan_is_not_netted(kind, asset_class, exposure):
    facility = loan("A", 251, type=kind, provision=2, asset_class=asset_class)
    result = assess(book(facility), load_rulebook("nbfc-ml"), date(2026, 9, 30))
    assert result.positions[0].sums.exposure == cr(exposure)
    assert any("standard asset" in each for each in result.warnings) == (exposure == 251)
