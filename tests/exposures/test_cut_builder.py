"""Building a limit on a cut of the book from drop-downs. Tier 1 is 1,000 crore, and the book 400."""

from datetime import date

import pytest

from controls.models import Approval
from controls.views.rows import version_url
from exposures.models import LimitVersion
from notation.dates import today_in_india
from tests.support.books import book, loan, make_lender
from tests.support.reading import confirm, submit, text


@pytest.fixture
def lender(db):
    contents = book(
        loan("A", 150, tags="state=Kerala", rating="AA", sector="Steel"),
        loan("B", 130, tags="state=Gujarat", rating="AAA", sector="Power"),
        loan("C", 120, tags="state=Punjab", rating="BBB", sector="Power"),
    )
    return make_lender(contents, "Sample Finance", date(2025, 4, 1))


def approved(risk2, lender):
    risk2.post(f"/approvals/{Approval.objects.first().pk}/", {"decision": "approve"})
    return LimitVersion.objects.on(lender, today_in_india()).get()


def test_two_values_of_a_column_count_either_and_a_condition_can_leave_out(lender, risk, risk2):
    choices = {"condition_1": "tag.state=Kerala", "condition_2": "tag.state=Punjab"}
    choices |= {"sense_3": "is_not", "condition_3": "sector=Steel"}
    preview = submit(risk.get("/add-a-cut/"), **choices, percent="10", why="Resolution 7")
    assert "state is Kerala or Punjab, and sector is not Steel" in text(preview)
    assert "Over Board limit – 120.00 – -20.00" in text(preview)

    edited = risk.get(confirm(preview).context["edit_url"])
    preview = submit(edited, percent="13")
    assert "at most 13%" in text(preview)
    confirm(preview)
    assert approved(risk2, lender).where == "tag.state=Kerala|Punjab; sector!=Steel"


def test_changing_the_size_of_a_limit_keeps_what_it_counts(lender, risk, risk2):
    confirm(submit(risk.get("/add-a-cut/"), applies_to="party", condition_1="rating<A", amount="125 cr", why="Policy"))
    version = approved(risk2, lender)
    form = risk.get(risk.get(version_url(version)).context["actions"][0][1])
    assert "Nothing was changed" in text(submit(form, why="None"))
    preview = submit(form, amount="110 cr", why="Tightened")
    assert "Near Over Board limit 120.00 120.00 5.00 -10.00" in text(preview)
    confirm(preview)
    assert approved(risk2, lender).where == "rating<A"


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"applies_to": "party"}, "condition_1"),
        ({"applies_to": "tag.state", "target": "A"}, "target"),
        ({"applies_to": "group", "condition_1": "rating<A", "name": "Weak"}, "name"),
        ({"condition_1": "tag.state=Nowhere"}, "condition_1"),
    ],
)
def test_choices_that_do_not_go_together_are_refused(risk, typed, field):
    refused = submit(risk.get("/add-a-cut/"), percent="10", why="Policy", **typed)
    assert list(refused.context["form"].errors) == [field]
