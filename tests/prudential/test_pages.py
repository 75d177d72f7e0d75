"""Asset quality and capital adequacy on the pages, in the API and in reports. Capital funds are 160 crore."""

from dataclasses import replace

import pytest

from alerts.operations.raising import raise_alerts
from controls.models import Lender
from norms.book.rows import Counterparty, Membership
from notation.dates import today_in_india
from notation.printing import long_date
from reports.content.building import build_report
from reports.document import tables_of
from tests.support.books import book, capital, cr, edit, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text
from tests.support.story import ago

pytestmark = pytest.mark.django_db

# Doubtful: 12 unsecured and 20% of 8 make 13.60, against 2 held. The RWA are 18 + 10 + 5 + 37.50 + 929.50 = 1,000.
BOOK = book(
    loan("A", 20, "BAD", overdue_since=ago(500), security_value=8, provision=2),
    loan("B", 10, "LATE", overdue_since=ago(74)),
    loan("B", 5, "OTHER"),
    loan("C", 30, "CARD", loan_category="credit_card"),
    counterparties=[Counterparty(id_, f"{id_} Mills") for id_ in "ABC"],
    memberships=[Membership("G", id_) for id_ in "AC"],
    capital=[capital(150, tier2=10, other_assets_100="929.5")],
)
PLAIN = book(loan("A", 20, asset_class="Doubtful"))


def page(contents, url, role="risk", **settings):
    return client_as(make_user("asha", role, make_lender(contents, **settings))).get(url)


def test_the_book_by_class_with_its_shortfall_and_what_is_about_to_turn():
    shown = text(response := page(BOOK, "/asset-quality/", "board"))
    assert "Gross NPAs ₹20 crore 30.76% of advances" in shown.replace(".00 crore", " crore")
    assert "28.57% of net advances" in shown
    assert "Doubtful 1 20.00 13.60 2.00" in shown
    assert [each.figures.facility.facility_id for each, _ in response.context["soon"]] == ["LATE", "OTHER"]
    assert "OTHER, because another of its loans is overdue" in shown
    assert "capital_fall=116000000.00" in response.content.decode()
    exported = response.client.get("/asset-quality/?show=short&export=csv").content.decode().splitlines()
    assert [line.split(",")[1] for line in exported[1:]] == ["BAD"]


def test_the_shortfall_as_a_fall_in_capital_breaches_crar():
    outcome = page(BOOK, "/outlook/?tab=what-if&capital_fall=116000000.00").context["outcome"]
    assert outcome.now.capital.base == cr("138.4")
    assert [(each.id, each.excess) for each in outcome.moves if each.scope == "portfolio" and each.opens_breach] == [
        ("crar", cr("1.6"))
    ]


def test_the_capital_page_leads_down_to_each_facilitys_weight():
    shown = text(response := page(BOOK, "/capital/"))
    assert "CRAR 16.00%" in shown
    assert "Tier 1 ratio 15.00%" in shown
    assert "₹66.66 crore more" in shown
    assert "125% 30.00 37.50" in text(response.client.get("/risk-weighted-assets/"))
    assert "CARD" not in text(response.client.get("/risk-weighted-assets/?q=b+mills"))
    assert "weighted at 125% as consumer credit" in text(response.client.get("/facilities/CARD/"))
    assert "Class: Doubtful 1" in text(response.client.get("/facilities/BAD/"))
    assert "BAD A Mills Doubtful 1" in text(response.client.get("/groups/G/"))


def test_a_check_shows_the_ratio_before_and_after_and_warns_of_arrears_in_the_group():
    client = api_as(make_user("asha", "credit", make_lender(BOOK)))
    assert (
        client.post("/api/v1/holds/", {"reference": "H", "counterparty_id": "B", "amount": cr(20)}).status_code == 201
    )
    body = {"counterparty_id": "C", "amount": cr(4), "loan_category": "consumer"}
    answer = client.post("/api/v1/checks/", body).data
    # 160 of 1,020, and then of 1,025.
    assert (answer["adequacy"]["before"]["crar"], answer["adequacy"]["crar"]) == ("15.68", "15.60")
    assert "In its group, G: A Mills is non-performing (doubtful 1)." in answer["warnings"]
    assert (
        "B Mills is overdue for 75 days (SMA-2)."
        in client.post("/api/v1/checks/", body | {"counterparty_id": "B"}).data["warnings"]
    )


