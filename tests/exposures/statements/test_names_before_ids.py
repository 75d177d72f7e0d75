"""A borrower that was known by name alone is the one that a later file gives that name and an id."""

import pytest

from tests.support.story import ago, control, loan, tier1

ALPHA = loan("F1", "C1", 140, counterparty_name="Alpha Steel Ltd")


def test_links_by_name_that_come_before_the_loans(story):
    story.load(5, "--source", "secretarial", links=control(("Alpha Steel Limited", "Beta Power Private Limited")))
    beta = loan("F2", "C2", 220, counterparty_name="Beta Power Pvt Ltd")
    story.load(2, facilities=[ALPHA, beta], capital=tier1(1000))
    assert story.room("C1") == 400 - 140 - 220


@pytest.mark.parametrize("undoing", ["reverse", "redate"])
def test_they_stay_one_when_the_load_that_first_joined_them_goes(story, undoing):
    story.load(9, "--source", "treasury", facilities=[ALPHA | {"counterparty_id": ""}], capital=tier1(1200))
    story.load(5, facilities=[ALPHA])
    first = story.last_load
    if undoing == "reverse":
        story.load(3, facilities=[ALPHA])
        story.reverse(first)
    else:
        story.run("loads", "redate", first, "--as-of", ago(6))
    assert story.room("C1") == 300 - 140 - 140


def test_links_by_name_to_borrowers_that_are_given_their_names_by_hand(story):
    story.load(5, facilities=[loan("F1", "C1", 140), loan("F2", "C2", 220)], capital=tier1(1000))
    story.load(4, "--source", "secretarial", links=control(("Alpha Steel Limited", "Beta Power Ltd")))
    story.edit("counterparties/C1/", {"name": "Alpha Steel Ltd"}, "patch")
    story.edit("counterparties/C2/", {"name": "Beta Power Ltd"}, "patch")
    assert story.room("C1") == 400 - 140 - 220


def test_a_borrower_added_by_name_is_the_one_whose_first_loan_brings_an_id(story):
    story.load(5, facilities=[loan("F2", "C2", 220)], capital=tier1(1000))
    story.edit("counterparties/", {"counterparty_id": "Alpha Steel Ltd", "name": "Alpha Steel Ltd"})
    story.load(0, facilities=[loan("F2", "C2", 220), ALPHA])
    assert story.room("Alpha Steel Ltd") == story.room("C1") == 250 - 140
