"""The list for CRILC is due 15 days after the month, and the upper layer's return 21 days after the quarter."""

from datetime import date, timedelta

import pytest

from alerts.due_reports import report_alerts
from alerts.operations.raising import raise_alerts
from notation.dates import today_in_india
from reports.operations import sign_off
from tests.support.books import book, loan, make_lender
from tests.support.people import client_as

pytestmark = pytest.mark.django_db
SEPTEMBER = date(2026, 9, 30)


def told(lender, day):
    return [each.title for each in report_alerts(lender, date(2026, 10, day))]


def test_from_five_days_before_until_it_is_signed_off(as_role):
    lender = make_lender(book(loan("A", 10)), as_of=SEPTEMBER, rulebook="nbfc-ul")
    crilc = "Return {} 15 October 2026: Large borrowers for CRILC"
    exposures = "Return due on 21 October 2026: Large exposures return"
    assert [told(lender, day) for day in (9, 10, 15)] == [[], [crilc.format("due on")], [crilc.format("due on")]]
    assert told(lender, 16) == [crilc.format("overdue since"), exposures]
    sign_off(as_role(lender, "risk"), lender, "crilc", SEPTEMBER)
    assert told(lender, 16) == [exposures]


def test_not_for_a_period_that_ended_before_the_first_upload():
    assert told(make_lender(book(loan("A", 10)), as_of=date(2026, 10, 1)), 16) == []


def test_it_is_raised_once_and_opens_the_report_of_that_period(as_role, days_pass):
    lender, today = make_lender(book(loan("A", 10))), today_in_india()
    twelfth = (today.replace(day=1) + timedelta(32)).replace(day=12)
    days_pass((twelfth - today).days)
    raise_alerts(lender)
    raise_alerts(lender)
    alert = lender.alerts.get(kind="report_due")
    opened = client_as(as_role(lender, "risk").user).get(f"/alerts/{alert.pk}/", follow=True)
    assert opened.request["PATH_INFO"] == "/reports/crilc/"
    assert opened.context["viewer"].as_of == twelfth - timedelta(12)
