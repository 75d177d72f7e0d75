"""The sample has Tier 1 of 1,000 crore: A 200 and B 100 are group G, and C has 260 against a limit of 250."""

import csv
import io
from datetime import date, timedelta

import openpyxl
import pytest

from controls.models import User
from exposures.models import FacilityVersion
from norms.book.rows import Counterparty, Limit, Membership
from notation.dates import today_in_india
from tests.support.books import book, cr, edit, load, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text


def reader_of(contents, role="risk", **settings):
    return client_as(make_user("reader", role, make_lender(contents, **settings)))


@pytest.mark.parametrize(("role", "front"), [("credit", "/check/"), ("risk", "/work/"), ("board", "/dashboard/")])
def test_each_role_has_its_front_page(lender, role, front):
    assert client_as(make_user("someone", role, lender)).get("/")["Location"] == front


def test_headroom_under_the_boards_policy_is_shown_apart_from_that_under_rbis_limit(db):
    reader = reader_of(book(loan("A", 100), loan("B", 10), limits=[Limit("policy", "party", "A", amount=cr(120))]))
    shown = text(reader.get("/counterparties/A/"))
    assert "Headroom under RBI's limit ₹150 crore" in shown
    assert "Headroom under Board policy ₹20 crore" in shown
    assert "Headroom under Board policy" not in text(reader.get("/counterparties/B/"))
    listed = {
        each["id"]: each
        for each in api_as(User.objects.get(username="reader")).get("/api/v1/positions/").json()["results"]
    }
    rooms = [[listed[id_][name] for name in ("headroom", "rule_headroom", "policy_headroom")] for id_ in "AB"]
    assert rooms == [["200000000.00", "1500000000.00", "200000000.00"], ["2400000000.00", "2400000000.00", None]]


def test_a_first_start_says_what_to_do(db):
    assert "Ask your administrator" in text(client_as(make_user("first", "risk")).get("/"))


def test_without_capital_the_dashboard_says_so_and_shows_no_figure(db):
    shown = text(reader_of(book(loan("A", 10), capital=[])).get("/dashboard/"))
    assert "There is no usable capital" in shown
    assert "Within" not in shown


def test_the_dashboard_answers_in_a_sentence(board):
    shown = text(board.get("/dashboard/"))
    assert "Not within limits: one breach of RBI's limits Chenab Power is ₹10 crore over RBI's limit." in shown
    assert "Limit for one borrower ₹250 crore 25.00% of Tier 1 ₹300 crore with infrastructure" in shown
    assert "G Within 300.00 30.00% 75.0% 100.00" in shown


def test_one_paisa_over_is_shown_as_a_breach(db):
    shown = text(reader_of(book(loan("A", "250.000000001"))).get("/dashboard/"))
    assert "A is ₹0.01 over RBI's limit" in shown
    assert "Breach 250.00 25.00% 100.1% -0.01" in shown


def test_a_portfolio_limit_alone_changes_the_headline(db):
    steel = Limit("policy", "sector", "Steel", amount=cr(100))
    reader = reader_of(book(loan("A", 120, sector="Steel"), limits=[steel]))
    assert "over a Board limit Sector: Steel is ₹20 crore over the Board's limit." in text(reader.get("/dashboard/"))
    assert "Headroom under Board policy -₹20,00,00,000.00" in text(reader.get("/portfolio/sector:steel/"))


def test_a_dealers_pages_say_aaa_bonds(db):
    bonds = (loan("A", 300, type="bond", rating="AAA"), loan("GOI", 1000, type="bond"))
    parties = [Counterparty("A", "A"), Counterparty("GOI", "India", "central_government")]
    reader = reader_of(book(*bonds, counterparties=parties), rulebook="spd")
    for url in ("/dashboard/", "/counterparties/A/", "/positions/"):
        shown = text(reader.get(url))
        assert "AAA bonds" in shown
        assert "nfrastructure" not in shown
    # 25% and the add-on of 25% make 500, of which 300 is used.
    assert "₹200 crore As an AA bond" in text(reader.get("/counterparties/A/"))
    assert "nfrastructure" not in text(reader.get("/check/"))


def test_available_to_sanction_counts_the_group_and_headroom_does_not(credit):
    # B has 150 under its own limit, but G has only 400 - 300.
    shown = text(credit.get("/counterparties/B/"))
    assert "Available to sanction ₹100 crore" in shown
    assert "Headroom under RBI's limit ₹150 crore" in shown
    assert "Available to sanction ₹100 crore As a term loan; ₹200 crore as" in text(credit.get("/groups/G/"))


def test_pages_obey_the_date(lender, auditor):
    old = FacilityVersion.objects.get(ref="F3").row
    edit(lender, old, old._replace(outstanding=cr(45)), today_in_india() - timedelta(5), "main")
    for url in ("/dashboard/", "/positions/", "/counterparties/C/", "/facilities/"):
        assert "260.00" in text(auditor.get(url, {"as_of": "2025-06-30"}))
        assert "260.00" not in text(auditor.get(url))
    assert "Outstanding ₹2,60,00,00,000.00 (₹260 crore) →becomes ₹45,00,00,000.00" in text(
        auditor.get("/facilities/F3/?tab=history")
    )
    assert auditor.get("/dashboard/?as_of=soon").status_code == 400


