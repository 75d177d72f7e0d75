"""A dealer's pages, forms, API and alerts, on the fifth day of a fortnight of sixteen. Net owned fund is 400 crore."""

from datetime import date, timedelta

import pytest

from alerts.operations.raising import raise_alerts
from breaches.models import Breach
from breaches.queries.why_closed import endings
from controls.models import Approval
from exposures.models import DealerDayVersion, TradingVersion
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty
from norms.book.vocabulary import STATUSES
from notation.dates import today_in_india
from outlook.queries.calendar import calendar
from tests.support.books import cr, loan, make_lender
from tests.support.dealer import accounts, day, dealer_book, position
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import confirm, submit, text

YEAR = today_in_india().year + 1
TODAY, START = date(YEAR, 10, 20), date(YEAR, 10, 16)
# The bands of the worked case "Every disallowance".
TRADING = [(2000, "0.5"), (-800, "0.5"), (-200, 1), (1000, 2), (-500, 3), (400, 5), (-400, 10)]


@pytest.fixture
def dealer(db, days_pass):
    days_pass((TODAY - today_in_india()).days)
    contents = dealer_book(
        loan("GOI", 2000, type="bond"),
        counterparties=[Counterparty("GOI", "India", "central_government")],
        capital=[accounts(as_of=date(YEAR, 3, 31))],
        trading=[position(n, *each) for n, each in enumerate(TRADING)],
        dealer_days=[day(START, call_borrowed=1000, call_lent=20, icd_borrowed=150, var=10)],
    )
    return make_lender(contents, "Gilts", START, rulebook="spd")


def user(lender, role="risk", name="asha"):
    return client_as(make_user(name, role, lender))


def approve(lender):
    done = user(lender, name="ravi").post(f"/approvals/{Approval.objects.get().pk}/", {"decision": "approve"})
    assert done.status_code == 302


def test_funding_says_how_much_can_be_borrowed_and_lent_on_each_day_left(dealer):
    page = user(dealer, "board").get("/funding/")
    said = text(page)
    # 14,400 allows fourteen days at 1,000. Room is (14,400 - 5,000) / 11, and (1,600 - 100) / 11 for lending.
    assert "the limit is broken on 30 October. Reduce the balance by ₹145.46 crore" in said
    assert "Most you can borrow each day ₹854.54 crore" in said
    assert "You can lend ₹116.36 crore more than today" in said
    assert f"Inter-corporate deposits taken {STATUSES['within']} 150.00 600.00 450.00" in said
    assert f"{STATUSES['within']} 1,130.00 2,000.00 870.00" in said
    assert "Enter “Term money borrowed” with the daily figures" in said
    kinds = [each["bar"].kind for each in page.context["fortnights"][0]["chart"]["columns"]]
    assert kinds == ["given"] + ["carried"] * 4 + ["ahead"] * 11


def test_the_work_list_leads_with_a_fortnight_that_is_heading_over(dealer):
    assert "Heading over a limit" in (shown := text(user(dealer).get("/work/")))
    assert shown.count("call and notice money borrowed will average") == 1


def test_funding_on_a_later_day_shows_the_breach_and_that_the_balance_is_old(dealer):
    said = text(user(dealer).get(f"/funding/?as_of={YEAR}-10-31"))
    assert "Exceeds the limit. The fortnight's average will be at least ₹1,000 crore" in said
    assert f"The last balance given is as on 16 October {YEAR}" in said


def test_the_ladder_shows_each_band_and_each_step_of_matching(dealer):
    said = text(user(dealer, "board").get("/market-risk/"))
    assert "3 to 6 months 1.00% 2,000.00 800.00 10.00 4.00 4.00 0.20 6.00" in said
    assert "Between zones 1 and 3 4.00 7.50 4.00 100% 4.00" in said
    assert "Capital charge ₹33 crore the charge by VaR Standardised ₹19.85 crore" in said


def test_only_a_lender_that_has_supplied_a_table_has_its_page_in_the_menu(dealer):
    bare = make_lender(dealer_book(), "Bare", START, rulebook="spd")
    for lender, shown in ((dealer, True), (bare, False)):
        html = user(lender, name=lender.name).get("/capital/").content.decode()
        assert ("/funding/" in html, "/market-risk/" in html) == (shown, shown)


def test_a_days_figures_entered_by_hand_show_their_effect_and_wait_for_a_checker(dealer):
    form = user(dealer).get(f"/add/dealer_days/?date={TODAY}")
    preview = submit(form, icd_borrowed="601", why="Treasury's day-end sheet")
    assert "It opens 1 breach" in text(preview)
    confirm(preview)
    approve(dealer)
    assert DealerDayVersion.objects.known().get(date=TODAY).row == day(TODAY, icd_borrowed=601)
    assert "Inter-corporate deposits taken ₹6,01,00,00,000.00" in text(form.client.get(f"/dealer_days/{TODAY}/"))
    assert f"/change/dealer_days/{TODAY}/" in form.client.get("/funding/").content.decode()
    assert f"20 Oct {YEAR} 601.00" in text(form.client.get("/dealer_days/"))


def test_a_position_is_changed_by_hand_and_needs_its_duration(dealer):
    form = user(dealer).get("/change/trading/1/?source=main")
    assert list(submit(form, duration="", why="Corrected").context["form"].errors) == ["duration"]
    confirm(submit(form, market_value="-900", duration="0.75", why="Corrected"))
    approve(dealer)
    assert TradingVersion.objects.on(dealer, TODAY).get(ref="1").row == position(1, -900, "0.75")
    assert "Modified duration, in years 0.75" in text(form.client.get("/trading/1/"))
    assert "1 -900.00 0.75 main" in text(form.client.get("/trading/?q=1"))


def test_the_api_gives_the_charge_and_the_fortnights_figures(dealer):
    api = api_as(make_user("asha", "risk", dealer))
    risk = api.get(f"/api/v1/market-risk/?as_of={TODAY}").json()["market_risk"]
    assert (risk["standardised"], risk["charge"]) == (str(cr("19.85")), str(cr(33)))
    rows = api.get(f"/api/v1/positions/?as_of={TODAY}").json()["portfolio"]
    [row] = [each for each in rows if each["rule"] == "call_borrowing"]
    assert row.items() >= {"from": str(START), "projected": str(cr(1000)), "room": "8545454545.45"}.items()


def test_heading_over_is_told_once_then_the_breach_comes_with_no_load_and_ends_with_the_fortnight(dealer, days_pass):
    def news(days):
        days_pass(days)
        catch_up(dealer)
        before = dealer.alerts.count()
        raise_alerts(dealer)
        return [each for each in dealer.alerts.order_by("id")[before:] if each.facts.get("id") == "call_borrowing"]

    [coming] = calendar(dealer, TODAY)
    assert (coming.day, coming.move.id) == (date(YEAR, 10, 30), "call_borrowing")
    [warning] = news(0)
    assert (warning.kind, warning.path, warning.facts["room"]) == ("near", "/funding/", "8545454545.45")
    assert "keep the balance to ₹854.54 crore" in warning.text
    assert news(1) == []
    assert [each.kind for each in news(9)] == ["breach"]
    ended, again = news(2)
    assert "a new fortnight began" in ended.text
    assert "15 November" in again.text
    breach = Breach.objects.get(target__code="call_borrowing")
    assert (breach.opened_on, breach.closed_on - timedelta(1)) == (coming.day, date(YEAR, 10, 31))
    assert (breach.peak_excess, endings(dealer, [breach])[0].kind) == (cr(100), "limit_ended")