def test_the_api_gives_the_books_standing_and_one_borrowers_facilities():
    client = api_as(make_user("asha", "risk", make_lender(BOOK)))
    standing = client.get("/api/v1/prudential/").data
    assert (standing["adequacy"]["total_rwa"], standing["asset_quality"]["shortfall"]) == (
        str(cr(1000)),
        str(cr("11.6")),
    )
    found = client.get("/api/v1/prudential/facilities/?counterparty_id=B").data["facilities"]
    assert sorted((each["id"], each["class"]) for each in found) == [("LATE", "sma_2"), ("OTHER", "standard")]
    assert client.get("/api/v1/prudential/facilities/?counterparty_id=Z").status_code == 404


def crilc_classes(contents):
    tables = tables_of(build_report(make_lender(contents), "crilc", today_in_india()))
    return {row["id"]: row["asset_class"] for row in tables[0]["rows"]}


def test_reports_use_the_classes_that_are_worked_out():
    assert crilc_classes(BOOK) == {"A": "doubtful_1", "B": "sma_2", "C": "standard"}


def test_until_then_they_use_the_stated_class():
    assert crilc_classes(PLAIN) == {"A": "Doubtful"}


def test_the_packs_first_page_says_how_much_more_capital_allows():
    summary = build_report(make_lender(BOOK), "board-pack", today_in_india())["summary"]
    said = " ".join(dict(summary["points"])["Capital and asset quality"]).replace("\N{NO-BREAK SPACE}", " ")
    assert "can lend ₹66.66 crore more" in said
    assert "short by ₹11.60 crore" in said


def test_a_lender_with_none_of_the_columns_sees_nothing_new_but_what_is_monitored():
    response = page(PLAIN, "/dashboard/")
    for shown in (response, response.client.get("/capital/"), response.client.get("/check/")):
        assert [word for word in ("Asset quality", "CRAR", "Risk weight") if word in shown.content.decode()] == []
    lacking = text(response.client.get("/monitored/")).partition("Borrowers and groups")[0]
    assert "overdue_since" in lacking
    assert "CRAR of at least 15%" in lacking


def test_what_is_not_monitored_links_to_where_it_is_switched_on_for_those_who_may():
    response = page(PLAIN, "/monitored/")
    form = f"/change/capital/{PLAIN.capital[0].as_of}/"
    assert f'href="{form}#id_other_assets_0"' in response.text
    assert 'id="id_other_assets_0"' in response.client.get(form).text
    assert "Upload a file" in text(response)
    assert "other_assets" not in text(response)
    director = client_as(make_user("dev", "board", response.context["viewer"].lender))
    assert form not in director.get("/monitored/").text


@pytest.mark.parametrize(("held", "is_said"), [({}, True), ({"provision": 1}, False)])
def test_a_shortfall_says_so_when_the_file_gave_no_provisions(held, is_said):
    client = page(book(loan("A", 20, overdue_since=ago(120), **held)), "/").client
    for url in ("/monitored/", "/dashboard/", "/reports/board-pack/"):
        assert ("against any loan" in text(client.get(url))) == is_said


def test_what_is_monitored_gives_each_limits_state():
    shown = text(
        page(replace(BOOK, facilities=[*BOOK.facilities, loan("C", 1, "OWN", against_own_shares=True)]), "/monitored/")
    )
    assert "Not monitored" not in shown
    assert "1 over RBI's limit" in shown.partition("No loan against the lender's own shares")[2][:150]
    assert "Nothing counts towards it" in shown.partition("No capital in a partnership firm")[2][:150]


