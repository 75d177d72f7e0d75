import pytest

from norms.rulebook.citations import citation_in_words

CRM = "Concentration Risk Management Directions, 2025"


@pytest.mark.parametrize(
    ("short", "words"),
    [
        ("CRM 13(1) [T]", f"{CRM}, para 13(1)"),
        ("CRM 13(1) [T]; CRM 13, proviso [T]", f"{CRM}, para 13(1); para 13, proviso"),
        ("After CRM 8, 13 [R]", f"After {CRM}, para 8, 13 (our reading)"),
        ("CRM Annex I [S]", f"{CRM}, Annex I (from a secondary source)"),
        ("CRM 45; SR 22", f"{CRM}, para 45; Supervisory Returns Directions, 2026, para 22"),
        ("SPD draft 58 [T]", "The draft Standalone Primary Dealers Directions, para 58"),
        ("CRM 9; the order is our reading [R]", f"{CRM}, para 9; the order is our reading"),
        ("Our Board's minute 4 [T]", "Our Board's minute 4"),
        ("", ""),
    ],
)
def test_a_citation_names_the_direction_and_flags_only_what_is_not_in_it(short, words):
    assert citation_in_words(short) == words