def test_history_shows_a_facility_that_a_load_closed(lender, auditor):
    load(lender, book(loan("A", 200)), date(2025, 5, 1))
    assert "Facility ended on 1 May 2025" in text(auditor.get("/facilities/F2/?tab=history"))


def test_a_list_filters_sorts_and_exports_its_current_view(board):
    view = {"scope": "party", "sort": "-exposure", "status": "within"}
    assert "3 positions" in text(board.get("/positions/", view))
    rows = list(
        csv.DictReader(io.StringIO(board.get("/positions/", view | {"export": "csv"}).content.decode("utf-8-sig")))
    )
    assert [(row["Id"], row["Exposure (₹)"]) for row in rows[:2]] == [("A", "2000000000.00"), ("B", "1000000000.00")]
    sheet = openpyxl.load_workbook(io.BytesIO(board.get("/positions/", view | {"export": "xlsx"}).content)).active
    assert 2_000_000_000 in [cell.value for cell in sheet[2]]
    assert "No positions match" in text(board.get("/positions/", {"q": "nobody"}))


LISTS = ["positions", "groups", "counterparties", "memberships", "facilities", "trades", "limits", "exemptions"]
LISTS += ["capital", "rulebook", "holds", "checks", "approvals", "audit"]


def test_every_list_sorts_by_each_column_and_exports(auditor):
    for name in LISTS:
        table = auditor.get(f"/{name}/", {"page": "x", "sort": "nothing"}).context["listing"].table
        for column in (each for each in table.columns if each.orderable):
            assert auditor.get(f"/{name}/", {"sort": f"-{column.name}", "export": "csv"}).status_code == 200
        assert auditor.get(f"/{name}/", {"export": "xlsx"}).content.startswith(b"PK")


def test_markup_in_a_name_stays_text_and_any_id_has_a_page(db):
    name, id_ = "=<script>alert(1)</script>", "A/1 ?#%"
    reader = reader_of(
        book(loan(id_, 260, "L/1"), counterparties=[Counterparty(id_, name)], memberships=[Membership("G", id_)])
    )
    link = reader.get("/dashboard/").context["attention"][0].url
    for url in ("/dashboard/", "/positions/", "/search/?q=script", "/facilities/L/1/", link, "/groups/G/?tab=graph"):
        assert "&lt;script&gt;alert" in (html := reader.get(url).content.decode())
        assert "<script>alert" not in html
    assert f"'{name}" in reader.get("/positions/?export=csv").content.decode()


def test_exemptions_give_ground_and_expiry(db):
    ends = today_in_india() + timedelta(30)
    covered = loan("A", 100, cover="central_guarantee", cover_amount=60, cover_until=ends, cash_margin=5)
    shown = text(reader_of(book(covered)).get("/exemptions/", {"expiring": "soon"}))
    rule = "Concentration Risk Management Directions, 2025, para 20(2)"
    assert f"A F1 Offset Government of India guarantee {rule} {ends.day} {ends:%b %Y} 60.00" in shown
    assert "1 exemption " in shown


def test_search_finds_parties_groups_and_facilities_and_forgives_a_slip(credit, board):
    assert "Arka Steel Company · A Within 200.00" in text(credit.get("/search/", {"q": "arka"}))
    assert "Bhima Cement" in text(credit.get("/search/", {"q": "Bheema Cement"}))
    assert "F2 Bhima Cement" in text(credit.get("/search/", {"q": "f2"}))
    assert "Nothing was found" in text(board.get("/search/", {"q": "f2"}))
    assert credit.get("/suggest/parties/", {"q": "ark"}).json()["results"][0]["value"] == "Arka Steel [A]"


def test_switching_lender_changes_the_book(lender, board):
    other = make_lender(book(loan("Z", 1)), "Other Finance")
    assert board.post("/lender/", {"lender": other.pk}).status_code == 404
    User.objects.get(username="board").lenders.add(other)
    assert "Within all limits" in text(board.post("/lender/", {"lender": other.pk}, follow=True))


def test_a_list_too_long_to_export_says_what_to_do(risk, monkeypatch):
    monkeypatch.setattr("ui.lists.MOST_EXPORTED", 2)
    assert "A list of over 2 rows cannot be exported" in text(risk.get("/facilities/?export=csv"))
    assert len(risk.get("/facilities/?export=csv&q=F1").content.splitlines()) == 2


def test_a_lists_count_follows_the_book(lender, risk):
    assert "3 facilities" in text(risk.get("/facilities/"))
    edit(lender, None, loan("A", 1, "F4"))
    assert "4 facilities" in text(risk.get("/facilities/"))


def test_of_several_breaches_the_dashboard_names_the_worst(db):
    shown = text(reader_of(book(loan("A", 260), loan("B", 290))).get("/dashboard/"))
    assert "two breaches of RBI's limits The worst, B, is ₹40 crore over RBI's limit." in shown


def test_a_breach_shows_its_share_of_rbis_limit_on_the_dashboard_as_in_the_pack(db):
    lender = make_lender(book(loan("A", 260), limits=[Limit("policy", "party", amount=cr(200))]))
    client = client_as(make_user("dev", "board", lender))
    for url, used in (("/dashboard/", "104.0%"), ("/reports/board-pack/", "104.00%")):
        assert (used in (shown := text(client.get(url))), "130.0" in shown) == (True, False)