def test_a_breach_of_a_minimum_is_worded_as_a_shortfall():
    lender = make_lender(BOOK)
    raise_alerts(lender)
    edit(lender, BOOK.capital[0], capital(140, tier2=5, other_assets_100="929.5"))
    raise_alerts(lender)
    assert "150 crore is needed, and there is ₹145 crore" in " ".join(lender.alerts.get(kind="breach").text.split())
    assert lender.alerts.get(kind="breach").title == "Not met: CRAR of at least 15%"
    assert f"The breach began on {long_date(today_in_india())}. Cause: " in lender.alerts.get(kind="breach").text
    client = client_as(make_user("asha", "risk", lender))
    assert "CRAR of at least 15% is ₹5 crore short of RBI's minimum" in text(client.get("/dashboard/"))
    assert "Largest shortfall ₹5 crore" in text(client.get(f"/breaches/{lender.breaches.get().pk}/"))
    assert "Shortfall ₹5,00,00,000.00" in text(client.get("/portfolio/crar/"))


@pytest.mark.parametrize(("party", "line"), [("A", "501 20.00 11.60"), ("B", "75 10.00 –")])
def test_a_borrowers_page_lists_its_arrears_with_or_without_a_shortfall(party, line):
    assert line in text(page(BOOK, f"/counterparties/{party}/"))


def test_capital_that_would_switch_off_a_ratio_is_warned_of_on_the_form_and_in_the_api():
    user, said = make_user("asha", "risk", make_lender(BOOK)), "no longer be monitored: CRAR of at least 15%"
    typed = {"as_of": ago(1), "status": "audited", "why": "New accounts", "tier1": "160 cr"}
    assert said in text(client_as(user).post("/add/capital/", typed))
    whole = typed | {"tier2": "10 cr", "other_assets_100": "900 cr"}
    assert "no longer be monitored" not in text(client_as(user).post("/add/capital/", whole))
    sent = {"as_of": ago(1), "lines": [{"item": "tier1", "amount": "1600000000"}]}
    assert said in api_as(user).post("/api/v1/capital/", sent).data["effect"]["warnings"][0]


def test_a_stated_special_mention_class_with_no_arrears_that_old_is_warned_of_and_kept_in_reports():
    rows = [
        loan("A", 20, asset_class="SMA-2", security_value=30),
        loan("B", 20, asset_class="SMA-1", overdue_since=ago(29)),
        loan("C", 20, asset_class="SMA-1", overdue_since=ago(30)),
        loan("D", 20, asset_class="Stage 2"),
    ]
    assert crilc_classes(book(*rows)) == {"A": "SMA-2", "B": "SMA-1", "C": "sma_1", "D": "standard"}
    user = make_user("asha", "risk", Lender.objects.get())
    assert "2 advances have a special mention class in your records" in text(client_as(user).get("/work/"))
    answer = api_as(user).post("/api/v1/checks/", {"counterparty_id": "A", "amount": cr(1)}).data
    assert "A is SMA-2 in your records." in answer["warnings"]


def test_capital_needed_rounds_up_wherever_it_is_shown():
    # 15% of 1,000.01 is 150.0015.
    lender = make_lender(book(loan("A", 1), capital=[capital(150, tier2=10, risk_weighted_assets="1000.01")]))
    kept = api_as(user := make_user("asha", "risk", lender)).post(
        "/api/v1/checks/", {"counterparty_id": "A", "amount": cr(1)}
    )
    client = client_as(user)
    assert "150.01 150.01 150.16" in text(client.get(f"/checks/{kept.data['check_id']}/"))
    assert "before CRAR of at least 15% is no longer met" in text(client.get("/dashboard/briefing/"))
    for url in ("/capital/", "/portfolio/crar/", "/dashboard/", "/reports/board-pack/"):
        assert "150.01" in (shown := text(client.get(url)))
        assert "Near limit 150.00" not in shown
