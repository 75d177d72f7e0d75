"""The large exposures return. Tier 1 is 1,000 crore, so 100 crore is large."""

from datetime import date
from decimal import Decimal

import pytest

from controls.access import Actor, operator
from controls.confirmations import confirm
from exposures.operations.consolidation import consolidate
from exposures.operations.loading import Delivery, store
from norms.book.rows import Book, CapitalLine, Counterparty, Membership, Snapshot
from norms.errors import CannotCalculate
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from tests.support.books import book, capital, cr, load, loan, make_lender
from tests.support.people import client_as, make_user
from tests.support.reports import money, picked, report

pytestmark = pytest.mark.django_db
A_PAISA_LESS = Decimal("99.999999999")


def sample():
    loans = [
        loan("EXACT", 100),
        loan("SHORT", A_PAISA_LESS),
        loan("MARGIN", 130, cash_margin=40),
        loan("BACKED", 150, cover="central_guarantee"),
        loan("BACKED", 5),
        loan("NEARLY", A_PAISA_LESS, cover="central_guarantee"),
        loan("GOI", 400, type="bond"),
        loan("G1", 70),
        loan("G2", 50),
    ]
    parties = [Counterparty(each.counterparty_id) for each in loans if each.counterparty_id != "GOI"]
    parties = [*set(parties), Counterparty("GOI", "Government of India", "central_government")]
    return book(*loans, counterparties=parties, memberships=[Membership("G", "G1"), Membership("G", "G2")])


def test_exactly_a_tenth_is_large_and_a_paisa_less_is_not():
    found = report(make_lender(sample()), "large-exposures")
    assert found["tier1"] == money(1000)
    assert list(found["sections"]) == ["A", "B", "C", "D"]
    sections = {name: picked(rows, "scope", "id", "amount", "percent") for name, rows in found["sections"].items()}
    assert sections["B"] == [("group", "G", money(120), "12.00"), ("party", "EXACT", money(100), "10.00")]
    assert sections["A"][2] == ("party", "SHORT", "999999999.99", "9.99")
    assert [row[1] for row in sections["A"]] == ["G", "EXACT", "SHORT", "MARGIN", "G1", "G2", "BACKED"]
    assert sections["C"] == [("party", "MARGIN", money(130), "13.00")]
    assert sections["D"] == [("party", "GOI", money(400), "40.00"), ("party", "BACKED", money(150), "15.00")]


def test_its_figures_are_the_dashboards():
    lender = make_lender(sample())
    dashboard = client_as(make_user("director", "board", lender)).get("/dashboard/").context
    shown = {bar.name: f"{bar.exposure:f}" for *_, ranked in dashboard["rankings"] for bar in ranked["bars"]}
    assert dict(picked(report(lender, "large-exposures")["sections"]["A"], "name", "amount")) == shown
    assert report(lender, "notes")["sections"]["sectors"][-1]["current_exposure"] == f"{dashboard['exposure']:f}"


def test_the_number_listed_and_the_threshold_are_the_rulebooks():
    own = """extends = "nbfc-ml"
        title = "Ours"
        [report]
        largest = { value = 2, cite = "Our policy", mark = "R" }
        large_percent = { value = 7, cite = "Our policy", mark = "T" }"""
    found = report(make_lender(sample(), rulebook="ours.toml", rulebook_text=own), "large-exposures")
    assert [[row["id"] for row in found["sections"][name]] for name in "AB"] == [
        ["G", "EXACT"],
        ["G", "EXACT", "SHORT", "MARGIN", "G1"],
    ]
    assert ("R", "2", "Our policy") in picked(found["rules_relied_on"], "mark", "value", "source")


def test_it_lists_the_unconfirmed_rules_that_its_figures_used_and_no_others():
    def relied(*loans):
        lender = make_lender(book(*loans), name=f"Lender {len(loans)}")
        return set(picked(report(lender, "large-exposures")["rules_relied_on"], "mark", "rule", "value"))

    plain = relied(loan("A", 10))
    more = relied(loan("A", 10), loan("B", 10, type="partial_credit_enhancement"), loan("C", 1, infra_sector="ports"))
    assert {(mark, rule) for mark, rule, _ in more - plain} == {
        ("R", "Factor: Partial credit enhancement of a bond"),
        ("S", "Infrastructure sub-sectors"),
    }


def test_a_rule_that_an_officer_has_confirmed_says_so():
    lender, today = make_lender(book(loan("A", 1, infra_sector="ports"))), today_in_india()
    rule = load_rulebook("nbfc-ml").on(today)["addon.sectors"]
    confirm(Actor(make_user("meera", "risk", lender)), lender, today, rule.key, rule.fingerprint, "The Gazette")
    confirmed = [row for row in report(lender, "large-exposures")["rules_relied_on"] if row["confirmed"]]
    assert [(row["source"], row["mark"], row["confirmed"][:6]) for row in confirmed] == [("HML", "S", "meera,")]


def test_owned_fund_stands_in_where_the_capital_gives_no_tier_1():
    owned = Snapshot(date(2024, 3, 31), "given", date(2024, 3, 31), (CapitalLine("owned_fund", cr(500)),))
    found = report(make_lender(book(loan("A", 50), capital=[owned]), rulebook="nbfc-2007"), "large-exposures")
    assert (found["tier1"], picked(found["sections"]["B"], "id", "percent")) == (None, [("A", "10.00")])


def test_a_date_before_the_book_is_an_error_and_not_a_nil_return():
    with pytest.raises(CannotCalculate, match="begins on 30 June 2025"):
        report(make_lender(sample(), as_of=date(2025, 6, 30)), "large-exposures", date(2025, 6, 29))


def test_it_is_not_stale_while_a_worker_is_behind():
    lender = make_lender(book(loan("A", 90)))
    store(operator(), lender, Delivery.of(book(loan("A", 260)), "main", today_in_india()))
    assert picked(report(lender, "large-exposures")["sections"]["B"], "amount") == [(money(260),)]
    assert picked(report(lender, "notes")["sections"]["limits_exceeded"], "peak_excess") == [(money(10),)]


def test_a_consolidated_book_adds_up_its_members_and_leaves_out_what_they_owe_each_other():
    shared = Counterparty("X", "Shared Ltd", pan="ZZZCS0001A")
    parent = make_lender(book(loan("X", 90), loan("M", 300), counterparties=[shared, Counterparty("M", "Member")]))
    member = make_lender(book(loan("X", 70), counterparties=[shared]), name="Member")
    load(whole := consolidate(operator(), parent, [member]), Book(capital=[capital(1600)]))
    assert picked(report(whole, "large-exposures")["sections"]["B"], "name", "percent") == [("Shared Ltd", "10.00")]
    assert report(whole, "notes")["sections"]["advances"][1]["current"] == money(160)
    assert report(whole, "board-pack")["summary"]["status"] == "within"
