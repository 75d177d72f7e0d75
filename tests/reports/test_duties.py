"""Which reports a lender is offered, and when they are due."""

from datetime import date

import pytest

from controls.access import operator
from norms.book.rows import Profile
from norms.reports.duties import MONTHLY, QUARTERLY, YEARLY, Duty, duties
from norms.rulebook.files import load_rulebook
from reports.operations import sign_off
from tests.support.books import book, loan, make_lender
from tests.support.people import api_as, client_as, make_user

DAY = date(2026, 9, 30)


@pytest.mark.parametrize(
    ("rulebook", "profile", "expected"),
    [
        ("nbfc-ul", Profile(), {"crilc", "large-exposures", "within-by-cover", "related-parties"}),
        ("nbfc-ml", Profile(), {"crilc", "within-by-cover", "related-parties"}),
        ("hfc-ml", Profile(), {"crilc", "within-by-cover", "related-parties"}),
        ("nbfc-ml", Profile(core_investment_company=True), {"related-parties"}),
        ("nbfc-bl", Profile(), {"crilc", "related-parties"}),
        ("spd", Profile(), {"crilc", "within-by-cover"}),
        ("nbfc-2007", Profile(), set()),
    ],
)
def test_who_makes_which(rulebook, profile, expected):
    found = {each.report for each in duties(load_rulebook(rulebook).on(DAY), profile)}
    assert found == expected | {"notes", "board-pack"}


@pytest.mark.parametrize(
    ("months", "day", "ends"),
    [
        (MONTHLY, "2028-02-28", ["2028-01-31", "2028-02-29"]),
        (MONTHLY, "2026-12-31", ["2026-12-31", "2027-01-31"]),
        (QUARTERLY, "2027-01-01", ["2026-12-31", "2027-03-31"]),
        (QUARTERLY, "2026-09-29", ["2026-06-30", "2026-09-30"]),
        (YEARLY, "2027-03-30", ["2026-03-31", "2027-03-31"]),
        (YEARLY, "2027-03-31", ["2027-03-31", "2028-03-31"]),
    ],
)
def test_the_last_period_and_the_next(months, day, ends):
    assert list(map(str, Duty("", months).period_ends(date.fromisoformat(day)))) == ends


def test_the_api_gives_due_dates_and_what_is_signed(db):
    lender = make_lender(book(loan("A", 10)), as_of=DAY, rulebook="nbfc-ul")
    number = sign_off(operator(), lender, "crilc", DAY).pk
    found = api_as(make_user("asha", "risk", lender)).get("/api/v1/reports/?as_of=2026-10-05").json()["results"]
    assert {each["report"]: [tuple(period.values()) for period in each["periods"]] for each in found[:2]} == {
        "crilc": [("2026-09-30", "2026-10-15", number), ("2026-10-31", "2026-11-15", None)],
        "large-exposures": [("2026-09-30", "2026-10-21", None), ("2026-12-31", "2027-01-21", None)],
    }


def test_the_middle_layer_is_not_offered_the_return_but_can_still_make_it(db):
    client = client_as(make_user("asha", "risk", make_lender(book(loan("A", 10)), as_of=DAY)))
    page = client.get("/reports/?as_of=2026-10-05").text
    assert "due by 15 Oct 2026" in page
    assert "/reports/large-exposures/" not in page
    assert "does not require this report" in client.get("/reports/large-exposures/").text
